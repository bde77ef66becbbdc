"""Eigenvalues of symbolic matrices, block by block."""

from collections.abc import Sequence
from itertools import product as product_of
from math import gcd

import sympy
from sympy.polys.matrices import DomainMatrix

from episym.analysis.algebra.abscissa import Abscissa
from episym.analysis.algebra.factors import in_ring, is_zero, product, ring_of
from episym.analysis.algebra.forms import shortest, tidy
from episym.solving.roots import Root


def blocks(matrix: sympy.Matrix) -> list[sympy.Matrix]:
    """Return the irreducible diagonal blocks, whose eigenvalues are those of the matrix."""
    return [matrix.extract(part, part) for part in matrix.strongly_connected_components()]


def characteristic(matrix: sympy.Matrix) -> list[sympy.Expr]:
    """Return the coefficients of det(λ - matrix), highest first, in the entries as they stand."""
    named, values = _named(matrix)
    return [named.domain.to_sympy(c).xreplace(values) for c in named.charpoly()]


def inverse(matrix: sympy.Matrix) -> sympy.Matrix | None:
    """Return the inverse, each entry a sum over paths, or None for a singular matrix."""
    result = sympy.zeros(*matrix.shape)
    everything = range(matrix.rows)
    # Each block reads only those before it.
    for part in matrix.strongly_connected_components():
        named, values = _named(matrix.extract(part, part))
        # Horner's rule, since SymPy's own `adj_det` fails where a coefficient is 0.
        *leading, last = named.charpoly()
        identity = DomainMatrix.eye(len(part), named.domain)
        adjugate, determinant = identity, -last
        for coefficient in leading[1:]:
            adjugate = named * adjugate + identity.scalarmul(coefficient)
        divisor = named.domain.to_sympy(determinant).xreplace(values)
        if is_zero(divisor):
            return None
        own = adjugate.to_Matrix().xreplace(values) / divisor
        for column in everything:
            feeds = [
                int(i == column)
                - sympy.Add(*(matrix[i, j] * result[j, column] for j in everything))
                for i in part
            ]
            for row, i in enumerate(part):
                result[i, column] = dot(own.row(row), feeds)
    return result


def dot(left: Sequence[sympy.Expr], right: Sequence[sympy.Expr]) -> sympy.Expr:
    """Return Σ left·right with one term for each term on the right."""
    pairs = [(a, b) for a, b in zip(left, right, strict=True) if a != 0 and b != 0]
    return sympy.Add(*(a * term for a, b in pairs for term in _routes(b)))


def leading_eigenvalue(block: sympy.Matrix) -> sympy.Expr:
    """Return the eigenvalue with the largest real part."""
    if block.rows == 1:
        return tidy(block[0])
    if block.rows == 2:
        a, b, c, d = block
        spread = sympy.sqrt(shortest(a - d) ** 2 + shortest(4 * b * c))
        return product(sympy.S.Half, shortest(a + d) + spread)
    return Abscissa(*block) if is_large(block) else Root(1, *map(shortest, characteristic(block)))


def spectral_radius(block: sympy.Matrix) -> sympy.Expr:
    """Return the largest eigenvalue of a block without negative entries."""
    pairs = product_of(range(1, block.rows), repeat=2)
    if (
        all(is_zero(block[0, 0] * block[i, j] - block[i, 0] * block[0, j]) for i, j in pairs)
        and block[0, 0] != 0
    ):
        # Of rank one, as when groups mix in proportion.
        return shortest(sympy.Add(*(term for x in block.diagonal() for term in _routes(x))))
    if is_large(block):
        return Abscissa(*block)
    polynomial = characteristic(block)
    while is_zero(polynomial[-1]):
        polynomial.pop()
    stride = period(block)
    if block.rows == 2 and stride == 1:
        return leading_eigenvalue(block)
    rest = [shortest(-c) for c in polynomial[stride::stride]]
    if len(rest) == 1:
        root = rest[0]
    elif len(rest) == 2:
        root = product(sympy.S.Half, rest[0] + sympy.sqrt(rest[0] ** 2 + 4 * rest[1]))
    else:
        root = Root(1, 1, *(-c for c in rest))
    # Unevaluated, or SymPy would give each factor a radical of its own.
    return sympy.Pow(root, sympy.Rational(1, stride), evaluate=stride == 1 or root.is_number)


def period(block: sympy.Matrix) -> int:
    """Return the greatest common divisor of the lengths of the cycles in an irreducible block."""
    depths, order, divisor = {0: 0}, [0], 0
    for i in order:
        for j in (j for j in range(block.rows) if block[i, j] != 0):
            if j not in depths:
                depths[j] = depths[i] + 1
                order.append(j)
            divisor = gcd(divisor, depths[i] + 1 - depths[j])
    return divisor


def is_large(block: sympy.Matrix) -> bool:
    """Tell whether the characteristic polynomial would fill more than a few lines."""
    return block.rows > 3 and sum(not entry.is_Rational for entry in block) > 12


def largest(values: Sequence[sympy.Expr]) -> sympy.Expr:
    distinct = list(dict.fromkeys(values))
    if len(distinct) == 1 or all(value.is_number for value in distinct):
        return max(distinct, key=lambda value: value.evalf() if value.is_number else 0)
    return sympy.Max(*distinct, evaluate=False)


def _routes(entry: sympy.Expr) -> tuple[sympy.Expr, ...]:
    terms = sympy.Add.make_args(entry)
    fractions = all(term.as_numer_denom()[1].free_symbols for term in terms)
    return terms if fractions and len(terms) <= 8 else (entry,)


def _named(matrix: sympy.Matrix) -> tuple[DomainMatrix, dict[sympy.Dummy, sympy.Expr]]:
    """Return the matrix over a ring with one symbol for each entry, and their values."""
    names: dict[sympy.Expr, sympy.Dummy] = {}

    def name(entry: sympy.Expr) -> sympy.Expr:
        sign = -1 if all(t.as_coeff_Mul()[0] < 0 for t in sympy.Add.make_args(entry)) else 1
        return entry if entry.is_Rational else sign * names.setdefault(sign * entry, sympy.Dummy())

    entries = [[name(entry) for entry in row] for row in matrix.tolist()]
    ring = ring_of(*names.values())
    rows = [[in_ring(entry, ring) for entry in row] for row in entries]
    return DomainMatrix(rows, matrix.shape, ring.to_domain()), {d: e for e, d in names.items()}
