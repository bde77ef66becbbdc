"""What a user must know before trusting a fit, in sentences that say what to do."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from episym.errors import listed
from episym.fitting.losses import Poisson
from episym.fitting.polish import Minimum
from episym.fitting.search import Search
from episym.fitting.spread import Spread
from episym.models.model import Model

ENTANGLED = 0.999  # a correlation from which two loose values count as one
RUNS = 0.5  # a correlation of neighbouring residuals from which they are not independent
OVERDISPERSED = 2.0


def cautions(
    model: Model,
    free: Sequence[str],
    values: Mapping[str, Any],
    best: Minimum,
    spread: Spread,
    search: Search,
) -> list[str]:
    """Return the reasons to doubt the values themselves."""
    names, found = np.array(free), []
    if not best.converged:
        found.append(
            "The fit has not converged: the loss still falls. The model may have no best fit to "
            "these data; try fixing a value."
        )
    if search.cut_short:
        found.append(
            f"The search ran out of time after {search.starts} starts, and may have missed a "
            "better minimum. Allow more seconds, or give a guess."
        )
    elif search.agreeing == 1 and search.starts > 1 and best.converged:
        found.append(
            f"Only one of {search.starts} starts reached this minimum, so there may be a better "
            "one. Ask for more starts, or give a guess."
        )
    if pressed := [f"{name} = {values[name]:.6g}" for name in names[best.on_bound]]:
        found.append(
            f"{listed(pressed)} {'each ' * (len(pressed) > 1)}sit{'s' * (len(pressed) == 1)} on a "
            "bound, where intervals are only rough. Fix the value there, or widen its domain."
        )
    return found + _undetermined(names, best, spread) + _negative_starts(model, values)


def rivals(
    free: Sequence[str], best: Minimum, reached: np.ndarray, ends: np.ndarray, allowance: float
) -> list[str]:
    """Name a point that a start reached, if it is far outside the intervals and yet fits as well.

    Intervals see one valley of the loss. Two stages in a row, whose rates can swap, make two.
    """
    if not best.converged or not np.isfinite(ends).all():
        return []  # other warnings say more
    low, high = ends.T
    sizes = np.maximum(np.abs(best.point), 1e-4 * best.objective.coordinates.typical)
    margin = np.maximum((high - low) / 2, 1e-2 * sizes)
    far = reached[((reached < low - margin) | (reached > high + margin)).any(axis=1)]
    totals = best.objective.totals(far) if len(far) else np.empty(0)
    if not best.objective.as_good(totals, best.total + allowance).any():
        return []
    other = [
        f"{name} = {value:.4g}" for name, value in zip(free, far[totals.argmin()], strict=True)
    ]
    return [
        f"The data cannot tell these values apart from {listed(other)}, which fit about as well "
        "but lie outside the intervals. Fix or bound a value, or observe another series."
    ]


def remarks(series: Sequence[str], best: Minimum) -> list[str]:
    """Return what the residuals say against the model and the intervals."""
    objective, residuals, found = best.objective, best.linearized[0], []
    if best.total <= objective.negligible:
        return []
    runs, missed = [], []
    for number, name in enumerate(series):
        own = residuals[objective.series == number]
        level = np.full(len(residuals), objective.data[objective.series == number].mean())
        flat = objective.loss.residuals(objective.data, level)[0][objective.series == number]
        if own @ own > 2 * (flat @ flat) > 0:
            missed.append(name)
        # Independent residuals reach 2.5/√n by chance in under 1% of fits.
        if own[1:] @ own[:-1] > max(RUNS, 2.5 / np.sqrt(len(own))) * (own @ own):
            runs.append(name)
    if missed:
        found.append(
            f"A constant would fit {listed(missed)} better. Check the model and its units; for "
            "series of unlike size, use the log loss."
        )
    if runs:
        found.append(
            f"The residuals of {listed(runs)} come in runs, as those of cumulative counts do, "
            "so the intervals are too narrow."
        )
    freedom = len(residuals) - len(best.point)
    if isinstance(objective.loss, Poisson) and freedom > 0:
        excess = best.total / freedom
        if excess > max(OVERDISPERSED, 1 + 3 * np.sqrt(2 / freedom)):
            found.append(
                f"The counts vary {excess:.3g} times as much as Poisson counts, so the intervals "
                "are too narrow. Use the negative_binomial loss."
            )
    return found


def _undetermined(names: np.ndarray, best: Minimum, spread: Spread) -> list[str]:
    moved = spread.blind != 0
    errors = np.sqrt(np.diag(spread.covariance))
    loose = (spread.quantile * errors > np.abs(best.point)) & ~moved.any(axis=0) & ~best.on_bound
    correlated = np.abs(spread.covariance) > ENTANGLED * np.outer(errors, errors)
    linked = (moved.T @ moved) | (correlated & np.outer(loose, loose))
    count, groups = connected_components(linked)
    found = []
    for members in (groups == group for group in range(count)):
        if members.sum() > 1:
            found.append(
                f"The data cannot tell {listed(names[members])} apart: a change in one is made up "
                "for by the rest. Fix one of them, or observe another series."
            )
    alone = np.bincount(groups)[groups] == 1
    if len(idle := names[alone & moved.any(axis=0)]):
        found.append(
            f"The data cannot tell the value of {listed(idle)}: the fitted curves do not respond. "
            "Fix such a value, or observe a series that it affects."
        )
    return found


def _negative_starts(model: Model, values: Mapping[str, Any]) -> list[str]:
    """Find a remainder, such as S(0) := N - I(0), that the fit has made negative."""
    numbers = {model.symbols[name]: values[name] for name in model.inputs if name in values}
    found = []
    for state, start in model.initial.items():
        if start.is_Add and start.free_symbols <= numbers.keys() and start.xreplace(numbers) < 0:
            found.append(
                f"{state}({model.start}) is negative at these values. If it counts something, "
                "fix or bound the values that it is made of."
            )
    return found
