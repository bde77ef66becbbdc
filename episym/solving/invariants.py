"""What a system conserves, found by linear algebra on the terms of its rates."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from itertools import combinations_with_replacement
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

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
    states = list(rates)
    pairs = list(combinations_with_replacement(states, 2))
    curvatures = [[rate.diff(x, y) for x, y in pairs] for rate in rates.values()]
    basis = relations(curvatures, [*states, t])
    while basis:
        # Along a direction in which all the combinations stand still, so must their rates.
        still = sympy.Matrix(basis).nullspace(iszerofunc=lambda entry: sympy.cancel(entry) == 0)
        changes = [_combine(weights, list(rates.values())) for weights in basis]
        slopes = [
            [_combine(d, [change.diff(x) for x in states]) for d in still] for change in changes
        ]
        kept = relations(slopes, [*states, t])
        if len(kept) == len(basis):
            break
        columns = list(zip(*basis, strict=True))
        basis = [[sympy.cancel(_combine(weights, c)) for c in columns] for weights in kept]
    return [_combine(weights, states) for weights in basis]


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
    width = len(rows[0])
    if width == 0:
        return sympy.eye(len(rows)).tolist()
    field, entries = sympy.sfield([entry for row in rows for entry in row], domain=sympy.QQ)
    varies = [generator.has(*variables) for generator in field.symbols]
    equations: dict[Any, dict[int, Any]] = defaultdict(dict)
    for column in range(width):
        fractions = entries[column::width]
        common = reduce(lambda a, b: a.lcm(b), {fraction.denom for fraction in fractions})
        for index, fraction in enumerate(fractions):
            for powers, number in (fraction.numer * common.quo(fraction.denom)).terms():
                varying = tuple(p * v for p, v in zip(powers, varies, strict=True))
                constant = tuple(p - q for p, q in zip(powers, varying, strict=True))
                equation = equations[column, varying]
                term = field(field.ring({constant: number}))
                equation[index] = equation.get(index, field.zero) + term
    shape = (len(equations), len(rows))
    matrix = DomainMatrix(dict(enumerate(equations.values())), shape, field.to_domain())
    return matrix.nullspace().rref()[0].to_Matrix().tolist()


def _constant_combinations(
    terms: Sequence[sympy.Expr], rates: Rates, t: sympy.Symbol
) -> list[sympy.Expr]:
    if not terms:
        return []
    basis = relations([[rate_of(term, rates)] for term in terms], [*rates, t])
    return [_combine([sympy.factor(weight) for weight in weights], terms) for weights in basis]


def _combine(weights: Sequence[sympy.Expr], terms: Sequence[sympy.Expr]) -> sympy.Expr:
    return sympy.Add(*(weight * term for weight, term in zip(weights, terms, strict=True)))
