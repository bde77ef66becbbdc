"""Series from a table: a column, a sum of columns, or their increase from row to row."""

from typing import Any

import numpy as np

from episym.errors import EpisymError
from episym.fitting.dates import as_dates
from episym.fitting.quantity import INCREASE
from episym.tables.columns import terms
from episym.tables.counts import daily_counts
from episym.tables.times import TIME, is_called


def is_table(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "index")


def time_axis(table: Any) -> np.ndarray:
    """Return a table's dates or times: its index, unless that only counts the rows."""
    axis = table.index
    if axis.name is None and axis.dtype.kind in "iu":
        dated = [name for name in table.columns if as_dates(table[name]) is not None]
        named = [name for name in table.columns if is_called(str(name), TIME - {"data"})]
        # T may be a state.
        named = [name for name in named if name != "T" or table[name].is_monotonic_increasing]
        varying = [name for name in dated + named if table[name].nunique() > 1]
        if dated or named:
            axis = table[(varying + dated + named)[0]]
    if axis.duplicated().any():
        raise EpisymError(
            f"the table has several rows for {np.asarray(axis[axis.duplicated()].astype(str))[0]}",
            "Select one region or keep one of the rows. Give replicates as arrays.",
        )
    return np.asarray(axis.to_timestamp() if hasattr(axis, "qyear") else axis)


def column(table: Any, text: str, times: np.ndarray) -> np.ndarray:
    """Return the series that a text names: `active`, `active+deaths` or `new(confirmed)`."""
    names = {str(name): name for name in table.columns}
    if text not in names and (increase := INCREASE.fullmatch(text)):
        order, rises = np.argsort(times), np.empty(len(times))
        rises[order] = daily_counts(times[order], column(table, increase[1].strip(), times)[order])
        return rises
    parts = [
        sign * numbers(table[names[part]], f"the column {part}", len(times))
        for sign, part in terms(text, list(names), "the data")
    ]
    return np.sum(parts, axis=0)


def numbers(source: Any, what: str, length: int) -> np.ndarray:
    """Return a series as an array of floats, with NaN in its gaps."""
    try:
        if isinstance(source, str):
            raise ValueError
        if hasattr(source, "isna"):
            source = source.to_numpy(dtype=float, na_value=np.nan)
        values: np.ndarray = np.ma.filled(np.ma.asarray(source, dtype=float), np.nan).copy()
    except (TypeError, ValueError):
        raise EpisymError(
            f"{what} does not hold numbers",
            "Give an array, or give a table in place of t and name a column of counts.",
        ) from None
    if values.shape != (length,):
        raise EpisymError(
            f"{what} has shape {values.shape}, but there are {length} times",
            "Give one value for each time, with NaN in a gap.",
        )
    if np.isinf(values).any():
        raise EpisymError(f"{what} holds an infinite value", "Write NaN for a gap.")
    return values
