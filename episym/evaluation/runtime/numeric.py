"""The numeric route: SciPy's integrators, stopped at every switch and at a table's times."""

import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from episym.errors import EpisymError
from episym.evaluation.runtime.batch import Batch, Grid

# Method, relative tolerance as a share of the wanted accuracy, absolute tolerance as a share of
# a state's size, steps. The first follows even a state that falls by thirty orders of magnitude;
# it stalls where a state is mere rounding noise, or where a user's function jumps.
ATTEMPTS = (
    ("LSODA", 1e-4, 1e-40, 60_000),
    ("LSODA", 1e-4, 1e-14, 400_000),
    ("Radau", 1e-2, 1e-12, 10_000),
)
LENIENT_ATTEMPTS = (("LSODA", 1e-2, 1e-14, 4_000),)  # as far as 300 steps of a Taylor series
STEPS_FOR_CALLABLES = 1000  # at least, since nothing tells where they jump
SWITCH_COST = 10  # in steps
CRAWL_STEPS, CRAWL_SHARE = 5_000, 1e-6  # so many steps for so little of the time, as before a pole
_ONE_INTEGRATION = threading.RLock()  # LSODA keeps global state in older versions of SciPy


class Equations(NamedTuple):
    """`m` holds the modes: the truth of each comparison and the value of each floor."""

    names: Sequence[str]  # of the states, which their sensitivities follow in x
    sensitivities: Sequence[tuple[int, int]]  # the state and the input of each
    inputs: Sequence[int]
    modes: int
    least_steps: int  # so that no pulse in a rate is stepped over
    initial: Callable[..., Any]  # (p)
    rates: Callable[..., Any]  # (t, x, p, u, m)
    switches: Callable[..., Any]  # (t, x, p, u, m) → the modes that hold here
    delays: Callable[..., Any]  # (t, x, p, u, m) → for each mode, ∂(its time)/∂(each input)
    slopes: Callable[..., Any] | None  # (t, x, p, u, m) → the Jacobian's entries
    entries: tuple[Sequence[int], Sequence[int]]


class _Failed(Exception):
    """Its arguments are the time that was reached, the cause, and whether to try again."""


class Integration:
    """As a `last_resort`, behind closed forms and their series, it is not worth a search's time."""

    def __init__(self, equations: Equations, accuracy: float, last_resort: bool) -> None:
        self.equations, self.accuracy, self.last_resort = equations, accuracy, last_resort

    def __call__(self, batch: Batch, grid: Grid, out: np.ndarray) -> bool:
        if batch.lenient and self.last_resort:
            out.fill(np.nan)
            return False
        with _ONE_INTEGRATION, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="scipy")
            for index in range(len(out)):
                try:
                    _Run(self.equations, batch, index, grid).fill(out[index], self.accuracy)
                except _Failed as failure:
                    out[index] = np.nan
                    if not batch.lenient:
                        raise self._error(failure, batch, index, grid) from None
        return True

    def _error(self, failure: _Failed, batch: Batch, index: int, grid: Grid) -> EpisymError:
        reached, cause, _ = failure.args
        values = batch.describe(index, self.equations.inputs)
        return EpisymError(
            f"the integration failed at t = {reached:.6g}, on the way to t = {grid.t[-1]:.6g}"
            f"{values and ', for '}{values}: {cause}",
            "Check the values, or ask for times nearer to the start.",
        )


