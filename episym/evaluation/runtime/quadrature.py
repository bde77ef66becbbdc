"""The route of a state that only adds up a closed form: Gauss-Lobatto quadrature.

It stands in for differences of incomplete gamma functions, which are slow and cancel.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from episym.evaluation.runtime.batch import Batch, Grid, stacked, unpacked
from episym.evaluation.runtime.formula import Formula

NODES = 11
LEAST_PANELS = 32
REFINEMENT = 4
PANEL_ERROR = 2e-13  # of all panels together, as it is estimated
SAMPLES_AT_ONCE = 2**16


@cache
def lobatto() -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes on [0, 1], and weights for the mean and the last two Legendre terms."""
    last = legendre.Legendre.basis(NODES - 1)
    slope = last.deriv()
    inner = slope.roots().real  # from NumPy 2.5 on, real roots come as complex numbers
    inner = inner - slope(inner) / slope.deriv()(inner)  # one step of Newton's, for the last digit
    nodes = np.concatenate([[-1], inner, [1]])
    terms = np.linalg.inv(legendre.legvander(nodes, NODES - 1))
    mean = 1 / (NODES * (NODES - 1) * last(nodes) ** 2)
    return (nodes + 1) / 2, np.array([mean, *terms[-2:]])


class Panels(NamedTuple):
    times: np.ndarray  # of all nodes
    widths: np.ndarray
    ends: np.ndarray  # how many panels lie before each time of the grid


def _panels(grid: Grid, refinement: int) -> Panels:
    edges = np.concatenate([[0], grid.elapsed])
    gaps = np.diff(edges)
    counts = np.ceil(gaps * (LEAST_PANELS / (grid.span or 1))).astype(np.int64) * refinement
    ends = counts.cumsum()
    widths = (gaps / np.maximum(counts, 1)).repeat(counts)
    firsts = edges[:-1].repeat(counts) + widths * (
        np.arange(ends[-1]) - (ends - counts).repeat(counts)
    )
    times = grid.start + (firsts + widths * lobatto()[0][:, None])
    return Panels(times.ravel(), widths, ends)


class Quadrature:
    """Each value is followed by `derivatives` rows, whose integrands may change sign."""

    def __init__(self, integrands: Formula, initial: Callable[..., Any], derivatives: int) -> None:
        self.integrands, self.initial, self.stride = integrands, initial, derivatives + 1
        self._last: tuple[Any, Any] = (None, None)

    def __call__(self, batch: Batch, grid: Grid, out: np.ndarray) -> bool:
        if grid.direction < 0:
            out[...] = np.nan
            return False
        last = self._last
        if last[0] is not grid:
            self._last = last = (grid, _panels(grid, 1))
        if self.integrate(batch.p, last[1], out):
            return True
        # Shorter panels cannot help where the integrand itself is not known.
        sets = np.flatnonzero(np.isinf(out).any(axis=(1, 2)))
        if sets.size:
            found = np.empty((len(sets), *out.shape[1:]))
            self.integrate(batch.take(sets).p, _panels(grid, REFINEMENT), found)
            out[sets] = np.where(np.isinf(found), np.nan, found)
        return not np.isnan(out).any()

    def integrate(self, p: np.ndarray, panels: Panels, out: np.ndarray) -> bool:
        """Fill `out`, with inf where the panels are too long."""
        count, rows = out.shape[:2]
        size = max(1, SAMPLES_AT_ONCE // max(1, rows * len(panels.times)))
        if count > size:
            blocks = [slice(first, first + size) for first in range(0, count, size)]
            done = [self.integrate(p[:, sets].copy(), panels, out[sets]) for sets in blocks]
            return all(done)
        samples = np.empty((count, rows, len(panels.times)))
        known = not samples.size or self.integrands.at(p, panels.times, samples)
        sums = lobatto()[1] @ samples.reshape(count, rows, NODES, len(panels.widths))
        totals = np.empty((count, rows, len(panels.widths) + 1))
        totals[:, :, 0] = stacked(self.initial(unpacked(p)), count).T
        np.multiply(sums[:, :, 0], panels.widths, totals[:, :, 1:])
        sizes = np.abs(totals[:, :: self.stride]).cumsum(axis=2)
        totals.cumsum(axis=2, out=totals).take(panels.ends, axis=2, out=out, mode="clip")
        # The rule is exact to twice the degree that the nodes resolve, so the share of the last
        # terms is about squared. The derivatives are as smooth as the values, and need less.
        terms = np.abs(sums[:, :: self.stride])
        tails = terms[:, :, 1] + terms[:, :, 2]
        errors = (tails * np.fmin(1, 4 * tails / terms[:, :, 0]) * panels.widths).cumsum(axis=2)
        values = np.abs(totals[:, :: self.stride, 1:])
        good = (
            (errors <= PANEL_ERROR * values) & (sizes[:, :, 1:] <= 3 * values) & (values < np.inf)
        )
        if known and good.all():
            return True
        unsure = np.pad(~good, ((0, 0), (0, 0), (1, 0))).take(panels.ends, axis=2)
        out[np.isinf(out)] = np.nan
        out[unsure.repeat(self.stride, axis=1) & ~np.isnan(out)] = np.inf
        return False
