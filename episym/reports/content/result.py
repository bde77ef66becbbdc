"""The result of solving: formulas, named quantities, what stays numeric, and the conditions."""

from collections.abc import Iterator, Sequence

import sympy

from episym.reports.content.functions import glossary
from episym.reports.content.numbers import Numbers
from episym.reports.document import Block, Formulas, Paragraph, say, spans
from episym.solving import summary
from episym.solving.solution import Solution
from episym.steps import Equation

MOST_REPEATED = 24


def result_section(solution: Solution, brief: bool) -> Iterator[Block]:
    if brief or len(summary.quantities(solution)) <= MOST_REPEATED:
        yield from formulas(solution)
    else:
        yield Formulas(tuple(summary.forms(solution)))
        yield say("The named quantities are those of the steps above.")
    yield from glossary([*solution.forms.values(), *solution.quantities.values()])
    yield from remarks(solution)


def formulas(solution: Solution) -> Iterator[Block]:
    """The formulas, and after them the quantities that they name."""
    if forms := summary.forms(solution):
        yield Formulas(tuple(forms))
    if quantities := summary.quantities(solution):
        yield say("where")
        yield Formulas(tuple(quantities))


def with_values(quantities: Sequence[Equation], values: Numbers) -> tuple[Equation, ...]:
    return tuple(
        Equation(x.left, Equation(x.right, values[x.left], "≈"))
        if x.left in values and not x.right.is_Number
        else x
        for x in quantities
    )


def remarks(solution: Solution) -> Iterator[Block]:
    """The conditions, what is not closed and why, and where a solution ends."""
    conditions = summary.conditions(solution.assumptions)
    if relations := [one for one in conditions if isinstance(one, sympy.Basic)]:
        # A list in a sentence is abridged, and no condition may go unsaid.
        listed = [span for one in relations for span in spans(", {0}", one)][1:]
        yield Paragraph(("The formulas assume ", *listed, "."))
    for values in (one for one in conditions if isinstance(one, list)):
        yield say(f"The formulas {'also ' * bool(relations)}assume that {{0}} all differ.", values)
    yield from (Paragraph((remark,)) for remark in summary.remarks(solution))
