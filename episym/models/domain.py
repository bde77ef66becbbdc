"""The values that a parameter or an initial value may take."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy


@dataclass(frozen=True)
class Domain:
    """An interval of finite real numbers. The ends are exact, or ±oo."""

    low: sympy.Expr = sympy.S.Zero
    high: sympy.Expr = sympy.oo
    low_open: bool = False
    high_open: bool = False

    def holds(self, values: Any) -> Any:
        """Tell whether a float lies inside, or each float of an array. NaN and ±inf do not."""
        low, high = float(self.low), float(self.high)
        above = values > low if self.low_open or self.low.is_infinite else values >= low
        below = values < high if self.high_open or self.high.is_infinite else values <= high
        return above & below

    def describe(self, name: str, write: Callable[[sympy.Expr], str] = str) -> str:
        """Return the domain as a model file states it."""
        low, high = write(self.low), write(self.high)
        below = f" {'<' if self.high_open else '<='} {high}" if self.high.is_finite else ""
        if self.low.is_infinite:
            return f"{name}{below or ' real'}"
        if not below:
            return f"{name} {'>' if self.low_open else '>='} {low}"
        return f"{low} {'<' if self.low_open else '<='} {name}{below}"

    def symbol(self, name: str) -> sympy.Symbol:
        """Return a symbol that carries the domain's sign as its assumption."""
        if self.low >= 0:
            sign = "positive" if self.low > 0 or self.low_open else "nonnegative"
        elif self.high <= 0:
            sign = "negative" if self.high < 0 or self.high_open else "nonpositive"
        else:
            sign = "real"
        return sympy.Symbol(name, **{sign: True})

    def contains(self, number: sympy.Expr) -> bool:
        """Tell whether an exact number lies inside."""
        above = number > self.low if self.low_open else number >= self.low
        below = number < self.high if self.high_open else number <= self.high
        return bool(above) and bool(below)
