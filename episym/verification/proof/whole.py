"""Conditions on whole numbers: on the time of a discrete model, and on floors and ceilings.

Unlike two real numbers, two whole ones are often equal. Each such tie is proved by itself, with
one side put in for the other, and the case at hand goes on with the two apart.
"""

from fractions import Fraction
from typing import TYPE_CHECKING

import sympy
from sympy.core.relational import Relational

from episym.verification.proof.polynomials import number
from episym.verification.proof.ring import Unproved

if TYPE_CHECKING:
    from episym.verification.proof.algebra import Algebra

ROUNDED = (sympy.floor, sympy.ceiling)
HALF = number(Fraction(1, 2))


def whole_sign(algebra: "Algebra", relation: Relational) -> int:
    """Return the sign of left - right where they differ, and note their tie in the algebra."""
    model, signs = algebra.model, algebra.signs
    difference = algebra.formulas.unfold(relation.lhs - relation.rhs)
    pivots = [model.t] if difference.has(model.t) else sorted(difference.atoms(*ROUNDED), key=str)
    p = algebra.flat(difference)
    if not p or (sign := signs.shown(p)):
        return sign if p else 0
    stand_in = sympy.Dummy(integer=True)
    line = difference.xreplace({pivots[0]: stand_in}) if pivots else difference
    steps_are_whole = model.discrete and model.start.is_Integer
    if not (line.is_integer and line.diff(stand_in) in (1, -1)) or (
        difference.has(model.t) and not steps_are_whole
    ):
        raise Unproved("a condition may turn on a whole number, and it cannot tell which")
    algebra.ties[pivots[0], -line.xreplace({stand_in: 0}) * line.diff(stand_in)] = None
    possible = [s for s in (1, -1) if signs.shown(HALF - p * number(s)) <= 0]
    algebra.is_empty |= not possible
    sign = possible[0] if len(possible) == 1 else signs.of(p)
    signs.positive.append(p * number(sign) - HALF)
    return sign
