"""Reactions as flows where they can be, and as equations elsewhere."""

from collections.abc import Iterator, Mapping, Sequence

import sympy
from sympy.utilities.iterables import connected_components

from episym.models.sbml.content import Reaction

Side = Mapping[sympy.Symbol, sympy.Expr]
Scales = Mapping[sympy.Symbol, sympy.Expr]  # state → its change for one unit of a reaction's extent


def net_rates(reactions: Sequence[Reaction], scales: Scales) -> dict[sympy.Symbol, sympy.Expr]:
    """Return the rate of change of each species that the reactions change."""
    terms: dict[sympy.Symbol, list[sympy.Expr]] = {}
    for reaction in reactions:
        for state in _changed(reaction):
            count = reaction.targets.get(state, 0) - reaction.sources.get(state, 0)
            terms.setdefault(state, []).append(count * scales[state] * reaction.rate)
    return {state: sympy.Add(*parts) for state, parts in terms.items()}


def flows(
    reactions: Sequence[Reaction], scales: Scales
) -> Iterator[tuple[Reaction, Side, Side, sympy.Expr]]:
    """Yield the flows of each group of species whose reactions can all be written as flows.

    A state has flows or an equation, so one reaction that is no flow decides for its whole group.
    """
    links = [(state, r.symbol) for r in reactions for state in _changed(r)]
    groups = connected_components((list({node for link in links for node in link}), links))
    unfit = {r.symbol for r in reactions if not _is_flow(r, scales)}
    fit = {node for group in groups if unfit.isdisjoint(group) for node in group}
    for reaction in reactions:
        if reaction.symbol not in fit:
            continue
        rate = scales[_changed(reaction)[0]] * reaction.rate
        back = [term for term in sympy.Add.make_args(rate) if term.as_coeff_Mul()[0] < 0]
        if reaction.reversible and 0 < len(back) < len(sympy.Add.make_args(rate)):
            yield reaction, reaction.sources, reaction.targets, rate - sympy.Add(*back)
            yield reaction, reaction.targets, reaction.sources, -sympy.Add(*back)
        else:
            yield reaction, reaction.sources, reaction.targets, rate


def _changed(reaction: Reaction) -> list[sympy.Symbol]:
    return list({**reaction.sources, **reaction.targets})


def _is_flow(reaction: Reaction, scales: Scales) -> bool:
    counts = [*reaction.sources.values(), *reaction.targets.values()]
    alike = len({scales[state] for state in _changed(reaction)}) == 1
    return alike and all(count.is_Rational and count > 0 for count in counts)
