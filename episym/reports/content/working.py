"""The recorded steps, numbered: worked out, or left blank for a student."""

from collections.abc import Iterable, Iterator

import sympy

from episym.reports.document import Blanks, Block, Formulas, Heading, Paragraph, Spans, spans
from episym.steps import Equation, Step

MOST_BLANKS = 8


def working(steps: Iterable[Step], blank: bool = False, first: int = 1) -> Iterator[Block]:
    section: Spans = ()
    for number, step in enumerate(steps, first):
        if (title := spans(step.section, *step.terms)) != section:
            yield Heading(section := title)
        yield Paragraph(spans(step.sentence, *step.terms), number)
        if step.equations and blank:
            yield Blanks(tuple(map(_prompt, step.equations[:MOST_BLANKS])))
        elif step.equations:
            yield Formulas(step.equations)


def stated(steps: Iterable[Step]) -> Iterator[Block]:
    """Return steps that only state results, without numbers or headings."""
    for step in steps:
        yield Paragraph(spans(step.sentence, *step.terms))
        if step.equations:
            yield Formulas(step.equations)


def _prompt(equation: Equation) -> Equation | None:
    """Keep the left side, unless the answer stands there, as in p(λ) = 0 or c₁ + c₂ = x(0)."""
    left = equation.left
    if left is None or equation.right == 0 or isinstance(left, sympy.Add | sympy.Mul):
        return None
    return Equation(equation.left, "", equation.relation)
