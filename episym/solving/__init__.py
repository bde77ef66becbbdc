"""Closed forms: one file for each method."""
