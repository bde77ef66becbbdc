"""The same fit, repeated as the data grow."""

import datetime
import warnings
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from episym.errors import EpisymError, EpisymWarning
from episym.fitting.dates import as_times
from episym.fitting.fit import run, task_for
from episym.fitting.result import Fit
from episym.fitting.task import Task
from episym.progress import progress_bar

End = datetime.date | float


def rolling_fit(
    model: Any,
    t: Any,
    observed: Any,
    ends: Any,
    *,
    window: float | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> dict[End, Fit]:
    """Fit the data up to each of the times or dates in `ends`, and return the fits by their end.

    With `window`, a fit sees only that much time before its end; the model's start stays where it
    is. The other arguments are those of `fit`. The results are the same on every executor.
    """
    return fit_up_to(task_for(model, t, observed, **options), ends, window, executor)


def fit_up_to(
    task: Task, ends: Any, window: float | None, executor: Executor | None
) -> dict[End, Fit]:
    data = task.data
    times = list(dict.fromkeys(as_times(ends, data.calendar, "ends").ravel().tolist()))
    if window is not None and not (isinstance(window, int | float | np.number) and window > 0):
        raise EpisymError(f"window cannot be {window!r}", "Give a positive length of time.")
    tasks = []
    for end in times:
        part = data.between(end - (window or np.inf), end)
        if not len(part.times) or end >= data.times[-1] + data.step:
            raise EpisymError(
                f"the end {data.when(end)} lies outside the data",
                f"They run from {data.when(data.times[0])} to {data.when(data.times[-1])}.",
            )
        tasks.append(replace(task, data=part))

    futures = [executor.submit(run, task) for task in tasks] if executor else []
    fits: dict[End, Fit] = {}
    try:
        with progress_bar(len(tasks), "fit") as bar:
            for i, end in enumerate(times):
                key = data.calendar and data.calendar.date(end)
                fits[key or end] = futures[i].result() if futures else run(tasks[i])
                bar.update()
    except EpisymError as error:
        cause = f"with the data up to {data.when(end)}, {error.cause}"
        raise EpisymError(cause, error.hint, error.place) from None
    finally:
        for future in futures:
            future.cancel()

    for end, fit in zip(times, fits.values(), strict=False):
        for caution in fit.warnings:
            warnings.warn(f"Up to {data.when(end)}: {caution}", EpisymWarning, stacklevel=3)
    return fits
