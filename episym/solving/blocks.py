"""The order of solving: states that read each other form a block, after the blocks they read."""

from collections.abc import Mapping

import sympy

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
    states = list(reads)
    bit = {state: 1 << k for k, state in enumerate(states)}
    # What each state depends on, however indirectly, as the bits of an integer (Warshall).
    reach = [sum(bit.get(source, 0) for source in {state, *reads[state]}) for state in states]
    for k, state in enumerate(states):
        through, mark = reach[k], bit[state]
        reach = [one | through if one & mark else one for one in reach]
    blocks: dict[int, list[str]] = {}
    for state, one in zip(states, reach, strict=True):
        blocks.setdefault(one, []).append(state)

    done, ordered = 0, []
    sources_first = sorted(blocks, key=int.bit_count)
    for wanted in blocks:
        for one in sources_first if wanted & ~done else ():
            if one & ~done and not one & ~wanted:
                done |= one
                ordered.append(tuple(blocks[one]))
    return ordered
