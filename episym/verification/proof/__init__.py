"""Exact proofs, by polynomial arithmetic on generators with known relations."""
