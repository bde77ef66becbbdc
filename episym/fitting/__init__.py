"""Fitting a model to observed series."""
