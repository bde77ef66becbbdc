"""Which routes each output takes, in which order, and the program that runs them."""

from collections.abc import Sequence
from functools import cache, cached_property, partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from episym.deadline import OutOfTime, within
from episym.evaluation import interface
from episym.evaluation.algebra.printing import definition
from episym.evaluation.compiled.formula import CompiledFormula
from episym.evaluation.compiled.linear import CompiledExponential
from episym.evaluation.compiled.loops import can_hold
from episym.evaluation.compiled.quadrature import CompiledQuadrature
from episym.evaluation.compiled.series import CompiledSeries
from episym.evaluation.dynamics import Dependence, Dynamics
from episym.evaluation.routes import formula, linear, numeric, quadrature, series
from episym.evaluation.routes.route import Code, read_off, readout_tests
from episym.evaluation.runtime.arguments import Inputs
from episym.evaluation.runtime.exact import Exact
from episym.evaluation.runtime.program import Group, Program, Route
from episym.solving.solution import Solution

# The derivatives of a linear system are one larger system, whose cost is cubic in its size.
LINEAR_STATES_AT_ONCE = 36
EXACT_SECONDS = 3  # for one set, and again for every 100 times
_RUNTIME = (
    "functions",
    "program",
    "exact",
    "iteration",
    "linear",
    "numeric",
    "poles",
    "quadrature",
    "series",
)
_FORMULAS = {"formula": formula.formulas, "quadrature": quadrature.integrands}


class Options(NamedTuple):
    backend: str
    tolerance: float
    threads: int | None


class Stage(NamedTuple):
    """Outputs that take the same routes, by name, from the fastest to the surest."""

    dynamics: Dynamics
    routes: tuple[str, ...]

    @property
    def rows(self) -> list[Any]:
        """The key of each row: a name, or a name and the input that it is differentiated by."""
        inputs = [self.dynamics.model.inputs[j] for j in self.dynamics.by]
        return [
            key for name in self.dynamics.outputs for key in (name, *((name, i) for i in inputs))
        ]


