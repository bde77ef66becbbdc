"""All that differs between continuous and discrete time.

In the bases uᵏ/k!·e^(λu) and (u choose k)·λ^(u − k), the derivative and the step act alike: each
multiplies the k-th function by λ and adds the one before. So one algebra serves both.
"""

from dataclasses import dataclass
from functools import lru_cache

import sympy

from episym.solving.linear.modes import Mode, Modes, Pair, total
from episym.solving.linear.tidying import size


@dataclass(frozen=True)
class Clock:
    t: sympy.Symbol
    start: sympy.Expr
    discrete: bool

    @property
    def constant(self) -> Mode:
        return Mode(sympy.S.One if self.discrete else sympy.S.Zero, sympy.S.Zero, self.start)

    def is_constant(self, mode: Mode) -> bool:
        return mode[:2] == self.constant[:2]

    def eigenvalue(self, mode: Mode) -> Pair:
        if self.discrete and mode.frequency != 0:
            return Pair(sympy.cos(mode.frequency), sympy.sin(mode.frequency)) * mode.growth
        return Pair(mode.growth, mode.frequency)

    def basis(self, mode: Mode, power: int, time: sympy.Expr) -> Pair:
        """Return the value at `time` of a mode's function number `power`."""
        polynomial, exponential, wave = _factors(mode, power, time, self.discrete)
        return wave * (polynomial * exponential)

    def value(self, mode: Mode, amplitudes: list[Pair], time: sympy.Expr) -> Pair:
        if time == mode.origin:
            return amplitudes[0]
        return total(a * self.basis(mode, k, time) for k, a in enumerate(amplitudes) if a)

    def moved(self, mode: Mode, amplitudes: list[Pair], origin: sympy.Expr) -> list[Pair]:
        """Return the amplitudes of the same function with time counted from another origin."""
        return [self.value(mode, amplitudes[k:], origin) for k in range(len(amplitudes))]

    def formula(self, modes: Modes) -> sympy.Expr:
        """Return the sum as an expression, with each exponential written once."""
        terms = []
        for mode, amplitudes in modes.items():
            groups: dict[sympy.Expr, dict[sympy.Expr, list[sympy.Expr]]] = {}
            for power, amplitude in enumerate(amplitudes):
                polynomial, exponential, wave = _factors(mode, power, self.t, self.discrete)
                if self.discrete and power and mode.growth != 0:
                    # t·λ^t reads better than λ·t·λ^(t − 1).
                    shorter = amplitude * mode.growth**-power
                    if mode.growth.is_number or size(shorter.number()) < size(amplitude.number()):
                        amplitude, exponential = shorter, mode.growth ** (self.t - mode.origin)
                for factor, part in ((amplitude.re, wave.re), (-amplitude.im, wave.im)):
                    if factor != 0 and part != 0:
                        term = polynomial * factor
                        groups.setdefault(exponential, {}).setdefault(part, []).append(term)
            for exponential, waves in groups.items():
                inner = sympy.Add(*(sympy.Add(*parts) * wave for wave, parts in waves.items()))
                terms.append(inner * exponential)
        return sympy.Add(*terms)

    def formula_since_start(self, modes: Modes, initial: sympy.Expr) -> sympy.Expr:
        """Return the sum as an integral reads: its initial value plus the change of each term."""
        terms = [initial]
        for mode, amplitudes in modes.items():
            for power, amplitude in enumerate(amplitudes):
                change = self.basis(mode, power, self.t) - self.basis(mode, power, self.start)
                for factor, part in ((amplitude.re, change.re), (-amplitude.im, change.im)):
                    terms.append(times_difference(factor, part))
        return sympy.Add(*terms)


def times_difference(factor: sympy.Expr, difference: sympy.Expr) -> sympy.Expr:
    """Multiply, and write −a·(x − y) as a·(y − x)."""
    flip = difference.is_Add and factor.could_extract_minus_sign()
    return sympy.Mul(-factor, -difference) if flip else factor * difference


@lru_cache(maxsize=4096)
def _factors(
    mode: Mode, power: int, time: sympy.Expr, discrete: bool
) -> tuple[sympy.Expr, sympy.Expr, Pair]:
    """Return the polynomial, the exponential and the wave of one function of the basis."""
    one, elapsed = sympy.S.One, time - mode.origin
    if not discrete:
        polynomial = elapsed**power / sympy.factorial(power) if power else one
        return polynomial, sympy.exp(mode.growth * elapsed), _wave(mode.frequency, elapsed)
    if mode.growth == 0:
        now = sympy.Eq(time, mode.origin + power)
        return one, sympy.Piecewise((1, now), (0, True)), Pair(one)
    polynomial = sympy.Mul(*(elapsed - k for k in range(power)), one / sympy.factorial(power))
    exponential = mode.growth ** (elapsed - power) if polynomial != 0 else one
    return polynomial, exponential, _wave(mode.frequency, elapsed - power)


def _wave(frequency: sympy.Expr, elapsed: sympy.Expr) -> Pair:
    if frequency == 0:
        return Pair(sympy.S.One)
    return Pair(sympy.cos(frequency * elapsed), sympy.sin(frequency * elapsed))
