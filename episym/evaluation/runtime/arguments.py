"""Checking the values and times of a call, and laying them out as a batch and as grids."""

import math
import shlex
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from episym.errors import EpisymError, suggest
from episym.evaluation.runtime.batch import Batch, Grid
from episym.evaluation.table import Table, first_entry, real_array


class Input(NamedTuple):
    """A parameter, a free initial value or an arbitrary function."""

    name: str
    default: float | None
    needed: bool
    low: float
    high: float
    domain: str
    function: bool = False


class Inputs:
    """The inputs of a model, functions last. `others` says why each other name takes no value."""

    def __init__(self, entries: Sequence[Any], others: Mapping[str, str]) -> None:
        self.inputs = inputs = [Input(*entry) for entry in entries]
        self.others = others
        self.names = [entry.name for entry in inputs]
        self.rows = {name: j for j, name in enumerate(self.names)}
        self._bounds = {entry.name: (j, entry.low, entry.high) for j, entry in enumerate(inputs)}
        self._defaults = [1.0 if entry.default is None else entry.default for entry in inputs]
        self._required = [entry.name for entry in inputs if entry.needed and entry.default is None]
        self._functions = [entry.name for entry in inputs if entry.function]

    def bind(self, given: Mapping[str, Any], lenient: bool) -> tuple[Batch, tuple[int, ...]]:
        """Return the batch, and the shape to which the values broadcast."""
        scalars, arrays, functions = self._defaults.copy(), {}, {}
        for name, value in given.items():
            row, low, high = self._bounds.get(name) or self._unknown(name)
            if isinstance(value, (float, int)) and low <= value <= high:
                scalars[row] = value
            elif self.inputs[row].function and callable(value):
                functions[name] = _as_function(value)
            else:
                entry = self.inputs[row]
                arrays[name] = np.asarray(value, float) if lenient else _inside(entry, value)
        if self._required and (missing := [name for name in self._required if name not in given]):
            raise EpisymError(
                f"no value for {', '.join(missing)}",
                f"Pass {{{missing[0]!r}: ...}} with the values, as a number, a callable or a Table."
                if missing[0] in self._functions
                else f"Give a default in the model ({missing[0]} = 1), pass {{{missing[0]!r}: 1}} "
                f"with the values, or add --set {shlex.quote(missing[0] + '=1')} to the command.",
            )
        p = np.array(scalars, float)[:, None]
        shape = _common_shape(arrays) if arrays else ()
        if arrays:
            p = p.repeat(math.prod(shape), axis=1)
            for name, array in arrays.items():
                p[self.rows[name]].reshape(shape)[...] = array
        called = list(map(functions.get, self._functions)) if self._functions else ()
        return Batch(p, self.names, called, lenient), shape

    def _unknown(self, name: str) -> NoReturn:
        if name in self.others:
            raise EpisymError(f"{name} takes no value", self.others[name])
        raise EpisymError(
            f"{name} is not a parameter or an initial value of the model", suggest(name, self.names)
        )


def _as_function(value: Any) -> Callable[[Any], Any]:
    if type(value).__name__ == "Table" and not isinstance(value, Table):
        # An exported module has a class of its own.
        return Table(value.times, value.values, value.interpolation)
    return value


def _inside(entry: Input, value: Any) -> np.ndarray:
    if callable(value) and not hasattr(value, "__float__"):
        raise EpisymError(
            f"{entry.name} is a constant, but a function was given for it",
            f"Give a number, or write {entry.name}(t) in the model to let it vary.",
        )
    array = real_array(entry.name, value)
    if array.size and not entry.low <= array.min() <= array.max() <= entry.high:
        outside = (array < entry.low) | (array > entry.high)
        raise EpisymError(
            f"{first_entry(entry.name, array, outside)} is outside its domain, {entry.domain}",
            f"Give a value inside it, or widen it in the model, as in: {entry.name} real",
        )
    return array


def _common_shape(arrays: Mapping[str, np.ndarray]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*{array.shape for array in arrays.values()})
    except ValueError:
        shapes = ", ".join(f"{name} has shape {a.shape}" for name, a in arrays.items() if a.ndim)
        raise EpisymError(
            f"the values do not broadcast against each other: {shapes}",
            "Give them one shape or, for all combinations, an axis each, as in x[:, None].",
        ) from None


def named(values: Any, more: Mapping[str, Any], name_of: Callable[[Any], str]) -> Mapping[str, Any]:
    """Join the mapping and the keywords of a call. A keyword overrides the mapping."""
    if values is None:
        return more
    if not hasattr(values, "keys"):
        raise EpisymError(
            f"values must map names to numbers, but is a {type(values).__name__}",
            'Write f(t, {"I(0)": 10}, beta=0.3).',
        )
    keys = values.keys()
    return {**{key if type(key) is str else name_of(key): values[key] for key in keys}, **more}


class Times:
    """The times of a call, as one or two grids and the columns of the result that they fill."""

    def __init__(self, t: Any, start: float, discrete: bool) -> None:
        array = real_array("t", t)
        self.shape, self.size, flat = array.shape, array.size, array.flatten()
        if discrete:
            flat = _whole_steps(array, start).ravel()
        self.last = float(flat.max(initial=-np.inf))
        self.grids: list[tuple[Grid, np.ndarray | None]] = []
        if flat.size and flat[0] >= start and (flat[1:] >= flat[:-1]).all():
            self.grids.append((Grid(flat, start, 1.0), None))
            return
        order = np.argsort(flat, kind="stable")
        split = flat[order].searchsorted(start)
        for columns, direction in ((order[split:], 1.0), (order[:split][::-1], -1.0)):
            if columns.size:
                self.grids.append((Grid(flat[columns], start, direction), columns))


def _whole_steps(t: np.ndarray, start: float) -> np.ndarray:
    steps = np.round(t - start)
    wrong = (steps < 0) | (np.abs(t - start - steps) > 1e-9)
    if wrong.any():
        raise EpisymError(
            f"{first_entry('t', t, wrong)} is not a step of this discrete-time model",
            f"Its times are {start:g}, {start + 1:g}, {start + 2:g} and so on.",
        )
    return start + steps
