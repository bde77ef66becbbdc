"""The form of a rational function that a paper would print."""

from collections.abc import Callable
from functools import lru_cache

import sympy

from episym.analysis.algebra.factors import coefficients, factors, generators, product

MOST_TERMS = 150  # a longer polynomial is past reading, and is not worth the search


def tidy(expression: sympy.Expr) -> sympy.Expr:
    """Return the factored form, each factor grouped to be short."""
    if not factors(expression)[0].is_finite:
        return expression
    number, parts = _parts(expression)
    differences = [f for f, n in parts.items() if n % 2 and f.is_Add and any(map(_minus, f.args))]
    if number < 0 and differences:
        longest = max(differences, key=size)
        parts[-longest], number = parts.pop(longest), -number
    return product(number, *(factor**power for factor, power in parts.items()))


def oriented(expression: sympy.Expr, is_negative: Callable[[sympy.Expr], object]) -> sympy.Expr:
    """Return each term with its differences turned the way round that is positive."""
    if expression.is_Add:
        return sympy.Add(*(oriented(term, is_negative) for term in expression.args))
    parts = []
    for part in sympy.Mul.make_args(expression):
        base, power = part.as_base_exp()
        turn = base.is_Add and power.is_Integer and is_negative(base)
        parts += [(-base) ** power, sympy.S.NegativeOne**power] if turn else [part]
    return product(*parts)


def shortest(expression: sympy.Expr) -> sympy.Expr:
    """Return a sum as it is, with its common factor in front, or in one fraction if shorter."""
    terms = sympy.Add.make_args(expression)
    if len(terms) == 1:
        return min(tidy(expression), expression, key=size)
    first = sympy.Mul.make_args(terms[0])
    common = sympy.Mul(*(f for f in first if all(f in sympy.Mul.make_args(t) for t in terms)))
    kept = product(common, sympy.Add(*(term / common for term in terms)))
    return kept if len(terms) > 6 else min(tidy(expression), kept, key=size)


def sides(polynomial: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Return two sums without minus signs in front, whose difference is the polynomial."""
    terms = sympy.Add.make_args(_grouped(polynomial))
    left, right = [t for t in terms if not _minus(t)], [-t for t in terms if _minus(t)]
    grouped = sympy.Add(*left), sympy.Add(*right)
    losses = sympy.Add(*filter(_minus, polynomial.args))
    plain = tidy(polynomial - losses), tidy(-losses)
    # Sides without any subtraction read best, unless they hide a share such as 1 - p.
    return (
        plain
        if 0 in grouped or 4 * sum(map(size, plain)) <= 5 * sum(map(size, grouped))
        else grouped
    )


@lru_cache(maxsize=8192)
def size(expression: sympy.Basic) -> int:
    """Return how many names and numbers the reader meets."""
    if expression.is_Atom:
        return int(expression != -1)
    return sum(map(size, expression.args))


@lru_cache(maxsize=8192)
def _grouped(polynomial: sympy.Expr) -> sympy.Expr:
    """Return the polynomial collected in the symbol that makes it shortest."""
    if not polynomial.is_Add or not 2 < len(polynomial.args) <= MOST_TERMS:
        return polynomial
    symbols = sorted(generators(polynomial), key=sympy.default_sort_key)
    splits = [[(x**k, c) for k, c in enumerate(coefficients(polynomial, x))] for x in symbols]
    negative = sympy.Add(*filter(_minus, polynomial.args))
    splits.append([(sympy.S.One, polynomial - negative), (sympy.S.One, negative)])
    splits = [split for split in splits if all(c != polynomial for _, c in split)]
    if not splits:
        return polynomial
    best = min(splits, key=lambda split: sum(_factored_size(x * c) for x, c in split if c != 0))
    return min(polynomial, sympy.Add(*(_term(x * c) for x, c in best)), key=size)


def _parts(expression: sympy.Expr) -> tuple[sympy.Expr, dict[sympy.Expr, int]]:
    number, powers = factors(expression)
    parts = {}
    for factor, power in powers.items():
        short = _grouped(factor)
        turn = short.is_Add and _reads_backwards(short)
        parts[-short if turn else short] = power
        number = -number if turn and power % 2 else number
    return number, parts


def _term(expression: sympy.Expr) -> sympy.Expr:
    number, parts = _parts(expression)
    return product(number, *(factor**power for factor, power in parts.items()))


def _factored_size(expression: sympy.Expr) -> int:
    return sum(map(size, factors(expression)[1]))


def _minus(term: sympy.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _reads_backwards(total: sympy.Expr) -> bool:
    """Tell p - 1 and a + b - N, which are written the other way round, from R + S - 1."""
    negative = [term for term in total.args if _minus(term)]
    if len(negative) == 1 and negative[0] == -1:
        return len(total.args) == 2 and (total + 1).is_Symbol
    return 2 * len(negative) > len(total.args)
