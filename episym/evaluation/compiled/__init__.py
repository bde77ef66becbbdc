"""The Numba back end: loops that stand in for the inner parts of `runtime`."""
