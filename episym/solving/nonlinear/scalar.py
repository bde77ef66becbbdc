"""One equation and its solution, as the methods hand them to one another."""

from collections.abc import Callable
from typing import NamedTuple

import sympy

from episym.solving.working import End, Working


class Scalar(NamedTuple):
    """x' = rate, where the rate is in x and the elapsed time, and x starts at `first`."""

    x: sympy.Symbol
    rate: sympy.Expr
    first: sympy.Expr


class Curve(NamedTuple):
    method: str
    form: sympy.Expr
    end: End | None = None


# It raises `Unsolved` for an equation that is not of its kind.
Solver = Callable[[Scalar, Working], Curve]
