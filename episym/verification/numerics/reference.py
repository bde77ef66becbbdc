"""The model's own equations, solved by `solve_ivp` or by plain iteration.

Nothing here is shared with the solver or the evaluators, which it is there to check.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import sympy

from episym.models.model import Model
from episym.verification.identities import switches
from episym.verification.numerics.floats import in_floats
from episym.verification.numerics.samples import Sample, as_floats, rounded

ROUGH_RTOL, RTOL, FINE_RTOL = 1e-6, 1e-11, 1e-13
MOST_EVALUATIONS = 8_000
LARGEST = 1e150
STEPS, LATEST_SWITCH = 30, 500  # in discrete time
SHARES = (0, 0.004, 0.017, 0.06, 0.16, 0.37, 0.63, 0.99)  # of the time span, at which to compare


@dataclass(frozen=True)
class Course:
    times: np.ndarray
    values: dict[str, np.ndarray]  # for each state and definition
    floor: float  # differences below this are rounding


@dataclass
class _Problem:
    """The equations at one set of values."""

    start: float
    first: np.ndarray
    rates: Callable[[float, np.ndarray], np.ndarray]
    turns: list[float]  # the times of the switches after the start, rising
    pulses: bool  # whether there are switches at unknown times, which long steps could miss
    rtol: float
    given_up: bool = False  # the run stopped for its length or its size, not for an end

    @property
    def atol(self) -> float:
        sizes = abs(self.first[self.first != 0]) if self.first.any() else np.ones(1)
        return float(max(1e-13 * sizes.min(), 1e-17 * sizes.max()))


class Reference:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.method = "plain iteration" if model.discrete else "solve_ivp"
        rates = [model.rates[x] for x in model.states]
        turns = [time for rate in rates for time in switches(rate, model.t).values()]
        turns += [time for rate in rates for time in _centres(rate, model.t)]
        states = [model.symbols[x] for x in model.states]
        times = [time for time in turns if time is not None and not time.has(*states)]
        self._pulses = None in turns or any(r.has(sympy.floor, sympy.Mod) for r in rates)
        self._rates, self._switches = in_floats(model, rates), in_floats(model, times)
        self._initial = in_floats(model, [model.initial[x] for x in model.states])
        self._definitions = {name: in_floats(model, [e]) for name, e in model.definitions.items()}

    def course(
        self, sample: Sample, wanted: np.ndarray | None = None, rtol: float = RTOL
    ) -> Course | None:
        """Solve at the wanted times, or for as long as something happens; None if that fails."""
        return self._run(self._problem(sample, rtol), self._inputs(sample), wanted)

    def begins(self, sample: Sample) -> bool:
        """Tell whether the rates are defined at the very start, which `course` steps over."""
        problem = self._problem(sample, RTOL)
        return bool(np.isfinite(problem.rates(problem.start, problem.first)).all())

    def reaches(self, sample: Sample, time: float) -> bool | None:
        """Tell whether the solution still exists at this time; None if that is too far to go."""
        problem = self._problem(sample, ROUGH_RTOL)
        if self._run(problem, self._inputs(sample), np.array([problem.start, time])):
            return True
        return None if problem.given_up else False

    def _inputs(self, sample: Sample) -> list[Any]:
        values = as_floats(sample)
        return [values[name] for name in (*self._model.inputs, *self._model.functions)]

    def _problem(self, sample: Sample, rtol: float) -> _Problem:
        inputs, start = self._inputs(sample), float(self._model.start)
        with np.errstate(all="ignore"):
            first = self._initial(start, [], inputs)
            turns = sorted({s for s in self._switches(start, first, inputs) if start < s < np.inf})
        return _Problem(
            start, first, lambda t, x: self._rates(t, x, inputs), turns, self._pulses, rtol
        )

    def _run(
        self, problem: _Problem, inputs: list[Any], wanted: np.ndarray | None
    ) -> Course | None:
        model = self._model
        with np.errstate(all="ignore"):
            if not np.isfinite(problem.first).all():
                return None
            times, states = (_iterate if model.discrete else _integrate)(problem, wanted)
            if len(times) < (2 if wanted is None else len(wanted)):
                return None
            found = dict(zip(model.states, states.T, strict=True))
            for name, f in self._definitions.items():
                found[name] = np.array([f(t, states[k], inputs)[0] for k, t in enumerate(times)])
        return Course(times, found, 1e3 * problem.atol)


def _centres(rate: sympy.Expr, t: sympy.Symbol) -> Iterator[sympy.Expr]:
    """Yield the middle of each smooth pulse, such as exp(-(t - T)²), which a step could miss."""
    lines = [power.base for power in rate.atoms(sympy.Pow) if power.exp.is_even]
    lines += [call.args[0] for call in rate.atoms(sympy.cosh, sympy.sech, sympy.tanh)]
    for line in sympy.ordered(lines):
        if line.has(t) and (slope := line.diff(t)) != 0 and not slope.has(t):
            yield -line.xreplace({t: 0}) / slope


def _iterate(problem: _Problem, wanted: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    start, states = problem.start, [problem.first]
    if wanted is None:
        turns = [turn - start for turn in problem.turns if turn - start < LATEST_SWITCH]
        last = STEPS + int(max(turns, default=0))
    else:
        last = min(round(wanted[-1] - start), MOST_EVALUATIONS)
    for k in range(last):
        following = problem.rates(start + k, states[-1])
        if not (abs(following) < LARGEST).all():
            break
        # Iteration has no tolerance to tighten, so the finer run shows the effect of rounding.
        states.append(following * (1 + 1e-15 * (-1) ** k * (problem.rtol < RTOL)))
    problem.given_up = len(states) > last or not np.isnan(following).any()
    if wanted is None:
        steps = sorted({*range(4), *(round(share * len(states)) for share in SHARES)})
    else:
        steps = [round(time - start) for time in wanted]
    chosen = np.array([k for k in steps if k < len(states)], dtype=int)
    return start + chosen, np.array(states)[chosen]


def _integrate(problem: _Problem, wanted: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    start, turns = problem.start, problem.turns
    end = max([start, *turns]) + _span(problem) if wanted is None else wanted[-1]
    stops = [start, *(turn for turn in turns if turn < end), end]
    most = MOST_EVALUATIONS * (4 if problem.pulses else 1) * (1 if wanted is None else 4)
    pieces, state, reached = [], problem.first, start
    for low, high in pairwise(stops):
        run = _piece(problem, low, high, state, most)
        if run is None:
            break
        pieces.append((low, run.sol))
        reached, state = run.t[-1], run.y[:, -1]
        if not run.success:
            break
    if wanted is None:
        # Just before a solution ends, nothing computes it well.
        span = (reached - start) * (1 if reached == end else 0.9)
        middles = [(a + b) / 2 - start for a, b in pairwise(stops) if turns]
        elapsed = [share * span for share in SHARES] + middles
        wanted = np.unique([start + float(rounded(x, 3)) for x in elapsed if x <= span])
    times = wanted[wanted <= reached] if pieces else wanted[:0]
    return times, np.array([next(f for low, f in pieces[::-1] if low <= t)(t) for t in times])


def _piece(problem: _Problem, low: float, high: float, state: np.ndarray, most: int) -> Any:
    """Return the run from one switch to the next, as far as it gets, or None if it cannot begin."""
    from scipy.integrate import solve_ivp  # slow to import, and a proof does not need it

    # The rates are read just inside the ends: on this side of a switch, and off a pole at the
    # start such as that of 1/√t. What that leaves out shrinks with the tolerance.
    earliest = low + max(1e-14 * abs(low), problem.rtol**3)
    latest = high - 1e-14 * abs(high)
    calls = iter(range(most))

    def slope(t: float, x: np.ndarray) -> np.ndarray:
        if next(calls, None) is None or not abs(x).max() < LARGEST:
            return np.full_like(x, np.nan)  # ends the run, and keeps what it has
        return problem.rates(min(max(t, earliest), latest), x)

    if not (low < high and np.isfinite(slope(low, state)).all()):
        return None
    run = solve_ivp(
        slope,
        (low, high),
        state,
        method="DOP853",
        dense_output=True,
        rtol=problem.rtol,
        atol=problem.atol * min(1, (problem.rtol / RTOL) ** 0.5),
        first_step=(high - low) * 1e-4,
        max_step=(high - low) / 200 if problem.pulses else np.inf,
    )
    problem.given_up = next(calls, None) is None or abs(run.y[:, -1]).max() > 1e-10 * LARGEST
    return run if len(run.t) > 1 else None


def _span(problem: _Problem) -> float:
    """Return a time in which the slow modes at the start play out, as far as the fast allow."""
    start, first = problem.start, problem.first
    slope, nudges = problem.rates(start, first), 1e-6 * np.where(first, abs(first), 1)
    columns = [problem.rates(start, first + nudge) - slope for nudge in np.diag(nudges)]
    jacobian = np.nan_to_num(np.array(columns).T / nudges, posinf=0, neginf=0)
    speeds = abs(np.linalg.eigvals(jacobian))
    fastest = max(speeds.max(), abs(jacobian.diagonal()).max())
    if fastest < 1e-12:
        return 10
    slowest = speeds[speeds > 1e-3 * fastest].min(initial=fastest)
    return float(np.clip(6 / slowest, 12 / fastest, 40 / fastest))
