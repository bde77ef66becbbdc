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
from episym.notation.svg import svg_text
from episym.notation.terminal import Terminal
from episym.notation.typeset import Ruler, in_script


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
        terminal, box = Terminal(ascii), self._layout(expression, flat=True)
        return terminal.line(box) if width is None else terminal.display(box, width)

    def latex(self, expression: Any, browser: bool = False, flat: bool = False) -> str:
        """Return LaTeX without delimiters, for pdflatex or for MathJax in a `browser`.

        A `flat` formula has its fractions on one line, as in a sentence.
        """
        box = self._layout(expression, flat)
        return Latex(browser)(in_script(box) if flat else box)

    def aligned(self, equations: Iterable[Any], width: float, browser: bool = False) -> list[str]:
        """Return the lines of a LaTeX `aligned` that is about `width` em wide at most."""
        return Latex(browser).aligned([self._layout(x) for x in equations], width)

    def mathml(self, expression: Any, width: float | None = None) -> str:
        """Return MathML for a line of text or, with a `width` in em, for a display that wraps."""
        box = self._layout(expression, flat=width is None)
        return mathml.inline(in_script(box)) if width is None else mathml.wrapping(box, width)

    def svg(self, expression: Any) -> str:
        """Return the content of an SVG text element."""
        return svg_text(self._layout(expression, flat=True))

    def width(self, expression: Any) -> float:
        """Return about how many em an expression takes in type, on one line."""
        return Ruler(spelt=True)(in_script(self._layout(expression, flat=True)))

    @cached_property
    def _names(self) -> Names:
        return Names(("t", *self.states, *self.parameters, *self.others))

    def _layout(self, expression: Any, flat: bool = False) -> Box:
        order = Order(self.states, (*self.parameters, *self.others))
        return Arranger(self._names, order, flat)(expression)
