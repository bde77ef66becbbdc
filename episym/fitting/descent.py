"""Levenberg-Marquardt from many starts at once, with one call of the evaluator for each step.

SciPy's optimisers take one start at a time, and would spend a search's time in Python.
"""

from collections.abc import Callable

import numpy as np

from episym.deadline import Budget

# Given some starts' coordinates (n, p) and their numbers: residuals (n, m), Jacobian (n, m, p).
Linearized = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
LONGEST_STEP = 3.0
STIFFER = 10.0
PATIENCE = 3  # steps in a row that gain too little, after which a start rests


def descend(
    linearized: Linearized, starts: np.ndarray, steps: int, tolerance: float, budget: Budget
) -> tuple[np.ndarray, np.ndarray]:
    """Return where each start ends and its loss there, which is infinite where undefined."""
    u = starts.copy()
    loss, gradient, curvature = _quadratic(*linearized(u, np.arange(len(u))))
    # The same damping in every direction: scaling it by the curvature, as Marquardt does, sends
    # the unknowns that do not matter yet to zero or infinity, from where they never return.
    damping = 1e-3 * np.trace(curvature, axis1=1, axis2=2)
    stalls = np.where(np.isfinite(loss) & (damping > 0), 0, PATIENCE)
    for _ in range(steps):
        rows = np.flatnonzero(stalls < PATIENCE)
        if not len(rows) or budget.left <= 0:
            break
        step, promised = _step(gradient[rows], curvature[rows], damping[rows])
        new_loss, new_gradient, new_curvature = _quadratic(*linearized(u[rows] + step, rows))
        # A straight step leaves a valley that bends. A second, stiffer one goes back to its floor.
        astray = np.isfinite(new_loss) & (loss[rows] - new_loss < promised / 2)
        if astray.any():
            off = rows[astray]
            step[astray] += _step(
                new_gradient[astray], new_curvature[astray], STIFFER * damping[off]
            )[0]
            back = _quadratic(*linearized(u[off] + step[astray], off))
            new_loss[astray], new_gradient[astray], new_curvature[astray] = back
        gain = loss[rows] - new_loss
        better = gain > 0
        trust = np.maximum(0.1, 1 - (2 * np.minimum(gain / promised, 1) - 1) ** 3)
        damping[rows] *= np.where(better, trust, 4.0)
        stalls[rows] = np.where(promised > tolerance * loss[rows], 0, stalls[rows] + 1)
        moved = rows[better]
        u[moved] += step[better]
        loss[moved] = new_loss[better]
        gradient[moved], curvature[moved] = new_gradient[better], new_curvature[better]
    return u, loss


def _quadratic(residuals: np.ndarray, jacobian: np.ndarray) -> tuple[np.ndarray, ...]:
    transposed = jacobian.transpose(0, 2, 1)
    loss = (residuals**2).sum(axis=1)
    gradient, curvature = (transposed @ residuals[..., None])[..., 0], transposed @ jacobian
    undefined = ~np.isfinite(loss + curvature.sum(axis=(1, 2)))
    loss[undefined], gradient[undefined], curvature[undefined] = np.inf, 0.0, 0.0
    return loss, gradient, curvature


def _step(
    gradient: np.ndarray, curvature: np.ndarray, damping: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the damped Gauss-Newton steps, and the gain that the linear model promises."""
    floor = 1e-15 * np.trace(curvature, axis1=1, axis2=2) + np.finfo(float).tiny
    damped = curvature + np.maximum(damping, floor)[:, None, None] * np.eye(gradient.shape[1])
    step = np.nan_to_num(np.linalg.solve(damped, -gradient[..., None])[..., 0])
    step *= LONGEST_STEP / np.maximum(np.abs(step).max(axis=1, keepdims=True), LONGEST_STEP)
    promised = -(step * (2 * gradient + (curvature @ step[..., None])[..., 0])).sum(axis=1)
    return step, promised
