"""The best value of one parameter."""

from collections.abc import Callable

import numpy as np


def lowest(error: Callable[[float], float], grid: np.ndarray) -> float:
    """Scan the grid, since the error may have several dips, and refine the best of its points."""
    from scipy.optimize import minimize_scalar

    errors = [error(point) for point in grid]
    best = int(np.argmin(errors))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    refined = minimize_scalar(error, bounds=bounds, method="bounded", options={"xatol": 1e-10})
    return float(refined.x if refined.fun < errors[best] else grid[best])
