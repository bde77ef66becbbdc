"""The search for the best minimum from no starting values.

Each round draws many guesses, keeps the most promising, brings them near the data under a rough
loss, and descends from there under the true one. Rounds go on until several starts agree.
"""

from dataclasses import dataclass

import numpy as np

from episym.deadline import Budget
from episym.fitting.descent import descend
from episym.fitting.guesses import Guesses
from episym.fitting.losses import Rough
from episym.fitting.objective import Objective

STARTS = 24  # in a round
DRAWS = 16  # for each start
SCREENED = 96  # draws between two looks at the clock
ROUNDS = 8
AGREEING = 6  # starts that must reach the best minimum for the search to end early
# Every other round meets the data little by little, which keeps an oscillating curve in phase.
SHARES = ((1.0,), (0.2, 0.45, 1.0))
SAME_MINIMUM = 1e-3


@dataclass(frozen=True)
class Search:
    """How a search went."""

    starts: int
    agreeing: int  # how many of them reached the best minimum
    cut_short: bool  # by the time limit


def search(
    objective: Objective,
    guesses: Guesses,
    guess: np.ndarray,
    starts: int | None,
    random: np.random.Generator,
    budget: Budget,
) -> tuple[np.ndarray, Search]:
    """Return the points that the starts reached, the best first. `guess` has NaN for none."""
    coordinates = objective.coordinates
    ends, totals = np.empty((0, len(guess))), np.empty(0)
    while len(ends) < (starts or STARTS * ROUNDS):
        count = min(STARTS, (starts or STARTS * ROUNDS) - len(ends))
        drawn = coordinates.locate(guesses.draw(count * DRAWS, random))
        given = np.where(np.isnan(guess), drawn, coordinates.locate(guess))
        # A quarter of the draws try the neighbourhood of the guess.
        drawn[::4] = (given + np.isfinite(guess) * random.standard_normal(drawn.shape))[::4]
        shares = SHARES[len(ends) // STARTS % len(SHARES)]
        u = _most_promising(objective, drawn, count, shares[0], budget)
        for share in shares:
            u = _approach(objective, u, share, random, budget)
        if not len(ends):
            completions = given[:1] if np.isfinite(guess).all() else given[:SCREENED]
            u[0] = _most_promising(objective, completions, 1, 1.0, budget)[0]
        u, reached = descend(lambda u, _: objective.in_coordinates(u), u, 100, 1e-6, budget)
        ends, totals = np.concatenate([ends, u]), np.concatenate([totals, reached])
        best = objective.as_good(totals, totals.min(), SAME_MINIMUM) & np.isfinite(totals)
        if budget.left <= 0 or (starts is None and best.sum() >= AGREEING):
            break
    # Among equal minima the first start wins, so what the data leave open stays near the guess.
    winner = objective.as_good(totals, totals.min(), 1e-5).argmax()
    outcome = Search(len(ends), int(best.sum()), cut_short=budget.left <= 0)
    return coordinates.values(np.roll(ends, -winner, axis=0))[0], outcome


def _knees(objective: Objective, share: float) -> np.ndarray:
    """Return the largest size in each observation's series, or inf past a share of the times."""
    heights = np.zeros(objective.series.max() + 1)
    np.maximum.at(heights, objective.series, np.abs(objective.data))
    heights = np.where(heights > 0, heights, heights.max() or 1)[objective.series]
    return np.where(objective.rows <= np.quantile(objective.rows, share), heights, np.inf)


def _most_promising(
    objective: Objective, drawn: np.ndarray, count: int, share: float, budget: Budget
) -> np.ndarray:
    rough, totals = objective.under(Rough(1e-2 * _knees(objective, share))), []
    for first in range(0, len(drawn), SCREENED):
        totals.append(
            rough.totals(objective.coordinates.values(drawn[first : first + SCREENED])[0])
        )
        if budget.left <= 0:
            break
    return drawn[np.argsort(np.concatenate(totals))[:count]]


def _approach(
    objective: Objective, u: np.ndarray, share: float, random: np.random.Generator, budget: Budget
) -> np.ndarray:
    # Each start has a knee of its own: under one loss they would all fall into the same basin.
    knees = 10 ** random.uniform(-3.5, 0, (len(u), 1)) * _knees(objective, share)
    return descend(
        lambda u, rows: objective.under(Rough(knees[rows])).in_coordinates(u), u, 15, 1e-2, budget
    )[0]
