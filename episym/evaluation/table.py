"""Values of an arbitrary function of time, such as a measured transmission rate."""

from typing import Any

import numpy as np

from episym.errors import EpisymError, suggest

INTERPOLATIONS = ("linear", "previous")


class Table:
    """A function of time that is given at some times.

    Between them it is interpolated linearly, or keeps the `"previous"` value. Before the first
    time and after the last it keeps the nearest value.
    """

    def __init__(self, times: Any, values: Any, interpolation: str = "linear") -> None:
        if not isinstance(interpolation, str) or interpolation not in INTERPOLATIONS:
            raise EpisymError(
                f"{interpolation!r} is not an interpolation",
                suggest(str(interpolation), INTERPOLATIONS),
            )
        times, values = real_array("times", times), real_array("values", values)
        if times.ndim != 1 or times.shape != values.shape or not times.size:
            raise EpisymError(
                f"a Table has times of shape {times.shape} and values of shape {values.shape}",
                "Give two lists of the same length, with at least one entry.",
            )
        order = np.argsort(times)
        self.times, self.values, self.interpolation = times[order], values[order], interpolation
        repeated = self.times[1:][np.diff(self.times) == 0]
        if repeated.size:
            raise EpisymError(
                f"a Table has the time {repeated[0]:g} twice among its times",
                'Give each time once. For jumps, use interpolation="previous".',
            )
        self.times.flags.writeable = self.values.flags.writeable = False

    def __call__(self, t: Any) -> Any:
        if self.interpolation == "linear":
            return np.interp(t, self.times, self.values)
        return self.values[np.maximum(self.times.searchsorted(t, "right") - 1, 0)]

    def __repr__(self) -> str:
        span = f"{self.times[0]:g} to {self.times[-1]:g}"
        return f"Table({self.times.size} values, t from {span}, {self.interpolation})"


def real_array(name: str, value: Any) -> np.ndarray:
    """Return an argument as an array of finite floats, or say by name why it is none."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "fiubO" or value is None or np.ma.is_masked(value):
            raise TypeError
        if array.dtype.kind == "O" and any(isinstance(item, str | bytes) for item in array.flat):
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        shown = " ".join(repr(value).split())
        raise EpisymError(
            f"{name} must be real numbers, not {shown[:60]}{'...' * (len(shown) > 60)}",
            "Give a number, or a list or array of numbers.",
        ) from None
    finite = np.isfinite(array)
    if not finite.all():
        raise EpisymError(f"{first_entry(name, array, ~finite)} is not finite", "Give a number.")
    return array


def first_entry(name: str, array: np.ndarray, wrong: np.ndarray) -> str:
    """Return the first wrong entry of an argument, as `beta[3] = -0.1`."""
    index = np.unravel_index(np.argmax(wrong), array.shape)
    place = f"[{', '.join(map(str, index))}]" if index else ""
    return f"{name}{place} = {array[index]:.15g}".replace("= nan", "= NaN")
