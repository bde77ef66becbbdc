"""From the spread of the free values to the interval of a quantity that depends on them."""

from collections.abc import Callable, Sequence

import numpy as np

from episym.fitting.spread import TAILS, Spread
from episym.models.domain import Domain

OfPoints = Callable[[np.ndarray], np.ndarray]  # rows of free values → the quantity for each
NUDGE = 1e-4


def value_and_gradient(
    function: OfPoints, point: np.ndarray, domains: Sequence[Domain], spread: Spread
) -> tuple[np.ndarray, np.ndarray]:
    """Differentiate what the evaluator does not, by differences that stay inside the domains."""
    sizes, errors = np.abs(point), np.sqrt(np.diag(spread.covariance))
    # The value sets the scale, unless it is 0, or far larger than its error, as a year is.
    scales = np.where(sizes > 0, np.clip(100 * errors, sizes / 100, sizes), errors + (errors == 0))
    above, below = point + NUDGE * np.diag(scales), point - NUDGE * np.diag(scales)
    for i, domain in enumerate(domains):
        for side in (above, below):
            if not domain.holds(side[i, i]):
                side[i, i] = point[i]
    value, ups, downs = np.split(function(np.vstack([point, above, below])), [1, 1 + len(point)])
    return value[0], (ups - downs) / np.diag(above - below)


def interval(
    function: OfPoints, value: np.ndarray, gradient: np.ndarray, spread: Spread
) -> tuple[np.ndarray, np.ndarray]:
    """Return the two ends: from the bootstrap's refits if there are any, or else to first order."""
    errors = spread.errors(gradient, value)
    width = np.where(errors > 0, spread.quantile * errors, 0.0)
    if spread.samples is None:
        return value - width, value + width
    # A refit in which the quantity does not exist could lie beyond either end.
    refits, huge = function(spread.samples), np.finfo(float).max
    low = np.percentile(np.nan_to_num(refits, nan=-huge), TAILS[0], axis=0, method="lower")
    high = np.percentile(np.nan_to_num(refits, nan=huge), TAILS[1], axis=0, method="higher")
    open_low, open_high = np.isinf(width) | (low == -huge), np.isinf(width) | (high == huge)
    low, high = np.where(open_low, -np.inf, low), np.where(open_high, np.inf, high)
    return np.where(np.isnan(value), np.nan, low), np.where(np.isnan(value), np.nan, high)
