"""The data of a fit, on the model's clock, from arrays or from a table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episym.errors import EpisymError
from episym.fitting.columns import column, is_table, numbers, time_axis
from episym.fitting.dates import DAY, Calendar, as_dates, as_times
from episym.fitting.quantity import quantity_name
from episym.models.model import Model
from episym.tables.counts import usual_step


@dataclass(frozen=True, eq=False)
class Observations:
    times: np.ndarray  # in ascending order
    series: Mapping[str, np.ndarray]  # quantity → its value at each time, NaN in a gap
    step: float  # the usual time between rows, over which new(X) is taken
    calendar: Calendar | None = None

    def between(self, after: float, last: float) -> "Observations":
        rounding = 1e-9 * self.step
        kept = (self.times > after + rounding) & (self.times <= last + rounding)
        series = {name: values[kept] for name, values in self.series.items()}
        return replace(self, times=self.times[kept], series=series)

    def when(self, t: float) -> str:
        """Return a time as the data would state it."""
        date = self.calendar and self.calendar.date(t)
        return str(date) if date else f"t = {t:g}"


def observe(
    model: Model, t: Any, observed: Any, first_time: float | None, time_unit: float
) -> Observations:
    """Return the series in `observed`: arrays over the times `t`, or columns of the table `t`."""
    if not hasattr(observed, "items") or not len(observed):
        raise EpisymError(
            "observed names no series",
            'Map names in the model to arrays, or to columns of a table: {"I": "active"}.',
        )
    for argument, value in (("first_time", first_time or 0), ("time_unit", time_unit)):
        if not isinstance(value, int | float | np.number) or not np.isfinite(value):
            raise EpisymError(f"{argument} is not a number", "Give one number.")
    if time_unit <= 0:
        raise EpisymError(
            "time_unit is not positive", "Give the days in a unit of time, such as 7."
        )

    table = t if is_table(t) else None
    axis = t if table is None else time_axis(table)
    if np.ndim(axis) != 1 or not len(axis):
        raise EpisymError("t is not a list of times", "Give one time for each observation.")
    times, calendar = _clock(axis, model, first_time, time_unit, table is not None)
    if times.min() < float(model.start):
        raise EpisymError(
            f"the data begin at t = {times.min():g}, before the model's start at t = {model.start}",
            "Say at which time the first row is with first_time (--first-time).",
        )

    series = {}
    for key, source in observed.items():
        name = quantity_name(model, key)
        if name in series:
            raise EpisymError(f"{name} is observed twice", "Keep one series for it.")
        if isinstance(source, str) and table is not None:
            source = column(table, source, times)
        elif hasattr(source, "reindex") and source.index.dtype.kind == "M":
            source = _on_dates(source, axis, name)
        series[name] = numbers(source, f"the series for {name}", len(times))
    order = np.argsort(times, kind="stable")
    series = {name: values[order] for name, values in series.items()}
    return Observations(times[order], series, usual_step(times), calendar)


def _on_dates(source: Any, axis: Any, name: str) -> Any:
    """Return a pandas series that has dates of its own in the order of the fit's dates."""
    own, dates = as_dates(source.index), as_dates(axis)
    if own is None or dates is None or np.array_equal(own, dates):
        return source
    if source.index.has_duplicates or not np.isin(own, dates).any():
        hint = "Index both alike, or give its values alone with .to_numpy()."
        raise EpisymError(f"the series for {name} has other dates than t", hint)
    return source.set_axis(own).reindex(dates)


def _clock(
    axis: Any, model: Model, first_time: float | None, time_unit: float, of_table: bool
) -> tuple[np.ndarray, Calendar | None]:
    first = float(model.start if first_time is None else first_time)
    if np.asarray(axis).dtype.kind == "m":
        axis = np.asarray(axis) / DAY / time_unit
    dates = as_dates(axis)
    if dates is None or np.isnat(dates).any():
        times = as_times(axis if dates is None else np.nan, None)
        shifted = of_table or first_time is not None
        return (times - times.min() + first if shifted else times), None
    days = dates.astype("datetime64[D]")
    calendar = Calendar(days.min().item(), first, time_unit)
    # The hour of a daily bulletin says nothing; that of several readings a day does.
    daily = len(np.unique(days)) == len(np.unique(dates))
    return calendar.times(days if daily else dates - (dates.min() - days.min())), calendar
