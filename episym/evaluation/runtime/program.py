"""Running the routes: each fills in the numbers that it can vouch for, and leaves NaN."""

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from episym.by_name import ByName
from episym.errors import EpisymError
from episym.evaluation.runtime.arguments import Inputs, Times
from episym.evaluation.runtime.batch import Batch, Grid, stacked, stored, unpacked

# A route writes `out[set, row, time]`, and tells whether it has left nothing open.
Route = Callable[[Batch, Grid, np.ndarray], bool]
BLOCK = 2**17  # numbers that are worked on at once: they stay in the cache, and memory is bounded
THREADED = 2**20  # the least numbers for which threads pay
MOST_BLOCKS_A_RUN = 16  # that a thread takes on at once


class Group:
    """Results that take the same routes. A route is made when it is first needed."""

    def __init__(self, rows: Sequence[Any], routes: Sequence[Callable[[], Route]]) -> None:
        self.rows, self._makers = rows, routes
        self._routes: dict[int, Route] = {}

    def route(self, k: int) -> Route:
        if k not in self._routes:
            self._routes[k] = self._makers[k]()
        return self._routes[k]

    def fill(self, batch: Batch, grid: Grid, out: np.ndarray) -> None:
        if self.route(0)(batch, grid, out):
            return
        for k in range(1, len(self._makers)):
            open_points = np.isnan(out).any(axis=1)
            sets = np.flatnonzero(open_points.any(axis=1))
            if not sets.size:
                return
            times = np.flatnonzero(open_points.any(axis=0))
            whole = len(times) == out.shape[2]
            index = sets if whole else np.ix_(sets, np.arange(out.shape[1]), times)
            known = np.ascontiguousarray(out[index])
            found = known.copy()
            complete = self.route(k)(batch.take(sets), grid.take(times), found)
            np.copyto(known, found, where=np.isnan(known))
            out[index] = known
            if complete:
                return


