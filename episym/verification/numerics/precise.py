"""Formulas evaluated as they are printed, with enough digits that their cancelling is harmless."""

import threading
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from random import Random
from typing import Any

import mpmath
import sympy
from sympy.core.function import AppliedUndef

from episym.solving.roots import Root, as_rational, ordered_roots
from episym.verification.formulas import Formulas
from episym.verification.numerics.quadrature import Antiderivative

Number = Any  # real or complex, in the context of one `Precise`
Scope = dict[sympy.Basic, Number]  # the values of variables, and of all that was computed from them

DIGITS = (40, 120, 400)
LARGEST_EXPONENT = 1e30  # past this, mpmath would spend its time on the exponent of the result
MPMATH_NAMES = {"Abs": "fabs", "ceiling": "ceil", "Ei": "ei", "conjugate": "conj", "Mod": "fmod"}


class Undefined(Exception):
    """The formula has no value there."""


class Unsupported(Exception):
    """The formula holds something that cannot be evaluated anywhere."""


class Precise:
    """Evaluates expressions at one sample of the inputs, with a fixed number of digits.

    If `noisy`, each sum gets a random error in its last digit. What has cancelled away then
    changes with the digits, where it would otherwise be a convincing 0 at all of them.
    """

    def __init__(
        self, formulas: Formulas, sample: Mapping[str, Any], digits: int, noisy: bool = False
    ) -> None:
        self._formulas, self._sample = formulas, sample
        self._noise = Random(digits) if noisy else None
        self.context = _context(digits, threading.get_ident())
        self.context.dps = digits
        self._constants: Scope = {}
        self._antiderivatives: dict[Any, Antiderivative] = {}

    def at(self, time: Any, states: Mapping[sympy.Symbol, float] | None = None) -> Scope:
        values = {self._formulas.model.t: time, **(states or {})}
        return {symbol: self.number(value) for symbol, value in values.items()}

    def number(self, value: Any) -> Number:
        if isinstance(value, Fraction):
            return self.context.mpf(value.numerator) / value.denominator
        return self.context.convert(value)

    def value(self, expression: sympy.Basic, scope: Scope | None = None) -> Number:
        """Return a finite number, or the truth of a condition."""
        try:
            value = self._value(expression, {} if scope is None else scope)
        except (ArithmeticError, ValueError, TypeError, mpmath.libmp.NoConvergence) as error:
            raise Undefined from error
        if not self.context.isfinite(value):
            raise Undefined
        return value

    def _value(self, e: sympy.Basic, scope: Scope) -> Number:
        if e in scope:
            return scope[e]
        if not e.args:
            if e not in self._constants:
                self._constants[e] = self._constant(e)
            return self._constants[e]
        scope[e] = value = self._compute(e, scope)
        return value

    def _constant(self, e: sympy.Basic) -> Number:
        quantities = self._formulas.quantities
        if e in quantities:
            try:
                return self._value(quantities[e], self._constants)
            except RecursionError:
                for earlier in list(quantities)[: list(quantities).index(e)]:
                    self._value(earlier, self._constants)
                return self._value(quantities[e], self._constants)
        if e.is_Symbol:
            if e.name not in self._sample:
                raise Unsupported(e.name)
            return self.number(self._sample[e.name])
        if isinstance(e, sympy.logic.boolalg.BooleanAtom):
            return bool(e)
        if e.is_Rational:
            return self.context.mpf(e.p) / e.q
        if e in (sympy.nan, sympy.zoo):
            raise Undefined
        return self.context.convert(e._to_mpmath(self.context.prec, allow_ints=False))

    def _compute(self, e: sympy.Basic, scope: Scope) -> Number:
        mp = self.context
        if isinstance(e, sympy.Piecewise):
            for value, condition in e.args:
                if self._value(condition, scope):
                    return self._value(value, scope)
            raise Undefined
        if isinstance(e, sympy.Integral):
            return self._integral(e, scope)
        if isinstance(e, sympy.Sum | sympy.Product):
            return self._series(e, scope)
        if isinstance(e, sympy.Derivative):
            return self._derivative(e, scope)
        if isinstance(e, sympy.And | sympy.Or):
            return (all if isinstance(e, sympy.And) else any)(self._value(c, scope) for c in e.args)
        arguments = [self._value(argument, scope) for argument in e.args]
        if e.is_Add:
            return self._sum(arguments)
        if e.is_Mul:
            return mp.fprod(arguments)
        arguments = [self._tidy(argument) for argument in arguments]
        if e.is_Relational:
            return self._compare(e.rel_op, *arguments)
        if (e.is_Pow or isinstance(e, sympy.exp)) and abs(arguments[-1]) > LARGEST_EXPONENT:
            raise Undefined
        if isinstance(e, AppliedUndef):
            return self._sample[e.name](*arguments, sin=mp.sin)
        return self._function(e)(*arguments)

    def _sum(self, terms: list[Number]) -> Number:
        if self._noise:
            terms.append(max(map(abs, terms)) * self.context.eps * self._noise.uniform(1, 9))
        return self.context.fsum(terms)

    def _function(self, e: sympy.Basic) -> Callable[..., Number]:
        mp, name = self.context, type(e).__name__
        functions: dict[type, Callable[..., Number]] = {
            sympy.Pow: mp.power,
            sympy.Min: min,
            sympy.Max: max,
            sympy.Not: lambda truth: not truth,
            sympy.ITE: lambda truth, then, otherwise: then if truth else otherwise,
            sympy.Heaviside: lambda x, middle=0.5: mp.mpf(x > 0) if x else middle,
            sympy.KroneckerDelta: lambda a, b: mp.mpf(a == b),
            sympy.lowergamma: lambda s, x: mp.gammainc(s, 0, x),
            sympy.uppergamma: mp.gammainc,
            sympy.LambertW: lambda x, branch=0: mp.lambertw(x, int(branch)),
            Root: self._root,
        }
        function = functions.get(type(e)) or getattr(mp, MPMATH_NAMES.get(name, name), None)
        if function is None:
            raise Unsupported(name)
        return function

    def _tidy(self, z: Number) -> Number:
        """Drop an imaginary part that is only rounding, which could put z across a branch cut."""
        is_complex = isinstance(z, self.context.mpc)
        return z.real if is_complex and abs(z.imag) <= self._slack * abs(z.real) else z

    @property
    def _slack(self) -> Number:
        return self.context.sqrt(self.context.eps)

    def _compare(self, relation: str, left: Number, right: Number) -> bool:
        tied = abs(left - right) <= 2**20 * self.context.eps * min(abs(left), abs(right))
        if tied or relation in ("==", "!="):
            return tied == (relation in ("==", "<=", ">="))
        return (left < right) == relation.startswith("<")

    def _root(self, index: Number, *coefficients: Number) -> Number:
        if not coefficients[0]:
            raise Undefined
        exact = tuple(map(as_rational, coefficients))
        return self.context.convert(ordered_roots(exact, self.context.prec)[int(index) - 1])

    def _derivative(self, e: sympy.Derivative, scope: Scope) -> Number:
        *others, variable = e.variables
        inner = sympy.Derivative(e.expr, *others) if others else e.expr
        # Forward, because the formula may have a corner here. Its error falls with the digits.
        step = self._slack ** (1 / len(e.variables))
        ahead = self._value(inner, _with(scope, variable, scope[variable] + step))
        return self._sum([ahead, -self._value(inner, scope)]) / step

    def _integral(self, e: sympy.Integral, scope: Scope) -> Number:
        if len(e.limits[-1]) != 3:
            raise Unsupported("an integral without limits")
        integrand, variable, low, high = self._outermost(e, scope)
        outer = {x: scope[x] for x in integrand.free_symbols - {variable} if x in scope}
        key = (integrand, variable, low, high < low, frozenset(outer.items()))
        if key not in self._antiderivatives:
            self._antiderivatives[key] = Antiderivative(
                lambda s: self._value(integrand, {**outer, variable: s}), low, self.context
            )
        return self._antiderivatives[key](high)

    def _series(self, e: sympy.Sum | sympy.Product, scope: Scope) -> Number:
        summand, variable, low, high = self._outermost(e, scope)
        values = (low + k for k in range(int(self.context.nint(high - low)) + 1))
        terms = [self._value(summand, _with(scope, variable, k)) for k in values]
        return (self.context.fsum if isinstance(e, sympy.Sum) else self.context.fprod)(terms)

    def _outermost(self, e: sympy.Expr, scope: Scope) -> tuple[Any, ...]:
        variable, *ends = e.limits[-1]
        inner = e.func(e.function, *e.limits[:-1]) if e.limits[:-1] else e.function
        return inner, variable, *(self._tidy(self._value(end, scope)) for end in ends)


def _with(scope: Scope, variable: sympy.Symbol, value: Number) -> Scope:
    """Return the variables of a scope with one changed, and without what was computed from them."""
    return {x: v for x, v in scope.items() if isinstance(x, sympy.Symbol)} | {variable: value}


@lru_cache(maxsize=16)
def _context(digits: int, thread: int) -> mpmath.MPContext:
    """Return a context for one thread: mpmath's functions change its precision while they work."""
    return mpmath.MPContext()
