"""The careful route: Taylor series of the differential equations themselves, step by step.

The equations have none of the degenerate points of their closed forms. Each step is as long as
leaves every component, however small, correct to the last digit.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from episym.evaluation.runtime.batch import Batch, Grid, stacked, unpacked
from episym.evaluation.runtime.functions import function_named
from episym.evaluation.table import Table

ORDER = 20
HEAD = ORDER - 6  # the last two terms must be negligible beside the terms below this one
TRUNCATION = 2e-16
DEFECT = 1e-9
TINY = 1e-305  # a state that falls below this is zero, or it would hold the steps back for ever
# After these, a set that needs too many more is given up. A fast decay has underflowed by then.
TRIAL_STEPS = 700
# In NumPy a step costs much the same for one set as for many, and SciPy's integration of one set
# costs about this many. A search hands over the last few sets that are far from done.
STEPS_AN_INTEGRATION, FIRST_STEPS = 25, 6
ADD, SUBTRACT, SCALE, MULTIPLY, DIVIDE, CHOOSE, CHAIN = range(7)
# Operation CHAIN + k is the k-th of these. The first five can hide a pulse: see `_step`.
FUNCTIONS = (
    *("exp", "expm1", "tanh", "erf", "erfc", "sech2", "log", "log1p", "sqrt", "power"),
    *("sin", "cos", "tan", "sinh", "cosh", "asin", "acos", "atan", "asinh", "acosh", "atanh"),
    "powm1",
)
STEEP = CHAIN + 5


class Tape(NamedTuple):
    """Series are numbered: the states, t, the constants, then the result of each operation.

    An operation is (code, a, b, c). For a function, b is its derivative and c a power's exponent.
    """

    states: int  # without the sensitivities that follow them
    operations: Any
    rates: Any  # the series of each state's rate


class Switches(NamedTuple):
    """Switches at known times, where the expansion stops and takes on other constants."""

    times: Callable[..., Any]  # (p) → each one's time, and its mode before and after
    jumps: Callable[..., Any] | None  # (t, x, p, m) → what each adds to x, going forward


class Effort(NamedTuple):
    """When a set is given up."""

    steps: int
    hands_over: bool  # to an integration, as soon as that is quicker


class Series:
    most_steps, most_lenient_steps = 3_000, 300

    def __init__(
        self,
        tape: Tape,
        initial: Callable[..., Any],
        constants: Callable[..., Any],
        switches: Switches | None,
        forced: bool,
        numeric: bool,
    ) -> None:
        operations = np.array(tape.operations, np.int64).reshape(-1, 4)
        self.tape = Tape(tape.states, operations, np.array(tape.rates, np.int64))
        self.initial, self.constants, self.switches = initial, constants, switches
        self.forced, self.numeric = forced, numeric

    def __call__(self, batch: Batch, grid: Grid, out: np.ndarray) -> bool:
        count, p = len(out), unpacked(batch.p)
        out.fill(np.nan)
        if self.forced and batch.has_callable():
            return False
        x = stacked(self.initial(p), count)
        if not grid.span:
            out[...] = x.T[:, :, None]
            return not math.isnan(x.sum())
        limit = self.most_lenient_steps if batch.lenient else self.most_steps
        effort = Effort(limit, batch.lenient and self.numeric)
        if self.switches:
            stretches = _between_switches(self.switches, p, x, grid)
        elif self.forced:
            stretches = _between_knots(batch, grid)
        else:
            stretches = iter([(np.full(count, grid.span), ())])
        begin = np.zeros(count)
        for end, modes in stretches:
            self.advance(stacked(self.constants(p, modes), count), x, begin, end, grid, effort, out)
            begin = end
        return not math.isnan(x.sum())

    def advance(
        self, constants: Any, x: Any, begin: Any, end: Any, grid: Grid, effort: Effort, out: Any
    ) -> None:
        """Carry each set's x from its `begin` to its `end`, filling `out`. On failure x is NaN."""
        states, primary, limit = len(x), self.tape.states, effort.steps
        slots = states + 1 + len(constants) + len(self.tape.operations)
        size = max(1, 2**18 // (slots * ORDER))
        if len(out) > size:
            for some in (slice(first, first + size) for first in range(0, len(out), size)):
                part = (constants[:, some], x[:, some], begin[some], end[some])
                self.advance(*part, grid, effort, out[some])
            return
        sets, columns = np.nonzero(grid.elapsed == begin[:, None])
        out[sets, :, columns] = x[:, sets].T
        live = np.flatnonzero(begin < end)
        now, before, scale = begin[live], begin[live], (end - begin)[live]
        slope, slack = np.zeros((primary, len(live))), np.full((primary, len(live)), np.inf)
        for taken in range(limit + 1):
            if not live.size:
                break
            left = end[live] - now
            c = np.zeros((slots, ORDER + 1, len(live)))
            c[:states, 0] = x[:, live]
            c[states + 1 : states + 1 + len(constants), 0] = constants[:, live]
            c[states, :2] = grid.start + grid.direction * now, grid.direction * scale
            _expand(self.tape, c, ORDER if left.any() else 1)
            # The last step must have arrived with the slope that the equations give here.
            sound = (np.abs(c[:primary, 1] / scale - slope) <= slack).all(axis=0)
            sound &= np.isfinite(c[:states, : 1 + left.any()]).all(axis=(0, 1))
            share = _step(self.tape, c, np.minimum(left / scale, 1))
            later = np.where(share >= left / scale, end[live], now + share * scale)
            step = later - now
            hopeless = (taken == limit) | (taken >= TRIAL_STEPS) & (left > limit * step)
            if effort.hands_over and taken >= FIRST_STEPS:
                hopeless |= left > min(STEPS_AN_INTEGRATION * len(live), limit) * step
            failed = ~sound | (left > 0) & hopeless
            x[:, live[failed]] = np.nan
            sets, columns = np.nonzero(grid.elapsed > before[failed, None])
            out[live[failed][sets], :, columns] = np.nan
            going = ~failed & (left > 0)
            live, before, now, step, scale = (v[going] for v in (live, now, later, step, scale))
            c = np.nan_to_num(c[:states, :, going])
            sets, columns = np.nonzero(
                (grid.elapsed > before[:, None]) & (grid.elapsed <= now[:, None])
            )
            shares = (grid.elapsed[columns] - before[sets]) / scale[sets]
            out[live[sets], :, columns] = _polynomial(c, sets, shares).T
            terms = c * _powers(step / scale)
            new = terms[:, ::-1].sum(axis=1)
            x[:, live] = np.where(np.abs(new) < np.minimum(TINY, np.abs(x[:, live])), 0, new)
            slope = np.nan_to_num(np.arange(ORDER + 1) @ terms[:primary] / step)
            slack = (DEFECT * np.abs(terms[:primary]).sum(axis=1) + 1e3 * TINY) / step
            scale = np.where(step > 0, 4 * step, 1e-6 * scale)


def _between_switches(switches: Switches, p: Any, x: np.ndarray, grid: Grid) -> Iterator[Any]:
    """Yield where each set's next stretch ends, and its modes. At the switch, let x jump."""
    count = x.shape[1]
    times, before, after = (stacked(rows, count) for rows in switches.times(p))
    ahead = (times - grid.start) * grid.direction
    before, after = (before, after) if grid.direction > 0 else (after, before)
    modes, sets = np.where(ahead > 0, before, after), np.arange(count)
    for k in np.argsort(ahead, axis=0):
        yield np.nan_to_num(ahead[k, sets], nan=np.inf).clip(0, grid.span), modes
        due = (ahead[k, sets] > 0) & (ahead[k, sets] < grid.span)
        if switches.jumps:
            jumps = switches.jumps(times[k, sets], x, p, modes)
            x += np.where(due, np.array([stacked(j, count) for j in jumps])[k, :, sets].T, 0)
        modes[k, sets] = np.where(due, after[k, sets], modes[k, sets])
    yield np.full(count, grid.span), modes


def _between_knots(batch: Batch, grid: Grid) -> Iterator[Any]:
    """Yield where the next stretch ends; then its first time, and each table's value and slope."""
    edges = [grid.start, *batch.knots(grid), grid.t[-1]]
    for begin, end in pairwise(edges):
        low, high = sorted((begin, end))
        values = [batch.forcing(t, unpacked(batch.p)) for t in (low, high)]
        modes = [low]
        for function, first, last in zip(batch.functions, *values, strict=True):
            sloped = isinstance(function, Table) and function.interpolation == "linear"
            modes += [first, (last - first) / (high - low) if sloped and high > low else 0.0]
        yield np.full(batch.p.shape[1], abs(end - grid.start)), modes


def _expand(tape: Tape, c: np.ndarray, order: int) -> None:
    """Fill in the coefficients `c[series, k, set]`, one order after another."""
    states, first = len(tape.rates), len(c) - len(tape.operations)
    one_set = c.shape[2] == 1
    series = list(c[:, :, 0] if one_set else c)
    dot: Any = np.dot if one_set else lambda a, b: np.einsum("js,js->s", a, b)
    counts = np.arange(ORDER + 1.0) if one_set else np.arange(ORDER + 1.0)[:, None]
    operations = [
        (code, f, series[a], series[b], series[extra])
        for f, (code, a, b, extra) in zip(series[first:], tape.operations.tolist(), strict=True)
    ]
    for k in range(order):
        for code, f, a, b, extra in operations:
            if code == SCALE:
                f[k] = a[0] * b[k]
            elif code == MULTIPLY:
                f[k] = dot(a[: k + 1], b[k::-1])
            elif code == ADD:
                f[k] = a[k] + b[k]
            elif code == SUBTRACT:
                f[k] = a[k] - b[k]
            elif code == DIVIDE:
                f[k] = (a[k] - dot(f[:k], b[k:0:-1])) / b[0]
            elif code == CHOOSE:
                f[k] = np.where(extra[0], a[k], b[k])
            elif k:
                f[k] = dot(counts[1 : k + 1] * a[1 : k + 1], b[k - 1 :: -1]) / k
            else:
                name = FUNCTIONS[code - CHAIN]
                f[0] = function_named(name)(*[a[0], extra[0]][: 1 + name.startswith("pow")])
        c[:states, k + 1] = c[tape.rates, k] * (c[states, 1] / (k + 1))


def _step(tape: Tape, c: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Return the share of its scale over which each set's series can be trusted."""
    sizes = np.abs(c[: len(tape.rates)])
    share = np.where(np.isfinite(sizes).all(axis=(0, 1)), share, 0)
    # Far from its pulse, exp(-t²) looks flat to every order. So the argument of such a function
    # may close only a part of its distance from zero in one step.
    codes = tape.operations[:, 0]
    arguments = np.abs(c[tape.operations[(codes >= CHAIN) & (codes < STEEP), 1]])
    for _ in range(200):
        powers = _powers(share)
        tail = (sizes[:, -2:] * powers[-2:]).sum(axis=1)
        head = np.einsum("iks,ks->is", sizes[:, :HEAD], powers[:HEAD])
        excess = np.nan_to_num((tail / (TRUNCATION * head + 1e-315)).max(axis=0))
        travel = np.einsum("iks,ks->is", arguments[:, 1:], powers[1:])
        hasty = (travel > 4 + arguments[:, 0] / 4).any(axis=0)
        if not (hasty | (excess > 1)).any():
            break
        shorter = np.where(excess > 1, 0.95 * excess ** (-1 / ORDER), 1)
        share = share * np.minimum(shorter, np.where(hasty, 0.6, 1))
    return share


def _powers(share: np.ndarray) -> np.ndarray:
    powers = np.ones((ORDER + 1, len(share)))
    powers[1:] = share
    return np.multiply.accumulate(powers, out=powers)


def _polynomial(c: np.ndarray, sets: np.ndarray, shares: np.ndarray) -> np.ndarray:
    if len(sets) < 200:
        return (c[:, :, sets] * _powers(shares))[:, ::-1].sum(axis=1)
    values = c[:, ORDER].take(sets, axis=1)
    for k in range(ORDER - 1, -1, -1):
        values *= shares
        values += c[:, k].take(sets, axis=1)
    return values
