"""The order of solving: states that read each other form a block, after the blocks they read."""

from collections.abc import Mapping

import sympy
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from episym.models.model import Model


def reading(rates: Mapping[str, sympy.Expr], model: Model) -> dict[str, list[str]]:
    """Return, for each name, the states in its expression, in the model's order."""
    places = {model.symbols[state]: k for k, state in enumerate(model.states)}
    return {
        name: [model.states[k] for k in sorted(places[s] for s in rate.free_symbols if s in places)]
        for name, rate in rates.items()
    }


def blocks_in_order(reads: Mapping[str, list[str]]) -> list[tuple[str, ...]]:
    """Return the strongly connected blocks: in the model's order, but each after those it reads."""
    places = {state: k for k, state in enumerate(reads)}
    edges = [(places[s], places[r]) for s in reads for r in [s, *reads[s]] if r in places]
    if not edges:
        return []
    graph = coo_array(([1] * len(edges), tuple(zip(*edges, strict=True))))
    labels = dict(zip(reads, connected_components(graph, connection="strong")[1], strict=True))
    members: dict[int, list[str]] = {}
    for state, label in labels.items():
        members.setdefault(label, []).append(state)

    ordered: dict[int, tuple[str, ...]] = {}
    waiting = list(reversed(members))
    while waiting:
        label = waiting[-1]
        sources = dict.fromkeys(labels[r] for s in members[label] for r in reads[s] if r in labels)
        if first := [other for other in sources if other != label and other not in ordered]:
            waiting += reversed(first)
        else:
            ordered.setdefault(waiting.pop(), tuple(members[label]))
    return list(ordered.values())
