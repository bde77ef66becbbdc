"""Expressions as a person would write them, in a terminal and in LaTeX."""

from dataclasses import dataclass
from typing import Any

import sympy


@dataclass(frozen=True)
class Notation:
    """Writes the expressions of one model, whose names give the terms their natural order."""

    states: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()

    def text(self, expression: Any) -> str:
        """Return an expression, relation, matrix or `Equation` as terminal text."""
        return str(expression)

    def latex(self, expression: Any) -> str:
        """Return an expression, relation, matrix or `Equation` as LaTeX, without delimiters."""
        return sympy.latex(expression)
