"""Linear systems with constant coefficients, in continuous and in discrete time."""
