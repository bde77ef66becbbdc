"""Polynomial arithmetic for the analyses: factors, signs, readable forms and eigenvalues."""
