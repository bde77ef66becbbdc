"""The 95% intervals of the free values, by each method."""

from dataclasses import replace

import numpy as np

from episym.deadline import Budget
from episym.fitting.bootstrap import bootstrap
from episym.fitting.polish import Minimum
from episym.fitting.profile import profile_interval
from episym.fitting.spread import TAILS, Spread


def interval_ends(
    method: str,
    best: Minimum,
    spread: Spread,
    variance: float,
    random: np.random.Generator,
    seconds: float,
) -> tuple[np.ndarray, Spread]:
    """Return a row with the two ends for each free value, and the spread with any samples."""
    box, budget = best.objective.coordinates, Budget(4 * seconds)
    widths = np.nan_to_num(
        spread.quantile * spread.errors(np.eye(len(best.point))), nan=np.inf, posinf=np.inf
    )
    ends = np.column_stack([best.point - widths, best.point + widths])
    if best.total > best.objective.negligible and np.isfinite(spread.quantile):
        if method == "profile":
            allowance = variance * spread.quantile**2
            ends = np.array(
                [profile_interval(best, i, allowance, w, budget) for i, w in enumerate(widths)]
            )
        elif method == "bootstrap":
            samples = bootstrap(best, random, budget)
            spread, seen = replace(spread, samples=samples), np.isfinite(widths)
            ends[seen] = np.percentile(samples, TAILS, axis=0).T[seen]
    lows = np.clip(ends[:, 0], box.low, best.point)
    return np.column_stack([lows, np.clip(ends[:, 1], best.point, box.high)]), spread
