"""What a route works on: a batch of parameter sets, and a grid of times."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from episym.errors import EpisymError
from episym.evaluation.table import Table, real_array

EVENNESS = 4 * np.finfo(float).eps  # what rounding does to the times of `linspace`


class Grid:
    """Times on one side of the start, in the order in which they are reached from it."""

    def __init__(self, t: np.ndarray, start: float, direction: float) -> None:
        self.t, self.start, self.direction = t, start, direction
        self.elapsed = np.abs(t - start)
        self.span = float(self.elapsed[-1])

    def take(self, columns: np.ndarray) -> "Grid":
        if len(columns) == len(self.t):
            return self
        return Grid(self.t[columns], self.start, self.direction)

    @cached_property
    def step(self) -> float | None:
        """The distance between the times, if it is the same throughout."""
        count, first = len(self.t), self.elapsed[0]
        step = (self.span - first) / max(count - 1, 1)
        drift = np.abs(first + step * np.arange(count) - self.elapsed)
        return float(step) if (drift <= EVENNESS * self.elapsed).all() else None


class Batch(NamedTuple):
    """`p[j, s]` is input j of set s. Its last rows are the functions that were given as numbers."""

    p: np.ndarray
    names: Sequence[str]  # of the rows of p
    functions: Sequence[Callable[[Any], Any] | None]
    lenient: bool  # a set that fails gives NaN, and is given up on sooner

    def take(self, sets: Any) -> "Batch":
        return self._replace(p=np.ascontiguousarray(self.p[:, sets]))

    def describe(self, index: int, inputs: Sequence[int]) -> str:
        """Return some inputs of one set, for a message."""
        values = [f"{self.names[j]} = {self.p[j, index]:.12g}" for j in inputs[:12]]
        return ", ".join(values) + ", ..." * (len(inputs) > 12)

    def has_callable(self) -> bool:
        return any(f is not None and not isinstance(f, Table) for f in self.functions)

    def knots(self, grid: Grid) -> np.ndarray:
        """Return the times of the tables that lie inside the grid, in its order."""
        tables = [f.times for f in self.functions if isinstance(f, Table)]
        knots = np.unique(np.concatenate([[], *tables]))[:: int(grid.direction)]
        ahead = (knots - grid.start) * grid.direction
        return knots[(ahead > 0) & (ahead < grid.span)]

    def forcing(self, t: Any, p: Any) -> list[Any]:
        """Return the arbitrary functions at one time or at an array of times."""
        first = len(self.names) - len(self.functions)
        return [
            p[j] if function is None else _sampled(self.names[j], function, t)
            for j, function in enumerate(self.functions, first)
        ]


def _sampled(name: str, function: Callable[[Any], Any], t: Any) -> Any:
    if isinstance(function, Table):
        return function(t)
    if isinstance(t, np.ndarray):
        # One time at a call: a user's function may well hold an `if`.
        return np.array([_sampled(name, function, time) for time in t])
    try:
        value = function(float(t))
    except Exception as error:
        raise EpisymError(
            f"the function given for {name} fails at t = {t:.12g}: {error!r}",
            "It must take one time and return one number.",
        ) from error
    if isinstance(value, float) and value - value == 0:
        return np.float64(value)
    array = real_array(f"{name}({t:.12g})", value)
    if array.size != 1:
        raise EpisymError(
            f"the function given for {name} returns an array of shape {array.shape}",
            "It must take one time and return one number.",
        )
    return array.reshape(())[()]


def stacked(rows: Sequence[Any], *shape: int, dtype: Any = float) -> np.ndarray:
    """Return numbers and arrays as one array, with the given shape for each."""
    result = np.empty((len(rows), *shape), dtype)
    for k, row in enumerate(rows):
        result[k] = row
    return result


def stored(rows: Sequence[Any], tests: Sequence[Any], out: np.ndarray) -> bool:
    """Write the rows, with NaN where a row's test fails. Tell whether none does."""
    complete = True
    for k, row in enumerate(rows):
        out[:, k] = row
    for k, test in enumerate(tests):
        if test is not True and not np.all(test):
            np.copyto(out[:, k], np.nan, where=np.logical_not(test))
            complete = False
    return complete


def unpacked(p: np.ndarray) -> np.ndarray:
    """Return the inputs for generated code: NumPy is far quicker on scalars than on one column."""
    return p[:, 0] if p.shape[1] == 1 else p
