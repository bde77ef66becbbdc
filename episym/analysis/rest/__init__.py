"""The search for equilibria, and their stability."""
