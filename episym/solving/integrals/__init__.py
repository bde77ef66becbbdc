"""Our own table of integrals: quick, and content to leave an integral standing."""

from episym.solving.integrals.definite import definite_integral

__all__ = ["definite_integral"]
