"""The fast route: the closed form in double precision, wherever it does not cancel too much."""

from collections.abc import Callable
from typing import Any

import numpy as np

from episym.evaluation.runtime.batch import Batch, Grid, stored

FORMULA_POINTS = 2**14  # at once, so that the many intermediate arrays stay in the cache


class Formula:
    """`formulas(t, p, tested)` gives the rows and, if tested, for each whether it is accurate.

    `is_safe(early, late, p)` may show at less cost that all are.
    """

    def __init__(self, formulas: Callable[..., Any], is_safe: Callable[..., Any] | None) -> None:
        self.formulas, self.is_safe = formulas, is_safe

    def __call__(self, batch: Batch, grid: Grid, out: np.ndarray) -> bool:
        if grid.direction < 0:
            # A formula says nothing of what came before the start: a pole, or an earlier switch.
            out[...] = np.nan
            return False
        return self.at(batch.p, grid.t, out)

    def at(self, p: np.ndarray, t: np.ndarray, out: np.ndarray) -> bool:
        size, complete, tested = max(1, FORMULA_POINTS // len(t)), True, True
        if self.is_safe and out.size > FORMULA_POINTS:
            tested = not np.all(self.is_safe(t.min(), t.max(), p)[0])
        for first in range(0, len(out), size):
            part = out[first : first + size]
            inputs = p[:, first] if len(part) == 1 else p[:, first : first + size, None]
            rows, tests = self.formulas(t, inputs, tested)
            complete &= stored(rows, tests, part)
        return complete