class _Run:
    """The integration of one parameter set."""

    def __init__(self, equations: Equations, batch: Batch, index: int, grid: Grid) -> None:
        self.equations, self.batch, self.grid, self.p = equations, batch, grid, batch.p[:, index]
        self.initial = np.array(equations.initial(self.p), float)
        self.reached = np.abs(self.initial)
        self.stops = [*batch.knots(grid), grid.t[-1]]
        least = max(equations.least_steps, STEPS_FOR_CALLABLES * batch.has_callable())
        least //= 10 if batch.lenient else 1
        self.longest_step = grid.span / least if least else np.inf

    def fill(self, out: np.ndarray, accuracy: float) -> None:
        self._require_finite(self.initial, self.grid.start, "the initial value of {} is undefined")
        attempts = LENIENT_ATTEMPTS if self.batch.lenient else ATTEMPTS
        for count, (method, share, floor, steps) in enumerate(attempts, 1):
            self.method, self.steps_left = method, steps + 100 * len(self.stops)
            self.rtol, self.size = max(accuracy * share, 3e-14), self._sizes()
            self.atol = np.maximum(floor * self.size, 1e-300)
            # A sensitivity that is zero by cancellation is noise, so none is followed that far.
            self.atol[len(self.equations.names) :] *= max(1, 1e-15 / floor)
            try:
                self._integrate(out)
                # Below the absolute tolerance a sign is noise, and a count must not be negative.
                out[(out < 0) & (out > -self.atol[:, None])] = 0
                return
            except _Failed as failure:
                if count == len(attempts) or not failure.args[2]:
                    raise

    def _sizes(self) -> np.ndarray:
        """Return a typical size for each state: its own, or else the smallest that is known."""
        states = len(self.equations.names)
        sizes = np.where(self.reached > 0, self.reached, np.abs(self.initial))[:states]
        first = np.abs(self.initial[:states])
        sizes = np.where(first > 0, np.minimum(sizes, 1e6 * first), sizes)
        sizes[sizes == 0] = sizes[sizes > 0].min(initial=1.0)
        more = [sizes[i] / (abs(self.p[j]) or 1.0) for i, j in self.equations.sensitivities]
        return np.concatenate([sizes, np.maximum(more, self.reached[states:])])

    def _integrate(self, out: np.ndarray) -> None:
        t, x, self.milestone = self.grid.start, self.initial, self.grid.start
        self.done = self.grid.elapsed.searchsorted(0, "right")
        out[:, : self.done] = x[:, None]
        self.m = [0.0] * self.equations.modes
        for stop in self.stops if self.grid.span else ():
            # A table's value at the end of a stretch belongs to the next one.
            low, high = sorted((t, stop))
            self.stretch = (low, np.nextafter(high, low))
            if t == self.grid.start:
                self.m = self._settled(t, x, self.m)
            while t != stop:
                x = self._switched(t, x)
                t, x = self._advance(t, x, stop, out)

    def _call(self, function: Callable[..., Any], t: float, x: np.ndarray, m: Any) -> Any:
        inside = min(max(t, self.stretch[0]), self.stretch[1])
        u = self.batch.forcing(inside, self.p) if self.batch.functions else ()
        return function(np.float64(t), x, self.p, u, m)

    def _rates(self, t: float, x: np.ndarray) -> np.ndarray:
        rates = np.array(self._call(self.equations.rates, t, x, self.m), float)
        if rates.dot(rates) >= 0:
            return rates
        # A state that has emptied may be a hair below zero, where its root is undefined.
        x = np.where((x < 0) & (x > -1e-9 * self.size), 0.0, x)
        return np.array(self._call(self.equations.rates, t, x, self.m), float)

    def _jacobian(self, t: float, x: np.ndarray) -> np.ndarray:
        assert self.equations.slopes
        matrix = np.zeros((len(x), len(x)))
        matrix[self.equations.entries] = self._call(self.equations.slopes, t, x, self.m)
        return np.nan_to_num(matrix, posinf=0, neginf=0)

    def _advance(self, begin: float, x: np.ndarray, stop: float, out: np.ndarray) -> Any:
        """Integrate with the modes held, up to the stop or to the first switch before it."""
        from scipy import integrate

        self._require_finite(self._rates(begin, x), begin, "the rate of {} is undefined")
        sign, length = self.grid.direction, abs(stop - begin)
        # Time counts from `begin`, so that the first steps can be as small as they need to be.
        ahead = (self.grid.t - begin) * sign
        solver = getattr(integrate, self.method)(
            lambda s, y: sign * self._rates(begin + sign * s, y),
            *(0.0, x, length),
            rtol=self.rtol,
            atol=self.atol,
            max_step=self.longest_step,
            jac=self.equations.slopes and (lambda s, y: sign * self._jacobian(begin + sign * s, y)),
        )
        while True:
            self._step(solver, begin + sign * solver.t)
            s, x = solver.t, solver.y
            t = stop if s >= length else begin + sign * s
            switched = self.m and self._differs(t, x)
            if switched:
                t, x = self._first_switch(solver, begin, t)
                s = (t - begin) * sign
            if self.done < len(ahead) and ahead[self.done] <= s:
                last = ahead.searchsorted(s, "right")
                out[:, self.done : last] = solver.dense_output()(ahead[self.done : last])
                self.done = last
            if switched or s >= length:
                return t, x

    def _step(self, solver: Any, t: float) -> None:
        before, x = solver.t, solver.y
        self.steps_left -= 1
        try:
            solver.step()
        except ValueError:  # Radau's linear algebra has met an infinity
            solver.status = "failed"
        stalled = solver.status == "failed" or solver.t == before
        if stalled or not np.isfinite(solver.y).all():
            states = len(self.equations.names)
            pace = np.abs(self._rates(t, x) / np.maximum(np.abs(x), self.size))[:states]
            name = self.equations.names[int(np.argmax(pace))]
            cause = f"{name} grows without bound, or a rate becomes singular or undefined"
            raise _Failed(t, cause, True)
        if self.steps_left % CRAWL_STEPS == 0:
            if abs(t - self.milestone) < CRAWL_SHARE * abs(t - self.grid.start):
                self.steps_left = -1
            self.milestone = t
        if self.steps_left < 0:
            cause = "it takes too many steps, as near a pole, or when a rate switches without end"
            raise _Failed(t, cause, self.atol[0] < 1e-20 * self.size[0])
        np.maximum(self.reached, np.abs(solver.y), out=self.reached)

    def _differs(self, t: float, x: np.ndarray) -> bool:
        return self._call(self.equations.switches, t, x, self.m) != self.m

    def _first_switch(self, solver: Any, begin: float, late: float) -> tuple[float, np.ndarray]:
        """Bisect the last step for the first time at which a mode no longer holds."""
        sign, path = self.grid.direction, solver.dense_output()
        early, x = begin + sign * solver.t_old, solver.y
        for _ in range(70):
            middle = (early + late) / 2
            if middle in (early, late):
                break
            there = path((middle - begin) * sign)
            if self._differs(middle, there):
                late, x = middle, there
            else:
                early = middle
        self.steps_left -= SWITCH_COST * (1 if abs(late - begin) > 1e-9 * self.grid.span else 100)
        return late, x

    def _settled(self, t: float, x: np.ndarray, m: list[Any]) -> list[Any]:
        for _ in m:
            m, before = self._call(self.equations.switches, t, x, m), m
            if m == before:
                break
        return m

    def _switched(self, t: float, x: np.ndarray) -> np.ndarray:
        """Take on the modes that hold at t. A switch that an input moves makes its slope jump."""
        wanted = self._settled(t, x, self.m)
        if not self.equations.sensitivities:
            self.m = wanted
        for k in range(len(wanted)):
            if self.m[k] == wanted[k]:
                continue
            delays = self._call(self.equations.delays, t, x, self.m)[k]
            rates, held = self._rates(t, x), self._call(self.equations.switches, t, x, self.m)
            # What changes only because this mode does, changes at the same moving time.
            self.m = [
                wanted[j] if j == k or held[j] == mode else mode for j, mode in enumerate(self.m)
            ]
            jump = rates - self._rates(t, x)
            x = x.copy()
            for row, (i, j) in enumerate(self.equations.sensitivities, len(self.equations.names)):
                if jump[i] and j in delays:
                    x[row] += jump[i] * delays[j]
            self._require_finite(x, t, "{} is undefined at a switch")
        return x

    def _require_finite(self, values: np.ndarray, t: float, cause: str) -> None:
        if not np.isfinite(values).all():
            names = self.equations.names
            labels = [
                f"the derivative of {names[i]} with respect to {self.batch.names[j]}"
                for i, j in self.equations.sensitivities
            ]
            raise _Failed(t, cause.format([*names, *labels][np.argmin(np.isfinite(values))]), False)
