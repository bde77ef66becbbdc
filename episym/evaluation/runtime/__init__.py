"""What generated code runs on. These files are copied whole into an exported module.

So they import NumPy, SciPy, mpmath, `episym.errors` and each other only, and share one namespace.
"""
