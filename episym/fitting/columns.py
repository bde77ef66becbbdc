"""Series from a table: a column, a sum of columns, or their increase from row to row."""

import re
from typing import Any

import numpy as np

from episym.errors import EpisymError
from episym.fitting.quantity import INCREASE
from episym.tables.columns import terms
from episym.tables.counts import daily_counts

_TIME_COLUMN = re.compile(r"t|(date|time|day|week|month|year)s?", re.IGNORECASE)


def is_table(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "index")


def time_axis(table: Any) -> np.ndarray:
    """Return a table's dates or times: its index, unless that only counts the rows."""
    axis = table.index
    if axis.name is None and axis.dtype.kind in "iu":
        dated = [name for name in table.columns if table[name].dtype.kind == "M"]
        named = [name for name in table.columns if _TIME_COLUMN.fullmatch(str(name).strip())]
        if dated or named:
            axis = table[(dated + named)[0]]
    if axis.duplicated().any():
        raise EpisymError(
            f"the table has several rows for {np.asarray(axis[axis.duplicated()].astype(str))[0]}",
            "Select one region or keep one of the rows. Give replicates as arrays.",
        )
    return np.asarray(axis.to_timestamp() if hasattr(axis, "qyear") else axis)


def usual_step(times: np.ndarray) -> float:
    """Return the commonest time between rows."""
    steps = np.diff(np.unique(times))
    if not len(steps):
        return 1.0
    _, first, counts = np.unique(steps.astype(np.float32), return_index=True, return_counts=True)
    return float(steps[first[counts.argmax()]])


def column(table: Any, text: str, times: np.ndarray) -> np.ndarray:
    """Return the series that a text names: `active`, `active+deaths` or `new(confirmed)`."""
    names = {str(name): name for name in table.columns}
    if text not in names and (increase := INCREASE.fullmatch(text)):
        order, rises = np.argsort(times), np.empty(len(times))
        rises[order] = daily_counts(times[order], column(table, increase[1].strip(), times)[order])
        return rises
    parts = terms(text, list(names), "the data")
    return np.sum([numbers(table[names[p]], f"the column {p}", len(times)) for p in parts], axis=0)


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
