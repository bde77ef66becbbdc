"""One nonlinear equation. Each file holds one method."""

from episym.solving.nonlinear.methods import solve_nonlinear

__all__ = ["solve_nonlinear"]
