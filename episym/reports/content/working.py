"""The recorded steps, numbered: worked out, or left blank for a student."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sympy

from episym.reports.document import (
    Blanks,
    Block,
    Formulas,
    Heading,
    Paragraph,
    Spans,
    heading,
    spans,
)
from episym.steps import Equation, Step

MOST_BLANKS = 8


def working(
    steps: Sequence[Step], brief: bool, blank: bool = False, first: int = 1
) -> Iterator[Block]:
    """Number the steps. In `brief`, a section's title opens its first sentence."""
    yield from [heading("The steps" if first == 1 else "Analysis")] * (brief and bool(steps))
    section: Spans = ()
    for number, step in enumerate(steps, first):
        sentence = spans(step.sentence, *(map(_unless_answer, step.terms) if blank else step.terms))
        title = spans(step.section, *step.terms)
        if title != section and brief:
            sentence = (*title, ". ", *sentence)
        elif title != section:
            yield Heading(title)
        section = title
        yield Paragraph(sentence, number)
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


def _unless_answer(term: Any) -> Any:
    """Blank a condition in a sentence, as in "It is stable if γ > β"."""
    return "…" * 6 if isinstance(term, sympy.Rel | sympy.And | sympy.Or) else term


def _prompt(equation: Equation) -> Equation | None:
    """Keep the left side, unless the answer stands there, as in p(λ) = 0 or c₁ + c₂ = x(0)."""
    left = equation.left
    if left is None or equation.right == 0 or isinstance(left, sympy.Add | sympy.Mul):
        return None
    return Equation(equation.left, "", equation.relation)
