"""Brown's linear exponential smoothing."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from episym.errors import EpisymError
from episym.series.forecast import Forecaster
from episym.series.minimum import lowest
from episym.series.timeline import finite, pandas, time_label, unbroken


@dataclass(frozen=True, eq=False, repr=False)
class Brown(Forecaster):
    def _ahead(self, steps: int, regressors: Any) -> tuple[np.ndarray, np.ndarray]:
        if regressors is not None:
            raise EpisymError("Brown's smoothing has no regressors", "Use arima for them.")
        alpha, m = self.parameters["alpha"], np.arange(steps)
        level, slope = _smoothed(self._modelled.to_numpy(), alpha)
        return level[-1] + (m + 1) * slope[-1], np.where(m, alpha * (2 + (m - 1) * alpha), 1)


def brown(values: Any, alpha: float | None = None, log: bool = False) -> Brown:
    """Smooth a series, or its logarithm, twice. By default α minimises the one-step errors."""
    series = unbroken(values, 4)
    if log and (series <= 0).any():
        raise EpisymError(
            f"the series has no logarithm at {time_label((series <= 0).idxmax())}",
            "Choose a stretch of positive values (--from, --to).",
        )
    y = np.log(series.to_numpy()) if log else series.to_numpy()

    def errors(alpha: float) -> np.ndarray:
        level, slope = _smoothed(y, alpha)
        return y - np.append(y[0], (level + slope)[:-1])

    fitted = int(alpha is None)
    if alpha is None:
        alpha = lowest(lambda alpha: np.sum(errors(alpha) ** 2), np.linspace(0.001, 1, 41))
    elif not 0 < finite("alpha", alpha) <= 1:
        raise EpisymError(f"alpha is {alpha}", "Give a number above 0 and at most 1.")
    return Brown(
        name="Brown's smoothing" + (" of the logarithm" if log else ""),
        parameters={"alpha": float(alpha)},
        observed=series,
        residuals=pandas().Series(errors(alpha), series.index),
        differences=2,
        estimated=fitted,
        dynamic=fitted,
        log=log,
    )


def _smoothed(y: np.ndarray, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the level 2s₁ − s₂ and the slope α/(1 − α)·(s₁ − s₂). Both s start at y[0]."""
    from scipy.signal import lfilter

    s1 = lfilter([alpha], [1, alpha - 1], y - y[0])
    s2 = lfilter([alpha], [1, alpha - 1], s1)
    # The slope equals the last step of s₂, which stays defined at α = 1.
    return y[0] + 2 * s1 - s2, np.diff(s2, prepend=0)
