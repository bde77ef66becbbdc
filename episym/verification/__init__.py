"""Proofs and cross-checks."""
