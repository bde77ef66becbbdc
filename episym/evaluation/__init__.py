"""Numeric functions generated from a solution."""
