"""What the routes share: the shape of their code, and reading results off the states."""

from collections.abc import Iterable
from typing import NamedTuple

from episym.evaluation.algebra.graph import TIME, Node, call, constant, every, number, ordered
from episym.evaluation.algebra.printing import function
from episym.evaluation.algebra.rounding import NEGLIGIBLE, bounds, vouched
from episym.evaluation.dynamics import Dynamics

ACCURACY = 1e-12
DERIVATIVE_ACCURACY = 1e-10
DRIFT = 20 * ACCURACY  # the bound on a rate's error is far more than its steps add up to
STATE_ERROR = 30  # of a state from an accurate route, in units of the roundoff
_HARMLESS = ("variable", "number", "add", "mul", "div", "exp", "sqrt", "power")


class Code(NamedTuple):
    """Statements, then an expression for the route, whose class is one of `runtime`."""

    purpose: str
    statements: Iterable[str]
    route: str


def accuracy(dynamics: Dynamics) -> float:
    return DERIVATIVE_ACCURACY if dynamics.by else ACCURACY


def initial_values(dynamics: Dynamics) -> str:
    return function("initial(p)", "Return x at the start.", dynamics.initial)


def readout_tests(dynamics: Dynamics) -> list[Node]:
    """Return, for each row, the condition that working it out from the states loses little."""
    risky = [
        row
        for row in dynamics.rows
        if not dynamics.by
        and any(n.op not in _HARMLESS and n.reads & {"x", "t"} for n in ordered([row]))
    ]
    inexact = dict.fromkeys(dynamics.x, STATE_ERROR)
    tests = dict(zip(risky, vouched(risky, ACCURACY, inexact=inexact), strict=True))
    return [tests.get(row, constant("True")) for row in dynamics.rows] if tests else []


def _rate_test(dynamics: Dynamics) -> Node:
    """Return the condition that the rates cancel too little to have spoiled the states."""
    elapsed, rates = abs(TIME - number(dynamics.model.start)), dynamics.written_rates
    # In discrete time every step may round the same way, and its result is the next state.
    sizes, room = (rates, DRIFT / 5) if dynamics.model.discrete else (dynamics.x, DRIFT)
    return every(
        call("less_equal", elapsed * error, room * abs(size) + NEGLIGIBLE)
        for size, error in zip(sizes, bounds(rates), strict=True)
    )


def read_off(dynamics: Dynamics, solver: Code, tested: bool, stepped: bool = False) -> Code:
    """Return the route that gives the rows from a solver's states.

    If `tested`, a row that cancels is left to a later route. So is all that is `stepped` through
    rates that cancel.
    """
    premise = _rate_test(dynamics) if tested and stepped and dynamics.x else None
    if dynamics.rows == dynamics.x and not premise:
        return solver
    tests = readout_tests(dynamics) if tested else []
    if premise:
        tests = [every([premise, test]) for test in tests] or [premise] * len(dynamics.rows)
    purpose = "Return the results, and any tests of their accuracy."
    read = function("read(t, x, p, u)", purpose, dynamics.rows, tests)
    route = f"Readout({solver.route}, {len(dynamics.x)}, read)"
    return Code(solver.purpose, [*solver.statements, read], route)
