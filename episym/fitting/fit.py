"""`fit`: from a model and data to the best values, their intervals, and what to beware of."""

import os
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episym.deadline import Budget, OutOfTime
from episym.errors import EpisymError, EpisymWarning, suggest
from episym.fitting.bootstrap import bootstrap
from episym.fitting.coordinates import Coordinates
from episym.fitting.curves import Curves
from episym.fitting.diagnosis import cautions, remarks
from episym.fitting.guesses import Guesses
from episym.fitting.losses import LOSSES, NegativeBinomial, likeliest_size, loss_name
from episym.fitting.objective import Objective
from episym.fitting.observations import Observations, observe
from episym.fitting.polish import Minimum, polish
from episym.fitting.profile import profile_interval
from episym.fitting.quantity import quantity
from episym.fitting.result import Fit
from episym.fitting.search import Search, search
from episym.fitting.spread import TAILS, Spread, spread_at
from episym.fitting.unknowns import Unknowns, choose_unknowns
from episym.fitting.usable import usable
from episym.models.loading import load
from episym.models.model import Model

INTERVALS = ("wald", "profile", "bootstrap")
SECONDS = 30.0


@dataclass(frozen=True, eq=False)
class Task:
    """A fit that is checked and ready to run, here or in another process."""

    model: Model
    data: Observations
    unknowns: Unknowns
    loss: str
    intervals: str
    starts: int | None
    seed: int
    seconds: float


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
    seconds: float = SECONDS,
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


def prepare(
    model: Any,
    t: Any,
    observed: Any,
    free: Any = None,
    fixed: Any = None,
    loss: str = "squares",
    first_time: float | None = None,
    time_unit: float = 1,
    guess: Any = None,
    starts: int | None = None,
    intervals: str = "wald",
    seed: int = 0,
    seconds: float = SECONDS,
) -> Task:
    """Check the arguments of `fit`."""
    model = load(model) if isinstance(model, str | os.PathLike) else getattr(model, "model", model)
    if not isinstance(model, Model):
        raise EpisymError("the first argument is not a model", 'Pass episym.load("sir"), say.')
    if intervals not in INTERVALS:
        raise EpisymError(f"there are no {intervals} intervals", suggest(str(intervals), INTERVALS))
    for name, value, least in (("starts", 1 if starts is None else starts, 1), ("seed", seed, 0)):
        if not isinstance(value, int | np.integer) or value < least:
            raise EpisymError(
                f"{name} cannot be {value!r}", f"Give a whole number from {least} on."
            )
    if not isinstance(seconds, int | float) or not seconds > 0:
        raise EpisymError(f"seconds cannot be {seconds!r}", "Give a positive number.")
    data = observe(model, t, observed, first_time, time_unit)
    unknowns = choose_unknowns(model, data.series, free, fixed, guess)
    return Task(model, data, unknowns, loss_name(loss), intervals, starts, int(seed), seconds)


def run(task: Task) -> Fit:
    model, free = task.model, task.unknowns.free
    random = np.random.default_rng(task.seed)
    data, left_out = usable(model, task.data, task.loss, len(free))
    # Wild guesses overflow all the time, and each result is tested for being finite.
    with np.errstate(all="ignore"):
        guesses = Guesses(model, data, free, task.unknowns.held)
        objective = _objective(task, data, np.median(np.abs(guesses.draw(25, random)), axis=0))
        best, searched = _minimize(task, objective, guesses, random)
        spread, variance = spread_at(best)
        errors = spread.errors(np.eye(len(free)))
        warned = cautions(task.model, free, best, spread, searched, task.unknowns.held)
        method = task.intervals
        try:
            ends, spread = _intervals(method, best, spread, variance, random, task.seconds)
        except OutOfTime:
            warned.append(
                f"The {method} ran out of time, so the intervals are Wald's. Allow more seconds."
            )
            method = "wald"
            ends, spread = _intervals(method, best, spread, variance, random, task.seconds)
        notes = left_out + remarks(list(data.series), best)

    values = {**task.unknowns.held, **dict(zip(free, best.point.tolist(), strict=True))}
    sizes = np.broadcast_to(getattr(best.objective.loss, "size", np.nan), objective.data.shape)
    first = np.unique(objective.series, return_index=True)[1]
    return Fit(
        model=model,
        data=data,
        values={name: values[name] for name in model.inputs if name in values},
        functions={name: values[name] for name in model.functions if name in values},
        intervals={
            name: (low, high) for name, (low, high) in zip(free, ends.tolist(), strict=True)
        },
        errors=dict(zip(free, errors.tolist(), strict=True)),
        loss=task.loss,
        misfit=best.total,
        dispersion={n: float(k) for n, k in zip(data.series, sizes[first], strict=True) if k > 0},
        converged=best.converged,
        warnings=tuple(warned),
        notes=tuple(notes),
        method=method,
        search=searched,
        spread=spread,
    )


