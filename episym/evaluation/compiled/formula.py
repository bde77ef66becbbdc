"""The closed forms as one fused loop over sets and times."""

from collections.abc import Sequence

import numpy as np

from episym.evaluation.algebra.graph import Node
from episym.evaluation.algebra.printing import indent
from episym.evaluation.compiled.cache import compiled
from episym.evaluation.compiled.loops import hoisted, kernel_source, stores
from episym.evaluation.runtime.formula import Formula


class CompiledFormula(Formula):
    def __init__(self, rows: Sequence[Node], tests: Sequence[Node]) -> None:
        printer, setup = hoisted([*rows, *tests])
        point = ["t = times[k]", *stores(printer, rows, tests, "out[s, {}, k]")]
        each_set = [*setup, "for k in range(len(times)):", indent(point)]
        body = ["failures = 0", "for s in range(len(out)):", indent(each_set), "return failures"]
        source = kernel_source("p, times, out", "The closed forms.", body)
        self._kernel = compiled(source, "i8(f8[:, ::1], f8[::1], f8[:, :, ::1])")

    def at(self, p: np.ndarray, t: np.ndarray, out: np.ndarray) -> bool:
        return not self._kernel(p, t, out)
