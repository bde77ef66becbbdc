"""The limit and the peak at the defaults, for states whose course gives no formula for them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import sympy
from sympy.core.relational import Relational

from episym.analysis.defaults import number_at_defaults
from episym.analysis.infection.terms import reachable
from episym.deadline import Budget, OutOfTime
from episym.errors import EpisymError, NoClosedForm, listed
from episym.evaluation.evaluator import compile
from episym.solving.solution import Solution

SECONDS = 6
TOLERANCE = 1e-10
STILL = 1e-7  # of its whole range: what a state may still move in the last half of the time
LONGEST = 1e13
MOST_STEPS = 10**6  # in discrete time


class Course:
    """Follows a solution over ever longer times, until it stands still."""

    def __init__(self, solution: Solution, names: Sequence[str] = ()) -> None:
        self.model = solution.model
        reads = {name: self.model.reads(name) for name in solution.kinds}
        self._upstream = {name: reachable(reads, [name]) for name in names or solution.kinds}
        self._outputs = [
            name for name in solution.kinds if any(name in up for up in self._upstream.values())
        ]
        formulas = [self.model.rates.get(n, self.model.definitions.get(n)) for n in self._outputs]
        self._formulas = sympy.Tuple(
            *formulas, *(self.model.initial.get(n, 0) for n in self._outputs)
        )
        open_ = sorted(
            x.name
            for x in self._formulas.free_symbols
            if x.name in self.model.inputs and x.name not in self.model.defaults
        )
        open_ += [
            f"{name}(t)" for name, call in self.model.functions.items() if self._formulas.has(call)
        ]
        if open_:
            raise NoClosedForm(
                f"no formula was found, and a number needs values for {listed(open_)}",
                "Give them as defaults in the model, or with model.subs or --set.",
            )
        self._evaluate = compile(solution, self._outputs, "numpy", tolerance=TOLERANCE)
        # What the outputs do not depend on may have any value.
        self._values = {
            name: float(
                self.model.domains[name].low
                + min(1, (self.model.domains[name].high - self.model.domains[name].low) / 2)
            )
            if self.model.domains[name].low.is_finite
            else 0.0
            for name in self.model.inputs
            if name not in self.model.defaults
        }

    def limit(self, name: str) -> float:
        curve = self._settled(name)
        last, before = curve[-1], curve[np.searchsorted(self._run[0], self._run[0][-1] / 2)]
        fades = (
            abs(last) <= 10 * STILL * np.abs(curve).max() and abs(last - before) >= abs(last) / 10
        )
        return 0.0 if fades else float(last)

    def peak(self, name: str) -> tuple[float, float]:
        """Return the time and the height. The time is infinite if the height is only approached."""
        times, curves, _ = self._run
        curve = curves[name] if self._is_past_its_peak(name) else self._settled(name)
        best = int(np.argmax(curve))
        if curve[best] - curve[-1] <= 10 * STILL * np.ptp(curve) and best > 0:
            return float("inf"), float(curve[-1])
        for _ in range(4):
            times = self._grid(
                np.linspace(times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)], 101)
            )
            curve = self._at(times)[name]
            best = int(np.argmax(curve))
        return float(self.model.start) + float(times[best]), float(curve[best])

    def _is_past_its_peak(self, name: str) -> bool:
        """Tell whether the waves die down, although they have not yet done so."""
        times, curves, _ = self._run
        if not len(times) or self._formulas.has(self.model.t):
            return False
        late = times >= times[-1] / 2
        return all(curves[x][late].max() < 0.9 * curves[x].max() for x in self._upstream[name])

    def _settled(self, name: str) -> np.ndarray:
        times, curves, obstacle = self._run
        if not len(times) or not self._upstream[name] <= self._still(times, curves):
            raise NoClosedForm(f"no formula was found, and at the defaults {name} {obstacle}")
        return curves[name]

    @cached_property
    def _run(self) -> tuple[np.ndarray, dict[str, np.ndarray], str]:
        budget, horizon = Budget(SECONDS), max(512.0, 8 * self._last_switch())
        times, curves = np.empty(0), {}
        while horizon <= (MOST_STEPS if self.model.discrete else LONGEST):
            grid = self._grid(
                np.r_[np.linspace(0, horizon, 2001), np.geomspace(1e-6, horizon, 3000)]
            )
            try:
                times, curves = grid, budget.within(SECONDS, lambda: self._at(grid))  # noqa: B023
            except OutOfTime:
                return times, curves, f"has not settled within the {SECONDS} s allowed"
            except EpisymError as error:
                return times, curves, f"could not be followed until it settles: {error.cause}"
            still = self._still(times, curves)
            growing = all(not np.abs(curves[n][-1]) < 1e100 for n in curves if n not in still)
            if still == set(curves) or growing or self._only_counters(still):
                break
            if self._keeps_swinging(times, curves, still):
                return times, curves, "keeps oscillating"
            horizon *= 8
        return times, curves, f"has not settled by t = {float(self.model.start) + times[-1]:.3g}"

    def _keeps_swinging(
        self, times: np.ndarray, curves: dict[str, np.ndarray], still: set[str]
    ) -> bool:
        """Tell whether all that moves has had many waves, which are as high as they were."""
        late, last = times >= times[-1] / 2, times >= 3 * times[-1] / 4
        return all(
            np.count_nonzero(np.diff(curve[last] > curve[last].mean())) > 10
            and np.ptp(curve[last]) > 0.99 * np.ptp(curve[late & ~last])
            and np.ptp(curve[last]) > 0.01 * np.ptp(curve)
            for name, curve in curves.items()
            if name not in still
        )

    def _only_counters(self, still: set[str]) -> bool:
        """Tell whether all that still moves is read by nothing, and reads only what has settled."""
        moving = set(self._outputs) - still
        return (
            not any(
                moving & self.model.reads(name)
                for name in self._outputs
                if name in self.model.rates
            )
            and not self._formulas.has(self.model.t)
            and len(moving) < len(self._outputs)
        )

    def _still(self, times: np.ndarray, curves: dict[str, np.ndarray]) -> set[str]:
        late = times >= times[-1] / 2
        return {
            name
            for name, curve in curves.items()
            if np.isfinite(curve).all()
            and np.ptp(curve[late]) <= STILL * np.ptp(curve) + 20 * TOLERANCE * abs(curve[-1])
        }

    def _last_switch(self) -> float:
        t = self.model.t
        gaps = [test.lhs - test.rhs for test in self._formulas.atoms(Relational) if test.has(t)]
        times = [
            number_at_defaults(self.model, t - gap / gap.diff(t)) for gap in map(sympy.expand, gaps)
        ]
        return max(
            (time - float(self.model.start) for time in times if time is not None), default=0.0
        )

    def _grid(self, elapsed: np.ndarray) -> np.ndarray:
        return np.unique(np.round(elapsed) if self.model.discrete else elapsed)

    def _at(self, elapsed: np.ndarray) -> dict[str, np.ndarray]:
        with np.errstate(all="ignore"):
            return dict(self._evaluate(float(self.model.start) + elapsed, self._values))
