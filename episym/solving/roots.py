"""The roots of a polynomial with symbolic coefficients, in a fixed order."""

from collections.abc import Sequence
from functools import cmp_to_key, lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy

GUARD_BITS = 64
_VARIABLE = sympy.Dummy("z")


class Root(sympy.Function):
    """`Root(k, a_n, ..., a_0)` is the k-th root of a_n·z^n + ... + a_0, counted from 1.

    Roots are ordered by descending real part, then by descending imaginary part, and a multiple
    root is counted as often as it occurs. The coefficients are real and a_n is not 0.
    """

    is_commutative = True

    @property
    def index(self) -> int:
        return int(self.args[0])

    @property
    def coefficients(self) -> tuple[sympy.Expr, ...]:
        return self.args[1:]

    @classmethod
    def eval(cls, index: sympy.Expr, *coefficients: sympy.Expr) -> sympy.Expr | None:
        if coefficients[0] == 0 or {sympy.nan, sympy.zoo} & set(coefficients):
            return sympy.nan
        if index.is_Integer and all(a.is_Rational for a in coefficients):
            # Equal roots must become equal expressions, or λ₁ ≠ λ₂ could not be decided.
            return _simplest(int(index), coefficients)
        return None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        if argindex == 1:
            return sympy.S.Zero
        degree = len(self.coefficients) - 1
        slope = sum(
            (degree - k) * a * self ** (degree - k - 1)
            for k, a in enumerate(self.coefficients[:-1])
        )
        return -(self ** (degree + 2 - argindex)) / slope

    def _eval_is_finite(self) -> bool | None:
        return True if self.is_number else None

    def _eval_is_extended_real(self) -> bool | None:
        value = self._eval_evalf(53) if self.is_number else None
        return None if value is None else value.is_Number

    def _eval_Eq(self, other: sympy.Basic) -> bool | None:
        """Tell two complex numbers apart, which SymPy does only for real ones."""
        if not (isinstance(other, sympy.Expr) and self.is_number and other.is_number):
            return None
        mine, theirs = self.evalf(40), other.evalf(40)
        return False if (abs(mine - theirs) * 10**30 > abs(mine)) == sympy.true else None

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        # A root of multiplicity m has only an m-th of the digits of the coefficients.
        bits = -(-prec // 128) * 128  # evalf asks at many precisions, which may share one answer
        digits = (bits + GUARD_BITS) * len(self.coefficients) // 3
        values = [a if a.is_Number else a.evalf(digits) for a in self.coefficients]
        if not all(a.is_Number and a.is_finite for a in values):
            return None
        exact = tuple(sympy.Rational(a) for a in values)
        root = ordered_roots(exact, bits)[self.index - 1]
        real, imaginary = (sympy.Float(x, precision=prec) for x in (root.real, root.imag))
        # Rounding the coefficients can split a real multiple root into a very close pair.
        return real if abs(root.imag) * 2**bits <= abs(root) else real + imaginary * sympy.I

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        z = sympy.Symbol("z")
        while z.name in {symbol.name for symbol in self.free_symbols}:
            z = sympy.Symbol(z.name + "'")
        terms = [a * z**k for k, a in enumerate(reversed(self.coefficients)) if a != 0]
        polynomial = " + ".join(printer._print(term) for term in reversed(terms))
        root = rf"\operatorname{{root}}_{{{self.index}}}\left({polynomial}\right)"
        root = root.replace("+ -", "-")
        return root if exp is None else f"{root}^{{{exp}}}"

    @staticmethod
    def _imp_(index: Any, *coefficients: Any) -> Any:
        """Evaluate for `lambdify`: on mpmath's numbers, or on floats and arrays of them."""
        k = int(index) - 1
        if any(isinstance(a, mpmath.mpf | mpmath.mpc) for a in coefficients):
            exact = tuple(as_rational(mpmath.mpmathify(a)) for a in coefficients)
            return mpmath.mpmathify(ordered_roots(exact, mpmath.mp.prec)[k])

        def root(*values: Any) -> complex:
            if not np.isfinite(values).all() or values[0] == 0:
                return complex("nan")
            exact = tuple(sympy.Rational(float(np.real(a))) for a in values)
            return complex(ordered_roots(exact, 53)[k])

        roots = np.vectorize(root, otypes=[complex])(*coefficients)
        return (roots if roots.imag.any() else roots.real)[()]


def written(coefficients: Sequence[sympy.Expr], variable: sympy.Symbol) -> sympy.Expr:
    """Return the polynomial with these coefficients, the highest first."""
    return sympy.Add(*(a * variable**k for k, a in enumerate(reversed(coefficients))))


@lru_cache(maxsize=256)
def ordered_roots(coefficients: tuple[sympy.Rational, ...], bits: int) -> tuple[Any, ...]:
    """Return all roots in `Root`'s order, as mpmath numbers that are each good to `bits`."""
    _, parts = sympy.Poly(coefficients, _VARIABLE, domain=sympy.QQ).sqf_list()
    roots = [
        root for part, count in parts for root in _simple_roots(part.all_coeffs(), bits) * count
    ]
    return tuple(sorted(roots, key=_order(bits)))


def _order(bits: int) -> Any:
    def compare(a: Any, b: Any) -> int:
        tied = abs(a.real - b.real) * 2 ** (bits + GUARD_BITS // 2) <= abs(a - b)
        first, second = (a.imag, b.imag) if tied else (a.real, b.real)
        return int(first < second) - int(first > second)

    return cmp_to_key(compare)


def _simple_roots(coefficients: Sequence[sympy.Rational], bits: int) -> list[Any]:
    # A context of its own, because other threads may be using mpmath's global one.
    context = mpmath.MPContext()
    if coefficients[-1] == 0:
        rest = _simple_roots(coefficients[:-1], bits) if len(coefficients) > 2 else []
        return [context.mpc(0), *rest]
    # polyroots bounds the absolute error, and roots may be as small as the coefficients allow.
    sizes = [a.p.bit_length() - a.q.bit_length() for a in coefficients if a]
    wanted = bits + GUARD_BITS + 2 * (max(sizes) - min(sizes))
    spare = wanted
    while True:
        context.prec = wanted + spare
        values = [context.mpf(a.p) / a.q for a in coefficients]
        guesses = _guesses(values, context)
        context.prec = wanted
        try:
            roots = context.polyroots(values, spare, extraprec=spare, roots_init=guesses)
            return [context.mpc(root) for root in roots]
        except context.NoConvergence:
            spare *= 2


def _guesses(coefficients: Sequence[Any], context: Any) -> list[Any] | None:
    monic = np.array([float(a / coefficients[0]) for a in coefficients])
    if not np.isfinite(monic).all() or monic[-1] == 0:
        return None
    # Off the real axis and apart from each other, or the iteration could not part a close pair.
    return [
        context.mpc(z) * context.mpc(1, 1e-13 * k) + context.mpc(0, 1e-200 * k)
        for k, z in enumerate(np.roots(monic).astype(complex), 1)
    ]


@lru_cache(maxsize=256)
def _factors(coefficients: tuple[sympy.Rational, ...]) -> list[tuple[sympy.Poly, int]]:
    return sympy.Poly(coefficients, _VARIABLE, domain=sympy.QQ).factor_list()[1]


def _simplest(index: int, coefficients: tuple[sympy.Rational, ...]) -> sympy.Expr | None:
    """Return the root as one of its irreducible factor, or None if that changes nothing."""
    factors = _factors(coefficients)
    if len(coefficients) > 3 and factors[0][0].degree() == len(coefficients) - 1:
        return None
    roots = [
        (value, k, factor)
        for factor, count in factors
        for k, value in list(enumerate(ordered_roots(tuple(factor.all_coeffs()), 200), 1)) * count
    ]
    order = _order(200)
    _, k, factor = sorted(roots, key=lambda root: order(root[0]))[index - 1]
    monic = factor.monic().all_coeffs()
    if len(monic) == 2:
        return -monic[1]
    if len(monic) == 3:
        return (-monic[1] + (3 - 2 * k) * sympy.sqrt(monic[1] ** 2 - 4 * monic[2])) / 2
    return Root(k, *monic)


def as_rational(value: Any) -> sympy.Rational:
    """Return the real part of one of mpmath's numbers, exactly."""
    return sympy.Rational(*mpmath.libmp.to_rational(value.real._mpf_))
