"""How far the free values could be from the best ones: covariance, and what the data cannot see."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from episym.fitting.losses import Counts, Poisson
from episym.fitting.polish import RANK, Minimum

LEVEL = 0.95
TAILS = (100 * (1 - LEVEL) / 2, 100 * (1 + LEVEL) / 2)
SEEN = 1e-3  # the share of a change below which it counts as rounding


@dataclass(frozen=True, eq=False)
class Spread:
    covariance: np.ndarray  # within the directions that the data see
    blind: np.ndarray  # rows: directions in which the values can move with no change of the fit
    quantile: float  # standard errors from a value to an end of its interval
    samples: np.ndarray | None = None  # rows: the values that bootstrap refits gave

    def errors(self, gradients: np.ndarray, sizes: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the standard errors of quantities of these sizes, by the delta method."""
        variances = np.einsum("...i,ij,...j->...", gradients, self.covariance, gradients)
        errors = np.sqrt(np.maximum(variances, 0))
        return np.where(self.undetermined(gradients, sizes) | np.isnan(errors), np.inf, errors)

    def undetermined(self, gradients: np.ndarray, sizes: np.ndarray | float = 0.0) -> np.ndarray:
        """Tell which quantities change along a direction that the data do not see."""
        net, gross = np.abs(gradients @ self.blind.T), np.abs(gradients) @ np.abs(self.blind.T)
        return (net > SEEN * gross + RANK * np.abs(sizes)[..., None]).any(axis=-1)


def spread_at(minimum: Minimum) -> tuple[Spread, float]:
    """Return the spread from the Fisher information, and the variance of a unit residual."""
    objective, point = minimum.objective, minimum.point
    curves, slopes = objective.predicted_with_slopes(point[None])
    weighted = slopes[0] * objective.loss.weights(curves[0])[:, None]
    weighted = np.nan_to_num(weighted, nan=0.0, posinf=0.0, neginf=0.0)
    lengths = np.linalg.norm(weighted, axis=0)
    sizes = np.maximum(np.abs(point), objective.coordinates.typical)
    seen = (lengths * sizes) ** 2 > objective.negligible

    _, singular, rows = np.linalg.svd(weighted[:, seen] / lengths[seen], full_matrices=False)
    rank = int((singular > RANK * singular.max(initial=0)).sum())
    directions = np.zeros((len(singular), len(point)))
    directions[:, seen] = rows / lengths[seen]
    # A value takes part in a blind direction if it moves much, by its effect or by its own size.
    shares = np.abs(rows[rank:])
    relative = shares / (lengths * np.where(minimum.on_bound, sizes, np.abs(point)))[seen]
    large = (relative > 0.1 * relative.max(axis=1, keepdims=True, initial=0)) & (shares > RANK / 10)
    directions[rank:, seen] *= (shares > SEEN) | large
    blind = np.concatenate([directions[rank:], np.eye(len(point))[~seen]])
    blind /= np.abs(blind / sizes).max(axis=1, keepdims=True)

    freedom = len(objective.data) - rank
    if isinstance(objective.loss, Poisson):
        variance, quantile = 1.0, float(ndtri(TAILS[1] / 100))
    elif freedom:
        variance = 1.0 if isinstance(objective.loss, Counts) else minimum.total / freedom
        quantile = float(stdtrit(freedom, TAILS[1] / 100))
    else:
        # The curve passes through every observation, and nothing is left to measure the noise.
        variance, quantile = 1.0, np.inf
    root = directions[:rank] / singular[:rank, None]
    return Spread(variance * root.T @ root, blind, quantile), variance
