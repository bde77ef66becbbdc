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
        y, e = self._modelled.to_numpy(), self.residuals.to_numpy()
        # These are 2s₁ − s₂ and α/(1 − α)·(s₁ − s₂), in a form that stays defined at α = 1.
        before, level = y[-2:] - (1 - alpha) ** 2 * e[-2:]
        slope = level - before - 2 * alpha * (1 - alpha) * e[-1]
        return level + (m + 1) * slope, np.where(m, alpha * (2 + (m - 1) * alpha), 1)


def brown(values: Any, alpha: float | None = None, log: bool = False) -> Brown:
    """Smooth a series, or its logarithm, twice. By default α minimises the one-step errors."""
    series = unbroken(values, 4)
    if log and (series <= 0).any():
        raise EpisymError(
            f"the series has no logarithm at {time_label((series <= 0).idxmax())}",
            "Choose a stretch of positive values (--from, --to).",
        )
    y = np.log(series.to_numpy()) if log else series.to_numpy()

    fitted = int(alpha is None)
    if alpha is None:
        alpha = lowest(lambda alpha: np.sum(_errors(y, alpha) ** 2), np.linspace(0.001, 1, 41))
    elif not 0 < finite("alpha", alpha) <= 1:
        raise EpisymError(f"alpha is {alpha}", "Give a number above 0 and at most 1.")
    return Brown(
        name="Brown's smoothing" + (" of the logarithm" if log else ""),
        parameters={"alpha": float(alpha)},
        observed=series,
        residuals=pandas().Series(_errors(y, alpha), series.index),
        differences=2,
        estimated=fitted,
        dynamic=fitted,
        log=log,
    )


def _errors(y: np.ndarray, alpha: float) -> np.ndarray:
    """Return the errors one step ahead, from the starting level and slope that make them least.

    Smoothing twice amounts to (1 − θB)² e = (1 − B)² y, with θ = 1 − α and B the step back.
    """
    from scipy.signal import lfilter

    twice = [1, -2 * (1 - alpha), (1 - alpha) ** 2]
    errors = lfilter([1, -2, 1], twice, y - y[0])
    starts = lfilter([1], twice, np.eye(2, len(y))).T
    return errors - starts @ np.linalg.lstsq(starts, errors, rcond=None)[0]
