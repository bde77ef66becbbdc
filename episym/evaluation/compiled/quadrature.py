"""Quadrature as one loop, which never returns to Python and so lets other threads run."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from episym.evaluation.algebra.graph import Node
from episym.evaluation.algebra.printing import indent
from episym.evaluation.compiled.cache import compiled
from episym.evaluation.compiled.loops import hoisted, kernel_source, stores
from episym.evaluation.runtime.batch import stacked, unpacked
from episym.evaluation.runtime.quadrature import NODES, PANEL_ERROR, Panels, Quadrature, lobatto

_ARGUMENTS = "p, times, widths, ends, weights, initial, samples, out"
_SIGNATURE = (
    "i8(f8[:, ::1], f8[::1], f8[::1], i8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, :, ::1])"
)
# `Quadrature.integrate` for set s. A row of derivatives is unsure where its value's row is.
_SUMS = """\
for row in range(len(samples)):
    total, error, panel = initial[row, s], 0.0, 0
    size, value = abs(total), row - row % {stride}
    for k in range(len(ends)):
        while panel < ends[k]:
            mean = last = other = 0.0
            for node in range({nodes}):
                sample = samples[row, uint64(node*len(widths) + panel)]
                mean += weights[0, node]*sample
                other += weights[1, node]*sample
                last += weights[2, node]*sample
            tail = abs(other) + abs(last)
            error += tail*(4*tail/abs(mean) if 4*tail < abs(mean) else 1.0)*widths[panel]
            total += mean*widths[panel]
            size += abs(mean*widths[panel])
            panel += 1
        good = error <= {error}*abs(total) and size <= 3*abs(total)
        good = good if row == value else abs(out[s, value, k]) < inf
        out[s, row, k] = nan if not abs(total) < inf else total if good else inf
        failures += not abs(out[s, row, k]) < inf"""


class CompiledQuadrature(Quadrature):
    def __init__(
        self,
        rows: Sequence[Node],
        tests: Sequence[Node],
        integrands: Any,
        initial: Callable[..., Any],
        derivatives: int,
    ) -> None:
        super().__init__(integrands, initial, derivatives)
        printer, setup = hoisted([*rows, *tests])
        point = ["t = times[j]", *stores(printer, rows, tests, "samples[{}, j]")]
        sums = _SUMS.format(stride=self.stride, nodes=NODES, error=PANEL_ERROR)
        each_set = [*setup, "for j in range(len(times)):", indent(point), sums]
        body = ["failures = 0", "for s in range(len(out)):", indent(each_set), "return failures"]
        self._kernel = compiled(kernel_source(_ARGUMENTS, "Integrals of rates.", body), _SIGNATURE)

    def integrate(self, p: np.ndarray, panels: Panels, out: np.ndarray) -> bool:
        initial = stacked(self.initial(unpacked(p)), len(out))
        samples = np.empty((out.shape[1], len(panels.times)))
        return not self._kernel(p, *panels, lobatto()[1], initial, samples, out)