def _objective(task: Task, data: Observations, typical: np.ndarray) -> Objective:
    model, unknowns = task.model, task.unknowns
    quantities = [quantity(model, name) for name in data.series]
    curves = Curves(model, quantities, data.times, data.step, unknowns.free, unknowns.held)
    table = np.array(list(data.series.values()))
    series, rows = np.nonzero(np.isfinite(table))
    coordinates = Coordinates([model.domains[name] for name in unknowns.free], typical)
    return Objective(curves, series, rows, table[series, rows], LOSSES[task.loss], coordinates)


def _minimize(
    task: Task, objective: Objective, guesses: Guesses, random: np.random.Generator
) -> tuple[Minimum, Search]:
    guess, everything = task.unknowns.guess, np.ones(len(task.unknowns.free), bool)
    # The first call compiles the evaluator, which is no part of the time for the search.
    objective.linearized(np.where(np.isnan(guess), guesses.draw(1, random), guess))
    if task.starts == 1 and np.isfinite(guess).all():
        start, searched = guess, Search(1, 1, cut_short=False)
    else:
        start, searched = search(
            objective, guesses, guess, task.starts, random, Budget(task.seconds)
        )
    first = Minimum(objective, start, everything)
    if not np.isfinite(first.total):
        objective.curves.raise_failure(start)
        raise EpisymError(
            f"no start gave a finite {objective.loss.total}",
            "Logarithms and counts need a curve above 0 wherever the data are. Check the fixed "
            "values, or put the first row after the start with first_time (--first-time).",
        )
    budget = Budget(task.seconds / 2)
    best = polish(first, budget)
    if isinstance(objective.loss, NegativeBinomial):
        best = _with_likeliest_sizes(best, budget)
    return best, searched


def _with_likeliest_sizes(best: Minimum, budget: Budget) -> Minimum:
    """Alternate between the curves and each series' size k, which hardly depend on each other."""
    objective, sizes = best.objective, np.zeros(len(best.objective.data))
    for _ in range(30):
        curves, before = objective.predicted(best.point[None])[0], sizes.copy()
        for series in np.unique(objective.series):
            own = objective.series == series
            sizes[own] = likeliest_size(objective.data[own], np.maximum(curves[own], 1e-300))
        if np.allclose(1 / sizes, 1 / before, rtol=1e-5, atol=1e-7):
            break
        sized = objective.under(NegativeBinomial(sizes.copy()))
        best = polish(Minimum(sized, best.point, best.moving), budget)
    return best


def _intervals(
    method: str,
    best: Minimum,
    spread: Spread,
    variance: float,
    random: np.random.Generator,
    seconds: float,
) -> tuple[np.ndarray, Spread]:
    """Return a row with the two ends for each free value, and the spread with any samples."""
    box, budget = best.objective.coordinates, Budget(4 * seconds)
    widths = np.nan_to_num(
        spread.quantile * spread.errors(np.eye(len(best.point))), nan=np.inf, posinf=np.inf
    )
    ends = np.column_stack([best.point - widths, best.point + widths])
    if best.total > best.objective.negligible and np.isfinite(spread.quantile):
        if method == "profile":
            allowance = variance * spread.quantile**2
            ends = np.array(
                [profile_interval(best, i, allowance, w, budget) for i, w in enumerate(widths)]
            )
        elif method == "bootstrap":
            samples = bootstrap(best, random, budget)
            spread, seen = replace(spread, samples=samples), np.isfinite(widths)
            ends[seen] = np.percentile(samples, TAILS, axis=0).T[seen]
    lows = np.clip(ends[:, 0], box.low, best.point)
    return np.column_stack([lows, np.clip(ends[:, 1], best.point, box.high)]), spread
