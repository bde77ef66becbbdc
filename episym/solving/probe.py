"""Tell whether an expression is identically zero, from its value at one generic point.

Simplifying cannot see through named quantities and has no bound on its time. A value to hundreds
of digits takes microseconds, and an analytic function that vanishes at a random point is zero.
"""

import random
from collections.abc import Mapping
from typing import Any

import mpmath
import sympy

from episym.models.model import Model
from episym.solving.roots import Root, as_rational, ordered_roots

BITS = 500
BITS_PER_STATE = 10  # the amplitudes of a long chain differ by many orders of magnitude
LARGEST_EXPONENT = 20
_ANALYTIC = {sympy.sin: "sin", sympy.cos: "cos", sympy.acos: "acos", sympy.log: "log"}


class Probe:
    """Values at a point inside the model's domains, which is random but for what `fixed` gives.

    Anything that is not analytic, such as max(a, b), counts as an input of its own: it could
    agree with another expression near this point and differ elsewhere.
    """

    def __init__(
        self,
        model: Model,
        quantities: Mapping[sympy.Symbol, sympy.Expr],
        fixed: Mapping[sympy.Symbol, sympy.Expr] | None = None,
    ) -> None:
        numbers = {
            number
            for part in (
                *model.rates.values(),
                *model.initial.values(),
                *model.definitions.values(),
            )
            for number in part.atoms(sympy.Rational)
        }
        longest = max((n.p.bit_length() + n.q.bit_length() for n in numbers), default=0)
        self._bits = BITS + BITS_PER_STATE * min(len(model.states), 250) + 4 * longest
        self._context = mpmath.MPContext()
        self._context.prec = self._bits + self._bits // 2
        self._domains = {model.symbols[name]: domain for name, domain in model.domains.items()}
        self._quantities = quantities
        self._fixed = fixed or {}
        self._values: dict[sympy.Basic, Any] = {}
        self._keys: dict[sympy.Expr, tuple[Any, Any]] = {}
        self._random = random.Random(0)

    def is_zero(self, expression: sympy.Expr) -> bool:
        return not self.value(expression)

    def key(self, expression: sympy.Expr) -> tuple[Any, Any]:
        """Return a value that is the same for equal expressions, however they are written."""
        if expression in self._keys:
            return self._keys[expression]
        value = self.value(expression)
        value = self._without_noise(value, abs(value))
        real, imaginary = (
            mpmath.libmp.mpf_pos(part._mpf_, self._bits, "n") for part in (value.real, value.imag)
        )
        return self._keys.setdefault(expression, (real, imaginary))

    def value(self, expression: sympy.Expr) -> Any:
        # A loop with its own stack, since quantities nest as deep as a chain is long.
        waiting = [expression]
        while waiting:
            part = waiting[-1]
            if part in self._values:
                waiting.pop()
            elif missing := [p for p in self._parts(part) if p not in self._values]:
                waiting.extend(missing)
            else:
                self._values[part] = self._combine(
                    part, [self._values[p] for p in self._parts(part)]
                )
        return self._values[expression]

    def _parts(self, part: sympy.Expr) -> tuple[sympy.Expr, ...]:
        if part.is_Symbol:
            value = self._quantities.get(part, self._fixed.get(part))
            return () if value is None else (value,)
        known = part.is_Add or part.is_Mul or part.is_Pow or part.func in _ANALYTIC
        return part.args if known or part.func in (sympy.exp, Root) else ()

    def _combine(self, part: sympy.Expr, values: list[Any]) -> Any:
        context = self._context
        if part.is_Rational:
            return context.mpf(part.p) / part.q
        if part is sympy.I:
            return context.j
        if part.is_NumberSymbol:
            return context.mpf(part._as_mpf_val(context.prec))
        if part.is_Symbol and values:
            return values[0]
        if part.is_Add:
            return self._without_noise(context.fsum(values), max(map(abs, values)))
        if part.is_Mul:
            product = context.fprod(values)
            return self._without_noise(product, abs(product)) if product.imag else product
        # A huge or tiny power would drown the other terms of a sum, or be drowned by them.
        if part.is_Pow and (values[0] or values[1].real > 0):
            if part.exp.is_Integer or abs(values[1]) < LARGEST_EXPONENT:
                return context.power(*values)
        elif part.func is sympy.exp and abs(values[0]) < LARGEST_EXPONENT:
            return context.exp(values[0])
        elif part.func in _ANALYTIC and (values[0] or part.func is not sympy.log):
            value = getattr(context, _ANALYTIC[part.func])(values[0])
            return self._without_noise(value, abs(values[0]))
        elif part.func is Root:
            exact = tuple(map(as_rational, values[1:]))
            return context.mpmathify(ordered_roots(exact, context.prec)[part.index - 1])
        return self._draw(part)

    def _draw(self, part: sympy.Expr) -> Any:
        share = self._context.mpf(self._random.getrandbits(64) + 2**63) / 2**65  # 1/4 to 3/4
        if part not in self._domains:
            return 2 * share
        domain = self._domains[part]
        low, high = (self.value(e) if e.is_finite else None for e in (domain.low, domain.high))
        if low is not None and high is not None and high > low:
            return low + share * (high - low)
        if low is not None:
            return low + 2 * share
        return 2 * share if high is None else high - 2 * share

    def _without_noise(self, value: Any, scale: Any) -> Any:
        noise = self._context.ldexp(scale, -self._bits)
        real = value.real if abs(value.real) > noise else self._context.zero
        return self._context.mpc(real, value.imag) if abs(value.imag) > noise else real