class Program:
    """Evaluates groups of results for any values and times.

    `limits(p, last)` gives the truth of each of `guards`, (what is undefined, the inputs to blame),
    and the time at which each of `ends`, (a state, its inputs), ceases to exist.
    """

    def __init__(
        self,
        inputs: Inputs,
        outputs: Sequence[str],
        start: float,
        discrete: bool,
        limits: tuple[Callable[..., Any], Sequence[Any], Sequence[Any]],
        groups: Sequence[Group],
        threads: int | None = None,
    ) -> None:
        self.inputs, self.start, self.discrete, self.groups = inputs, start, discrete, groups
        self._limits, self._guards, self._ends = limits
        self._threads, self._blank = threads, dict.fromkeys(outputs)
        self._last: tuple[Any, Any] = (None, None)

    def run(self, t: Any, given: Mapping[str, Any], lenient: bool = False) -> ByName[Any]:
        """Return the array of each row."""
        batch, shape = self.inputs.bind(given, lenient)
        times, count, results = self._times(t), batch.p.shape[1], ByName(self._blank)
        shape += times.shape
        fill = _fill_block if count == 1 else self._fill
        with np.errstate(all="ignore"):
            refused = self._refused(batch, times) if self._guards or self._ends else None
            for group in self.groups:
                out = np.empty((count, len(group.rows), times.size))
                if out.size:
                    fill(group, batch, times, out)
                if refused is not None:
                    out[refused] = np.nan
                rows = out[0] if count == 1 == len(shape) == len(times.shape) else None
                for k, row in enumerate(group.rows):
                    results[row] = out[:, k].reshape(shape) if rows is None else rows[k]
        return results

    def _times(self, t: Any) -> Times:
        """Sort the times once for the many calls in which an optimiser repeats them."""
        if type(t) is not np.ndarray or t.dtype.kind not in "fi" or t.size > BLOCK:
            return Times(t, self.start, self.discrete)
        key, last = (t.dtype, t.shape, t.tobytes()), self._last
        if key != last[0]:
            self._last = last = (key, Times(t, self.start, self.discrete))
        return last[1]

    def _refused(self, batch: Batch, times: Times) -> np.ndarray | None:
        """Refuse the sets that leave a rate undefined or end too soon. If lenient, return them."""
        count, last = batch.p.shape[1], times.last
        undefined, ends = self._limits(unpacked(batch.p), last)
        tests = undefined.copy()
        for end in ends:
            tests.append((self.start < end) & (end <= last))
        if count == 1 and not any(tests):
            return None
        failed = stacked(tests, count, dtype=bool)
        if batch.lenient or not failed.any():
            return np.flatnonzero(failed.any(axis=0))
        test, index = np.argwhere(failed)[0]
        what, inputs = [*self._guards, *self._ends][test]
        values = batch.describe(index, inputs)
        if test < len(undefined):
            raise EpisymError(f"{values} leaves {what} undefined", "Give another value.")
        end = stacked(ends, count)[test - len(undefined), index]
        raise EpisymError(
            f"{what} ceases to exist at t = {end:.6g}{values and ' for '}{values}, "
            f"and t goes up to {last:.12g}",
            "The solution ends in finite time, in a blow-up or where its rate is undefined. "
            "Ask for earlier times.",
        )

    def _fill(self, group: Group, batch: Batch, times: Times, out: np.ndarray) -> None:
        size = max(1, BLOCK // max(out.size // len(out), 64))

        def fill(firsts: range) -> None:
            with np.errstate(all="ignore"):
                for first in firsts:
                    sets = slice(first, first + size)
                    _fill_block(group, batch.take(sets), times, out[sets])

        blocks = range(0, len(out), size)
        # A user's own function may not be safe in threads.
        alone = out.size < THREADED or any(batch.functions)
        threads = 1 if alone else self._threads or _cores()
        if threads == 1:
            fill(blocks)
            return
        fill(blocks[:1])  # alone, so that the routes are made once
        # Threads that take turns at small blocks would both wait for each fresh page of 2 MB.
        run = min(MOST_BLOCKS_A_RUN, -(-len(blocks[1:]) // threads) or 1)
        pool = ThreadPoolExecutor(threads)
        try:
            list(pool.map(fill, [blocks[k : k + run] for k in range(1, len(blocks), run)]))
        finally:
            pool.shutdown(cancel_futures=True)


def _fill_block(group: Group, batch: Batch, times: Times, out: np.ndarray) -> None:
    for grid, columns in times.grids:
        if columns is None:
            group.fill(batch, grid, out)
        else:
            found = np.empty((*out.shape[:2], len(columns)))
            group.fill(batch, grid, found)
            out[:, :, columns] = found


def _cores() -> int:
    if (chosen := os.environ.get("NUMBA_NUM_THREADS", "")).isdecimal() and int(chosen):
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Readout:
    """The route that finds the states with `solver`, and reads the results off them.

    `read(t, x, p, u)` gives the rows, and either nothing or, for each, whether it is accurate.
    """

    def __init__(self, solver: Route, states: int, read: Callable[..., Any]) -> None:
        self.solver, self.states, self.read = solver, states, read

    def __call__(self, batch: Batch, grid: Grid, out: np.ndarray) -> bool:
        size = max(1, 4 * BLOCK // max(1, self.states * out.shape[2]))
        if len(out) > size:
            blocks = [slice(first, first + size) for first in range(0, len(out), size)]
            return all([self(batch.take(sets), grid, out[sets]) for sets in blocks])  # noqa: C419
        x = np.empty((len(out), self.states, out.shape[2]))
        complete = not self.states or self.solver(batch, grid, x)
        p = batch.p[:, 0] if len(out) == 1 else batch.p[:, :, None]
        rows, accurate = self.read(grid.t, x.swapaxes(0, 1), p, batch.forcing(grid.t, p))
        complete &= stored(rows, accurate, out)
        if not complete:
            # A comparison or a zero factor could hide that a state is not known.
            np.copyto(out, np.nan, where=np.isnan(x).any(axis=1, keepdims=True))
        return complete
