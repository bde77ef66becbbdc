"""The result of solving: formulas, named quantities, the conditions, and what stays numeric."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy

from episym.reports.document import Block, Formulas, Paragraph, heading, joined, say, spans
from episym.solving import summary
from episym.solving.solution import Solution
from episym.steps import Equation, Step

MOST_REPEATED = 24


def result_section(solution: Solution, steps: Sequence[Step], brief: bool) -> Iterator[Block]:
    """Collect the result after the `steps`. A brief one repeats nothing that they show."""
    forms, quantities = summary.forms(solution), summary.quantities(solution)
    shown = {_claim(equation) for step in steps for equation in step.equations}
    unshown = [row for row in quantities if _claim(row) not in shown]
    named = unshown if brief or len(quantities) > MOST_REPEATED else quantities
    if not forms:
        yield heading("No closed form was found")
    elif not brief or unshown or not shown.issuperset(map(_claim, forms)):
        yield from (heading("The result"), *formulas(forms, named))
        if len(named) < len(quantities):
            yield say(f"The {'other ' * bool(named)}named quantities are those of the steps above.")
    yield from provisos(solution)
    yield from remarks(solution)


def _claim(equation: Equation) -> tuple[str, Any]:
    """Return the two ends of a chain a = b = c, in a form that a set can hold."""
    right = equation.right
    while isinstance(right, Equation):
        right = right.right
    return str(equation.left), right if isinstance(right, sympy.Basic) else None


def formulas(forms: Sequence[Equation], quantities: Sequence[Equation]) -> Iterator[Block]:
    """The formulas, and after them the quantities that they name."""
    if forms:
        yield Formulas(tuple(forms))
    if quantities:
        yield say("where")
        yield Formulas(tuple(quantities))


def provisos(solution: Solution) -> Iterator[Block]:
    """What the formulas assume, and where a solution ends."""
    conditions = summary.conditions(solution.assumptions)
    relations = [one for one in conditions if isinstance(one, sympy.Basic)]
    nonzero = [x for x in relations if x.func is sympy.Ne and x.rhs == 0 and x.lhs.is_Symbol]
    nonzero = nonzero if len(nonzero) > 3 else []
    clauses = [spans("{0}", relation) for relation in relations if relation not in nonzero]
    clauses += [spans("{0}", Equation([x.lhs for x in nonzero], 0, "≠"))] * bool(nonzero)
    clauses += [spans("that {0} all differ", x) for x in conditions if isinstance(x, list)]
    if clauses:
        mark = ", " if len(conditions) == len(relations) and not nonzero else "; "
        yield Paragraph(("The formulas assume ", *joined(clauses, mark), "."))
    model = solution.model
    for end in dict.fromkeys(solution.ends.values()):
        time, condition = end
        states = [model.symbols[name] for name, own in solution.ends.items() if own == end]
        if time == model.t:
            yield say("The solution for {0} ends at the first time at which", states)
            yield Formulas((condition,))
        else:
            opening = "The" if condition == sympy.true else "If {1}, the"
            yield say(opening + " solution for {0} ends at", states, condition)
            yield Formulas((Equation(model.t, time),))


def remarks(solution: Solution) -> list[Paragraph]:
    """What is not closed and why, and which methods ran out of time."""
    return [Paragraph((remark,)) for remark in summary.remarks(replace(solution, ends={}))]
