"""The last digits of one minimum, by SciPy's optimisers, and whether it lies on a bound."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares, leastsq

from episym.deadline import Budget
from episym.fitting.objective import Objective

CALLS = 600  # of the evaluator, for one run of an optimiser
UNDEFINED = 1e150  # the residual that makes an optimiser step back
RANK = 1e-6  # below this share of the largest singular value, the data do not see a direction
Linearized = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Minimum:
    """A point, with the loss around it to first order. Only the `moving` values were varied."""

    objective: Objective
    point: np.ndarray
    moving: np.ndarray
    exhausted: bool = False  # the optimiser was still gaining when its calls or time ran out

    @cached_property
    def linearized(self) -> Linearized:
        residuals, jacobian = self.objective.linearized(self.point[None])
        # A slope can be infinite on a bound, as that of a square root is.
        return residuals[0], np.nan_to_num(jacobian[0], nan=0.0, posinf=0.0, neginf=0.0)

    @cached_property
    def total(self) -> float:
        total = float((self.linearized[0] ** 2).sum())
        return total if np.isfinite(total) else np.inf

    @cached_property
    def on_bound(self) -> np.ndarray:
        """Tell for each value whether it is too near a bound for the difference to show."""
        box = self.objective.coordinates
        distance = np.minimum(self.point - box.low, box.high - self.point)
        effect = (distance * np.linalg.norm(self.linearized[1], axis=0)) ** 2
        near = distance <= 1e-4 * np.minimum(box.typical, box.high - box.low)
        return near & (effect <= 1e-8 * self.total + self.objective.negligible)

    @cached_property
    def step(self) -> np.ndarray:
        """The Gauss-Newton step of the values that no bound holds back."""
        residuals, jacobian = self.linearized
        box = self.objective.coordinates
        inward = np.where(self.point - box.low < box.high - self.point, 1, -1)
        held = self.on_bound & (inward * (residuals @ jacobian) >= 0)
        lengths = np.linalg.norm(jacobian, axis=0)
        effect = (lengths * np.maximum(np.abs(self.point), box.typical)) ** 2
        loose = self.moving & ~held & (effect > self.objective.negligible) & np.isfinite(effect)
        step = np.zeros(len(self.point))
        if loose.any() and np.isfinite(self.total):
            unit = jacobian[:, loose] / lengths[loose]
            step[loose] = np.linalg.lstsq(unit, -residuals, rcond=RANK)[0] / lengths[loose]
        return step

    @property
    def converged(self) -> bool:
        """Tell whether the step that remains is under a hundredth of a standard error."""
        gain = ((self.linearized[1] @ self.step) ** 2).sum()
        allowed = 1e-4 * self.total / len(self.objective.data) + self.objective.negligible
        exact = self.total <= self.objective.negligible
        return bool(gain <= allowed < np.inf and (exact or not self.exhausted))


def polish(start: Minimum, budget: Budget) -> Minimum:
    """Return the minimum that lies downhill from a start."""
    best = _onto_bounds(_in_coordinates(start, start.moving, budget), budget)
    if not best.converged and np.isfinite(best.total):
        # Near a bound the coordinates flatten the loss, and a value can be stranded there.
        freed = _in_values(best, budget)
        freed = _onto_bounds(_in_coordinates(freed, freed.moving, budget), budget)
        best = min(best, freed, key=lambda minimum: minimum.total)
    return best


def _in_coordinates(start: Minimum, varied: np.ndarray, budget: Budget) -> Minimum:
    if not varied.any():
        return start
    objective, point = start.objective, start.point.copy()
    coordinates = objective.coordinates.only(varied)
    origin = coordinates.locate(point[varied])

    def linearized(shift: np.ndarray) -> Linearized:
        point[varied], stretch = coordinates.values(origin + shift)
        residuals, jacobian = objective.linearized(point[None])
        return residuals[0], jacobian[0][:, varied] * stretch

    residuals, jacobian = _for_scipy(linearized, budget)
    zero = np.zeros(len(origin))
    options = {"ftol": 1e-12, "xtol": 1e-12, "maxfev": CALLS, "factor": 1.0, "diag": zero + 1}
    shift, _, work, *_ = leastsq(residuals, zero, Dfun=jacobian, full_output=True, **options)
    point[varied] = coordinates.values(origin + shift)[0]
    return Minimum(objective, point, start.moving, work["nfev"] >= CALLS or budget.left <= 0)


def _in_values(start: Minimum, budget: Budget) -> Minimum:
    objective, point, varied = start.objective, start.point.copy(), start.moving
    box = objective.coordinates.only(varied)
    # In units of each value, or of the step that it needs where that is the larger.
    unit = np.maximum(np.abs(point), np.abs(start.step))[varied]
    unit = np.where(unit > 0, unit, box.typical)

    def linearized(scaled: np.ndarray) -> Linearized:
        point[varied] = np.clip(scaled * unit, box.low, box.high)
        residuals, jacobian = objective.linearized(point[None])
        return residuals[0], jacobian[0][:, varied] * unit

    residuals, jacobian = _for_scipy(linearized, budget)
    bounds = (box.low / unit, box.high / unit)
    options = {"x_scale": "jac", "ftol": 1e-12, "xtol": 1e-12, "gtol": None, "max_nfev": CALLS // 6}
    scaled = least_squares(residuals, point[varied] / unit, jacobian, bounds, **options).x
    point[varied] = np.clip(scaled * unit, box.low, box.high)
    return Minimum(objective, point, start.moving)


def _onto_bounds(best: Minimum, budget: Budget) -> Minimum:
    """Put each value that heads for a bound on it, if the loss is no worse there."""
    objective, box = best.objective, best.objective.coordinates
    tried, varied = ~best.moving, best.moving.copy()
    while True:
        nearer = np.where(best.point - box.low < box.high - best.point, box.low, box.high)
        progress = np.where(best.on_bound, np.inf, best.step / (nearer - best.point))
        heading = np.flatnonzero((progress > 0.9) & ~tried & np.isfinite(nearer))
        if not len(heading):
            return best
        i = heading[progress[heading].argmax()]
        tried[i] = True
        chosen = np.arange(len(varied)) == i
        trial = Minimum(objective, np.where(chosen, nearer, best.point), best.moving)
        if box.domains[i].holds(nearer[i]) and np.isfinite(trial.total):
            trial = _in_coordinates(trial, varied & ~chosen, budget)
            if objective.as_good(trial.total, best.total):
                best, varied = trial, varied & ~chosen


def _for_scipy(
    linearized: Callable[[np.ndarray], Linearized], budget: Budget
) -> tuple[Callable[[np.ndarray], np.ndarray], Callable[[np.ndarray], np.ndarray]]:
    """Return residuals and Jacobian as two functions that share one evaluation.

    Once the time is up every new point looks undefined, so the optimiser stops at its best.
    """
    last: dict[bytes, Linearized] = {}

    def both(x: np.ndarray) -> Linearized:
        key = x.tobytes()
        if key not in last:
            late = bool(last) and budget.left <= 0
            residuals, jacobian = next(iter(last.values())) if late else linearized(x)
            if late or not (residuals**2).sum() + (jacobian**2).sum() < UNDEFINED**2:
                residuals, jacobian = np.full_like(residuals, UNDEFINED), np.zeros_like(jacobian)
            last.clear()
            last[key] = residuals, jacobian
        return last[key]

    return lambda x: both(x)[0].copy(), lambda x: both(x)[1].copy()
