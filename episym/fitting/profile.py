"""Profile intervals: how far one value can go, with the others refitted, before the fit fails."""

from functools import cache

import numpy as np
from scipy.optimize import brentq

from episym.deadline import Budget, OutOfTime
from episym.fitting.polish import Minimum, polish

FARTHEST = 40.0  # in coordinates: a value that can change by a factor of e^40 has no end


def profile_interval(
    best: Minimum, i: int, allowance: float, width: float, budget: Budget
) -> tuple[float, float]:
    """Return the ends at which the loss has risen by `allowance`. `width` is a first guess."""
    low, high = sorted(_Profile(best, i, allowance, budget).end(side, width) for side in (-1, 1))
    return low, high


class _Profile:
    def __init__(self, best: Minimum, i: int, allowance: float, budget: Budget) -> None:
        self._best, self._i, self._allowance, self._budget = best, i, allowance, budget
        self._chosen = np.arange(len(best.point)) == i
        self._axis = best.objective.coordinates.only(self._chosen)
        self._origin = float(self._axis.locate(best.point[self._chosen])[0])
        self._inside = {self._origin: best.point}  # coordinate → the refit there
        self._excess = cache(self._refit)

    def end(self, side: int, width: float) -> float:
        """Walk outwards in growing steps, and then close in on the crossing."""
        stretch = abs(self._axis.values(np.array([self._origin]))[1][0])
        inner, step = self._origin, float(np.clip(width / stretch / 2, 1e-12, 0.5))
        while abs(inner - self._origin) < FARTHEST:
            outer = inner + side * step
            if self._excess(outer) > 0:
                # A refit from far away may have missed the valley: trust only one from nearby.
                crossing = brentq(self._excess, inner, outer, xtol=1e-4 * step)
                outer = crossing + side * 1e-2 * step
                if self._excess(outer) > 0:
                    return self._value(crossing)
            inner, step = outer, min(1.6 * step, 4.0)
        rising = side * self._axis.values(np.array([inner]))[1][0] > 0
        return float(self._axis.high[0] if rising else self._axis.low[0])

    def _value(self, u: float) -> float:
        return float(self._axis.values(np.array([u]))[0][0])

    def _refit(self, u: float) -> float:
        """Return how far the refitted loss is past the allowance, on a near linear scale."""
        if self._budget.left <= 0:
            raise OutOfTime
        objective = self._best.objective
        start = self._inside[min(self._inside, key=lambda known: abs(known - u))].copy()
        start[self._i] = self._value(u)
        refit = polish(Minimum(objective, start, ~self._chosen), self._budget)
        rise = max(refit.total - self._best.total, 0.0) / self._allowance
        if rise <= 1:
            self._inside[u] = refit.point
        return min(np.sqrt(rise), 1e3) - 1
