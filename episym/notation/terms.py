"""The signs and factors of a term, read without evaluating anything."""

import sympy

_HALVES = (sympy.S.Half, -sympy.S.Half)


def is_negative(term: sympy.Basic) -> bool:
    """Tell whether a term is written with a minus sign in front."""
    if term.is_Mul:
        return sum(map(is_negative, term.args)) % 2 == 1
    if term.is_Add:
        return all(map(is_negative, term.args))
    if is_reciprocal(term):
        return term.exp == -1 and term.base.is_Add and is_negative(term.base)
    return bool(term.is_Number and term.is_extended_negative)


def factors_of(term: sympy.Expr) -> list[sympy.Expr]:
    return [f for part in term.args for f in factors_of(part)] if term.is_Mul else [term]


def under_one_root(factors: list[sympy.Expr]) -> list[sympy.Expr]:
    """Join the roots that SymPy has split, as in √(g·m/c), where no name in them is negative."""
    roots = [f for f in factors if f.is_Pow and f.exp in _HALVES]
    roots = [root for root in roots if root.base.is_Atom and root.base.is_nonnegative]
    if len(roots) < 2:
        return factors
    exponent = max(root.exp for root in roots)
    radicand = sympy.Mul(*(root.base ** (root.exp / exponent) for root in roots))
    return [*(f for f in factors if f not in roots), sympy.Pow(radicand, exponent, evaluate=False)]


def is_reciprocal(x: sympy.Basic) -> bool:
    return bool(x.is_Pow and x.is_commutative and x.exp.is_Number and x.exp.is_negative)


def is_halved_root(x: sympy.Add) -> bool:
    """Recognise the quadratic formula, whose 1/2 SymPy spreads over the terms."""
    halves = [term.as_coeff_Mul() for term in x.args]
    rooted = any(rest.is_Pow and rest.exp == sympy.S.Half for _, rest in halves)
    return rooted and all(abs(number) == sympy.S.Half for number, _ in halves)


def without_sign(x: sympy.Expr) -> sympy.Expr:
    """Turn -a - b into a + b: the term that holds it takes the sign."""
    return negated(x) if x.is_Add and is_negative(x) else x


def negated(x: sympy.Add) -> sympy.Expr:
    return sympy.Add(*(sympy.Mul(-1, term, evaluate=False) for term in x.args), evaluate=False)
