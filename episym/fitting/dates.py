"""The link between a model's time and the dates of the data."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from episym.errors import EpisymError

DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Calendar:
    """The date `origin` is at the model's time `time`, and a unit of time lasts `days`."""

    origin: datetime.date
    time: float
    days: float = 1.0

    def times(self, dates: np.ndarray) -> np.ndarray:
        return self.time + (dates - np.datetime64(self.origin)) / DAY / self.days

    def instants(self, times: np.ndarray) -> np.ndarray:
        seconds = np.round((times - self.time) * self.days * 86400).astype("timedelta64[s]")
        return np.datetime64(self.origin) + seconds

    def date(self, t: float) -> datetime.date | None:
        """Return the date that is nearest to a time, or None for one that no calendar holds."""
        try:
            days = round((t - self.time) * self.days)
            return self.origin + datetime.timedelta(days=days)
        except (OverflowError, ValueError):
            return None


def as_dates(values: Any) -> np.ndarray | None:
    """Return dates, or their ISO text, as an array of datetime64; None for anything else."""
    array = np.asarray(values)
    if array.dtype.kind == "M":
        return array.astype("datetime64[s]")
    if array.dtype.kind not in "OU" or not array.size:
        return None
    try:
        moments = [datetime.datetime.fromisoformat(_iso(value)) for value in array.flat]
    except ValueError:
        return None
    local = [moment.replace(tzinfo=None) for moment in moments]
    return np.array(local, dtype="datetime64[s]").reshape(array.shape)


def as_times(values: Any, calendar: Calendar | None, argument: str = "t") -> np.ndarray:
    """Return numbers as they are, and dates as the model's times."""
    if np.asarray(values).dtype.kind == "m" or isinstance(values, datetime.timedelta):
        values = np.asarray(values, "timedelta64[us]") / DAY / (calendar.days if calendar else 1)
    dates = as_dates(values)
    if dates is not None and calendar is None:
        raise EpisymError(f"{argument} holds dates, but the data have none", "Give it as numbers.")
    try:
        times = np.asarray(
            values if dates is None or not calendar else calendar.times(dates), float
        )
    except (TypeError, ValueError):
        raise EpisymError(
            f"{argument} holds neither numbers nor dates", "Write a date as 2020-03-31."
        ) from None
    if not np.isfinite(times).all():
        raise EpisymError(f"{argument} holds a gap or an infinite value", "Leave that entry out.")
    return times


def _iso(value: object) -> str:
    if isinstance(value, datetime.date | np.datetime64) or (
        isinstance(value, str) and "-" in value
    ):
        return str(value).strip()
    raise ValueError
