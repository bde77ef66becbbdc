"""`fit`: from a model and data to the best values, their intervals, and what to beware of."""

import warnings
from dataclasses import replace
from inspect import signature
from typing import Any

import numpy as np

from episym.deadline import OutOfTime
from episym.errors import EpisymError, EpisymWarning, suggest
from episym.fitting.diagnosis import cautions, remarks, rivals
from episym.fitting.intervals import interval_ends
from episym.fitting.losses import NegativeBinomial
from episym.fitting.minimize import minimize
from episym.fitting.result import Fit
from episym.fitting.spread import spread_at
from episym.fitting.task import Task, prepare
from episym.fitting.usable import usable


def fit(
    model: Any,
    t: Any,
    observed: Any,
    free: Any = None,
    fixed: Any = None,
    loss: str = "squares",
    *,
    first_time: float | None = None,
    time_unit: float = 1,
    guess: Any = None,
    starts: int | None = None,
    intervals: str = "wald",
    seed: int = 0,
    seconds: float = 30,
) -> Fit:
    """Fit a model to observed series. No starting values are needed.

    `observed` maps a state, a definition, an expression such as "I + R" or an increase such as
    "new(M)" to an array over the times `t`, with NaN in its gaps. If `t` is a table, it maps them
    to columns: "active", "active+deaths", "new(confirmed)". The first row is then at the model's
    start, or at `first_time`, and a unit of time lasts `time_unit` days.

    All that affects an observed series is free, unless `free` lists names or `fixed` gives values.
    `loss` is "squares", "log", "poisson" or "negative_binomial", and `intervals` is "wald",
    "profile" or "bootstrap". The search begins at the defaults and `guess`, and adds random starts
    until several agree, or `starts` have been made, or `seconds` have passed.
    """
    options = (first_time, time_unit, guess, starts, intervals, seed, seconds)
    result = run(prepare(model, t, observed, free, fixed, loss, *options))
    for caution in result.warnings:
        warnings.warn(caution, EpisymWarning, stacklevel=2)
    return result


def task_for(model: Any, t: Any, observed: Any, **options: Any) -> Task:
    """Return the task that `fit` would run for these arguments, with its defaults for the rest."""
    defaults = {name: given.default for name, given in signature(fit).parameters.items()}
    if unknown := sorted(options.keys() - defaults.keys()):
        raise EpisymError(f"a fit has no argument {unknown[0]}", suggest(unknown[0], defaults))
    return prepare(**defaults | options | {"model": model, "t": t, "observed": observed})


def run(task: Task) -> Fit:
    # Wild guesses overflow all the time, and each result is tested for being finite.
    with np.errstate(all="ignore"):
        data, left_out = usable(task.model, task.data, task.loss, len(task.unknowns.free))
        return _run(replace(task, data=data), left_out)


def _run(task: Task, left_out: list[str]) -> Fit:
    model, free, held, names = task.model, task.unknowns.free, task.unknowns.held, task.data.series
    random = np.random.default_rng(task.seed)
    best, searched, reached = minimize(task, random)
    values = {**held, **dict(zip(free, best.point.tolist(), strict=True))}
    spread, variance = spread_at(best)
    warned, method = cautions(model, free, values, best, spread, searched), task.intervals
    try:
        ends, spread = interval_ends(method, best, spread, variance, random, task.seconds)
    except OutOfTime:
        warned.append(
            f"The {method} ran out of time, so the intervals are Wald's. Allow more seconds."
        )
        method = "wald"
        ends, spread = interval_ends(method, best, spread, variance, random, task.seconds)
    warned += rivals(free, best, reached, ends, variance * spread.quantile**2)

    loss, dispersion = best.objective.loss, {}
    if isinstance(loss, NegativeBinomial):
        firsts = np.unique(best.objective.series, return_index=True)[1]
        dispersion = dict(zip(names, np.take(loss.size, firsts).tolist(), strict=True))
    return Fit(
        model=model,
        data=task.data,
        values={name: values[name] for name in model.inputs if name in values},
        functions={name: values[name] for name in model.functions if name in values},
        intervals=dict(zip(free, map(tuple, ends.tolist()), strict=True)),
        errors=dict(zip(free, spread.errors(np.eye(len(free))).tolist(), strict=True)),
        loss=task.loss,
        misfit=best.total,
        dispersion=dispersion,
        converged=best.converged,
        warnings=tuple(warned),
        notes=(*left_out, *remarks(list(names), best)),
        method=method,
        search=searched,
        spread=spread,
    )
