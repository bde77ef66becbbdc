"""Expressions as a person would write them: in a terminal, in LaTeX and in MathML.

An expression is ordered and bracketed once, into a layout that each format then writes out.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from episym.notation import mathml
from episym.notation.arranging import Arranger
from episym.notation.latex import Latex
from episym.notation.layout import Box
from episym.notation.names import Names
from episym.notation.order import Order
from episym.notation.terminal import Terminal


@dataclass(frozen=True)
class Notation:
    """Writes the expressions of one model, whose names give the terms their natural order.

    Each method takes a SymPy expression, relation or matrix, a number, a tuple or an `Equation`.
    """

    states: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    others: tuple[str, ...] = ()  # the names of definitions and arbitrary functions

    def text(self, expression: Any, width: int | None = None, ascii: bool = False) -> str:
        """Return terminal text: one line, or with a `width` as many as it takes."""
        terminal, box = Terminal(ascii), self._layout(expression)
        return terminal.line(box) if width is None else terminal.display(box, width)

    def latex(self, expression: Any, browser: bool = False) -> str:
        """Return LaTeX without delimiters, for pdflatex or for MathJax in a `browser`."""
        return Latex(browser)(self._layout(expression))

    def aligned(self, equations: Iterable[Any], width: float, browser: bool = False) -> list[str]:
        """Return the lines of a LaTeX `aligned` that is about `width` em wide at most."""
        return Latex(browser).aligned([self._layout(x) for x in equations], width)

    def mathml(self, expression: Any, width: float | None = None) -> str:
        """Return MathML for a line of text or, with a `width` in em, for a display that wraps."""
        box = self._layout(expression)
        return mathml.inline(box) if width is None else mathml.wrapping(box, width)

    @cached_property
    def _names(self) -> Names:
        return Names(("t", *self.states, *self.parameters, *self.others))

    def _layout(self, expression: Any) -> Box:
        order = Order(self.states, (*self.parameters, *self.others))
        return Arranger(self._names, order)(expression)
