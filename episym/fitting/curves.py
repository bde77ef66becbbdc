"""The model's side of a fit: curves at fixed times, for many sets of the free values at once."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from episym.evaluation.evaluator import Evaluator, compile
from episym.fitting.quantity import Quantity
from episym.models.model import Model
from episym.solving.solve import solve


class Curves:
    def __init__(
        self,
        model: Model,
        quantities: Sequence[Quantity],
        times: np.ndarray,
        step: float,
        free: Sequence[str],
        held: Mapping[str, Any],
        few_calls: bool = False,
    ) -> None:
        self.free = tuple(free)
        self._evaluator, self._outputs = _evaluator(model, tuple(quantities), few_calls)
        self._held = held
        # Compiling a second loop for the values alone would cost more than it ever saves.
        compiled = self._evaluator.backend == "numba" and self._evaluator.solution.closed
        self._with_values = self.free if compiled else ()
        self._increases = [i for i, measured in enumerate(quantities) if measured.increase]
        start = float(model.start)
        earlier = np.maximum(times - step, start) if self._increases else times
        self._grid, places = np.unique(np.concatenate([times, earlier]), return_inverse=True)
        self._now, self._earlier = np.split(places, 2)
        self._too_early = np.flatnonzero(times - step < start - 1e-9 * step)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return the curves, of shape (point, quantity, time), with NaN where they fail."""
        return self._evaluate(points, self._with_values)[..., 0]

    def with_slopes(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the curves, and their derivatives along a further axis."""
        both = self._evaluate(points, self.free)
        return both[..., 0], both[..., 1:]

    def strictly(self, point: np.ndarray, slopes: bool = False) -> np.ndarray:
        """Return the curves at one point, and perhaps their slopes, as (quantity, time, 1 + p).

        Where the search's evaluation fails, the evaluator spares no effort, and raises its own
        account of a failure.
        """
        values, by = self._values(point[None]), self.free if slopes else ()
        curves, jacobian = self._evaluator._trial(self._grid, values, by)
        rows = [*curves.values(), *(row for each in jacobian.values() for row in each.values())]
        if not np.isfinite(rows).all():
            curves = self._evaluator(self._grid, values)
            jacobian = self._evaluator.jacobian(self._grid, values) if slopes else {}
        return self._arrange(curves, jacobian, by)[0]

    def _evaluate(self, points: np.ndarray, by: tuple[str, ...]) -> np.ndarray:
        curves, slopes = self._evaluator._trial(self._grid, self._values(points), by)
        return self._arrange(curves, slopes, by)

    def _values(self, points: np.ndarray) -> dict[str, Any]:
        return {**self._held, **dict(zip(self.free, points.T, strict=True))}

    def _arrange(self, curves: Any, slopes: Any, by: tuple[str, ...]) -> np.ndarray:
        """Return an array of shape (point, quantity, time, 1 + len(by)), the value coming first."""
        both = np.array([[curves[o], *(slopes[o][name] for name in by)] for o in self._outputs])
        result = both[..., self._now]
        for i in self._increases:
            result[i] -= both[i][..., self._earlier]
            result[i][..., self._too_early] = np.nan
        return result.transpose(2, 0, 3, 1)


@lru_cache(maxsize=32)
def _evaluator(
    model: Model, quantities: tuple[Quantity, ...], few_calls: bool
) -> tuple[Evaluator, list[str]]:
    """Return an evaluator with an output for each quantity, and the names of those outputs."""
    stem = "observed"
    while any(name.startswith(stem) for name in (*model.symbols, *model.functions)):
        stem += "_"
    outputs = [measured.output or f"{stem}{i}" for i, measured in enumerate(quantities)]
    added = {n: q.expression for n, q in zip(outputs, quantities, strict=True) if not q.output}
    if added:
        model = model.with_equations(
            model.rates,
            definitions={**model.definitions, **added},
            discrete=model.discrete,
        )
    solution = solve(model)
    # A few calls do not repay compiling a closed form. Numba's integrator needs no compiling.
    backend = "numpy" if few_calls and solution.closed else "auto"
    return compile(solution, list(dict.fromkeys(outputs)), backend), outputs
