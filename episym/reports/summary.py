"""The short form of a solution, ordered as on a blackboard."""

from episym.deadline import OutOfTime
from episym.reports.content.numbers import Numbers, broken, quantity_values, with_values
from episym.reports.content.omissions import left_out
from episym.reports.content.result import provisos, remarks
from episym.reports.document import Block, Document, Formulas, heading, say
from episym.solving.solution import Solution
from episym.solving.summary import forms, quantities


def summary(solution: Solution) -> Document:
    """Return the model, the named quantities with their values, and the result."""
    model = solution.model
    values, late = at_defaults(solution)
    blocks: list[Block] = [heading("Model"), Formulas(tuple(model.equations()))]
    if named := tuple(with_values(quantities(solution), values)):
        at = ", with their values at the defaults" * bool(values and model.defaults)
        blocks += [heading("Named quantities" + at), Formulas(named)]
    blocks += [left_out("their values")] * late
    blocks += [heading("Result"), Formulas(tuple(forms(solution)))]
    blocks += [*provisos(solution), *remarks(solution)]
    if failing := broken(solution, model.defaults, values):
        advice = "The defaults break {0}: --set gives the formulas for such a case."
        blocks.append(say(advice, failing))
    if "numeric" in solution.kinds.values():
        instead = "episym eval gives the curves, and episym analyze what is exact all the same."
        blocks.append(say(instead))
    return Document(model.title, tuple(blocks), model.notation)


def at_defaults(solution: Solution) -> tuple[Numbers, bool]:
    """Return the values of the named quantities, and whether they were given up for time."""
    try:
        return quantity_values(solution, solution.model.defaults), False
    except OutOfTime:
        return {}, True
