"""Seeded values for a model's inputs and arbitrary functions, inside their domains."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from random import Random
from typing import Any

import numpy as np
import sympy

from episym.models.domain import Domain
from episym.models.model import Model
from episym.verification.formulas import Formulas
from episym.verification.numerics.precise import DIGITS, Precise, Undefined

Sample = dict[str, Any]  # input → Fraction; arbitrary function → Wave

SEED = 1927
TRIES = 40


@dataclass(frozen=True, repr=False)
class Wave:
    """A smooth, positive stand-in for an arbitrary function of time."""

    level: float
    frequency: float

    def __call__(self, t: Any, sin: Callable[[Any], Any] = np.sin) -> Any:
        return self.level * (2 + sin(self.frequency * t))

    def __repr__(self) -> str:
        return f"{self.level}*(2 + sin({self.frequency}*t))"


def samples(formulas: Formulas, spreads: tuple[float, ...] = (3,)) -> Iterator[Sample]:
    """Yield the defaults, then in turn values around 1 and values around the defaults.

    Values lie within a factor of their centre, which is taken from `spreads` in turn. Where it
    can be found, a sample meets the assumptions and starts no state below 0.
    """
    model, random = formulas.model, Random(SEED)
    yield _draw(model, random, {}, 3) | {name: exact(v) for name, v in model.defaults.items()}
    for k in count():
        centres = {name: float(value) for name, value in model.defaults.items()} if k % 2 else {}
        spread, most = spreads[k // 2 % len(spreads)], -1
        for _ in range(TRIES):
            sample = _ordered(formulas, _draw(model, random, centres, spread))
            merit = 2 * meets_assumptions(formulas, sample) + _starts_upright(formulas, sample)
            if merit > most:
                best, most = sample, merit
            if merit == 3:
                break
        yield best


def meets_assumptions(formulas: Formulas, sample: Sample) -> bool:
    precise = Precise(formulas, sample, DIGITS[0])
    try:
        return all(precise.value(condition) for condition in formulas.assumptions)
    except Undefined:
        return False


def as_floats(sample: Sample) -> dict[str, Any]:
    return {name: value if callable(value) else float(value) for name, value in sample.items()}


def exact(value: sympy.Expr) -> Fraction:
    return Fraction(value.p, value.q) if value.is_Rational else Fraction(str(value.evalf(17)))


def rounded(value: float, digits: int) -> Fraction:
    """Return a number that prints in full with few digits, so that a witness can be retyped."""
    return Fraction(f"{value:.{digits}g}")


def _draw(model: Model, random: Random, centres: dict[str, float], spread: float) -> Sample:
    sample: Sample = {}
    for name in model.inputs:
        domain = model.domains[name]
        for digits in range(3, 18):
            value = rounded(_inside(domain, centres.get(name), spread, random), digits)
            # Equal or round values are special cases, which are visited on purpose.
            if domain.holds(float(value)) and value not in sample.values() and value % 1:
                break
        sample[name] = value
    for name in model.functions:
        level, frequency = (float(rounded(random.uniform(0.1, 0.5), 2)) for _ in range(2))
        sample[name] = Wave(level, frequency)
    return sample


def _inside(domain: Domain, centre: float | None, spread: float, random: Random) -> float:
    low, high = float(domain.low), float(domain.high)
    size = abs(centre or 0.8) * spread ** random.uniform(-1, 1)
    sign = np.sign(centre) if centre else random.choice((-1, 1))
    for value in (sign * size, -sign * size):
        if low < value < high:
            return value
    if high - low < np.inf:
        return random.uniform(low, high)
    return low + size * max(1, abs(low)) if low > -np.inf else high - size * max(1, abs(high))


def _ordered(formulas: Formulas, sample: Sample) -> Sample:
    """Swap values until they meet assumptions such as T1 ≤ T2 ≤ T3, which chance would not."""
    domains = formulas.model.domains
    pairs = [
        (c.lts.name, c.gts.name)
        for c in formulas.assumptions
        if hasattr(c, "lts") and all(side.is_Symbol and side.name in sample for side in c.args)
    ]
    for low, high in pairs * len(pairs):
        if sample[low] > sample[high] and domains[low] == domains[high]:
            sample[low], sample[high] = sample[high], sample[low]
    return sample


def _starts_upright(formulas: Formulas, sample: Sample) -> bool:
    precise = Precise(formulas, sample, DIGITS[0])
    fixed = [value for value in formulas.model.initial.values() if value.args]
    try:
        return all(precise.value(value).real >= 0 for value in fixed)
    except Undefined:
        return False
