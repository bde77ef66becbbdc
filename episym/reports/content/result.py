"""The result of solving: formulas, named quantities, what stays numeric, and the conditions."""

from collections.abc import Iterator, Sequence

import sympy

from episym.reports.content.functions import glossary
from episym.reports.content.numbers import Numbers
from episym.reports.document import Block, Formulas, Paragraph, joined, say, spans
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


def valued(quantities: Sequence[Equation], values: Numbers) -> list[Equation]:
    """Return name ≈ number for each quantity that has one. A row may name several roots."""
    names = [x for row in quantities for x in (row.left if _is_group(row) else [row.left])]
    return [Equation(name, values[name], "≈") for name in names if name in values]


def with_values(quantities: Sequence[Equation], values: Numbers) -> Iterator[Equation]:
    for row in quantities:
        numbers = valued([row], values)
        if _is_group(row):
            yield from (row, *numbers)
        elif numbers and not row.right.is_Number:
            yield Equation(row.left, Equation(row.right, numbers[0].right, "≈"))
        else:
            yield row


def _is_group(row: Equation) -> bool:
    return isinstance(row.left, list | tuple)


def remarks(solution: Solution) -> Iterator[Block]:
    """The conditions, what is not closed and why, and where a solution ends."""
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
    yield from (Paragraph((remark,)) for remark in summary.remarks(solution))
