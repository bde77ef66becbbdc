"""Shorten small expressions by polynomial arithmetic, at a bounded cost."""

from functools import lru_cache
from math import ceil, comb, prod

import sympy

MOST_LEAVES = 70
MOST_TERMS = 80
FACTORED_TERMS = 12


def size(expression: sympy.Basic, limit: int = MOST_LEAVES) -> int:
    """Count the symbols as they are printed, up to a little past `limit`."""
    count, waiting = 0, [expression]
    while waiting and count <= limit:
        part = waiting.pop()
        count += part.is_Symbol
        waiting.extend(part.args)
    return count


def is_short(expression: sympy.Expr, limit: int) -> bool:
    """Tell whether it has at most `limit` symbols, where π and a few digits count as one."""
    if (length := size(expression, limit)) > limit:
        return False
    for part in sympy.preorder_traversal(expression):
        if part.is_Rational:
            length += ceil(max((abs(part.p) * part.q).bit_length() - 5, 0) / 16)
        length += part.is_NumberSymbol
    return length <= limit


@lru_cache(maxsize=4096)
def tidy(expression: sympy.Expr) -> sympy.Expr:
    """Return the shortest of the expression as it is, factored, and multiplied out."""
    if expression.is_Atom or not expression.has(sympy.Add) or size(expression) > MOST_LEAVES:
        return expression
    if expression.is_number:
        return sympy.expand(sympy.radsimp(expression)) if _is_small(expression) else expression
    plain, shown = _without_functions(expression)
    if size(plain) == len(plain.free_symbols) or not _is_small(plain):
        return expression
    factored = _factored(plain)
    ways = [plain, factored, sympy.factor_terms(sympy.expand(factored))]
    return min((way.xreplace(shown) for way in ways), key=lambda way: (size(way, 400), _ops(way)))


def factors(expression: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """Return (base, exponent) for each factor, as far as they are cheap to find."""
    if expression.has(sympy.Add) and size(expression) <= MOST_LEAVES and _is_small(expression):
        plain, shown = _without_functions(expression)
        expression = _factored(plain).xreplace(shown)
    return [factor.as_base_exp() for factor in sympy.Mul.make_args(expression)]


def sides(expression: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Split an expression into what it adds and what it takes away, to compare the two."""
    terms = sympy.Add.make_args(expression)
    taken, given = sympy.sift(terms, lambda term: term.could_extract_minus_sign(), binary=True)
    return sympy.Add(*given), sympy.Add(*(-term for term in taken))


@lru_cache(maxsize=1024)
def _factored(expression: sympy.Expr) -> sympy.Expr:
    """Put it over one denominator, and factor the sums that are short. Longer ones take seconds."""
    found = []
    for factor in sympy.Mul.make_args(sympy.together(expression)):
        base, power = factor.as_base_exp()
        if base.is_Add:
            base = sympy.factor_terms(sympy.expand(base))
            if _may_factor(base):
                base = sympy.factor(base)
        found += sympy.Mul.make_args(base**power)
    sums: set[sympy.Expr] = set()
    for k, (base, power) in enumerate(factor.as_base_exp() for factor in list(found)):
        if base.is_Add and power.is_Integer and -base in sums:  # so that b − a cancels a − b
            found[k] = (-base) ** power
            found.append(sympy.Integer(-1) ** power)
        else:
            sums.add(base)
    return sympy.Mul(*found)


def _may_factor(expression: sympy.Expr) -> bool:
    sums = [part for part in sympy.Mul.make_args(expression) if part.is_Add]
    if any(len(one.args) > FACTORED_TERMS or len(one.free_symbols) > 8 for one in sums):
        return False
    # Without a common factor a sum is irreducible if a symbol is in just one term, to the power 1.
    return not all(
        any(
            sum(term.has(x) for term in one.args) == 1 and _is_linear(one, x)
            for x in one.free_symbols
        )
        for one in sums
    )


def _is_linear(polynomial: sympy.Expr, symbol: sympy.Symbol) -> bool:
    return not any(power.base == symbol for power in polynomial.atoms(sympy.Pow))


def _without_functions(expression: sympy.Expr) -> tuple[sympy.Expr, dict[sympy.Dummy, sympy.Expr]]:
    """Hide exp(a + b) and the like, so that they are not taken apart. Also return the way back."""
    hidden = {part: sympy.Dummy() for part in _opaque(expression)}
    return expression.xreplace(hidden), {dummy: part for part, dummy in hidden.items()}


def _is_small(expression: sympy.Expr) -> bool:
    if len(expression.free_symbols) > 12:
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
