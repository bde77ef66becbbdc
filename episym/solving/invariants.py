"""What a system conserves, found by linear algebra on the terms of its rates."""

import random
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from itertools import combinations_with_replacement
from math import prod
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from episym.solving.powers import high_powers

Rates = Mapping[sympy.Symbol, sympy.Expr]  # state → its rate


def conservation_laws(rates: Rates, t: sympy.Symbol) -> list[sympy.Expr]:
    """Return a basis of the linear combinations of states that never change."""
    return _constant_combinations(list(rates), rates, t)


def first_integrals(
    rates: Rates, t: sympy.Symbol, *, quadratic: bool = False, logarithmic: bool = True
) -> list[sympy.Expr]:
    """Return the constants of motion that need logarithms, or products, of the states."""
    # A conservation law fixes one state, and its powers would pass for new integrals.
    backwards = list(rates)[::-1]
    laws = _constant_combinations(backwards, rates, t)
    fixed = {next(x for x in backwards if law.has(x)) for law in laws}
    free = [x for x in rates if x not in fixed]
    terms = list(free)
    if quadratic:
        terms += [x * y for x, y in combinations_with_replacement(free, 2)]
    if logarithmic:
        terms += [sympy.log(x) for x in rates]
    return _constant_combinations(terms, rates, t)


def closed_combinations(rates: Rates, t: sympy.Symbol) -> list[sympy.Expr]:
    """Return a basis of the linear combinations whose rates are linear in those combinations."""
    found: list[sympy.Expr] = list(rates)
    while found:
        count = len(found)
        rows = [[term] for term in (*(rate_of(c, rates) for c in found), *found, sympy.S.One)]
        basis = [weights[:count] for weights in relations(rows, list(rates))]
        basis = [weights for weights in basis if any(weights) and not sympy.Tuple(*weights).has(t)]
        if len(basis) == count:
            break
        found = [sympy.collect(sympy.expand(_combine(w, found)), list(rates)) for w in basis]
    return found


def rate_of(expression: sympy.Expr, rates: Rates) -> sympy.Expr:
    """Return the derivative of a function of the states along the solutions."""
    return sympy.Add(*(expression.diff(x) * rate for x, rate in rates.items() if expression.has(x)))


def relations(
    rows: Sequence[Sequence[sympy.Expr]], variables: Collection[sympy.Symbol]
) -> list[list[sympy.Expr]]:
    """Return a basis of the weights, free of `variables`, for which the rows add up to zero.

    The basis is in reduced echelon form. Functions of the variables count as independent, so a
    relation that is returned holds, while one that needs an identity between them is missed.
    """
    mask = high_powers(sympy.Tuple(*(entry for row in rows for entry in row)))
    varying = [*variables, *(symbol for power, symbol in mask.items() if power.has(*variables))]
    ring, equations = _equations([[e.xreplace(mask) for e in row] for row in rows], varying)
    # Most equations repeat the others. Numbers tell which to keep, far faster than symbols.
    draw = random.Random(0)
    point = [draw.getrandbits(64) + 1 for _ in ring.gens]

    def value(entry: Any) -> Any:
        return sum(
            (c * prod(map(pow, point, powers)) for powers, c in entry.items()), ring.domain.zero
        )

    sampled = [[value(entry) for entry in equation] for equation in equations]
    shape = (len(equations), len(rows))
    _, kept = DomainMatrix(sampled, shape, ring.domain).transpose().rref()
    matrix = DomainMatrix([equations[k] for k in kept], (len(kept), len(rows)), ring.to_domain())
    basis = matrix.to_sparse().to_field().nullspace().rref()[0].to_Matrix()
    return basis.xreplace({symbol: power for power, symbol in mask.items()}).tolist()


def _equations(
    rows: Sequence[Sequence[sympy.Expr]], variables: Collection[sympy.Symbol]
) -> tuple[Any, list[list[Any]]]:
    """Return a ring, and in it the coefficients of the weights in each power of the variables."""
    width = len(rows[0])
    parts = [part for row in rows for entry in row for part in entry.as_numer_denom()]
    ring, polynomials = sympy.sring(parts, domain=sympy.QQ)
    fractions = list(zip(polynomials[::2], polynomials[1::2], strict=True))
    varies = [generator.has(*variables) for generator in ring.symbols]
    equations: dict[Any, list[Any]] = defaultdict(lambda: [ring.zero] * len(rows))
    for column in range(width):
        common = reduce(lambda a, b: a.lcm(b), {below for _, below in fractions[column::width]})
        for index, (above, below) in enumerate(fractions[column::width]):
            for powers, number in (above * common.quo(below)).terms():
                varying = tuple(p * v for p, v in zip(powers, varies, strict=True))
                constant = tuple(p - q for p, q in zip(powers, varying, strict=True))
                equations[column, varying][index] += ring({constant: number})
    return ring, sorted(equations.values(), key=lambda equation: sum(map(len, equation)))


def _constant_combinations(
    terms: Sequence[sympy.Expr], rates: Rates, t: sympy.Symbol
) -> list[sympy.Expr]:
    if not terms:
        return []
    basis = relations([[rate_of(term, rates)] for term in terms], [*rates, t])
    return [_combine([sympy.factor(weight) for weight in weights], terms) for weights in basis]


def _combine(weights: Sequence[sympy.Expr], terms: Sequence[sympy.Expr]) -> sympy.Expr:
    return sympy.Add(*(weight * term for weight, term in zip(weights, terms, strict=True)))
