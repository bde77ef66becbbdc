"""Shorten small expressions by polynomial arithmetic, at a bounded cost."""

from functools import lru_cache
from math import comb, prod

import sympy

MOST_LEAVES = 70
MOST_TERMS = 120


def size(expression: sympy.Basic, limit: int = MOST_LEAVES) -> int:
    """Count the symbols as they are printed, up to a little past `limit`."""
    count, waiting = 0, [expression]
    while waiting and count <= limit:
        part = waiting.pop()
        count += part.is_Symbol
        waiting.extend(part.args)
    return count


@lru_cache(maxsize=4096)
def tidy(expression: sympy.Expr) -> sympy.Expr:
    """Return the shortest of the expression as it is, expanded, factored and collected."""
    if expression.is_Atom or not expression.has(sympy.Add) or not is_small(expression):
        return expression
    if expression.is_number:
        return sympy.expand(sympy.radsimp(expression))
    # Functions are hidden so that, say, exp(a + b) is not taken apart.
    hidden = {part: sympy.Dummy() for part in _opaque(expression)}
    plain = expression.xreplace(hidden)
    leaves = [part for part in sympy.preorder_traversal(plain) if part.is_Symbol]
    if len(leaves) == len(set(leaves)):
        return expression
    factored = sympy.factor(plain)
    ways = [plain, factored, sympy.factor_terms(sympy.expand(factored))]
    shown = {dummy: part for part, dummy in hidden.items()}
    return min((way.xreplace(shown) for way in ways), key=lambda way: (size(way, 400), _ops(way)))


def factors(expression: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """Return (base, exponent) for each factor, where the expression is small enough to factor."""
    if expression.has(sympy.Add) and is_small(expression):
        hidden = {part: sympy.Dummy() for part in _opaque(expression)}
        factored = sympy.factor(expression.xreplace(hidden))
        expression = factored.xreplace({dummy: part for part, dummy in hidden.items()})
    return [factor.as_base_exp() for factor in sympy.Mul.make_args(expression)]


def is_small(expression: sympy.Expr) -> bool:
    if size(expression) > MOST_LEAVES or len(expression.free_symbols) > 12:
        return False
    if any(abs(power.exp) > 12 for power in expression.atoms(sympy.Pow) if power.exp.is_Integer):
        return False
    return max(_terms(expression)) <= MOST_TERMS


def _terms(part: sympy.Expr) -> tuple[int, int]:
    """Bound the number of terms above and below the line, once multiplied out."""
    if part.is_Pow and part.exp.is_Integer:
        above, below = (comb(n + abs(int(part.exp)) - 1, n - 1) for n in _terms(part.base))
        return (above, below) if part.exp > 0 else (below, above)
    if part.is_Mul:
        aboves, belows = zip(*map(_terms, part.args), strict=True)
        return prod(aboves), prod(belows)
    if part.is_Add:
        divisors = {sympy.denom(term).as_coeff_Mul()[1] for term in part.args}
        below = prod(_terms(divisor)[0] for divisor in divisors)
        return sum(a * max(1, below // b) for a, b in map(_terms, part.args)), below
    return 1, 1


def _opaque(part: sympy.Expr) -> list[sympy.Expr]:
    if part.is_Atom or (part.is_Pow and part.is_number):
        return []
    if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
        return [inner for argument in part.args for inner in _opaque(argument)]
    return [part]


def _ops(expression: sympy.Expr) -> int:
    return sum(1 for _ in sympy.preorder_traversal(expression))
