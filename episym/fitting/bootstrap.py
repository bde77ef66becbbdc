"""Bootstrap: the fit repeated on data simulated around the fitted curves."""

from dataclasses import replace

import numpy as np

from episym.deadline import Budget, OutOfTime
from episym.fitting.descent import descend
from episym.fitting.losses import Counts
from episym.fitting.polish import Minimum

REFITS = 1000
CELLS = 2_000_000  # of the Jacobians of one batch of refits


def bootstrap(best: Minimum, random: np.random.Generator, budget: Budget) -> np.ndarray:
    """Return the free values that each refit gives, as rows."""
    size = max(1, min(REFITS, CELLS // (len(best.objective.data) * len(best.point))))
    counts = [len(batch) for batch in np.array_split(range(REFITS), -(-REFITS // size))]
    return np.concatenate([_refit(best, _simulate(best, n, random), budget) for n in counts])


def _simulate(best: Minimum, count: int, random: np.random.Generator) -> np.ndarray:
    objective, residuals = best.objective, best.linearized[0]
    curves = np.repeat(objective.predicted(best.point[None]), count, axis=0)
    if isinstance(objective.loss, Counts):
        return objective.loss.draw(curves, random)
    noise = np.empty_like(curves)
    for series in np.unique(objective.series):
        own = objective.series == series
        noise[:, own] = random.choice(residuals[own] - residuals[own].mean(), (count, own.sum()))
    # Residuals are smaller than the noise was, because the fit has absorbed some of it.
    freedom = max(len(residuals) - len(best.point), 1)
    return objective.loss.add_noise(curves, noise * np.sqrt(len(residuals) / freedom))


def _refit(best: Minimum, data: np.ndarray, budget: Budget) -> np.ndarray:
    objective, coordinates = best.objective, best.objective.coordinates
    starts = np.repeat(coordinates.locate(best.point)[None], len(data), axis=0)
    u, totals = descend(
        lambda u, rows: replace(objective, data=data[rows]).in_coordinates(u),
        starts,
        150,
        1e-8,
        budget,
    )
    if budget.left <= 0:
        raise OutOfTime
    return coordinates.values(u[np.isfinite(totals)])[0]
