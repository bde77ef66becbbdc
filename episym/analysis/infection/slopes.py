"""Derivatives of rates at a state."""

from collections.abc import Mapping, Sequence

import sympy

from episym.analysis.algebra.factors import factored, is_defined
from episym.analysis.algebra.interior import Interior
from episym.analysis.infection.terms import State
from episym.errors import NoClosedForm


def slopes(
    rates: Sequence[sympy.Expr],
    states: Sequence[State],
    point: Mapping[State, sympy.Expr],
    signs: Interior,
) -> sympy.Matrix:
    """Return the Jacobian of the rates at a point."""

    def slope(rate: sympy.Expr, x: State) -> sympy.Expr:
        if not rate.has(x):
            return sympy.S.Zero
        value = signs.settled(rate.diff(x).xreplace(point))
        if not is_defined(value) or not is_defined(factored(value)) or value.has(sympy.Derivative):
            text = signs.model.notation.text
            where = ", ".join(f"{y} = {text(v)}" for y, v in point.items() if rate.has(y))
            raise NoClosedForm(f"the rates have no derivative by {x} at {where}")
        return signs.shortest(value)

    return sympy.Matrix([[slope(rate, x) for x in states] for rate in rates])
