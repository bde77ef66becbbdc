"""The route of discrete time: take the steps one by one, for all sets at once."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from episym.errors import EpisymError
from episym.evaluation.runtime.batch import Batch, Grid, stacked, unpacked

MOST_STEPS = 1_000_000
STEPS_BEFORE_FORMULA = 5_000  # beyond which rounding could add up to the promised accuracy


class Iteration:
    """`final` says that no formula comes after this route, so that a failure is an error."""

    def __init__(
        self,
        names: Sequence[str],
        initial: Callable[..., Any],
        step: Callable[..., Any],
        final: bool,
    ) -> None:
        self.names, self.initial, self.step, self.final = names, initial, step, final

    def __call__(self, batch: Batch, grid: Grid, out: np.ndarray) -> bool:
        strict = self.final and not batch.lenient
        limit = MOST_STEPS if self.final else STEPS_BEFORE_FORMULA
        if strict and grid.span > limit:
            raise EpisymError(
                f"t = {grid.t[-1]:g} is past the limit of {limit:,} steps", "Ask for earlier times."
            )
        out[...] = np.nan
        p, count = unpacked(batch.p), len(out)
        x = unpacked(stacked(self.initial(p), count))
        taken = 0
        for column, steps in enumerate(np.round(grid.elapsed[grid.elapsed <= limit])):
            while taken < steps:
                t = np.float64(grid.start + taken)
                x = unpacked(stacked(self.step(t, x, p, batch.forcing(t, p)), count))
                taken += 1
            out[:, :, column] = x.T
        failed = ~np.isfinite(out)
        if strict and failed.any():
            column, _, row = np.argwhere(failed.transpose(2, 0, 1))[0]
            raise EpisymError(
                f"{self.names[row]} has overflowed or is undefined by t = {grid.t[column]:g}",
                "Check the values, or ask for earlier times.",
            )
        out[failed] = np.nan
        return not failed.any()
