"""Coordinates without bounds, in which a step of 1 is a large change for every unknown."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from episym.models.domain import Domain

REACH = 230.0  # e^230 is 1e100: the squares of such values still fit in a float


class Coordinates:
    """A logarithm for a half line, a logit for an interval, an inverse sinh for the whole line."""

    def __init__(self, domains: Sequence[Domain], typical: np.ndarray) -> None:
        self.domains = tuple(domains)
        self.typical = typical  # a positive size for each unknown
        self.low = np.array([float(domain.low) for domain in domains])
        self.high = np.array([float(domain.high) for domain in domains])
        self._not_logarithms = np.flatnonzero(np.isfinite(self.high) | np.isinf(self.low))

    def only(self, kept: np.ndarray) -> "Coordinates":
        return Coordinates([self.domains[i] for i in np.flatnonzero(kept)], self.typical[kept])

    def values(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the values at these coordinates, and their derivatives."""
        u = np.minimum(np.maximum(u, -REACH), REACH)
        slopes = np.exp(u)
        values = self.low + slopes
        for i in self._not_logarithms:
            low, high, v = self.low[i], self.high[i], u[..., i]
            if np.isfinite(low):
                values[..., i] = np.minimum(low + (high - low) * expit(v), high)
                slopes[..., i] = (high - low) * expit(v) * expit(-v)
            elif np.isfinite(high):
                values[..., i], slopes[..., i] = high - np.exp(v), -np.exp(v)
            else:
                values[..., i] = self.typical[i] * np.sinh(v)
                slopes[..., i] = self.typical[i] * np.cosh(v)
        return values, slopes

    def locate(self, values: np.ndarray) -> np.ndarray:
        """Return the coordinates of values. One that sits on a bound is moved just inside."""
        margin = 1e-4 * np.minimum(self.typical, self.high - self.low)
        above = np.log(np.where(values > self.low, values - self.low, margin))
        below = np.log(np.where(values < self.high, self.high - values, margin))
        has_low, has_high = np.isfinite(self.low), np.isfinite(self.high)
        choices = [above - below, above, below]
        line = np.arcsinh(values / self.typical)
        return np.select([has_low & has_high, has_low, has_high], choices, line)
