"""When all eigenvalues of a matrix stand for decay, by the conditions of Routh and Hurwitz."""

from contextlib import suppress
from dataclasses import dataclass

import sympy

from episym.analysis.algebra.factors import coefficients, is_zero
from episym.analysis.algebra.forms import size
from episym.analysis.algebra.interior import Interior
from episym.analysis.algebra.spectrum import blocks, characteristic
from episym.deadline import OutOfTime, within
from episym.solving.roots import Root

SECONDS = 0.6  # for the inequalities of one block; after that the condition names its root
LONGEST = 150
# A symbol in the matrix that stands for a root, and that root.
Unknown = tuple[sympy.Symbol, sympy.Expr] | None


@dataclass(frozen=True)
class Decay:
    condition: sympy.Basic  # that all other eigenvalues stand for decay
    neutral: int  # how many eigenvalues never stand for growth or for decay


def decay(matrix: sympy.Matrix, signs: Interior, discrete: bool, root: Unknown = None) -> Decay:
    """Judge the Jacobian of the changes. In discrete time 1 + λ must lie in the unit circle."""
    conditions, neutral = [], 0
    for block in sorted(blocks(matrix), key=len) if matrix.rows else []:
        part = _of_block(block, signs, discrete, root)
        conditions.append(part.condition)
        neutral += part.neutral
        if part.condition is sympy.false:
            break
    return Decay(sympy.And(*conditions), neutral)


def _of_block(block: sympy.Matrix, signs: Interior, discrete: bool, root: Unknown) -> Decay:
    polynomial = characteristic(block)
    while _vanishes(polynomial[-1], signs, root):
        polynomial.pop()
    neutral = block.rows + 1 - len(polynomial)
    if len(polynomial) == 1:
        return Decay(sympy.true, neutral)
    if len(polynomial) == 3 and not discrete and _vanishes(polynomial[1], signs, root):
        return Decay(signs.positive(polynomial[2]), neutral + 2)
    if discrete:
        polynomial = _onto_half_plane(polynomial)
    condition = None
    # Beyond two states, inequalities in a root are longer than the matrix that they come from.
    if block.rows < 3 or not (root and block.has(root[0])):
        with suppress(OutOfTime):
            general = discrete or neutral > 0
            condition = within(SECONDS, lambda: _inequalities(block, polynomial, signs, general))
    if condition is None or size(condition) > LONGEST:
        leading = sympy.re(Root(1, *polynomial, evaluate=False), evaluate=False)
        condition = sympy.StrictLessThan(leading, 0, evaluate=not leading.free_symbols)
    return Decay(condition, neutral)


def _vanishes(coefficient: sympy.Expr, signs: Interior, root: Unknown) -> bool:
    # Expanding can take long, and one value other than 0 settles the matter.
    point = signs.sample(sympy.Tuple(coefficient, *(root or ())))
    if not root or not coefficient.has(root[0]):
        value = coefficient.xreplace(point)
        return not (value.is_Rational and value != 0) and is_zero(coefficient)
    # With a root, a value that is 0 shrinks as the digits grow.
    rough, fine = (
        abs(coefficient.xreplace(point | {root[0]: root[1].xreplace(point).evalf(n)}).evalf(n))
        for n in (30, 60)
    )
    return bool(fine <= rough / 10**15)


def _inequalities(
    block: sympy.Matrix, polynomial: list[sympy.Expr], signs: Interior, general: bool
) -> sympy.Basic | None:
    n = len(polynomial) - 1
    across = (block[i, j] for i in range(block.rows) for j in range(block.rows) if i != j)
    if not general and all(signs.sign(entry) in (0, 1) for entry in across):
        # Where states only feed each other, it is enough that the leading minors alternate.
        order = sorted(range(n), key=lambda i: signs.sign(block[i, i]) != -1)
        needed = [characteristic(block.extract(order[:k], order[:k]))[-1] for k in range(n, 0, -1)]
    elif n <= 4:
        a = polynomial
        # Liénard and Chipart: every other coefficient, and every other Hurwitz determinant.
        needed = [a[n], a[0], a[1], *a[2:3] * (n == 4)]
        if n > 2:
            second = a[1] * a[2] - a[0] * a[3]
            needed.append(second if n == 3 else a[3] * second - a[1] ** 2 * a[4])
    else:
        return None
    conditions, known = [], signs
    for expression in needed:
        conditions.append(known.positive(expression))
        if conditions[-1] is sympy.false:
            break
        known = known.given(conditions[-1])
    return signs.fewest(conditions)


def _onto_half_plane(polynomial: list[sympy.Expr]) -> list[sympy.Expr]:
    """Substitute λ = 2w/(1 - w), so that |1 + λ| < 1 where the real part of w is negative."""
    w, n = sympy.Dummy(), len(polynomial) - 1
    rows = [coefficients(sympy.expand((2 * w) ** (n - k) * (1 - w) ** k), w) for k in range(n + 1)]
    return [
        sympy.Add(*(c * row[j] for c, row in zip(polynomial, rows, strict=True)))
        for j in range(n, -1, -1)
    ]
