"""What the model would have predicted from earlier data, beside what then happened."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from episym.errors import EpisymError
from episym.fitting.dates import as_dates, as_times
from episym.fitting.fit import task_for
from episym.fitting.observations import Observations
from episym.fitting.result import Fit
from episym.fitting.rolling import End, fit_up_to
from episym.fitting.summary import aligned, number


@dataclass(frozen=True)
class Forecast:
    end: End  # of the data that were fitted
    at: End
    series: str
    predicted: float
    low: float  # the 95% band of the curve, which leaves out the noise of one observation
    high: float
    actual: float  # NaN where the data have none

    @property
    def error(self) -> float:
        """The miss, as a share of the actual value."""
        return (self.predicted - self.actual) / abs(self.actual) if self.actual else np.nan


class Backtest(list[Forecast]):
    """Forecasts that print as a table. `pandas.DataFrame` takes them as they are."""

    def __repr__(self) -> str:
        rows = [["data to", "at", "series", "predicted", "95% band", "actual", "error"]]
        for f in self:
            when = [f"{time:g}" if isinstance(time, float) else str(time) for time in (f.end, f.at)]
            band = f"{number(f.low, 4)} to {number(f.high, 4)}"
            actual = "" if np.isnan(f.actual) else number(f.actual)
            error = "" if np.isnan(f.error) else f"{f.error:+.1%}"
            rows.append([*when, f.series, number(f.predicted), band, actual, error])
        return "\n".join(aligned(rows))


def backtest(
    model: Any,
    t: Any,
    observed: Any,
    ends: Any,
    *,
    at: Any = None,
    horizon: Any = None,
    window: float | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Backtest:
    """Fit the data up to each of `ends`, and predict each observed series further on.

    That is `at` given times or dates, or a `horizon` (or several) after each end, or else at the
    last row of the data. The other arguments are those of `rolling_fit`.
    """
    if at is not None and horizon is not None:
        raise EpisymError("both at and horizon are given", "Choose one of them.")
    task = task_for(model, t, observed, **options)
    return forecasts(task.data, fit_up_to(task, ends, window, executor), at, horizon)


def forecasts(data: Observations, fits: Mapping[End, Fit], at: Any, horizon: Any) -> Backtest:
    calendar = data.calendar
    if as_dates(horizon) is not None:
        raise EpisymError("horizon is a length of time, not a date", "Give dates as at.")
    ahead = None if horizon is None else as_times(horizon, calendar, "horizon").ravel()
    targets = as_times(data.times[-1] if at is None else at, calendar, "at").ravel()

    result = Backtest()
    for end, fit in fits.items():
        times = targets if ahead is None else as_times(end, calendar) + ahead
        bands = {name: fit.estimate(name, times) for name in data.series}
        for i, time in enumerate(times.tolist()):
            when = (calendar and calendar.date(time)) or time
            for name, band in bands.items():
                seen = data.series[name][np.abs(data.times - time) < 1e-6 * data.step]
                actual = seen.mean() if len(seen) else np.nan
                numbers = (band.value[i], band.low[i], band.high[i], actual)
                result.append(Forecast(end, when, name, *map(float, numbers)))
    return result
