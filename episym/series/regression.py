"""Exponential regression a·b^t + c, after Li (2020), doi:10.21203/rs.3.rs-21448/v1."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from episym.errors import EpisymError
from episym.series.timeline import aligned, finite, timed

if TYPE_CHECKING:
    from pandas import Series


@dataclass(frozen=True)
class ExponentialCurve:
    a: float
    b: float
    c: float

    def __call__(self, t: ArrayLike) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.a * self.b ** np.asarray(t, dtype=float) + self.c

    def __repr__(self) -> str:
        constant = f" {'-' if self.c < 0 else '+'} {abs(self.c):.12g}" if self.c else ""
        return f"{self.a:.12g} * {self.b:.8g}^t{constant}"


def exponential_regression(
    values: Any, c: float = 0, t: ArrayLike | None = None
) -> ExponentialCurve:
    """Fit a·b^t + c, with c given, by least squares. Gaps are left out.

    Unless `t` is given, it is the series' own day numbers, or else 1 on its first date.
    """
    from scipy.optimize import bisect

    series = timed(values)
    times = day_numbers(series.index) if t is None else aligned(t, values, "t").to_numpy()
    known = series.notna().to_numpy() & ~np.isnan(times)
    x, y = times[known], series.to_numpy()[known] - finite("c", c)
    if len(np.unique(x)) < 2 or not y.any():
        raise EpisymError(
            "a and b are not determined", "Give two or more values that differ from c."
        )
    scale = np.abs(y).max()
    y = y / scale

    def powers(r: float) -> np.ndarray:
        # b^x with b = e^r, divided by its largest value: a absorbs that, and nothing overflows.
        return np.exp(r * (x - (x.max() if r > 0 else x.min())))

    def squared_error(r: float) -> float:
        w = powers(r)
        return np.sum((y - (y @ w) / (w @ w) * w) ** 2)

    def balance(r: float) -> float:
        """Li's F(b) = s₁s₄ − s₂s₃, which vanishes where both normal equations give the same a."""
        w, centred = powers(r), x - x.mean()
        return (y @ w) * (centred @ w**2) - (w @ w) * (y @ (centred * w))

    # F does not rise everywhere, as the paper says it does, so a scan finds the root to bracket.
    steepest = np.arcsinh(12 * np.ptp(x) / np.diff(np.unique(x)).min())
    rates = np.sinh(np.linspace(-steepest, steepest, 200)) / np.ptp(x)
    best = int(np.argmin([squared_error(r) for r in rates]))
    if best in (0, len(rates) - 1) or balance(rates[best - 1]) * balance(rates[best + 1]) > 0:
        raise EpisymError(
            "no curve a*b^t + c fits best: the error keeps falling as b goes to 0 or infinity",
            "Choose another c, or a stretch in which the series grows or decays.",
        )
    r = bisect(balance, rates[best - 1], rates[best + 1], xtol=1e-16 / np.ptp(x), maxiter=200)
    if abs(r) * max(np.abs(x).max(), 1) > 600:
        raise EpisymError("b^t is too large or small for a float", "Count t from the first row.")
    w = powers(r)
    a = scale * (y @ w) / (w @ w) * np.exp(-r * (x.max() if r > 0 else x.min()))
    return ExponentialCurve(float(a), float(np.exp(r)), float(c))


def day_numbers(index: Any) -> np.ndarray:
    """Return an index as t: 1 on the first date, or else its own numbers."""
    return np.asarray((index - index[0]).days + 1 if index.dtype.kind == "M" else index, float)


def adjusted_relative_error(observed: Any, predicted: Any) -> "Series":
    """Return each relative error, weighted by the value's share of the largest, in percent."""
    series = timed(observed)
    if series.max() <= 0:
        raise EpisymError("the adjusted relative error needs a positive observed value")
    return 100 * (aligned(predicted, observed, "the prediction") - series) / series.max()
