"""The closed forms of a whole model."""

from collections.abc import Iterator, Mapping

import sympy

from episym.by_name import FixedByName
from episym.errors import EpisymError
from episym.models.model import Model
from episym.solving.blocks import reading
from episym.solving.solution import Block, Kind, Solution
from episym.solving.solver import Solver
from episym.steps import Step


def solve(model: Model) -> Solution:
    """Derive the closed form of each state and definition that has one, and say why of the rest."""
    if not isinstance(model, Model):
        raise EpisymError(
            f"solve takes a model, not {type(model).__name__}",
            "Make one with episym.load, episym.parse or episym.Model.",
        )
    solver = Solver(model)
    progress = solver.states()
    whole, blocks = progress.problem, tuple(progress.blocks)
    for name in model.definitions:
        solver.define(name, progress)

    names = [*model.states, *model.definitions]
    forms = {name: progress.forms[name] for name in names if name in progress.forms}
    found = _kinds(forms, whole.quantities.values)
    kinds = {name: found.get(name, "numeric") for name in names}
    joined = progress.joined()
    return Solution(
        model,
        forms,
        whole.quantities.values,
        FixedByName(kinds),
        FixedByName({name: progress.reason(name) for name in names if kinds[name] != "closed"}),
        blocks,
        joined.assumptions,
        FixedByName(progress.ends),
        (*_order_steps(model, blocks), *joined.steps),
        tuple(part.linear for part in progress.parts if part.linear),
        tuple(dict.fromkeys(whole.late)),
    )


def _kinds(
    forms: Mapping[str, sympy.Expr], quantities: Mapping[sympy.Symbol, sympy.Expr]
) -> dict[str, Kind]:
    open_ones: set[sympy.Symbol] = set()

    def is_open(part: sympy.Basic) -> bool:
        if part.is_Atom:
            return part in open_ones
        return isinstance(part, sympy.Integral) or any(map(is_open, part.args))

    for symbol, value in quantities.items():
        if is_open(value):
            open_ones.add(symbol)
    return {name: "quadrature" if is_open(form) else "closed" for name, form in forms.items()}


def _order_steps(model: Model, blocks: tuple[Block, ...]) -> Iterator[Step]:
    """Say why the blocks come in this order."""
    reads = reading(model.rates, model)
    alike: dict[tuple[str, ...], list[str]] = {}
    for block in blocks if len(blocks) > 1 else ():
        earlier = {source for state in block.states for source in reads[state]} - {*block.states}
        alike.setdefault(tuple(sorted(earlier, key=model.states.index)), []).extend(block.states)
    for sources, states in alike.items():
        many = len(states) > 1
        subject = "The equations of {0} involve" if many else "The equation of {0} involves"
        rest = "no other state, so we begin there."
        if sources:
            rest = f"{{1}}, so {'they are' if many else 'it is'} solved afterwards."
        terms = tuple([model.symbols[name] for name in names] for names in (states, sources))
        yield Step("The order of solving", f"{subject} {rest}", terms, detail=len(alike) > 6)
