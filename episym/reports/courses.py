"""A solution's curves over a span of time that shows what happens."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from math import floor, isfinite, log10
from numbers import Real
from typing import Any

import numpy as np
import sympy

from episym.deadline import Budget, OutOfTime
from episym.errors import EpisymError
from episym.evaluation.evaluator import compile
from episym.models.model import Model
from episym.reports.drawing.chart import ticks
from episym.solving.solution import Solution

POINTS, REFINEMENTS = 121, 2
SECONDS = 1.0
MOST_TRIES = 16
MOST_GROWTH = 1e5  # to be shown, of curves that grow without end
Curves = Mapping[str, np.ndarray]
Evaluation = Callable[[np.ndarray], Curves]


@dataclass(frozen=True)
class Course:
    solution: Solution
    values: Mapping[str, Any]
    at: Evaluation
    t: np.ndarray
    curves: Curves
    hurried: bool  # time ran out in the search for a span in which the curves settle

    @classmethod
    def of(cls, solution: Solution, values: Mapping[str, Any], until: float | None) -> "Course":
        """Evaluate up to the time `until` or, without one, until the curves have settled."""
        model = solution.model
        f = compile(solution, _amounts(model), backend="numpy")

        def at(t: np.ndarray) -> Curves:
            curves = f(t, values)
            if any(curve.shape != t.shape for curve in curves.values()):
                raise EpisymError("a plot takes one number for each name", "Give no arrays.")
            return curves

        check_end(model, until)
        search = Budget(SECONDS)
        span = _span(solution, values, at, search) if until is None else float(until - model.start)
        t, hurried = _grid(solution, span), search.left <= 0
        curves, budget = at(t), Budget(SECONDS / 2)
        if lost := [name for name, curve in curves.items() if not np.isfinite(curve).any()]:
            raise EpisymError(f"{lost[0]} is nowhere a finite number", "Choose other values.")
        with suppress(OutOfTime):
            for _ in range(0 if model.discrete else REFINEMENTS):
                if len(finer := _refined(t, curves)) > len(t):
                    t, curves = finer, budget.within(SECONDS, partial(at, finer))
        return cls(solution, values, at, t, curves, hurried)

    def round_times(self) -> np.ndarray:
        """Return the start, and up to ten round times after it."""
        offsets = np.array(ticks([0, self.t[-1] - self.t[0]], 10))
        times = self.t[0] + (
            np.unique(offsets.round()) if self.solution.model.discrete else offsets
        )
        return times[times <= self.t[-1] + 1e-9 * offsets[-1]]


def _amounts(model: Model) -> list[str]:
    """Return the states, and the definitions that are sums of them: a rate is not an amount."""
    sums = [name for name, x in model.definitions.items() if model.reads(name) and x.is_Add]
    return [*model.states, *sums]


def by_name(model: Model, values: Mapping[Any, Any] | None) -> dict[str, Any]:
    """Return the user's values under their names, where a symbol may have stood."""
    if values is not None and not hasattr(values, "items"):
        cause = f"values takes a mapping, not {type(values).__name__}"
        raise EpisymError(cause, 'Write, for example, values={"beta": 0.3}.')
    return {} if values is None else {model.name_of(key): x for key, x in values.items()}


def check_end(model: Model, until: Any) -> None:
    least = model.start + int(model.discrete)
    is_time = isinstance(until, Real) and isfinite(until) and until > model.start and until >= least
    if until is not None and not is_time:
        raise EpisymError(f"the end, {until}, is not after the start", "Choose a later time.")


def _grid(solution: Solution, span: float) -> np.ndarray:
    offsets = np.linspace(0, span, POINTS)
    if solution.model.discrete:
        offsets = np.unique(np.floor(offsets))
    return float(solution.model.start) + offsets


def _refined(t: np.ndarray, curves: Curves) -> np.ndarray:
    """Halve the intervals beside each corner that the eye would see."""
    y = np.nan_to_num(np.array(list(curves.values())), posinf=0, neginf=0)
    share = (t[1:-1] - t[:-2]) / (t[2:] - t[:-2])
    off_chord = np.abs(y[:, 1:-1] - (1 - share) * y[:, :-2] - share * y[:, 2:])
    corners = (off_chord > 2e-3 * np.abs(y).max(axis=1, keepdims=True)).any(axis=0)
    coarse = np.append(corners, False) | np.append(False, corners)
    return np.sort(np.append(t, (t[:-1] + t[1:])[coarse] / 2))


