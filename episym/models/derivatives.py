"""Equations that hold several derivatives, such as I' = M' - R', each solved for one of them."""

from collections.abc import Sequence
from typing import Any

import sympy

from episym.errors import EpisymError, Place

Item = tuple[Any, Place]


def solved_for(unknown: sympy.Expr, equation: sympy.Basic, place: Place) -> sympy.Expr:
    """Return a derivative, or a next step, from an equation that is linear in it."""
    left, right = equation.args if isinstance(equation, sympy.Eq) else (equation, sympy.S.Zero)
    if left == unknown and not right.has(unknown):
        return right
    balance = (left - right).xreplace({unknown: (slot := sympy.Dummy())})
    if balance.diff(slot).has(slot) or balance.diff(slot) == 0:
        hint = f"Write Eq({unknown}, ...)."
        raise EpisymError(f"the equation is not linear in {unknown}", hint, place)
    return -balance.xreplace({slot: 0}) / balance.diff(slot)


def one_derivative_each(items: Sequence[Item]) -> list[Item]:
    """Put into each equation the derivatives that the others give. Other items stay as they are."""
    done = list(items)
    known: dict[sympy.Derivative, sympy.Expr] = {}
    waiting = {
        index: item.atoms(sympy.Derivative)
        for index, (item, _) in enumerate(items)
        if isinstance(item, sympy.Eq | sympy.Expr)
    }
    while ready := [index for index, unknowns in waiting.items() if len(unknowns) == 1]:
        found = set()
        for index in ready:
            (unknown,), (equation, place) = waiting.pop(index), items[index]
            known[unknown] = solved_for(unknown, equation, place).xreplace(known)
            done[index] = sympy.Eq(unknown, known[unknown], evaluate=False), place
            found.add(unknown)
        waiting = {index: unknowns - found for index, unknowns in waiting.items()}
    return done
