"""The route of constant linear systems: x(t) = e^(At) x(0), which has no degenerate points.

The exponential is a Taylor series over a short step, squared again and again. Where the flows
between states are non-negative nothing cancels, so every component keeps its relative accuracy.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice, pairwise
from math import ceil, frexp, isqrt, ldexp
from typing import Any, Literal, NamedTuple

import numpy as np

from episym.evaluation.runtime.batch import Batch, Grid, stacked, unpacked
from episym.evaluation.runtime.uniformization import uniformized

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
        count = len(out)
        entries, initial = self.system.matrix(unpacked(p.astype(self.number)), self.number(1))
        a = np.zeros((*self._inside.shape, count), self.number)
        a[self.system.rows, self.system.columns] = stacked(entries, count, dtype=self.number)
        a, x = a if grid.direction > 0 else -a, stacked(initial, count, dtype=self.number)
        if self.careful or not uniformized(a, x, self._inside, self.system.terms, grid, out):
            self._by_squaring(a.transpose(2, 0, 1), x.T[:, :, None], grid, out)
        if np.isfinite(out.sum()):
            return True
        if not self.careful:  # an overflow on the way
            out[np.isinf(out)] = np.nan
        return not np.isnan(out).any()

    def _by_squaring(self, matrix: Any, x: Any, grid: Grid, out: np.ndarray) -> None:
        paces = np.einsum("sij,ij->si", np.abs(matrix), self._inside.astype(self.number))
        pace = paces.max(axis=1)
        unstable = paces[:, self._cyclic].max(axis=1, initial=0) if self.careful else pace
        error = ERROR_PER_STEP * np.finfo(self.number).eps * 2 * unstable * grid.span
        usable = (error <= self.accuracy) & (pace * grid.span < 1e100)
        if usable.all() and not self.careful:
            self._propagate(matrix, x, float(pace.max()), grid, out)
            return
        out[...] = np.nan
        levels = np.where(usable, np.frexp(pace)[1] // 2, np.nan)
        for level in np.unique(levels[usable]):
            sets = levels == level
            found = np.empty((sets.sum(), *out.shape[1:]), self.number)
            self._propagate(matrix[sets], x[sets], float(pace[sets].max()), grid, found)
            # Past the range of a double is inf, but past that of `found` is not known.
            out[sets] = np.where(np.isfinite(found), found, np.nan)

    def _propagate(self, a: Any, x: Any, pace: float, grid: Grid, out: np.ndarray) -> None:
        most_steps = self.accuracy / (ERROR_PER_STEP * np.finfo(self.number).eps)
        even = grid.step is not None and len(grid.t) <= most_steps
        a, order = np.asarray(a, order=_order(a)), _order(a) if even else "C"
        direct = out.shape[1] == x.shape[1] and order == "C"
        found = out if direct else np.empty((*x.shape[:2], out.shape[2]), self.number, order)
        if grid.step is not None and even:
            first = grid.elapsed[0]
            found[:, :, :1] = _product(next(self._doublings(a, pace, first)), x) if first else x
            known, doublings = 1, self._doublings(a, pace, grid.step)
            while more := min(known, len(grid.t) - known):
                _product(next(doublings), found[:, :, :more], found[:, :, known : known + more])
                known += more
        else:
            self._at_any_times(a, x, pace, grid, found)
        if not direct:
            out[...] = found[:, : out.shape[1]]

    def _at_any_times(self, a: Any, x: Any, pace: float, grid: Grid, out: np.ndarray) -> None:
        """Write each time as a remainder and a binary number of short steps."""
        longest = min(0.5 / pace, 2 * grid.span) if pace else 2 * grid.span
        step = ldexp(0.5, frexp(longest)[1])
        remainders, steps = np.modf(grid.elapsed / step)
        series, scaled = [x], a * step
        for k in range(1, self._weights.size):
            series.append(_product(scaled, series[-1]) / k)
        powers = remainders.astype(self.number) ** np.arange(len(series))[:, None]
        terms = np.concatenate(series, axis=2).reshape(-1, len(series))
        out[...] = (terms @ powers).reshape(out.shape)
        doublings = self._doublings(a, pace, step)
        while steps[-1]:
            steps, odd = np.divmod(steps, 2)
            columns = np.flatnonzero(odd)
            out[:, :, columns] = np.ascontiguousarray(next(doublings)) @ out.take(columns, axis=2)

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
            square = _product(power, power)
            if self.careful:
                # 1 - 1e-20 rounds to 1, so a diagonal entry near 1 is followed by its distance.
                returns = power * power.swapaxes(1, 2)
                _diagonal(returns)[...] = 0
                change = change * (2 + change) + returns.sum(axis=2)
                np.copyto(_diagonal(square), 1 + change, where=np.abs(change) < 0.5)
            power = square

    def _expm1(self, a: np.ndarray) -> np.ndarray:
        """Return e^A - 1 by the scheme of Paterson and Stockmeyer, with few matrix products."""
        flat, order = np.empty((self._weights.shape[1], a.size), self.number), _order(a)
        powers = [row.reshape(a.shape, order=order) for row in flat]
        powers[0][...] = a
        for lower, higher in pairwise(powers):
            _product(lower, a, higher)
        result, *parts = (row.reshape(a.shape, order=order) for row in (self._weights @ flat)[::-1])
        for part in parts:
            result = _product(result, powers[-1])
            result += part
        return result


def _order(matrices: np.ndarray) -> Literal["C", "F"]:
    """Many tiny matrices are multiplied fastest entry by entry, with the sets side by side."""
    return "F" if len(matrices) >= 32 and matrices.shape[1] <= 6 else "C"


def _product(a: np.ndarray, b: np.ndarray, out: Any = None) -> np.ndarray:
    return np.matmul(a, b, out) if _order(a) == "C" else np.einsum("sij,sjk->sik", a, b, out=out)


def _diagonal(matrices: np.ndarray) -> np.ndarray:
    return np.einsum("sii->si", matrices)
