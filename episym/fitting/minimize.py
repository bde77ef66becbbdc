"""From a task to its best minimum: the objective, the search, the last digits."""

import numpy as np

from episym.deadline import Budget
from episym.errors import EpisymError
from episym.fitting.coordinates import Coordinates
from episym.fitting.curves import Curves
from episym.fitting.guesses import Guesses
from episym.fitting.losses import LOSSES, NegativeBinomial, likeliest_size
from episym.fitting.objective import Objective
from episym.fitting.polish import Minimum, polish
from episym.fitting.quantity import quantity
from episym.fitting.search import Search, search
from episym.fitting.task import Task


def minimize(task: Task, random: np.random.Generator) -> tuple[Minimum, Search, np.ndarray]:
    """Return the best minimum, how the search went, and the points that all its starts reached."""
    guess, everything = task.unknowns.guess, np.ones(len(task.unknowns.free), bool)
    guesses = Guesses(task.model, task.data, task.unknowns.free, task.unknowns.held)
    drawn = guesses.draw(25, random)
    objective = _objective(task, typical=np.median(np.abs(drawn), axis=0))
    # The first call compiles the evaluator, which is no part of the time for the search.
    objective.linearized(np.where(np.isnan(guess), drawn[:1], guess))
    if task.starts == 1 and np.isfinite(guess).all():
        reached, searched = guess[None], Search(1, 1, cut_short=False)
    else:
        reached, searched = search(
            objective, guesses, guess, task.starts, random, Budget(task.seconds)
        )
    first = Minimum(objective, reached[0], everything)
    if not np.isfinite(first.total):
        objective.curves.strictly(first.point)  # the evaluator may know why
        raise EpisymError(
            f"no start gave a finite {objective.loss.total}",
            "Logarithms and counts need a curve above 0 wherever the data are. Check the fixed "
            "values, or put the first row after the start with first_time (--first-time).",
        )
    budget = Budget(task.seconds / 2)
    best = polish(first, budget)
    if isinstance(objective.loss, NegativeBinomial):
        best = _with_likeliest_sizes(best, budget)
    return best, searched, reached


def _with_likeliest_sizes(best: Minimum, budget: Budget) -> Minimum:
    """Alternate between the curves and each series' size k, which hardly depend on each other."""
    objective, sizes = best.objective, np.zeros(len(best.objective.data))
    for _ in range(30):
        curves, before = objective.predicted(best.point[None])[0], sizes.copy()
        for series in np.unique(objective.series):
            own = objective.series == series
            sizes[own] = likeliest_size(objective.data[own], np.maximum(curves[own], 1e-300))
        if np.allclose(1 / sizes, 1 / before, rtol=1e-5, atol=1e-7):
            break
        sized = objective.under(NegativeBinomial(sizes.copy()))
        best = polish(Minimum(sized, best.point, best.moving), budget)
    return best


def _objective(task: Task, typical: np.ndarray) -> Objective:
    model, data, unknowns = task.model, task.data, task.unknowns
    quantities = [quantity(model, name) for name in data.series]
    curves = Curves(model, quantities, data.times, data.step, unknowns.free, unknowns.held)
    table = np.array(list(data.series.values()))
    series, rows = np.nonzero(np.isfinite(table))
    coordinates = Coordinates([model.domains[name] for name in unknowns.free], typical)
    return Objective(curves, series, rows, table[series, rows], LOSSES[task.loss], coordinates)
