"""When all eigenvalues of a matrix stand for decay, by the conditions of Routh and Hurwitz."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from episym.analysis.algebra.abscissa import Abscissa
from episym.analysis.algebra.factors import coefficients
from episym.analysis.algebra.forms import size
from episym.analysis.algebra.interior import Interior
from episym.analysis.algebra.spectrum import characteristic
from episym.analysis.rest.certain import Terms, positive_sums
from episym.deadline import OutOfTime, within
from episym.solving.roots import Root

SECONDS = 4  # for the inequalities of one block, which its size keeps far shorter
# For each number of eigenvalues, the names and numbers in the largest block that is worth it.
LARGEST = {1: math.inf, 2: 400, 3: 100, 4: 30}
LONGEST = 150  # names and numbers in a condition that is still written out
# A symbol in the matrix that stands for a root, and that root.
Unknown = tuple[sympy.Symbol, sympy.Expr] | None


@dataclass(frozen=True)
class Decay:
    condition: sympy.Basic  # that all other eigenvalues stand for decay
    neutral: int  # how many eigenvalues never stand for growth or for decay
    # What the condition takes not to be 0, as is so inside the domains.
    nonzero: tuple[sympy.Expr, ...] = ()
    late: bool = False  # time ran out, so the condition names an eigenvalue


def decay(
    matrix: sympy.Matrix,
    signs: Interior,
    discrete: bool,
    root: Unknown = None,
    in_terms: Callable[[list[int]], Iterable[Terms]] = lambda _: (),
) -> Decay:
    """Judge the Jacobian of the changes. In discrete time 1 + λ must lie in the unit circle.

    `in_terms` gives the block of some rows as sums of terms, in each way that is worth a try.
    """
    parts = []
    for rows in sorted(matrix.strongly_connected_components(), key=len) if matrix.rows else []:
        parts.append(_of_block(matrix.extract(rows, rows), signs, discrete, root, in_terms(rows)))
        if parts[-1].condition is sympy.false:
            break
    return Decay(
        sympy.And(*(part.condition for part in parts)),
        sum(part.neutral for part in parts),
        tuple(value for part in parts for value in part.nonzero),
        any(part.late for part in parts),
    )


def _of_block(
    block: sympy.Matrix, signs: Interior, discrete: bool, root: Unknown, ways: Iterable[Terms]
) -> Decay:
    vanishing = _vanishing_coefficients(block, signs, root)
    neutral = vanishing[::-1].index(False)
    n, late = block.rows - neutral, False
    if n == 0:
        return Decay(sympy.true, neutral)
    if n == 2 and not discrete and vanishing[1]:
        return Decay(signs.positive(characteristic(block)[2]), neutral + 2)
    for terms in ways if 1 < n <= 4 and not (discrete or neutral) else ():
        if (nonzero := positive_sums(terms, signs, _hurwitz)) is not None:
            return Decay(sympy.true, 0, tuple(nonzero))

    def polynomial() -> list[sympy.Expr]:
        whole = characteristic(block)[: n + 1]
        return _onto_half_plane(whole) if discrete else whole

    # Beyond two states, inequalities in a root are longer than the matrix that they come from.
    if block.rows < 3 or not (root and block.has(root[0])):
        feeds = not discrete and not neutral and _only_feeds(block, signs)
        if sum(map(size, block)) <= LARGEST.get(min(n, 3) if feeds else n, 0):
            needed = _minors(block, signs) if feeds else _hurwitz(polynomial())
            try:
                condition, nonzero = within(SECONDS, lambda: _inequalities(needed, signs))
                if size(condition) <= LONGEST:
                    return Decay(condition, neutral, tuple(nonzero))
            except OutOfTime:
                late = True
    leading = (
        sympy.re(Root(1, *polynomial()), evaluate=False)
        if discrete or neutral
        else Abscissa(*block)
    )
    condition = sympy.StrictLessThan(leading, 0, evaluate=not leading.free_symbols)
    return Decay(condition, neutral, late=late)


def _vanishing_coefficients(block: sympy.Matrix, signs: Interior, root: Unknown) -> list[bool]:
    """Tell which coefficients of the characteristic polynomial are 0, at values that are special
    in no way. One that is 0 shrinks as the digits grow; expanding them all would take long."""
    point = signs.sample(sympy.Tuple(*block, *(root or ())))

    def sizes(digits: int) -> list[sympy.Expr]:
        values = point | ({root[0]: root[1].xreplace(point).evalf(digits)} if root else {})
        parts = [entry.xreplace(values).evalf(digits).as_real_imag() for entry in block]
        exact = [
            sympy.QQ_I(*(sympy.QQ.from_sympy(sympy.Rational(x)) for x in pair)) for pair in parts
        ]
        rows = [exact[k : k + block.rows] for k in range(0, len(exact), block.rows)]
        return [abs(c.x) + abs(c.y) for c in DomainMatrix(rows, block.shape, sympy.QQ_I).charpoly()]

    return [
        fine * 10**10 <= rough or not rough
        for rough, fine in zip(sizes(25), sizes(50), strict=True)
    ]


def _only_feeds(block: sympy.Matrix, signs: Interior) -> bool:
    across = (block[i, j] for i in range(block.rows) for j in range(block.rows) if i != j)
    return all(signs.sign(entry) in (0, 1) for entry in across)


def _minors(block: sympy.Matrix, signs: Interior) -> Iterator[sympy.Expr]:
    """Where states only feed each other, it is enough that the leading minors alternate."""
    order = sorted(range(block.rows), key=lambda i: signs.sign(block[i, i]) != -1)
    for k in range(block.rows, 0, -1):
        yield characteristic(block.extract(order[:k], order[:k]))[-1]


def _hurwitz(a: list[Any]) -> Iterator[Any]:
    """Every other coefficient and every other Hurwitz determinant (Liénard and Chipart)."""
    yield from (a[-1], a[0], a[1])
    if len(a) > 3:
        second = a[1] * a[2] - a[0] * a[3]
        yield from [second] if len(a) == 4 else [a[2], a[3] * second - a[1] * a[1] * a[4]]


def _inequalities(
    needed: Iterable[sympy.Expr], signs: Interior
) -> tuple[sympy.Basic, list[sympy.Expr]]:
    conditions, known, expressions = [], signs, []
    for expression in needed:
        expressions.append(expression)
        conditions.append(known.positive(expression))
        if conditions[-1] is sympy.false:
            break
        known = known.given(conditions[-1])
    return signs.fewest(conditions), expressions


def _onto_half_plane(polynomial: list[sympy.Expr]) -> list[sympy.Expr]:
    """Substitute λ = 2w/(1 - w), so that |1 + λ| < 1 where the real part of w is negative."""
    w, n = sympy.Dummy(), len(polynomial) - 1
    rows = [coefficients(sympy.expand((2 * w) ** (n - k) * (1 - w) ** k), w) for k in range(n + 1)]
    return [
        sympy.Add(*(c * row[j] for c, row in zip(polynomial, rows, strict=True)))
        for j in range(n, -1, -1)
    ]
