"""The short form of a solution, ordered as on a blackboard."""

from episym.reports.content.numbers import holds, quantity_values
from episym.reports.content.result import remarks, with_values
from episym.reports.document import Block, Document, Formulas, heading, say
from episym.solving.solution import Solution
from episym.solving.summary import forms, quantities


def summary(solution: Solution) -> Document:
    """Return the model, the named quantities with their values, and the result."""
    model = solution.model
    values = quantity_values(solution, model.defaults)
    blocks: list[Block] = [heading("Model"), Formulas(tuple(model.equations()))]
    if named := tuple(with_values(quantities(solution), values)):
        at = ", with their values at the defaults" * bool(values and model.defaults)
        blocks += [heading("Named quantities" + at), Formulas(named)]
    blocks += [heading("Result"), Formulas(tuple(forms(solution))), *remarks(solution)]
    known = {model.symbols[name]: value for name, value in model.defaults.items()} | values
    if failing := [c for c in solution.assumptions if holds(c, known) is False]:
        advice = "The defaults break {0}: --set gives the formulas for such a case."
        blocks.append(say(advice, failing[:3]))
    if "numeric" in solution.kinds.values():
        instead = "episym eval gives the curves, and episym analyze what is exact all the same."
        blocks.append(say(instead))
    return Document(model.title, tuple(blocks), model.notation)
