"""Orders of magnitude for parameters, from the balance of the terms in a model's equations.

A flow matters if it changes a state within the time that the data span, the terms of a sum matter
if they are alike in size, and the argument of a function is near 1. Each of these is a linear
equation in the logarithms of the parameters, whatever the units of the model and the data.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy

# The logarithm of a size: the powers of the unknowns in it, and the known rest for each draw.
Size = tuple[np.ndarray, np.ndarray]
_SCALE_FREE = (sympy.Abs, sympy.floor, sympy.ceiling)
_ALIKE = (sympy.Add, sympy.Min, sympy.Max, sympy.Mod, sympy.core.relational.Relational)


class Balance:
    """Collects the equations for many draws of the known sizes at once."""

    def __init__(
        self, unknowns: Sequence[sympy.Symbol], known: Mapping[sympy.Basic, np.ndarray], draws: int
    ) -> None:
        self._powers = dict(zip(unknowns, np.eye(len(unknowns)), strict=True))
        self._known = known  # symbol → logarithm of its size
        self._one: Size = (np.zeros(len(unknowns)), np.zeros(draws))
        self._equations: list[Size] = [self._one]  # each should come to zero
        self._sizes: dict[sympy.Basic, Size] = {}

    def require(self, expression: sympy.Expr, logarithm: np.ndarray) -> None:
        """Ask that an expression be of a given size."""
        self._equate(self._size(expression), (self._one[0], logarithm))

    def solve(self) -> np.ndarray:
        """Return the logarithms of the unknowns, a row for each draw; 0 where nothing is asked."""
        powers, rests = (np.array(part) for part in zip(*self._equations, strict=True))
        return -(np.linalg.pinv(powers) @ rests).T

    def _equate(self, left: Size, right: Size) -> None:
        self._equations.append((left[0] - right[0], left[1] - right[1]))

    def _size(self, expression: sympy.Basic) -> Size:
        if expression not in self._sizes:
            self._sizes[expression] = self._measure(expression)
        return self._sizes[expression]

    def _measure(self, e: sympy.Basic) -> Size:
        none, zero = self._one
        if e in self._powers:
            return self._powers[e], zero
        if e in self._known:
            return none, zero + self._known[e]
        if e.is_Number or e.is_NumberSymbol:
            return none, zero + (float(sympy.log(abs(e))) if e and e.is_finite else 0.0)
        if e.is_Mul:
            powers, rests = zip(*map(self._size, e.args), strict=True)
            return np.sum(powers, axis=0), np.sum(rests, axis=0)
        if e.is_Pow:
            return self._power(e)
        if isinstance(e, _SCALE_FREE):
            return self._size(e.args[0])
        if isinstance(e, _ALIKE):
            return self._alike(e.args)
        if isinstance(e, sympy.Piecewise):
            for _, condition in e.args:
                self._size(condition)
            return self._alike([value for value, _ in e.args])
        for argument in e.args:
            self._equate(self._size(argument), self._one)
        return self._one

    def _power(self, power: sympy.Pow) -> Size:
        base = self._size(power.base)
        if power.exp.is_Number:
            return base[0] * float(power.exp), base[1] * float(power.exp)
        if not power.exp.free_symbols & self._powers.keys() and power.exp.free_symbols:
            self._equate(base, self._one)  # as in b^t
        self._equate(self._size(power.exp), self._one)
        return base

    def _alike(self, terms: Sequence[sympy.Basic]) -> Size:
        sizes = [self._size(term) for term in terms if term != 0] or [self._one]
        settled = [rest for powers, rest in sizes if not powers.any()]
        common = (self._one[0], np.max(settled, axis=0)) if settled else sizes[0]
        for size in sizes:
            if size[0].any():
                self._equate(size, common)
        return common
