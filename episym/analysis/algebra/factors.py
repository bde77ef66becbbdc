"""Rational functions as products of irreducible polynomials.

Models have many parameters, each of low degree. `sympy.factor` and `sympy.cancel` take seconds on
such polynomials, while trial division by the factors of a coefficient takes milliseconds.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import sympy
from sympy.polys.rings import PolyRing

Powers = Mapping[sympy.Expr, int]


@lru_cache(maxsize=8192)
def factors(expression: sympy.Expr) -> tuple[sympy.Expr, Powers]:
    """Return a number, and the power of each factor. A function or a radical is one symbol."""
    if expression.is_Number:
        return expression, {}
    if expression.is_Pow and expression.exp.is_Integer:
        number, powers = factors(expression.base)
        return number**expression.exp, {f: n * int(expression.exp) for f, n in powers.items()}
    if expression.is_Mul:
        parts = [factors(part) for part in expression.args]
        number = sympy.Mul(*(number for number, _ in parts))
        return number, _joined(*(powers for _, powers in parts)) if number != 0 else {}
    if expression.is_Add:
        return _of_sum([part for part in map(factors, expression.args) if part[0] != 0])
    return sympy.S.One, {expression: 1}


def factored(expression: sympy.Expr) -> sympy.Expr:
    """Return the expression in lowest terms, as a product."""
    number, powers = factors(expression)
    return product(number, *(factor**power for factor, power in powers.items()))


def product(*parts: sympy.Expr) -> sympy.Expr:
    """Multiply, keeping 2*(a + b) as it is."""
    number, rest = (
        sympy.Mul(*(p for p in parts if p.is_Number)),
        [p for p in parts if not p.is_Number],
    )
    more, body = sympy.Mul(*rest).as_coeff_Mul()
    if body.is_Add and abs(number * more) != 1 and number != 0:
        return sympy.Mul(number * more, body, evaluate=False)
    return number * more * body


def is_zero(expression: sympy.Expr) -> bool:
    return factors(expression)[0] == 0


def is_defined(expression: sympy.Expr) -> bool:
    return not expression.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)


def numerator(expression: sympy.Expr) -> list[sympy.Expr]:
    return [factor for factor, power in factors(expression)[1].items() if power > 0]


def denominator(expression: sympy.Expr) -> list[sympy.Expr]:
    return [factor for factor, power in factors(expression)[1].items() if power < 0]


@lru_cache(maxsize=2048)
def coefficients(polynomial: sympy.Expr, x: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """Return the coefficients of an expanded polynomial in `x`, the constant first."""
    terms: dict[int, list[sympy.Expr]] = {}
    for term in sympy.Add.make_args(polynomial):
        degree, rest = 0, []
        for part in sympy.Mul.make_args(term):
            if part == x or (part.is_Pow and part.base == x and part.exp.is_Integer):
                degree += 1 if part == x else int(part.exp)
            else:
                rest.append(part)
        terms.setdefault(degree, []).append(sympy.Mul(*rest))
    return tuple(sympy.Add(*terms.get(k, ())) for k in range(max(terms) + 1))


@lru_cache(maxsize=8192)
def generators(polynomial: sympy.Expr) -> frozenset[sympy.Expr]:
    """Return the symbols, functions and radicals in which the expression is a polynomial."""
    if polynomial.is_Number:
        return frozenset()
    if polynomial.is_Add or polynomial.is_Mul:
        return frozenset().union(*map(generators, polynomial.args))
    if polynomial.is_Pow and polynomial.exp.is_Integer and polynomial.exp > 0:
        return generators(polynomial.base)
    return frozenset([polynomial])


def ring_of(*polynomials: sympy.Expr) -> PolyRing:
    symbols = frozenset().union(*map(generators, polynomials)) or [sympy.Dummy()]
    return PolyRing(sorted(symbols, key=sympy.default_sort_key), sympy.QQ)


def in_ring(polynomial: sympy.Expr, ring: PolyRing) -> Any:
    known = dict(zip(ring.symbols, ring.gens, strict=True))

    def convert(part: sympy.Expr) -> Any:
        if part in known:
            return known[part]
        if part.is_Add:
            return _total(map(convert, part.args), ring)
        if part.is_Mul:
            return ring.mul(*map(convert, part.args))
        if part.is_Pow:
            return convert(part.base) ** int(part.exp)
        return _constant(part, ring)

    return convert(polynomial)


def _constant(number: sympy.Expr, ring: PolyRing) -> Any:
    exact = sympy.Rational(number)
    return ring.ground_new(sympy.QQ(exact.p, exact.q))


def _total(polynomials: Iterable[Any], ring: PolyRing) -> Any:
    # `ring.add` copies the sum so far for each term.
    terms: dict[tuple[int, ...], Any] = defaultdict(int)
    for polynomial in polynomials:
        for powers, number in polynomial.items():
            terms[powers] += number
    return ring.from_dict(terms)


def _joined(*several: Powers) -> dict[sympy.Expr, int]:
    total: Counter[sympy.Expr] = Counter()
    for powers in several:
        total.update(powers)
    return {factor: power for factor, power in total.items() if power}


def _of_sum(terms: list[tuple[sympy.Expr, Powers]]) -> tuple[sympy.Expr, Powers]:
    if not all(number.is_finite for number, _ in terms):
        return sympy.nan, {}
    every = dict.fromkeys(factor for _, powers in terms for factor in powers)
    common = {f: min(powers.get(f, 0) for _, powers in terms) for f in every}
    ring = ring_of(*every)
    polynomials = {factor: in_ring(factor, ring) for factor in every}
    total = ring.zero
    for number, powers in terms:
        rest = (polynomials[f] ** (powers.get(f, 0) - common[f]) for f in every)
        total += ring.mul(_constant(number, ring), *rest)
    if not total:
        return sympy.S.Zero, {}
    parts = _split(total)
    number = sympy.QQ.to_sympy(total.LC / ring.mul(*parts).LC)
    return number, _joined(common, Counter(part.as_expr() for part in parts))


def _split(polynomial: Any) -> list[Any]:
    """Return the irreducible factors, each with whole coefficients and the first one positive."""
    if polynomial.is_ground:
        return []
    ring, lowest = polynomial.ring, polynomial.tail_degrees()
    found = [x for x, power in zip(ring.gens, lowest, strict=True) for _ in range(power)]
    rest = polynomial.quo_term((lowest, sympy.QQ.one))
    if rest.is_ground:
        return found
    degree, index = min((degree, i) for i, degree in enumerate(rest.degrees()) if degree)
    # A factor without this symbol divides each of its coefficients, so also the shortest.
    shortest = min(filter(None, (rest.coeff_wrt(index, k) for k in range(degree + 1))), key=len)
    for candidate in _split(shortest):
        if len(candidate) > 1 and (quotient := _quotient(rest, candidate)) is not None:
            found.append(candidate)
            rest = quotient
    if degree == 1 or _stays_irreducible(rest, index):
        return [*found, _primitive(rest)]
    parts = sympy.Poly(rest.as_expr(*(xs := sympy.symbols(f"x:{ring.ngens}"))), *xs).exclude()
    back = ring.clone(symbols=xs)
    for part, count in parts.factor_list()[1]:
        found += [_primitive(ring(dict(back(part.as_expr()))))] * count
    return found


def _quotient(polynomial: Any, divisor: Any) -> Any:
    # Long division takes quadratic time, and whole numbers rule out most divisors at once.
    values = _at_numbers(_primitive(polynomial))[0], _at_numbers(divisor)[0]
    if values[1] and values[0] % values[1]:
        return None
    quotient, remainder = polynomial.div(divisor)
    return None if remainder else quotient


def _stays_irreducible(polynomial: Any, index: int) -> bool:
    """Tell whether it is irreducible in one symbol with numbers for the rest, which proves it."""
    line = sympy.Poly(_at_numbers(_primitive(polynomial), index)[::-1], sympy.Dummy())
    return line.degree() == polynomial.degree(index) and line.is_irreducible


def _at_numbers(polynomial: Any, kept: int | None = None) -> list[int]:
    values = [0] * (1 if kept is None else polynomial.degree(kept) + 1)
    for powers, number in polynomial.items():
        value = int(number)
        for i, power in enumerate(powers):
            if power and i != kept:
                value *= (37 + 6 * i * (i + 4)) ** power
        values[0 if kept is None else powers[kept]] += value
    return values


def _primitive(polynomial: Any) -> Any:
    whole = polynomial.primitive()[1]
    return -whole if whole.LC < 0 else whole
