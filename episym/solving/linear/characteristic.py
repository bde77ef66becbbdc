"""The characteristic polynomial of a matrix of symbols, in irreducible factors.

A polynomial is the list of its coefficients, from the leading 1 down.
"""

import random
from collections.abc import Callable, Sequence
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from episym.solving.linear.board import Board
from episym.solving.linear.tidying import tidy
from episym.solving.problem import Declined
from episym.solving.roots import written

Polynomial = list[sympy.Expr]
READABLE_TERMS = 60  # beyond this a coefficient is built from named parts
FACTORABLE_TERMS = 2000
_Z = sympy.Dummy("z")


class _TooLong(Exception):
    pass


def factored(
    matrix: sympy.Matrix, suspects: Sequence[sympy.Expr], board: Board
) -> tuple[Polynomial, list[tuple[Polynomial, int]]]:
    """Return the polynomial, and its factors with their multiplicities.

    Factoring in many symbols is slow, so it is first done with random integers in their place.
    That shows which of the `suspects` are roots, and mostly that the rest has no factors.
    """
    sample = _Sample()
    rest = sympy.Poly(DomainMatrix.from_Matrix(matrix.applyfunc(sample.of)).charpoly(), _Z)
    ones = sympy.ones(matrix.rows, 1)
    sums = [sympy.S.Zero, *(matrix.T * ones), *(matrix * ones), *matrix.diagonal(), *suspects]
    roots: dict[sympy.Expr, int] = {}
    for suspect in dict.fromkeys(sums):
        while rest.degree() > 0 and rest.eval(sample.of(suspect)) == 0:
            rest = rest.quo(sympy.Poly(_Z - sample.of(suspect), _Z))
            roots[tidy(suspect)] = roots.get(tidy(suspect), 0) + 1
    splits = sum(count for _, count in rest.factor_list()[1]) > 1

    try:
        whole = _multiplied_out(matrix, FACTORABLE_TERMS if splits else READABLE_TERMS)
        keep = sympy.expand
    except _TooLong:
        if splits:
            raise Declined("its characteristic polynomial is too long to factor") from None

        def keep(value: sympy.Expr) -> sympy.Expr:
            return board.short(value, limit=6)

        whole = _berkowitz(matrix.tolist(), sympy.S.One, keep)

    quotient = whole
    for root, count in roots.items():
        for _ in range(count):
            quotient = _divided(quotient, root, keep)
    found = _factors(quotient) if splits else [([tidy(a) for a in quotient], 1)]
    found += [([sympy.S.One, -root], count) for root, count in roots.items()]
    found = [factor for factor in found if len(factor[0]) > 1]
    found.sort(key=lambda factor: (-len(factor[0]), board.probe.value(factor[0][1]).real))
    return [tidy(a) for a in whole], found


def minimal(
    matrix: sympy.Matrix, whole: Polynomial, parts: list[tuple[Polynomial, int]], board: Board
) -> tuple[Polynomial, list[int]]:
    """Return the least powers of the factors whose product the matrix satisfies, and that product.

    For twenty patches that are all alike it has degree 2.
    """
    if any(a.free_symbols & board.quantities.values.keys() for p, _ in parts for a in p):
        return whole, [count for _, count in parts]
    sample, orders = _Sample(), []
    numbers = DomainMatrix.from_Matrix(matrix.applyfunc(sample.of)).to_field()
    for polynomial, count in parts:
        factor = numbers.eval_poly([sympy.QQ.convert(sample.of(a)) for a in polynomial])
        rank = matrix.rows - count * (len(polynomial) - 1)
        orders.append(next((k for k in range(1, count) if (factor**k).rank() == rank), count))
    product = sympy.Mul(*(written(p, _Z) ** k for (p, _), k in zip(parts, orders, strict=True)))
    return [tidy(a) for a in sympy.Poly(product, _Z).all_coeffs()], orders


class _Sample:
    """Exact values at one random point. Whatever is not rational counts as a symbol."""

    def __init__(self) -> None:
        self._values: dict[sympy.Expr, sympy.Rational] = {}
        self._random = random.Random(0)

    def of(self, part: sympy.Expr) -> sympy.Rational:
        if part.is_Rational:
            return part
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            return part.func(*map(self.of, part.args))
        return self._values.setdefault(part, sympy.Integer(self._random.getrandbits(40) + 2))


def _multiplied_out(matrix: sympy.Matrix, most_terms: int) -> Polynomial:
    def keep(value: Any) -> Any:
        if len(value) > most_terms:
            raise _TooLong
        return value

    ring, entries = sympy.sring(list(matrix), domain=sympy.QQ)
    rows = [entries[k : k + matrix.rows] for k in range(0, len(entries), matrix.rows)]
    return [a.as_expr() for a in _berkowitz(rows, ring.one, keep)]


def _berkowitz(rows: list[list[Any]], one: Any, keep: Callable[[Any], Any]) -> list[Any]:
    """Grow the polynomial a state at a time, without dividing. `keep` sees each sum on the way."""

    def dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
        products = (a * b for a, b in zip(left, right, strict=False) if a != 0 and b != 0)
        # SymPy would sort its sum anew for each term that is added to it.
        return keep(sympy.Add(*products) if one is sympy.S.One else sum(products, 0 * one))

    polynomial = [one]
    for n, row in enumerate(rows):
        series, column = [one, -row[n]], [above[n] for above in rows[:n]]
        for left in reversed(range(n if any(a != 0 for a in row[:n]) else 0)):
            series.append(-dot(row, column))
            column = [dot(above, column) for above in rows[:n]] if left else []
        series += [0 * one] * n
        polynomial = [dot(series[k::-1], polynomial) for k in range(n + 2)]
    return polynomial


def _divided(polynomial: Polynomial, root: sympy.Expr, keep: Callable[[Any], Any]) -> Polynomial:
    quotient = [polynomial[0]]
    for coefficient in polynomial[1:-1]:
        quotient.append(keep(coefficient + root * quotient[-1]))
    return quotient


def _factors(polynomial: Polynomial) -> list[tuple[Polynomial, int]]:
    whole = written(polynomial, _Z)
    found = []
    for factor, count in sympy.factor_list(sympy.numer(sympy.together(whole)))[1]:
        if factor.has(_Z):
            coefficients = sympy.Poly(factor, _Z).all_coeffs()
            found.append(([tidy(a / coefficients[0]) for a in coefficients], count))
    return found
