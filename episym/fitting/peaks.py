"""The time and height of a fitted curve's maximum, found on the curve, so for any model."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from episym.errors import EpisymError
from episym.fitting.curves import Curves

if TYPE_CHECKING:
    from episym.fitting.result import Fit

HORIZONS = (1.25, 4, 16)  # in lengths of the data
POINTS = 400


class DoesNotExist(EpisymError):
    """A quantity that is well stated, but that has no value at the fitted values."""


class Peaks:
    """The highest point of a curve, for sets of values near the fitted ones."""

    def __init__(self, fit: "Fit", name: str, curves_at: Callable[[np.ndarray], Curves]) -> None:
        self._curves_at, self._discrete = curves_at, fit.model.discrete
        start = float(fit.model.start)
        point = np.array([[fit.values[free] for free in fit.free]])
        for horizon in HORIZONS:
            end = start + horizon * max(fit.data.times[-1] - start, fit.data.step)
            self._grid = (
                np.arange(start, end + 1) if self._discrete else np.linspace(start, end, POINTS)
            )
            curve = curves_at(self._grid)(point)[0, 0]
            self._grid, curve = self._grid[np.isfinite(curve)], curve[np.isfinite(curve)]
            if _falls_after_top(curve[None])[0]:
                return
        raise DoesNotExist(
            f"the fitted {name} has no peak up to t = {end:g}",
            "It does not fall again. The peak of a total's increase is that of new(...).",
        )

    def times(self, points: np.ndarray) -> np.ndarray:
        return self._locate(points)[0]

    def heights(self, points: np.ndarray) -> np.ndarray:
        return self._locate(points)[1]

    def _locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        curves = self._curves_at(self._grid)(points)[:, 0]
        tops, exists = curves.argmax(axis=1), _falls_after_top(curves)
        times, heights = np.full((2, len(points)), np.nan)
        for top in np.unique(tops[exists]):
            rows = exists & (tops == top)
            around = self._grid[max(top - 1, 0) : top + 2]
            if self._discrete:
                times[rows], heights[rows] = (
                    _vertex(around, curves[rows, max(top - 1, 0) : top + 2])[0],
                    curves[rows, top],
                )
            else:
                fine = np.linspace(around[0], around[-1], 21)
                times[rows], heights[rows] = _vertex(
                    fine, self._curves_at(fine)(points[rows])[:, 0]
                )
        return times, heights


def _falls_after_top(curves: np.ndarray) -> np.ndarray:
    # The fall must exceed the evaluator's error, or a total that levels off would have a peak.
    return curves.max(axis=1) - curves[:, -1] > 1e-6 * np.abs(curves).max(axis=1)


def _vertex(grid: np.ndarray, curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the top of the parabola through each curve's highest point and its neighbours."""
    rows, top = np.arange(len(curves)), curves.argmax(axis=1)
    inner = (top > 0) & (top < len(grid) - 1)
    before, middle, after = (curves[rows, top + side * inner] for side in (-1, 0, 1))
    shift = np.nan_to_num((before - after) / (2 * (before - 2 * middle + after)))
    return grid[top] + shift * (grid[1] - grid[0]), middle - (before - after) * shift / 4
