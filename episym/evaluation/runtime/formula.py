"""The fast route: the closed form in double precision, wherever it does not cancel too much."""

from collections.abc import Callable
from typing import Any

import numpy as np

from episym.evaluation.runtime.batch import Batch, Grid

FORMULA_POINTS = 2**13  # at once, so that the many intermediate arrays stay in the cache


class Formula:
    """`formulas(t, p)` gives the rows, and for each whether it is accurate."""

    def __init__(self, formulas: Callable[..., Any]) -> None:
        self.formulas = formulas

    def __call__(self, batch: Batch, grid: Grid, out: np.ndarray) -> bool:
        if grid.direction < 0:
            # A formula says nothing of what came before the start: a pole, or an earlier switch.
            out[...] = np.nan
            return False
        return self.at(batch.p, grid.t, out)

    def at(self, p: np.ndarray, t: np.ndarray, out: np.ndarray) -> bool:
        size, complete = max(1, 2 * FORMULA_POINTS // len(t)), True
        for first in range(0, len(out), size):
            part = out[first : first + size]
            inputs = p[:, first] if len(part) == 1 else p[:, first : first + size, None]
            for k, (row, accurate) in enumerate(zip(*self.formulas(t, inputs), strict=True)):
                part[:, k] = row
                if not np.all(accurate):
                    np.copyto(part[:, k], np.nan, where=np.logical_not(accurate))
                    complete = False
        return complete
