"""Integrals with a moving upper limit, so that nested ones cost a sum and not a product."""

from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache
from typing import Any

Number = Any  # of mpmath's


class Antiderivative:
    """x → the integral of f from `low` to x, as Chebyshev series on panels laid as needed.

    It is good to about a third of the context's digits. All x lie on one side of `low`.
    """

    def __init__(self, f: Callable[[Number], Number], low: Number, context: Any) -> None:
        self._f, self._mp = f, context
        self._degree = int(3.3 * context.dps**0.5)
        self._tolerance = context.mpf(10) ** -int(0.65 * self._degree)
        self._ends, self._sums = [low], [context.zero]
        self._series: list[list[Number]] = []

    def __call__(self, x: Number) -> Number:
        low = self._ends[0]
        if x == low:
            return self._mp.zero
        if abs(x - low) > abs(self._ends[-1] - low):
            self._cover(self._ends[-1], x, self._tolerance * abs(x - low))
        k = bisect_left(self._ends, abs(x - low), key=lambda end: abs(end - low)) - 1
        a, b = self._ends[k : k + 2]
        return self._sums[k] + _clenshaw(self._series[k], (2 * x - a - b) / (b - a))

    def _cover(self, a: Number, b: Number, narrowest: Number) -> None:
        mp, n, half = self._mp, self._degree, (b - a) / 2
        nodes, cosines = _chebyshev(n, mp, mp.dps)
        # From the far end first, so that an integral inside f lays all its panels at once.
        values = [self._f(a + half * (1 + node)) for node in nodes]
        c = [mp.fdot(row, values) for row in cosines] + [0, 0]
        tail = max(abs(c[k]) for k in range(n - 2, n + 1))
        size = max(map(abs, values)) + abs(self._sums[-1] / half)
        if tail > self._tolerance * size and abs(half) > narrowest:
            self._cover(a, a + half, narrowest)
            self._cover(a + half, b, narrowest)
            return
        series = [mp.zero, *(half * (c[k - 1] - c[k + 1]) / (2 * k) for k in range(1, n + 2))]
        series[0] = -_clenshaw(series, -1)
        self._series.append(series)
        self._ends.append(b)
        self._sums.append(self._sums[-1] + mp.fsum(series))


@lru_cache(maxsize=16)
def _chebyshev(n: int, mp: Any, digits: int) -> tuple[list[Number], list[list[Number]]]:
    """Return the nodes, and the matrix that turns values there into coefficients (c₀ doubled)."""
    cosines = [mp.cospi(mp.mpf(k) / n) for k in range(2 * n)]
    weights = [mp.mpf(2 if 0 < j < n else 1) / n for j in range(n + 1)]
    rows = [[w * cosines[j * k % (2 * n)] for j, w in enumerate(weights)] for k in range(n + 1)]
    rows[n] = [entry / 2 for entry in rows[n]]
    # Just inside the ends: a jump near one must be seen, but f may have no value on it.
    return [node * (1 - mp.sqrt(mp.eps)) for node in cosines[: n + 1]], rows


def _clenshaw(series: list[Number], x: Number) -> Number:
    current = previous = 0
    for coefficient in reversed(series[1:]):
        current, previous = coefficient + 2 * x * current - previous, current
    return series[0] + x * current - previous
