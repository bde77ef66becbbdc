"""The times that a user gives, such as the first and the last day of a window."""

import datetime
import numbers

import numpy as np

from episym.errors import EpisymError, Place
from episym.tables.dates import is_date, read_dates, spelling
from episym.tables.times import label


def moment(given: object, dated: bool) -> np.generic:
    """Return a date or a day number, whichever the series is indexed by."""
    if not dated:
        try:
            if isinstance(given, str | numbers.Real) and not np.isnan(float(given)):
                return np.float64(float(given))
        except ValueError:
            pass
        raise EpisymError(f"{given} is not a number", "The series has numbers in place of dates.")
    if isinstance(given, datetime.date | np.datetime64):
        given = str(given)[:10]
    text = str(given).strip()
    found = spelling(text)
    if found is None or not is_date(text):
        raise EpisymError(f"{given} is not a date", "Write it as in 2020-03-31.")
    try:
        return read_dates({text: found}, None, None, Place)[0]
    except EpisymError as error:
        raise EpisymError(error.cause, "Write it as in 2020-03-31.") from None


def between(times: np.ndarray, start: object, end: object, source: str) -> np.ndarray:
    """Return which of the times lie from `start` to `end`, both included."""
    inside = np.ones(len(times), dtype=bool)
    if start is not None:
        inside &= times >= moment(start, times.dtype.kind == "M")
    if end is not None:
        inside &= times <= moment(end, times.dtype.kind == "M")
    if not inside.any():
        limits = [f"{word} {at}" for word, at in (("from", start), ("to", end)) if at is not None]
        raise EpisymError(
            f"there are no rows {' '.join(limits)}",
            f"The rows run from {label(times[0])} to {label(times[-1])}.",
            Place(source),
        )
    return inside