class Plan:
    def __init__(self, solution: Solution, outputs: Sequence[str], options: Options) -> None:
        self.solution, self.outputs, self.options = solution, outputs, options
        self.dependence = Dependence(solution.model)
        self.forms = formula.Forms(solution, self.dependence)
        self.whole = Dynamics(self.dependence, outputs, ())
        self._doubtful = self.forms.doubtful(self.whole)
        self._state_traits = cache(self._traits)

    def stages(self, by: Sequence[int]) -> list[Stage]:
        groups: dict[tuple[str, ...], list[str]] = {}
        for name in self.outputs:
            groups.setdefault(self._routes(name, bool(by)), []).append(name)
        stages = []
        for routes, names in groups.items():
            rows = self.dependence.rows(names)
            used = [j for j in by if j in rows]
            size = max(1, len(used))
            if "exponential" in routes:
                size = max(1, LINEAR_STATES_AT_ONCE // len(self.dependence.states(names)) - 1)
            for first in range(0, max(1, len(used)), size):
                dynamics = Dynamics(self.dependence, names, used[first : first + size])
                # Each state may suit the series, and yet not all of them together.
                unfit = () if "series" not in routes or series.applies(dynamics) else ("series",)
                stages.append(Stage(dynamics, tuple(r for r in routes if r not in unfit)))
        return stages

    def _traits(self, state: str) -> tuple[bool, bool]:
        alone = self.whole.only(state)
        return alone.is_linear, series.applies(alone)

    def _routes(self, name: str, derivatives: bool) -> tuple[str, ...]:
        traits = [self._state_traits(state) for state in self.dependence.states([name])]
        closed = self.forms.is_closed(name) and not self._doubtful & self.dependence.of([name])
        exact = ("exact",) if closed and not derivatives else ()
        if self.solution.model.discrete and traits:
            return ("short iteration", *exact, "iteration") if exact else ("iteration",)
        if traits and all(is_linear for is_linear, _ in traits):
            return ("exponential", "careful exponential", *exact, "integration")
        graph = self.forms.graph(name) if closed else None
        fast = graph is not None and not (derivatives and formula.has_gamma(graph))
        smooth = not self.solution.model.discrete and all(applies for _, applies in traits)
        special = closed and (graph is None or formula.has_gamma(graph))
        summed = special and quadrature.integrand(self.forms, name) is not None
        return (
            *("quadrature",) * summed,
            *("formula",) * fast,
            *("series",) * smooth,
            *exact,
            "integration",
        )

    def code(self, stage: Stage, route: str) -> Code:
        dynamics, tested = stage.dynamics, "exact" in stage.routes
        if route == "formula":
            return formula.formula(self.forms, dynamics)
        if route == "quadrature":
            return quadrature.quadrature(self.forms, dynamics)
        if route == "exact":
            return formula.exact(self.forms, dynamics)
        closed = all(map(self.forms.is_closed, dynamics.outputs))
        if route == "integration":
            spare = closed and bool({"series", "exponential"} & set(stage.routes))
            solver = numeric.integration(dynamics, self.options.tolerance, spare)
            return read_off(dynamics, solver, False)
        if route.endswith("iteration"):
            final = route == "iteration"
            return read_off(dynamics, numeric.iteration(dynamics, final), not final, stepped=True)
        if route == "series":
            return read_off(dynamics, series.taylor(dynamics, not closed), tested, stepped=True)
        return read_off(dynamics, linear.exponential(dynamics, route != "exponential"), tested)

    @cached_property
    def interface(self) -> str:
        return interface.inputs_code(self.whole) + interface.limits_code(self.forms, self.whole)

    def program(self, by: Sequence[int]) -> Program:
        model, names = self.solution.model, _run(self.interface)
        groups = [
            Group(stage.rows, [partial(self._made, stage, route) for route in stage.routes])
            for stage in self.stages(by)
        ]
        inputs = Inputs(names["INPUTS"], names["NOT_INPUTS"])
        limits = (names["limits"], names["GUARDS"], names["ENDS"])
        start, threads = float(model.start), self.options.threads
        return Program(inputs, self.outputs, start, model.discrete, limits, groups, threads)

    def _made(self, stage: Stage, route: str) -> Route:
        dynamics, numba = stage.dynamics, self.options.backend == "numba"
        if numba and route == "exponential":
            tests = readout_tests(dynamics) if "exact" in stage.routes else []
            if (loop := CompiledExponential(dynamics, tests)).is_small():
                return loop
        names = _run(maker("make", self.code(stage, route)))
        if numba and route in _FORMULAS:
            rows, tests, _ = _FORMULAS[route](self.forms, dynamics)
            if can_hold([*rows, *tests]):
                if route == "formula":
                    return CompiledFormula(rows, tests)
                names["Quadrature"] = partial(CompiledQuadrature, rows, tests)
        names["Exact"] = _TimedExact
        if numba:
            names["Series"] = CompiledSeries
        return names["make"]()


class _TimedExact(Exact):
    """mpmath can take very long over a special function. Then the next route is taken."""

    def converged(self, mp: Any, p: Any, t: Any, digits: int, nudge: int, shape: Any) -> Any:
        work = partial(super().converged, mp, p, t, digits, nudge, shape)
        try:
            return within(EXACT_SECONDS * (1 + len(t) / 100), work)
        except OutOfTime:
            return np.nan


def maker(name: str, code: Code) -> str:
    """Return the function that makes a route."""
    body = [statement.rstrip() + "\n" for statement in code.statements]
    return definition(f"{name}()", code.purpose, ["", *body, f"return {code.route}"])


def _run(source: str) -> dict[str, Any]:
    """Run generated code. A user's names are in it only as escaped text."""
    modules = [import_module(f"episym.evaluation.runtime.{file}") for file in _RUNTIME]
    names = {name: value for module in modules for name, value in vars(module).items()}
    names = {name: value for name, value in names.items() if not name.startswith("__")}
    exec(compile(source, "<episym>", "exec"), names)
    return names
