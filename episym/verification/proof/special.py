"""Functions beyond the exponential, as generators, with the identities that formulas rely on."""

from collections.abc import Callable, Hashable
from functools import partial
from itertools import combinations
from math import floor
from typing import TYPE_CHECKING

import sympy
from sympy.core.function import AppliedUndef

from episym.solving.roots import Root
from episym.verification.proof.families import Family
from episym.verification.proof.polynomials import (
    ONE,
    ZERO,
    Polynomial,
    number,
    power,
    product,
    total,
)
from episym.verification.proof.ring import Generator, Unproved, varies
from episym.verification.proof.whole import HALF

if TYPE_CHECKING:
    from episym.verification.proof.algebra import Algebra

REAL_ON_THE_REAL_LINE = (AppliedUndef, sympy.Mod)


def special(algebra: "Algebra", call: sympy.Expr) -> Polynomial:
    """Return a function call as a polynomial. One without identities is a free generator."""
    if rule := RULES.get(type(call)):
        return rule(algebra, *call.args)
    if isinstance(call, sympy.Derivative):
        return _free(algebra, call, algebra.flat(algebra.model.t), real=True)
    if not isinstance(call, sympy.Function):
        raise Unproved(f"it has no rule for {type(call).__name__}")
    arguments = [algebra.argument(a) for a in call.args]
    real = isinstance(call, REAL_ON_THE_REAL_LINE) and all(map(algebra.signs.is_real, arguments))
    return _free(algebra, call.func, *arguments, real=real)


def _free(algebra: "Algebra", name: Hashable, *arguments: Polynomial, real: bool) -> Polynomial:
    generator = Generator(real=real)
    return power(algebra.ring.generator((name, arguments), generator, varies(*arguments)))


def _rounded(algebra: "Algebra", x: sympy.Expr, upward: bool) -> Polynomial:
    z = algebra.argument(x)
    if not z:
        return ZERO
    generator = Generator(real=True, whole=True)
    n = power(algebra.ring.generator(("rounded", upward, z), generator, varies(z)))
    if algebra.is_positive(z):
        algebra.signs.positive.append(n - HALF if upward else n + HALF)
    return n


def _erf(algebra: "Algebra", x: sympy.Expr) -> Polynomial:
    z = algebra.argument(x)
    if not z:
        return ZERO
    sign = number(1 if z.terms[max(z.terms)] > 0 else -1)
    return sign * _free(algebra, sympy.erf, sign * z, real=algebra.signs.is_real(z))


def _gamma(algebra: "Algebra", s: sympy.Expr, x: sympy.Expr = sympy.S.Zero) -> Polynomial:
    """Return Γ(s, x), by Γ(s + 1, x) = s·Γ(s, x) + x^s·e^(-x) from an order in [0, 1) + symbols."""
    order, z = algebra.argument(s), algebra.argument(x)
    shift = floor(order.terms.get((), 0))

    def edge(order: sympy.Expr) -> Polynomial:
        return algebra.flat(x**order * sympy.exp(-x)) if z else ZERO

    if shift > 0 and (z or order != ONE):
        return (order - ONE) * _gamma(algebra, s - 1, x) + edge(s - 1)
    if shift < 0:
        return (_gamma(algebra, s + 1, x) - edge(s)) * algebra.ring.as_term(order) ** -1
    real = algebra.signs.is_real(order) and (not z or algebra.is_positive(z))
    return _free(algebra, sympy.uppergamma, order, z, real=real)


