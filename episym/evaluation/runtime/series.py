"""The careful route: Taylor series of the differential equations themselves, step by step.

The equations have none of the degenerate points of their closed forms. Each step is as long as
leaves every component, however small, correct to the last digit.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from episym.evaluation.runtime.batch import Batch, Grid, stacked, unpacked
from episym.evaluation.runtime.functions import function_named
from episym.evaluation.table import Table

ORDER = 20
HEAD = ORDER - 6  # the last two terms must be negligible beside the terms below this one
TRUNCATION = 2e-16
SEARCH_TRUNCATION = 1e-11  # for a search through states that have no closed form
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
_PLAIN = (np.add, np.subtract, np.multiply)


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
        self._bundles: list[Any] = []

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
        first = slots - len(self.tape.operations)
        bundles = self._bundles = self._bundles or [
            _bundles(self.tape, first, k) for k in (False, True)
        ]
        truncation = SEARCH_TRUNCATION if effort.hands_over else TRUNCATION
        sets, columns = np.nonzero(grid.elapsed == begin[:, None])
        out[sets, :, columns] = x[:, sets].T
        live = np.flatnonzero(begin < end)
        now, before, scale = begin[live], begin[live], (end - begin)[live]
        slope, slack = np.zeros((primary, len(live))), np.full((primary, len(live)), np.inf)
        for taken in range(limit + 1):
            if not live.size:
                break
            left = end[live] - now
            c = np.zeros((ORDER + 1, slots, len(live))).swapaxes(0, 1)
            c[:states, 0] = x[:, live]
            c[states + 1 : states + 1 + len(constants), 0] = constants[:, live]
            c[states, :2] = grid.start + grid.direction * now, grid.direction * scale
            _expand(self.tape, bundles[len(live) > 1], c.swapaxes(0, 1), ORDER if left.any() else 1)
            # The last step must have arrived with the slope that the equations give here.
            sound = (np.abs(c[:primary, 1] / scale - slope) <= slack).all(axis=0)
            sound &= np.isfinite(c[:states, : 1 + left.any()]).all(axis=(0, 1))
            share = _step(self.tape, c, np.minimum(left / scale, 1), truncation)
            later = np.where(share >= left / scale, end[live], now + share * scale)
            step = later - now
            hopeless = (taken == limit) | (taken >= TRIAL_STEPS) & (left > limit * step)
            if effort.hands_over and taken >= FIRST_STEPS:
                hopeless |= left > min(STEPS_AN_INTEGRATION * len(live), limit) * step
            failed = ~sound | (left > 0) & hopeless
            if failed.any():
                x[:, live[failed]] = np.nan
                sets, columns = np.nonzero(grid.elapsed > before[failed, None])
                out[live[failed][sets], :, columns] = np.nan
            going = ~failed & (left > 0)
            live, before, now, step, scale = (v[going] for v in (live, now, later, step, scale))
            c = c[:states, :, going]
            c[~np.isfinite(c)] = 0  # then the step is 0
            sets, columns = np.nonzero(
                (grid.elapsed > before[:, None]) & (grid.elapsed <= now[:, None])
            )
            shares = (grid.elapsed[columns] - before[sets]) / scale[sets]
            out[live[sets], :, columns] = _polynomial(c, sets, shares).T
            terms = c * _powers(step / scale)
            new = terms[:, ::-1].sum(axis=1)
            x[:, live] = np.where(np.abs(new) < np.minimum(TINY, np.abs(x[:, live])), 0, new)
            slope = np.where(step > 0, np.arange(ORDER + 1) @ terms[:primary] / step, 0)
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


def _bundles(tape: Tape, first: int, together: bool) -> list[Any]:
    """Return each code with its result and arguments: those of a run of operations, if `together`.

    `first` is the first result's series. In NumPy a run costs little more than one operation.
    """
    runs: list[list[list[int]]] = []
    for f, (code, a, b, extra) in enumerate(tape.operations.tolist(), first):
        like, since = runs[-1][0][:2] if runs else (None, 0)
        if not (together and code == like and code < CHOOSE and max(a, b) < since):
            runs.append([])
        runs[-1].append([code, f, a, b, extra])
    bundles = []
    for run in runs:
        code, f, a, b, extra = np.array(run).T
        bundles.append(run[0] if len(run) == 1 else [int(code[0]), slice(f[0], f[-1] + 1), a, b, 0])
    return bundles


def _expand(tape: Tape, bundles: list[Any], c: np.ndarray, order: int) -> None:
    """Fill in the coefficients `c[k, series, set]`, one order after another."""
    states, dot = len(tape.rates), partial(np.einsum, "j...,j...->...")
    counts = np.arange(ORDER + 1.0)[:, None]
    if c.shape[2] == 1:
        c, counts, dot = c[:, :, 0], counts[:, 0], np.dot  # type: ignore[assignment]
    level = c[0]
    for k in range(order):
        now, known = c[k], c[: k + 1]
        for code, f, a, b, extra in bundles:
            if type(f) is slice and code < MULTIPLY:
                left = (level if code == SCALE else now).take(a, 0)
                _PLAIN[code](left, now.take(b, 0), now[f])
            elif code == SCALE:
                now[f] = level[a] * now[b]
            elif code == ADD:
                now[f] = now[a] + now[b]
            elif code == SUBTRACT:
                now[f] = now[a] - now[b]
            elif code == MULTIPLY:
                now[f] = dot(known[:, a], known[::-1, b])
            elif code == DIVIDE:
                now[f] = (now[a] - dot(known[:k, f], known[:0:-1, b])) / level[b]
            elif code == CHOOSE:
                now[f] = np.where(level[extra], now[a], now[b])
            elif k:
                now[f] = dot(counts[1 : k + 1] * known[1:, a], known[-2::-1, b]) / k
            else:
                name = FUNCTIONS[code - CHAIN]
                now[f] = function_named(name)(*now[[a, extra][: 1 + name.startswith("pow")]])
        np.multiply(now.take(tape.rates, 0), c[1, states] / (k + 1), c[k + 1, :states])


def _step(tape: Tape, c: np.ndarray, share: np.ndarray, truncation: float) -> np.ndarray:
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
        excess = np.minimum(np.fmax((tail / (truncation * head + 1e-315)).max(axis=0), 0), 1e308)
        hasty = np.zeros(len(share), bool)
        if arguments.size:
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
