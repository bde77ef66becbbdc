"""The model's own equations, solved by `solve_ivp` or by plain iteration.

Nothing here is shared with the solver or the evaluators, which it is there to check.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy.core.relational import Relational

from episym.models.model import Model
from episym.verification.identities import switches
from episym.verification.numerics.samples import Sample, as_floats, rounded

ROUGH_RTOL, RTOL, FINE_RTOL = 1e-6, 1e-11, 1e-13
MOST_EVALUATIONS = 8_000
LARGEST = 1e150
STEPS = 30  # in discrete time
SHARES = (0, 0.004, 0.017, 0.06, 0.16, 0.37, 0.63, 0.99)  # of the time span, at which to compare
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "lowergamma": lambda s, x: float(mpmath.gammainc(s, 0, x)),
    "uppergamma": lambda s, x: float(mpmath.gammainc(s, x)),
    "LambertW": lambda x, branch=0: float(mpmath.lambertw(x, branch)),
    "erfi": lambda x: float(mpmath.erfi(x)),
    "Ei": lambda x: float(mpmath.ei(x)),
    "factorial": lambda x: math.gamma(x + 1),
    # A state that has run out is a little below 0 in the next step, and its root must stay 0.
    "state_power": lambda x, p: math.pow(0 if -1e-9 < x < 0 else x, p),
}


@dataclass(frozen=True)
class Course:
    times: np.ndarray
    values: dict[str, np.ndarray]  # for each state and definition
    floor: float  # differences below this are rounding


class Reference:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.method = "plain iteration" if model.discrete else "solve_ivp"
        rates = list(model.rates.values())
        turns = [time for rate in rates for time in switches(rate, model.t).values()]
        states = [model.symbols[x] for x in model.states]
        times = [time for time in turns if time is not None and not time.has(*states)]
        # A switch whose time is unknown may be a pulse, which long steps would miss.
        self._pulses = None in turns or any(r.has(sympy.floor, sympy.Mod) for r in rates)
        self._rates = self._function([model.rates[x] for x in model.states])
        self._initial = self._function([model.initial[x] for x in model.states])
        self._switches = self._function(times)
        self._definitions = [self._function([value]) for value in model.definitions.values()]

    def course(
        self, sample: Sample, wanted: np.ndarray | None = None, rtol: float = RTOL
    ) -> Course | None:
        """Solve at the wanted times, or for as long as something happens; None if that fails."""
        values, start = as_floats(sample), float(self._model.start)
        inputs = [values[name] for name in (*self._model.inputs, *self._model.functions)]
        with np.errstate(all="ignore"):
            first = self._initial(start, [], inputs)
            if not np.isfinite([first, self._rates(start, first, inputs)]).all():
                return None
            solve = self._iterate if self._model.discrete else self._integrate
            times, states = solve(first, inputs, wanted, rtol)
            if len(times) < 2 or (wanted is not None and len(times) < len(wanted)):
                return None
            found = dict(zip(self._model.states, states.T, strict=True))
            for name, f in zip(self._model.definitions, self._definitions, strict=True):
                found[name] = np.array([f(t, x, inputs)[0] for t, x in zip(times, states)])
        return Course(times, found, 1e3 * _atol(first))

    def reaches(self, sample: Sample, time: float) -> bool:
        """Tell whether the solution still exists at this time."""
        times = np.array([float(self._model.start), time])
        return self.course(sample, times, ROUGH_RTOL) is not None

    def _iterate(
        self, first: np.ndarray, inputs: list[Any], times: np.ndarray | None, rtol: float
    ) -> tuple[np.ndarray, np.ndarray]:
        start, states = float(self._model.start), [first]
        if times is None:
            turns = [s - start for s in self._switches(start, first, inputs) if 0 < s - start < 500]
            last = STEPS + int(max(turns, default=0))
        else:
            last = min(round(times[-1] - start), MOST_EVALUATIONS)
        for k in range(last):
            following = self._rates(start + k, states[-1], inputs)
            if not (abs(following) < LARGEST).all():
                break
            # Iteration has no tolerance to tighten, so the second run shows the effect of rounding.
            states.append(following * (1 + 1e-15 * (-1) ** k * (rtol < RTOL)))
        if times is None:
            steps = {*range(4), *(round(share * len(states)) for share in SHARES)}
        else:
            steps = {round(time - start) for time in times}
        chosen = np.array(sorted(k for k in steps if k < len(states)))
        return start + chosen, np.array(states)[chosen]

    def _integrate(
        self, first: np.ndarray, inputs: list[Any], times: np.ndarray | None, rtol: float
    ) -> tuple[np.ndarray, np.ndarray]:
        from scipy.integrate import solve_ivp  # slow to import, and a proof does not need it

        start = now = float(self._model.start)
        turns = sorted({s for s in self._switches(start, first, inputs) if start < s < np.inf})
        end = max([start, *turns]) + self._span(first, inputs) if times is None else times[-1]
        left = MOST_EVALUATIONS * (1 + len(turns)) * (4 if self._pulses else 1)
        left *= 1 if times is None else 4
        pieces, state = [], first
        for stop in [*(s for s in turns if s < end), end]:

            def slope(t: float, x: np.ndarray, low: float = now, high: float = stop) -> np.ndarray:
                nonlocal left
                left -= 1
                if left < 0 or not abs(x).max() < LARGEST:
                    return np.full_like(x, np.nan)  # ends the run, and keeps what it has
                margin = 1e-14 * max(abs(low), abs(high))  # to stay on this side of a switch
                return self._rates(
                    min(max(t, low + margin * (low > start)), high - margin), x, inputs
                )

            run = solve_ivp(
                slope,
                (now, stop),
                state,
                method="DOP853",
                dense_output=True,
                rtol=rtol,
                atol=_atol(first) * min(1, (rtol / RTOL) ** 0.5),
                first_step=(stop - now) * 1e-4,
                max_step=(end - start) / 200 if self._pulses else np.inf,
            )
            if len(run.t) > 1:
                pieces.append((now, run.sol))
            now, state = run.t[-1], run.y[:, -1]
            if not run.success:
                break
        if times is None:
            # Just before a solution ends, nothing computes it well.
            span = (now - start) * (1 if now == end else 0.9)
            middles = [(a + b) / 2 for a, b in zip([start, *turns], [*turns, end], strict=True)]
            elapsed = [share * span for share in SHARES] + [m - start for m in middles if turns]
            times = np.unique([start + float(rounded(x, 3)) for x in elapsed if x <= span])
        times = times[times <= now] if pieces else times[:0]
        rows = [next(f for low, f in reversed(pieces) if low <= t)(t) for t in times]
        return times, np.array(rows)

    def _span(self, first: np.ndarray, inputs: list[Any]) -> float:
        """Return a time in which the slow modes at the start play out, as the fast ones allow."""
        start = float(self._model.start)
        slope, nudges = self._rates(start, first, inputs), 1e-6 * np.where(first, abs(first), 1)
        columns = [self._rates(start, first + d, inputs) - slope for d in np.diag(nudges)]
        jacobian = np.nan_to_num(np.array(columns).T / nudges, posinf=0, neginf=0)
        speeds = abs(np.linalg.eigvals(jacobian))
        speeds = speeds[speeds > 1e-4 * speeds.max() + 1e-12]
        if not speeds.size:
            return 10
        return float(np.clip(10 / speeds.min(), 20 / speeds.max(), 60 / speeds.max()))

    def _function(self, expressions: Sequence[sympy.Expr]) -> Callable[..., np.ndarray]:
        """Return (t, states, inputs) → values, which are NaN where one has no real value."""
        model = self._model
        t, states, inputs = sympy.Symbol("t"), sympy.DeferredVector("x"), sympy.DeferredVector("p")
        names = {model.t: t} | {model.symbols[x]: states[k] for k, x in enumerate(model.states)}
        names |= {model.symbols[name]: inputs[k] for k, name in enumerate(model.inputs)}
        calls = {name: len(model.inputs) + k for k, name in enumerate(model.functions)}
        of_states = {model.symbols[x] for x in model.states}

        def plain(e: sympy.Basic) -> sympy.Basic:
            if not e.args:
                return names.get(e, e)
            arguments = [plain(argument) for argument in e.args]
            if isinstance(e, sympy.core.function.AppliedUndef):
                return sympy.Function("call")(inputs[calls[e.name]], *arguments)
            if e.is_Pow and not e.exp.is_Integer and e.base.free_symbols & of_states:
                return sympy.Function("state_power")(*arguments)
            if type(e).__name__ in FUNCTIONS:
                return sympy.Function(type(e).__name__)(*arguments)
            return (
                e.func(*arguments, evaluate=False)
                if isinstance(e, Relational)
                else e.func(*arguments)
            )

        modules = [FUNCTIONS | {"call": lambda f, t: float(f(t))}, "math"]
        f = sympy.lambdify(
            (t, states, inputs), list(map(plain, expressions)), modules, docstring_limit=0
        )

        def real(time: float, x: Any, p: list[Any]) -> np.ndarray:
            try:
                return np.array(f(float(time), np.asarray(x).tolist(), p), dtype=float)
            except (ArithmeticError, ValueError, TypeError):
                return np.full(len(expressions), np.nan)

        return real


def _atol(first: np.ndarray) -> float:
    sizes = abs(first[first != 0]) if first.any() else np.ones(1)
    return float(max(1e-13 * sizes.min(), 1e-17 * sizes.max()))