def _lambert(algebra: "Algebra", x: sympy.Expr, branch: sympy.Expr = sympy.S.Zero) -> Polynomial:
    """Return W(x): y itself where x = y·e^y with y on this branch's side of -1."""
    ring, signs = algebra.ring, algebra.signs
    if not algebra.argument(x):
        return ZERO if branch == 0 else _free(algebra, (sympy.LambertW, branch), ZERO, real=False)
    single = algebra.single(x)
    exponent = total(
        number(e) * inner for g, e in single.term[0] if (inner := ring[g].logarithm) is not None
    )
    inverts = ring.vanishes(single - exponent * algebra.exponentials.exp(exponent))
    if inverts and branch in (0, -1) and signs.of(exponent + ONE) * (1 + 2 * int(branch)) >= 0:
        return exponent
    z = ring.reduced(single)
    w = _free(algebra, (sympy.LambertW, branch), z, real=False)
    generator = ring[w.term[0][0][0]]
    generator.exponential = single * w**-1
    if branch == 0 and algebra.is_positive(single):
        generator.sign = 1
    elif algebra.by_cases and branch in (0, -1) and not generator.real and signs.is_real(z):
        generator.real = algebra.stays_real = True
        signs.positive.append((w + ONE) * number(1 + 2 * int(branch)))
    return w


def _root(algebra: "Algebra", index: sympy.Expr, *coefficients: sympy.Expr) -> Polynomial:
    if coefficients not in algebra.families:
        algebra.name_all_before_new_roots()
        ring, leading = algebra.ring, algebra.single(coefficients[0]) ** -1
        monic = [algebra.folded(a) * leading for a in coefficients[1:]]
        keys = [(Root, coefficients, k) for k in range(len(monic))]
        roots = [ring.generator(key, Generator(), varies(*monic)) for key in keys]
        gaps = {(b, a): ring.standing_for(power(b) - power(a)) for a, b in combinations(roots, 2)}
        algebra.families[coefficients] = family = Family(monic, roots, gaps)
        for g in [*roots, *gaps.values()]:
            ring[g].family = family
    return power(algebra.families[coefficients].roots[int(index) - 1])


def _integral(algebra: "Algebra", integrand: sympy.Expr, *limits: sympy.Tuple) -> Polynomial:
    """Return ∫f as F(b) - F(a), with a free generator F for each term of the integrand."""
    if len(limits[-1]) != 3:
        raise Unproved("an integral has no limits")
    variable, low, high = limits[-1]
    if limits[:-1]:
        integrand = sympy.Integral(integrand, *limits[:-1])
    parts = []
    for summand in sympy.Add.make_args(integrand):
        constant, varying = summand.as_independent(variable, as_Add=False)
        if varying == 1:
            parts.append(algebra.flat(constant * (high - low)))
            continue
        name = sympy.Integral(varying, (variable, 0, 1)).as_dummy()
        time = algebra.flat(algebra.model.t) if name.has_free(algebra.model.t) else ZERO
        real = _is_real(varying)
        upper, lower = (
            _free(algebra, name, algebra.argument(x), time, real=real) for x in (high, low)
        )
        parts.append(product([algebra.flat(constant), upper - lower]))
    return total(parts)


def _is_real(integrand: sympy.Expr) -> bool:
    if isinstance(integrand, sympy.Integral):
        return _is_real(integrand.function)
    whole_power = integrand.is_Pow and integrand.exp.is_Integer
    if whole_power or isinstance(integrand, sympy.Add | sympy.Mul | sympy.exp | AppliedUndef):
        return all(map(_is_real, integrand.args))
    return bool(integrand.is_real)


RULES: dict[type, Callable[..., Polynomial]] = {
    sympy.floor: partial(_rounded, upward=False),
    sympy.ceiling: partial(_rounded, upward=True),
    sympy.erf: _erf,
    sympy.erfc: lambda algebra, x: ONE - _erf(algebra, x),
    sympy.erfi: lambda algebra, x: -algebra.exponentials.i * _erf(algebra, sympy.I * x),
    sympy.gamma: _gamma,
    sympy.factorial: lambda algebra, n: _gamma(algebra, n + 1),
    sympy.uppergamma: _gamma,
    sympy.lowergamma: lambda algebra, s, x: _gamma(algebra, s) - _gamma(algebra, s, x),
    sympy.LambertW: _lambert,
    sympy.Integral: _integral,
    Root: _root,
}
