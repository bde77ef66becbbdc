"""The route of constant linear systems: x(t) = e^(At) x(0), which has no degenerate points.

The exponential is a Taylor series over a short step, squared again and again. Where the flows
between states are non-negative nothing cancels, so every component keeps its relative accuracy.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from math import ceil, frexp, isqrt, ldexp
from typing import Any, NamedTuple

import numpy as np

from episym.evaluation.runtime.batch import Batch, Grid, stacked, unpacked

MOST_MATRIX_ENTRIES = 2**15  # in one piece of work
MOST_EXTENDED = 80  # states: products in extended precision are a hundred times as slow
ERROR_PER_STEP = 2  # in units of the machine's epsilon


class LinearSystem(NamedTuple):
    """A last state that stays 1 carries the constant terms, where there are any."""

    matrix: Callable[..., Any]  # (p, one) → the entries of A, and x(0)
    rows: Sequence[int]
    columns: Sequence[int]
    blocks: Sequence[int]  # for each state, the strongly connected block that holds it
    terms: int  # of the series, for a step of half the shortest time scale


class Exponential:
    """A `careful` one works in extended precision, and keeps slow rates beside fast ones exact."""

    def __init__(self, system: LinearSystem, accuracy: float, careful: bool) -> None:
        self.system, self.accuracy, self.careful = system, accuracy, careful
        self.number: Any = (
            np.longdouble if careful and len(system.blocks) <= MOST_EXTENDED else np.float64
        )
        blocks = np.array(system.blocks)
        # A path passes from one block to another once, so only rates inside a block set the pace.
        self._inside = blocks[:, None] == blocks
        self._cyclic = self._inside.sum(axis=1) > 1
        terms = system.terms + 3 * careful
        width = isqrt(terms)
        counts: Any = np.arange(1, width * ceil(terms / width) + 1, dtype=self.number)
        self._weights = np.cumprod(1 / counts).reshape(-1, width)

    def __call__(self, batch: Batch, grid: Grid, out: np.ndarray) -> bool:
        size = max(1, MOST_MATRIX_ENTRIES // self._inside.size)
        complete = True
        for first in range(0, len(out), size):
            part = slice(first, first + size)
            complete &= self._fill(batch.p[:, part], grid, out[part])
        return complete

    def _fill(self, p: np.ndarray, grid: Grid, out: np.ndarray) -> bool:
        count, states = out.shape[:2]
        entries, initial = self.system.matrix(unpacked(p.astype(self.number)), self.number(1))
        matrix = np.zeros((count, *self._inside.shape), self.number)
        matrix[:, self.system.rows, self.system.columns] = stacked(
            entries, count, dtype=self.number
        ).T
        if grid.direction < 0:
            matrix = -matrix
        x = stacked(initial, count, dtype=self.number).T[:, :, None]
        paces = np.einsum("sij,ij->si", np.abs(matrix), self._inside.astype(self.number))
        pace = paces.max(axis=1)
        unstable = paces[:, self._cyclic].max(axis=1, initial=0) if self.careful else pace
        error = ERROR_PER_STEP * np.finfo(self.number).eps * 2 * unstable * grid.span
        usable = (error <= self.accuracy) & (pace * grid.span < 1e100)
        if usable.all() and not self.careful:
            self._propagate(matrix, x, float(pace.max()), grid, out)
        else:
            out[...] = np.nan
            levels = np.where(usable, np.frexp(pace)[1] // 2, np.nan)
            for level in np.unique(levels[usable]):
                sets = levels == level
                found = np.empty((sets.sum(), states, out.shape[2]), self.number)
                self._propagate(matrix[sets], x[sets], float(pace[sets].max()), grid, found)
                # Past the range of a double is inf, but past that of `found` is not known.
                out[sets] = np.where(np.isfinite(found), found, np.nan)
            return not np.isnan(out).any()
        if np.isfinite(out.sum()):
            return True
        out[~np.isfinite(out)] = np.nan
        return False

    def _propagate(self, a: Any, x: Any, pace: float, grid: Grid, out: np.ndarray) -> None:
        whole = out.shape[1] == x.shape[1]
        found = out if whole else np.empty((*x.shape[:2], out.shape[2]), self.number)
        most_steps = self.accuracy / (ERROR_PER_STEP * np.finfo(self.number).eps)
        if grid.step is None or len(grid.t) > most_steps:
            self._at_any_times(a, x, pace, grid, found)
        else:
            first = grid.elapsed[0]
            found[:, :, :1] = next(self._doublings(a, pace, first)) @ x if first else x
            known, doublings = 1, self._doublings(a, pace, grid.step)
            while more := min(known, len(grid.t) - known):
                np.matmul(next(doublings), found[:, :, :more], found[:, :, known : known + more])
                known += more
        if not whole:
            out[...] = found[:, :-1]

    def _at_any_times(self, a: Any, x: Any, pace: float, grid: Grid, out: np.ndarray) -> None:
        """Write each time as a remainder and a binary number of short steps."""
        longest = min(0.5 / pace, 2 * grid.span) if pace else 2 * grid.span
        step = ldexp(0.5, frexp(longest)[1])
        remainders, steps = np.modf(grid.elapsed / step)
        series, scaled = [x], a * step
        for k in range(1, self._weights.size):
            series.append(scaled @ series[-1] / k)
        powers = remainders.astype(self.number) ** np.arange(len(series))[:, None]
        terms = np.concatenate(series, axis=2).reshape(-1, len(series))
        out[...] = (terms @ powers).reshape(out.shape)
        doublings = self._doublings(a, pace, step)
        while steps[-1]:
            steps, odd = np.divmod(steps, 2)
            columns = np.flatnonzero(odd)
            out[:, :, columns] = next(doublings) @ out.take(columns, axis=2)

    def _doublings(self, a: Any, pace: float, time: float) -> Iterator[np.ndarray]:
        """Yield e^(A·time), then its square, then the square of that."""
        halvings = max(0, frexp(pace * time)[1] + 1) if pace * time > 0.5 else 0
        return islice(self._squares(a * ldexp(time, -halvings)), halvings, None)

    def _squares(self, a: np.ndarray) -> Iterator[np.ndarray]:
        power = self._expm1(a)
        change = _diagonal(power).copy()
        _diagonal(power)[...] += 1
        while True:
            yield power
            square = power @ power
            if self.careful:
                # 1 - 1e-20 rounds to 1, so a diagonal entry near 1 is followed by its distance.
                returns = power * power.swapaxes(1, 2)
                _diagonal(returns)[...] = 0
                change = change * (2 + change) + returns.sum(axis=2)
                np.copyto(_diagonal(square), 1 + change, where=np.abs(change) < 0.5)
            power = square

    def _expm1(self, a: np.ndarray) -> np.ndarray:
        """Return e^A - 1 by the scheme of Paterson and Stockmeyer, with few matrix products."""
        powers = np.empty((self._weights.shape[1], *a.shape), self.number)
        powers[0] = a
        for k in range(1, len(powers)):
            np.matmul(powers[k - 1], a, powers[k])
        parts = (self._weights @ powers.reshape(len(powers), -1)).reshape(-1, *a.shape)
        result = parts[-1]
        for part in parts[-2::-1]:
            result = result @ powers[-1]
            result += part
        return result


def _diagonal(matrices: np.ndarray) -> np.ndarray:
    return np.einsum("sii->si", matrices)
