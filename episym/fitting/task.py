"""The checked arguments of a fit."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from episym.errors import EpisymError, suggest
from episym.fitting.losses import loss_name
from episym.fitting.observations import Observations, observe
from episym.fitting.unknowns import Unknowns, choose_unknowns
from episym.models.loading import load
from episym.models.model import Model

INTERVALS = ("wald", "profile", "bootstrap")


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


def prepare(
    model: Any,
    t: Any,
    observed: Any,
    free: Any,
    fixed: Any,
    loss: str,
    first_time: float | None,
    time_unit: float,
    guess: Any,
    starts: int | None,
    intervals: str,
    seed: int,
    seconds: float,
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
