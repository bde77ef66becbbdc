import random

import pytest
import sympy
from scipy.integrate import solve_ivp

import episym


def _value(expression, values):
    """Evaluate a formula as a user would, with `values` by name."""
    numbers = {s: sympy.Rational(str(values[s.name])) for s in expression.free_symbols}
    return complex(expression.xreplace(numbers).evalf(25))


def _stepped(model, values, elapsed):
    """Return the states and definitions by plain iteration, or by solve_ivp."""
    numbers = {model.symbols[name]: sympy.Rational(str(x)) for name, x in values.items()}
    states = [model.symbols[name] for name in model.states]
    arguments, start = [model.t, states], float(model.start)
    rates = sympy.lambdify(arguments, [model.rates[s].xreplace(numbers) for s in model.states])
    now = [float(model.initial[state].xreplace(numbers)) for state in model.states]
    if model.discrete:
        for step in range(elapsed):
            now = rates(start + step, now)
    elif elapsed:
        span = (start, start + elapsed)
        now = solve_ivp(rates, span, now, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    found = dict(zip(model.states, map(float, now), strict=True))
    for name, value in model.definitions.items():
        found[name] = float(
            sympy.lambdify(arguments, value.xreplace(numbers))(start + elapsed, now)
        )
    return found


@pytest.fixture
def value():
    return _value


@pytest.fixture
def solved():
    """Solve a model file whose lines are parted by ";", and hold each formula against stepping."""

    def solve(text, elapsed=(0, 1, 4), **given):
        model = episym.parse(text.replace(";", "\n"))
        solution = episym.solve(model)
        assert not solution.late
        draw = random.Random(0)
        values = {name: draw.randint(100, 999) / 1000 for name in model.inputs} | given
        for time in elapsed:
            for name, expected in _stepped(model, values, time).items():
                if solution.kinds[name] != "numeric":
                    found = _value(solution[name], {**values, "t": model.start + time})
                    assert found == pytest.approx(expected, rel=1e-8, abs=1e-10), (name, time)
        return solution

    return solve
