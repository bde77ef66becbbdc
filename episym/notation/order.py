"""The order in which a person writes factors and terms: β·S·I, t - 1, c₁·e^(λ₁·t)."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from episym.notation.terms import is_negative


class Place(IntEnum):
    """Where a kind of factor stands in a product."""

    NUMBER = 0
    CONSTANT = 1
    PARAMETER = 2
    QUANTITY = 3
    INITIAL_VALUE = 4
    COMPOUND = 5
    TIME = 6
    STATE = 7
    VARYING = 9
    EXPONENTIAL = 10
    WAVE = 11
    INTEGRAL = 12


Key = tuple[Any, ...]


class Order:
    """Sorts by the order in which the model's author wrote the names, and never by a hash."""

    def __init__(self, states: Sequence[str], parameters: Sequence[str]) -> None:
        self._states = {name: index for index, name in enumerate(states)}
        self._parameters = {name: index for index, name in enumerate(parameters)}
        self._keys: dict[sympy.Basic, Key] = {}
        self._varying: dict[sympy.Basic, bool] = {}

    def varies(self, x: sympy.Basic) -> bool:
        """Tell whether an expression holds time, or a variable of integration."""
        if x.is_Symbol:
            return x.name == "t" or x.is_Dummy
        if x not in self._varying:
            self._varying[x] = any(map(self.varies, x.args))
        return self._varying[x]

    def factors(self, factors: Sequence[sympy.Basic], last: Any = None) -> list[sympy.Basic]:
        """Order a product, with the powers of a polynomial's unknown `last`."""
        return sorted(factors, key=lambda x: ((x.base if x.is_Pow else x) == last, self.key(x)))

    def terms(self, terms: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        """Order a sum: a polynomial by degree, modes by their rates, all else positive first."""
        keys = {x: self._term_key(x) for x in terms}
        if unknown := self.unknown(terms):
            return sorted(terms, key=lambda x: (-_degree(x, unknown), is_negative(x), keys[x]))
        modes = {x: self._mode(x) for x in terms}
        if any(modes.values()):
            # What is constant comes first, unless all of it is subtracted.
            lead = any(not modes[x] and not is_negative(x) for x in terms)
            place = {x: (bool(modes[x]) == lead, modes[x]) for x in terms}
            ordered = sorted(terms, key=lambda x: (place[x], is_negative(x), keys[x]))
        else:
            ordered = sorted(terms, key=lambda x: (keys[x][0], is_negative(x), keys[x]))
            if keys[ordered[-1]][0]:
                return ordered  # -b + √Δ, and -a + b·i
            # 1 + a·I and 1 + 1/x, but n + 1.
            if sympy.S.One in ordered and not all(x.is_Atom or is_negative(x) for x in ordered):
                ordered.sort(key=lambda x: x != 1)
            elif any(self.varies(x) and not x.is_Atom for x in ordered):
                ordered.sort(key=lambda x: not (x.is_Number and x.is_positive))  # 5 + 2·t + t²
        first = next((i for i, term in enumerate(ordered) if not is_negative(term)), 0)
        ordered.insert(0, ordered.pop(first))
        return ordered

    def key(self, x: sympy.Basic) -> Key:
        """Return (place, index, name, keys of the parts), which compares with any other key."""
        if x not in self._keys:
            self._keys[x] = self._key(x)
        return self._keys[x]

    def _key(self, x: sympy.Basic) -> Key:
        if x.is_Number:
            # Computed rates go from the fastest growth down, and exact ones from the smallest up.
            size = -float(x) if x.is_Float else abs(float(x)) if x.is_finite else 0
            return Place.NUMBER, size, (), ()
        if x.is_Symbol:
            return (*self._place(x.name, x.is_Dummy), _natural(x.name), ())
        if isinstance(x, AppliedUndef):
            place, index = self._place(x.name, False)
            return place, index, _natural(x.name), tuple(map(self.key, x.args))
        if x.is_Pow and x.exp.is_Number and not x.base.is_Number:
            place, index, name, parts = self.key(x.base)
            return place, index, name, (*parts, self.key(x.exp))
        keys = [self.key(part) for part in x.args]
        parts = tuple(sorted(keys, key=_numbers_last) if x.is_Add or x.is_Mul else keys)
        return self._place_of_compound(x, parts), 0, _natural(type(x).__name__), parts

    def _place(self, name: str, scratch: bool) -> tuple[Place, int]:
        if name == "t" or scratch:
            return Place.TIME, 0
        if name in self._parameters:
            return Place.PARAMETER, self._parameters[name]
        if (state := name.removesuffix("(t)").rstrip("*")) in self._states:
            return Place.STATE, self._states[state]
        if (state := name.partition("(")[0]) in self._states:
            return Place.INITIAL_VALUE, self._states[state]
        return Place.QUANTITY, len(name) == 1 and name.isupper()  # r·K, and β·S

    def _place_of_compound(self, x: sympy.Basic, parts: Key) -> Place:
        if isinstance(x, sympy.Integral | sympy.Sum | sympy.Derivative | sympy.Piecewise):
            return Place.INTEGRAL
        if isinstance(x, sympy.exp) or (x.is_Pow and self.varies(x.exp)):
            return Place.EXPONENTIAL
        if self.varies(x):
            if x.func is sympy.LambertW or (x.is_Add and max(parts)[0] <= Place.STATE):
                return Place.VARYING
            return Place.WAVE
        if not parts or all(part[0] <= Place.CONSTANT for part in parts):
            return Place.CONSTANT
        return Place.VARYING if any(p[0] >= Place.STATE for p in parts) else Place.COMPOUND

    def _term_key(self, term: sympy.Expr) -> Key:
        factors = [f for f in sympy.Mul.make_args(term) if not f.is_Number]
        keys = sorted(map(self.key, factors))
        moving = tuple(key for key in keys if key[0] >= Place.TIME)
        # The square comes first in a discriminant.
        square = any(f.is_Pow and f.exp == 2 for f in factors) and not moving
        root = any(f.is_Pow and f.exp == sympy.S.Half for f in factors) or sympy.I in factors
        return root, not factors, moving, not square, tuple(keys), self.key(term)

    def _mode(self, term: sympy.Expr) -> Key:
        factors = [f for f in sympy.Mul.make_args(term) if self.varies(f)]
        return tuple(sorted(k for k in map(self.key, factors) if k[0] >= Place.EXPONENTIAL))

    def unknown(self, terms: Sequence[sympy.Expr]) -> sympy.Symbol | None:
        """Return the symbol in which the sum is a polynomial with a positive first term, if any."""
        powers = [
            (factor, term)
            for term in terms
            for factor in sympy.Mul.make_args(term)
            if factor.is_Pow and factor.base.is_Symbol and factor.exp.is_Integer and factor.exp > 1
        ]
        for power, term in sorted(
            powers, key=lambda p: (-p[0].exp, self.key(p[0]), self.key(p[1]))
        ):
            x = power.base
            degrees = {_degree(term, x) for term in terms}
            ours = x.is_Dummy or self.key(x)[0] in (Place.QUANTITY, Place.STATE)
            polynomial = len(degrees) > 2 or term == power  # λ² + w² too, but not 1 + κ²·t²
            if ours and polynomial and min(degrees) >= 0 and not is_negative(term):
                return x
        return None


def _degree(term: sympy.Expr, x: sympy.Symbol) -> int:
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(term))
    return sum(int(n) for base, n in powers if base == x and n.is_Integer)


def _numbers_last(key: Key) -> Key:
    return key[0] == Place.NUMBER, key


def _natural(name: str) -> tuple[str, ...]:
    """Sort k2 before k10."""
    return tuple(part.zfill(9) if part.isdigit() else part for part in re.split(r"(\d+)", name))
