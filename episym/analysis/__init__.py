"""The quantities that modelers publish."""
