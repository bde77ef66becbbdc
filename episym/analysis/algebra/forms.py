"""The form of a rational function that a paper would print."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache

import sympy

from episym.analysis.algebra.factors import coefficients, factored, factors, generators, product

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
    """Return a sum as it is, with common factors in front, or in one fraction if shorter."""
    terms = sympy.Add.make_args(expression)
    kept = _nested(terms) if len(terms) > 1 else expression
    # What swells this much when it is multiplied out will not be grouped into anything shorter.
    if len(terms) > 6 or size(factored(expression)) > 4 * size(kept):
        return kept
    return min(tidy(expression), kept, key=_effort)


def _nested(terms: Sequence[sympy.Expr]) -> sympy.Expr:
    """Return the sum with what all terms share in front, and so for each branch of the routes."""
    parts = [sympy.Mul.make_args(term) for term in terms]
    common = sympy.Mul(*(f for f in parts[0] if all(f in others for others in parts)))
    rest = [term / common for term in terms]
    # A divisor is the time in a stage, which the routes through that stage have in common.
    stages = Counter(
        f for term in rest for f in sympy.Mul.make_args(term) if f.is_Pow and f.exp.is_negative
    )
    stage = max(stages, key=lambda f: (stages[f] - 1) * size(f), default=None)
    if stage is None or not 1 < stages[stage] < len(rest):
        return product(common, sympy.Add(*rest))
    through = [term for term in rest if stage in sympy.Mul.make_args(term)]
    others = [term for term in rest if term not in through]
    return product(common, _nested(through) + (_nested(others) if others[1:] else others[0]))


@lru_cache(maxsize=8192)
def _effort(expression: sympy.Expr) -> int:
    """Return the size, in which a share 1 - p is one name, and easier than another difference."""
    if expression.is_Add and expression.args[0] == 1 and (1 - expression).is_Symbol:
        return 1
    if expression.is_Atom:
        return size(expression)
    minus = expression.is_Add and any(map(_minus, expression.args))
    return sum(map(_effort, expression.args)) + minus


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
