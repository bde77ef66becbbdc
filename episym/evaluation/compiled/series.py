"""The Taylor route on Numba, where a step costs a microsecond and many more can be afforded."""

from functools import cache
from typing import Any

import numpy as np

from episym.evaluation.compiled.cache import compiled
from episym.evaluation.compiled.loops import text_of
from episym.evaluation.runtime.batch import Grid
from episym.evaluation.runtime.series import ORDER, Effort, Series

_SIGNATURE = (
    "void(i8[:, ::1], i8[::1], i8, f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8, f8, f8[::1], i8,"
    " f8[:, ::1], f8[:, ::1], f8[:, :, ::1])"
)


@cache
def _kernel() -> Any:
    # The loop takes its constants from the other file, so a change there must compile it anew.
    constants = text_of("runtime/series.py").partition("\nclass ")[0]
    return compiled(f"{text_of('compiled/taylor_loop.py')}\n{constants!a}\n", _SIGNATURE)


class CompiledSeries(Series):
    most_steps, most_lenient_steps = 100_000, 2_000

    def advance(
        self, constants: Any, x: Any, begin: Any, end: Any, grid: Grid, effort: Effort, out: Any
    ) -> None:
        primary, operations, rates = self.tape
        c = np.zeros((len(x) + 1 + len(constants) + len(operations), ORDER + 1))
        span = (begin, end, grid.start, grid.direction, grid.elapsed, effort.steps)
        _kernel()(operations, rates, primary, constants, x, *span, c, np.empty((2, primary)), out)
