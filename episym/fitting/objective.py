"""What a fit makes small: the residuals of all series, as a function of the free values."""

from dataclasses import dataclass, replace

import numpy as np

from episym.fitting.coordinates import Coordinates
from episym.fitting.curves import Curves
from episym.fitting.losses import Loss

ACCURACY = 1e-8  # of a curve, at worst: a misfit smaller than this is no misfit


@dataclass(frozen=True, eq=False)
class Objective:
    """A point is a row of free values; the observations of all series are joined in one row."""

    curves: Curves
    series: np.ndarray  # for each observation, the number of its series
    rows: np.ndarray  # and that of its time
    data: np.ndarray
    loss: Loss
    coordinates: Coordinates

    def under(self, loss: Loss) -> "Objective":
        return replace(self, loss=loss)

    def predicted(self, points: np.ndarray) -> np.ndarray:
        return self.curves(points)[:, self.series, self.rows]

    def predicted_with_slopes(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        curves, slopes = self.curves.with_slopes(points)
        return curves[:, self.series, self.rows], slopes[:, self.series, self.rows]

    def totals(self, points: np.ndarray) -> np.ndarray:
        """Return the loss at each point, which is infinite where it is undefined."""
        totals = (self.loss.residuals(self.data, self.predicted(points))[0] ** 2).sum(axis=1)
        return np.where(np.isfinite(totals), totals, np.inf)

    def linearized(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals and their derivatives with respect to the values."""
        curves, slopes = self.predicted_with_slopes(points)
        residuals, factors = self.loss.residuals(self.data, curves)
        return residuals, slopes * factors[..., None]

    def in_coordinates(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals and their derivatives with respect to the coordinates."""
        points, stretch = self.coordinates.values(u)
        residuals, jacobian = self.linearized(points)
        return residuals, jacobian * stretch[:, None, :]

    @property
    def negligible(self) -> float:
        """The loss that the evaluator's own error could cause."""
        return float(((ACCURACY * self.data * self.loss.weights(self.data)) ** 2).sum())

    def as_good(self, totals: np.ndarray | float, best: float, share: float = 1e-7) -> np.ndarray:
        return np.asarray(totals <= best * (1 + share) + self.negligible)
