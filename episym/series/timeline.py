"""A series on an even grid of dates or numbers, which is what every method here works on."""

import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from episym.errors import EpisymError, require
from episym.tables.cells import MAX_ROWS
from episym.tables.counts import spacing
from episym.tables.times import label
from episym.tables.window import moment

if TYPE_CHECKING:
    from pandas import Index, Series


def pandas() -> Any:
    return require("pandas", "data", "A series method")


def timed(values: Any, what: str = "the series") -> "Series":
    """Return a pandas series of floats, oldest first. Plain numbers get the times 1, 2, 3, ..."""
    return _as_given(values, what).sort_index()


def _as_given(values: Any, what: str) -> "Series":
    pd = pandas()
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    try:
        if not isinstance(values, pd.Series):
            plain = np.asarray(values, dtype=float)
            values = pd.Series(plain, pd.RangeIndex(1, len(plain) + 1, name="t"))
        series = values.astype(float)
    except (TypeError, ValueError):
        raise EpisymError(
            f"{what} is not one row of numbers", 'Give a list, or a column: frame["confirmed"].'
        ) from None
    if isinstance(series.index, pd.PeriodIndex):
        series.index = series.index.to_timestamp()
    if series.index.inferred_type in ("datetime64", "date"):
        series.index = pd.DatetimeIndex(series.index)
        series.index = series.index.tz_localize(None).normalize()
    elif series.index.dtype.kind not in "iuf":
        raise EpisymError(
            f"the index of {what} holds neither dates nor numbers", "Use pandas.to_datetime on it."
        )
    if series.index.has_duplicates or series.index.hasnans:
        raise EpisymError(f"{what} has a repeated or a missing time", "Keep one row for each time.")
    if np.isinf(series).any() or series.isna().all():
        raise EpisymError(f"{what} is empty or not finite", "Give numbers, and NaN for a gap.")
    return series


def regular(values: Any, what: str = "the series") -> "Series":
    """Return the series with a NaN for each missing row, so that neighbours are one step apart."""
    series = timed(values, what)
    steps = spacing(_times(series.index))
    if (steps == 1).all():
        return series
    if (steps != np.round(steps)).any() or steps.sum() > MAX_ROWS:
        at = time_label(series.index[np.argmax(steps != 1)])
        raise EpisymError(f"{what} is not evenly spaced after {at}", "Cut it, or resample it.")
    rows = np.append(0, np.cumsum(steps)).astype(int)
    grid = np.full(rows[-1] + 1, np.nan)
    grid[rows] = series
    index = _grid(series.index, 0, len(grid)).to_numpy(copy=True)
    index[rows] = series.index
    return pandas().Series(grid, pandas().Index(index, name=series.index.name), name=series.name)


def unbroken(values: Any, least: int, what: str = "the series") -> "Series":
    """Return the series from its first value to its last, refusing gaps between them."""
    series = regular(values, what)
    series = series.loc[series.first_valid_index() : series.last_valid_index()]
    if series.isna().any():
        raise EpisymError(
            f"{what} has a gap at {time_label(series.isna().idxmax())}",
            "This method needs every value: choose a stretch without gaps (--from, --to).",
        )
    if len(series) < least:
        raise EpisymError(f"{what} has {len(series)} values, but {least} are needed", "Give more.")
    return series


def following(index: "Index", count: int) -> "Index":
    """Return the next times after an even index."""
    return _grid(index, -1, count + 1)[1:]


def _grid(index: "Index", origin: int, count: int) -> "Index":
    pd, times = pandas(), _times(index)
    step = np.diff(times)[spacing(times) == 1][0] if len(times) > 1 else 1
    if times.dtype.kind == "M" and 28 <= np.int64(step) <= 366:
        for unit, matching in (("MS", index.is_month_start), ("ME", index.is_month_end)):
            if matching.all():
                months = f"{round(np.int64(step) / 30.4)}{unit}"
                return pd.date_range(index[origin], periods=count, freq=months, name=index.name)
    grid = times[origin] + step * np.arange(count)
    return pd.Index(grid.astype(index.dtype), name=index.name)


def _times(index: "Index") -> np.ndarray:
    return index.to_numpy().astype("datetime64[D]") if index.dtype.kind == "M" else index.to_numpy()


def position(series: "Series", time: object) -> int:
    """Return the row of a date or a day number that the user gives."""
    found = np.flatnonzero(_times(series.index) == moment(time, series.index.dtype.kind == "M"))
    if not len(found):
        first, last = time_label(series.index[0]), time_label(series.index[-1])
        raise EpisymError(f"the series has no row at {time}", f"It runs from {first} to {last}.")
    return int(found[0])


def aligned(values: Any, given: Any, what: str) -> "Series":
    """Return values at the times of a given series: by index if they have one, or row by row."""
    other, series = timed(values, what), _as_given(given, "the series")
    if isinstance(values, pandas().Series | pandas().DataFrame):
        if not other.index.isin(series.index).any():
            raise EpisymError(f"{what} shares no time with the series", "Index them alike.")
        return other.reindex(series.index).sort_index()
    if len(other) != len(series):
        raise EpisymError(f"{what} has {len(other)} values, and the series has {len(series)}")
    return other.set_axis(series.index).sort_index()


def time_label(time: Any) -> str:
    return f"{time:%Y-%m-%d}" if hasattr(time, "year") else label(time)


def whole(name: str, value: object, least: int, most: int = 100_000) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise EpisymError(f"{name} is {value}", f"Give a whole number from {least} to {most:,}.")
    return int(value)


def finite(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or not np.isfinite(float(value)):
        raise EpisymError(f"{name} is {value!r}", "Give a finite number.")
    return float(value)