def _span(solution: Solution, values: Mapping[str, Any], at: Evaluation, budget: Budget) -> float:
    """Try ever longer spans. If the curves never settle, take a few of the slowest time scale."""
    fast, slow, last_switch = _time_scales(solution, values)
    least = max(fast, 1.3 * last_switch, 20 * solution.model.discrete)
    usual = next(_round_spans(max(4 * slow, least)))
    reached = straight = 0.0
    for span, _ in zip(_round_spans(least), range(MOST_TRIES), strict=False):
        try:
            curves = budget.within(SECONDS, partial(at, _grid(solution, span)))
        except (EpisymError, OutOfTime):
            break
        states = np.array([curves[name] for name in solution.model.states])
        if not np.all(np.abs(states) < 1e30):
            break
        if _has_settled(states) or _oscillates(states):
            return span
        # A slow approach looks straight for a while, and so does a total that grows for ever.
        straight = straight or span * _has_straightened(states)
        if straight and span > 60 * straight:
            break
        if not reached or np.abs(states).max() < MOST_GROWTH * (abs(states[:, 0]).max() or 1):
            reached = span
    if not reached:
        return _before_the_end(solution, least, at)
    return max(straight, min(usual, reached))


def _before_the_end(solution: Solution, span: float, at: Evaluation) -> float:
    """Shorten a span until the solution, which may blow up, lasts through it."""
    for shorter in 10.0 ** floor(log10(span)) * np.outer([1, 0.1, 0.01], [1, 0.5, 0.2]).ravel():
        try:
            if all(np.isfinite(curve).all() for curve in at(_grid(solution, shorter)).values()):
                return float(shorter)
        except EpisymError:
            continue
    return span


def _round_spans(least: float) -> Iterator[float]:
    spans = (m * 10.0**n for n in count(floor(log10(least))) for m in (1, 2, 3, 6))
    return (span for span in spans if span >= least * (1 - 1e-6))


def _has_settled(states: np.ndarray) -> bool:
    late = np.ptp(states[:, states.shape[1] * 3 // 4 :], axis=1)
    return bool(np.all(late <= 0.04 * np.ptp(states, axis=1) + 1e-9 * np.abs(states).max(axis=1)))


def _has_straightened(states: np.ndarray) -> bool:
    """Tell whether each curve has done its bending by the last two fifths of the span."""

    def bend(part: np.ndarray) -> np.ndarray:
        chords = np.linspace(part[:, 0], part[:, -1], part.shape[1], axis=1)
        return np.abs(part - chords).max(axis=1)

    late = bend(states[:, states.shape[1] * 3 // 5 :])
    return bool(np.all(late <= 0.04 * bend(states) + 1e-9 * np.abs(states).max(axis=1)))


def _oscillates(states: np.ndarray) -> bool:
    steps = np.diff(states)
    signs = np.sign(steps) * (np.abs(steps) > 1e-7 * np.abs(states).max(axis=1, keepdims=True))
    return bool((signs[:, 1:] * signs[:, :-1] < 0).sum(axis=1).max() >= 6)


def _time_scales(solution: Solution, values: Mapping[str, Any]) -> tuple[float, float, float]:
    """Return the shortest and longest time scale at the start, and the time to the last switch."""
    model = solution.model
    given = {model.symbols[n]: v for n, v in values.items() if n in model.inputs and np.isscalar(v)}
    known = {model.symbols[n]: v for n, v in model.defaults.items()} | given
    known = {symbol: sympy.Float(value) for symbol, value in known.items()}
    point = {model.symbols[n]: x.xreplace(known) for n, x in model.initial.items()}
    point |= {**known, model.t: model.start}
    place = {name: index for index, name in enumerate(model.states)}
    jacobian = -np.eye(len(place)) * model.discrete
    switches = [0.0]
    for name, rate in model.rates.items():
        for other in model.reads(name):
            jacobian[place[name], place[other]] += _number(rate.diff(model.symbols[other]), point)
        for relation in rate.atoms(sympy.Rel):
            if model.t in relation.args:
                switches += [_number(side - model.start, known) for side in relation.args]
    rates = np.abs(np.linalg.eigvals(jacobian))
    rates = rates[rates > 1e-4 * rates.max()] if rates.max() > 1e-12 else np.array([1, 0.5])
    # A saturated rate hardly depends on its state, and yet it empties it.
    size = max(abs(_number(model.symbols[name], point)) for name in place)
    speed = max(abs(_number(rate, point)) for rate in model.rates.values())
    fastest = max(rates.max(), speed / size if size and not model.discrete else 0)
    return 1 / min(fastest, 10 * rates.max()), 1 / rates.min(), max(switches)


def _number(x: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Expr]) -> float:
    try:
        value = float(x.xreplace(point))
    except (TypeError, ValueError):
        return 0.0
    return value if isfinite(value) else 0.0
