"""SEIRD, birth-death and SIR at drawn values and times."""

from functools import cache

import numpy as np
import pytest
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st

import episym
from episym import testing
from episym.verification.numerics.reference import Reference


@cache
def solved(name):
    solution = episym.solve(episym.load(name))
    return solution, episym.compile(solution, backend="numpy"), Reference(solution.model)


def draw(data, name):
    """Return values, times and the evaluator's course, for a population that holds its cases."""
    solution, f, _ = solved(name)
    values = data.draw(testing.values(solution.model, spread=3))
    assume(values.get("N", np.inf) > sum(v for key, v in values.items() if "(" in key))
    times = np.array(data.draw(testing.times(solution.model, span=30)))
    return values, times, f(times, values)


def size(course):
    return max(abs(x).max() for x in course.values())


@pytest.mark.parametrize("name", ["seird", "birth_death", "sir"])
@given(data=st.data())
def test_the_solution_agrees_with_solve_ivp(name, data):
    values, times, course = draw(data, name)
    solution, _, reference = solved(name)
    start = float(solution.model.start)
    expected = reference.course(values, np.array([start, *times, start + 31])).values
    for state in solution:
        scale = abs(expected[state][:-1]).max()
        assert course[state] == pytest.approx(expected[state][1:-1], abs=1e-7 * scale + 1e-11)


@pytest.mark.parametrize(("name", "states"), [("seird", "SEIVD"), ("sir", "SIR")])
@given(data=st.data())
def test_the_population_is_conserved(name, states, data):
    values, _, course = draw(data, name)
    total = sum(course[state] for state in states)
    assert total == pytest.approx(values["N"], abs=1e-9 * size(course))


@given(st.data())
def test_all_cases_are_the_active_and_the_removed(data):
    _, _, course = draw(data, "birth_death")
    assert course["M"] == pytest.approx(course["I"] + course["R"], rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("name", "states"), [("seird", "EIVDC"), ("birth_death", "IMR"), ("sir", "SIR")]
)
@given(data=st.data())
def test_a_state_whose_outflows_vanish_with_it_stays_non_negative(name, states, data):
    _, _, course = draw(data, name)
    assert min(course[state].min() for state in states) >= 0


def test_lis_susceptibles_do_turn_negative():
    assert solved("seird")[1](125)["S"] < 0


@cache
def time_of_the_peak():
    return episym.peak(solved("birth_death")[0], "I").time


@given(testing.values(episym.load("birth_death"), spread=3))
def test_the_active_cases_are_level_at_the_peak(values):
    assume(values["a"] > values["mu"] > 0 and values["b"] > 0)
    solution = solved("birth_death")[0]
    symbols = solution.model.symbols
    exact = {symbols[name]: sympy.Rational(value) for name, value in values.items()}
    exact[symbols["t"]] = time_of_the_peak().xreplace(exact).evalf(40)
    height, slope = (
        e.xreplace(exact).evalf(40) for e in (solution["I"], solution["I"].diff(symbols["t"]))
    )
    assert abs(slope) <= 1e-30 * height
