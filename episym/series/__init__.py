"""Methods that work on a series alone."""
