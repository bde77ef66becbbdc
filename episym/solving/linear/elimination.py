"""Eigenvectors by Gaussian elimination on sparse rows."""

from collections.abc import Callable, Mapping

import sympy

from episym.solving.linear.tidying import size
from episym.solving.probe import Probe


def eigenspace(
    rows: Mapping[str, Mapping[str, sympy.Expr]],
    eigenvalue: sympy.Expr,
    probe: Probe,
    keep: Callable[[sympy.Expr], sympy.Expr],
) -> dict[str, dict[str, sympy.Expr]]:
    """Return a basis of eigenvectors, each under its first state that is not 0, where it is 1.

    Each vector is 0 in the first states of the others. `keep` shortens the intermediate values.
    """
    waiting = []
    for state, row in rows.items():
        shifted = {**row, state: row.get(state, sympy.S.Zero) - eigenvalue}
        waiting.append({s: a for s, a in shifted.items() if s in rows and not probe.is_zero(a)})
    # From the last state back, so that the states that stay free are the earliest.
    pivots: dict[str, dict[str, sympy.Expr]] = {}
    for state in reversed(list(rows)):
        if holding := [row for row in waiting if state in row]:
            pivot = min(holding, key=lambda row: _cost(row, row[state], eigenvalue))
            waiting = [row for row in waiting if row is not pivot]
            pivots[state] = {s: -a / pivot[state] for s, a in pivot.items() if s != state}
            for row in (row for row in holding if row is not pivot):
                weight = row.pop(state)
                for other, share in pivots[state].items():
                    row[other] = keep(row.get(other, sympy.S.Zero) + weight * share)
                    if probe.is_zero(row[other]):
                        del row[other]
    vectors = {}
    for first in (state for state in rows if state not in pivots):
        vector = {state: sympy.Integer(state == first) for state in rows}
        for state in (state for state in rows if state in pivots):
            value = sympy.Add(*(a * vector[s] for s, a in pivots[state].items()))
            vector[state] = sympy.S.Zero if probe.is_zero(value) else keep(value)
        vectors[first] = vector
    return vectors


def _cost(row: Mapping[str, sympy.Expr], pivot: sympy.Expr, eigenvalue: sympy.Expr) -> tuple:
    """Prefer a short row, and then to divide by a plain coefficient of the model."""
    return len(row), bool(eigenvalue.free_symbols & pivot.free_symbols), size(pivot)
