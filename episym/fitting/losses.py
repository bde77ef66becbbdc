"""Measures of the distance from a curve to data, each written as a sum of squared residuals.

For counts these are the deviance residuals, so their least squares is the greatest likelihood.
Arguments broadcast, and the last axis runs over the observations.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import betaln

from episym.errors import EpisymError, suggest

Residuals = tuple[np.ndarray, np.ndarray]  # and their derivatives with respect to the curve
SIZES = (1e-3, 1e8)  # of a negative binomial; the largest is Poisson in all but name


class Loss:
    title: ClassVar[str]
    total: ClassVar[str]  # what the sum of its squared residuals is called

    def residuals(self, data: np.ndarray, curve: np.ndarray) -> Residuals:
        raise NotImplementedError

    def weights(self, curve: np.ndarray) -> np.ndarray:
        """Return one over each observation's standard deviation, up to a common factor."""
        return self.residuals(curve, curve)[1]

    def add_noise(self, curve: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Return the data whose residuals are `noise`."""
        raise NotImplementedError


class Squares(Loss):
    title, total = "least squares", "sum of squares"

    def residuals(self, data: np.ndarray, curve: np.ndarray) -> Residuals:
        return curve - data, np.ones_like(curve)

    def add_noise(self, curve: np.ndarray, noise: np.ndarray) -> np.ndarray:
        return curve - noise


class LogSquares(Loss):
    title, total = "least squares of logarithms", "sum of squares"

    def residuals(self, data: np.ndarray, curve: np.ndarray) -> Residuals:
        return np.log(curve / data), 1 / curve

    def add_noise(self, curve: np.ndarray, noise: np.ndarray) -> np.ndarray:
        return curve * np.exp(-noise)


class Counts(Loss):
    """A loss that states its own variance, where the others take it from the residuals."""

    total = "deviance"

    def variance(self, curve: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def half_deviance(self, data: np.ndarray, mean: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def draw(self, mean: np.ndarray, random: np.random.Generator) -> np.ndarray:
        raise NotImplementedError

    def weights(self, curve: np.ndarray) -> np.ndarray:
        return np.where(curve > 0, self.variance(curve) ** -0.5, 0.0)

    def residuals(self, data: np.ndarray, curve: np.ndarray) -> Residuals:
        # An integrator's rounding can leave an empty compartment just below zero.
        mean = np.where((curve < 0) & (curve > -1e-6), 0.0, curve)
        miss = mean - data
        residuals = np.sign(miss) * np.sqrt(2 * np.maximum(self.half_deviance(data, mean), 0))
        exact = (np.abs(miss) <= 1e-6 * data) | (residuals == 0)
        slopes = np.where(exact, self.weights(mean), miss / (self.variance(mean) * residuals))
        return np.where(mean < 0, np.nan, residuals), slopes


class Poisson(Counts):
    title = "Poisson likelihood"

    def variance(self, curve: np.ndarray) -> np.ndarray:
        return curve

    def half_deviance(self, data: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return mean - data - _times_log_ratio(data, mean - data, mean)

    def draw(self, mean: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return random.poisson(np.maximum(mean, 0)).astype(float)


@dataclass(frozen=True, eq=False)
class NegativeBinomial(Counts):
    title = "negative binomial likelihood"
    size: np.ndarray | float = 10.0  # k, for each observation: the variance is m + m²/k

    def variance(self, curve: np.ndarray) -> np.ndarray:
        return curve + curve**2 / self.size

    def half_deviance(self, data: np.ndarray, mean: np.ndarray) -> np.ndarray:
        shifted = _times_log_ratio(data + self.size, mean - data, mean + self.size)
        return shifted - _times_log_ratio(data, mean - data, mean)

    def draw(self, mean: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return Poisson().draw(random.gamma(self.size, np.maximum(mean, 0) / self.size), random)


@dataclass(frozen=True, eq=False)
class Rough(Loss):
    """Squares below the knee and logarithms above: a curve that is far off still sees the data."""

    knee: np.ndarray

    def residuals(self, data: np.ndarray, curve: np.ndarray) -> Residuals:
        residuals = np.arcsinh(curve / self.knee) - np.arcsinh(data / self.knee)
        return residuals, 1 / np.hypot(curve, self.knee)


LOSSES: dict[str, Loss] = {
    "squares": Squares(),
    "log": LogSquares(),
    "poisson": Poisson(),
    "negative_binomial": NegativeBinomial(),
}
_SPELLINGS = {
    "least_squares": "squares",
    "logs": "log",
    "log_squares": "log",
    "negbin": "negative_binomial",
}


def loss_name(given: object) -> str:
    name = str(given).strip().lower().replace("-", "_").replace(" ", "_")
    name = _SPELLINGS.get(name, name)
    if name not in LOSSES:
        raise EpisymError(f"there is no loss called {given}", suggest(name, LOSSES))
    return name


def likeliest_size(data: np.ndarray, mean: np.ndarray) -> float:
    """Return the size k of the negative binomial under which counts are likeliest."""

    def surprise(log_size: float) -> float:
        k = np.exp(log_size)
        seen = data > 0
        ways = -np.log(data[seen]) - betaln(data[seen], k)
        odds = -data[seen] * np.log1p(k / mean[seen])
        return float(k * np.log1p(mean / k).sum() - (ways + odds).sum())

    best = minimize_scalar(surprise, bounds=np.log(SIZES), options={"xatol": 1e-7})
    return float(np.exp(best.x))


def _times_log_ratio(y: np.ndarray, difference: np.ndarray, m: np.ndarray) -> np.ndarray:
    """Return y·log(m/y), which is 0 at y = 0. The difference m - y keeps its digits near m = y."""
    logarithm = np.where(np.abs(difference) < y / 2, np.log1p(difference / y), np.log(m / y))
    return np.where(y > 0, y * logarithm, 0.0)
