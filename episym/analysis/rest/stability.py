"""When all eigenvalues of a matrix stand for decay, by the conditions of Routh and Hurwitz."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import sympy
from sympy.polys.matrices import DomainMatrix

from episym.analysis.algebra.abscissa import Abscissa
from episym.analysis.algebra.factors import coefficients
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
    vanishing = _vanishing_coefficients(block, signs, root)
    neutral = vanishing[::-1].index(False)
    n, condition = block.rows - neutral, None
    if n == 0:
        return Decay(sympy.true, neutral)
    if n == 2 and not discrete and vanishing[1]:
        return Decay(signs.positive(characteristic(block)[2]), neutral + 2)

    def polynomial() -> list[sympy.Expr]:
        whole = characteristic(block)[: n + 1]
        return _onto_half_plane(whole) if discrete else whole

    # Beyond two states, inequalities in a root are longer than the matrix that they come from.
    if block.rows < 3 or not (root and block.has(root[0])):
        with suppress(OutOfTime):
            feeds = not discrete and not neutral and _only_feeds(block, signs)
            if feeds or n <= 4:
                needed = _minors(block, signs) if feeds else _hurwitz(polynomial)
                condition = within(SECONDS, lambda: _inequalities(needed, signs))
    if condition is not None and size(condition) <= LONGEST:
        return Decay(condition, neutral)
    leading = (
        sympy.re(Root(1, *polynomial()), evaluate=False)
        if discrete or neutral
        else Abscissa(*block)
    )
    return Decay(sympy.StrictLessThan(leading, 0, evaluate=not leading.free_symbols), neutral)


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


def _hurwitz(polynomial: Callable[[], list[sympy.Expr]]) -> Iterator[sympy.Expr]:
    """Every other coefficient and every other Hurwitz determinant (Liénard and Chipart)."""
    a = polynomial()
    yield from (a[-1], a[0], a[1])
    if len(a) > 3:
        second = a[1] * a[2] - a[0] * a[3]
        yield from [second] if len(a) == 4 else [a[2], a[3] * second - a[1] ** 2 * a[4]]


def _inequalities(needed: Iterable[sympy.Expr], signs: Interior) -> sympy.Basic:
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
