"""Sums of modes such as tᵏ·e^(λt), kept as data: solving a linear block gives another such sum."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import comb
from typing import NamedTuple

import sympy

_0 = sympy.S.Zero


@dataclass(frozen=True, slots=True)
class Pair:
    """The complex number re + i·im with its parts kept apart, so that no i is ever printed."""

    re: sympy.Expr
    im: sympy.Expr = _0

    def __bool__(self) -> bool:
        return self.re is not _0 or self.im is not _0

    def __add__(self, other: "Pair") -> "Pair":
        return total([self, other])

    def __neg__(self) -> "Pair":
        return self.each(lambda part: -part)

    def __sub__(self, other: "Pair") -> "Pair":
        return self + -other if other else self

    def __mul__(self, other: "Pair | sympy.Expr | int") -> "Pair":
        if not isinstance(other, Pair):
            return self.each(lambda part: part * other)
        if other.im is _0:
            return self * other.re
        if self.im is _0:
            return other * self.re
        return Pair(
            self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re
        )

    def __pow__(self, count: int) -> "Pair":
        if self.im is _0:
            return Pair(self.re**count)
        terms = [comb(count, k) * self.re ** (count - k) * self.im**k for k in range(count + 1)]
        re, im = (sympy.Add(*terms[k::4]) - sympy.Add(*terms[k + 2 :: 4]) for k in (0, 1))
        return Pair(re, im)

    def conjugate(self) -> "Pair":
        return Pair(self.re, -self.im)

    def each(self, change: Callable[[sympy.Expr], sympy.Expr]) -> "Pair":
        """Apply `change`, which must leave 0 as it is, to both parts."""
        re, im = self.re, self.im
        return Pair(re if re is _0 else change(re), im if im is _0 else change(im))

    def number(self) -> sympy.Expr:
        return self.re if self.im is _0 else self.re + sympy.I * self.im


ZERO, ONE, IMAGINARY = Pair(sympy.S.Zero), Pair(sympy.S.One), Pair(sympy.S.Zero, sympy.S.One)


def total(pairs: Iterable[Pair]) -> Pair:
    terms = [pair for pair in pairs if pair]
    if len(terms) == 1:
        return terms[0]
    return Pair(sympy.Add(*(p.re for p in terms)), sympy.Add(*(p.im for p in terms)))


class Mode(NamedTuple):
    """e^(growth·u), or growthᵘ in discrete time, times e^(i·frequency·u), where u = t − origin."""

    growth: sympy.Expr
    frequency: sympy.Expr
    origin: sympy.Expr


# Mode → the amplitudes of its powers 0, 1, ... (see `Clock.basis`). The sum's real part is meant.
Modes = dict[Mode, list[Pair]]


def added(*amplitudes: list[Pair]) -> list[Pair]:
    """Add lists of amplitudes power by power."""
    longest = max(map(len, amplitudes), default=0)
    return [total(one[k] for one in amplitudes if k < len(one)) for k in range(longest)]


def trimmed(modes: Modes) -> Modes:
    """Leave out the highest powers and the modes whose amplitude is 0."""
    lengths = {
        mode: max((k + 1 for k, amplitude in enumerate(amplitudes) if amplitude), default=0)
        for mode, amplitudes in modes.items()
    }
    return {mode: modes[mode][:length] for mode, length in lengths.items() if length}


@dataclass(frozen=True)
class LinearBlock:
    """What solving a block leaves behind for the eigenvectors of the whole model."""

    rows: Mapping[str, Mapping[str, sympy.Expr]]  # state → a state in its rate → the coefficient
    eigenvalues: tuple[Mode, ...]  # each as often as it occurs; one mode stands for a complex pair
    modes: Mapping[str, Modes]
