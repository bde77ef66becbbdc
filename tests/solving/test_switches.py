import math

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import episym

TWO_SWITCHES = "I' = (b - if(t < T1, 0, c) - if(t < T2, 0, d))*I"


def solve(text):
    return episym.solve(episym.parse(text.replace(";", "\n")))


@pytest.mark.parametrize(
    "text",
    [
        "I' = (if(t < T, b1, b2) - g)*I; R' = g*I",
        "x' = if(t < 0.5 or t > 2, R, 0) - k*x; y' = k*x - m*y",
        "x' = if(t >= T and t < T + d, R, 0) - k*x",
        "x' = if(not (t < T), a, 0) - k*x; x(-1) = 2",
        "x' = max(0, b - k*t)*x",
        "x' = A*min(1, t/T) - x",
        "x' = max(1, min(2, t))",
        "x' = abs(t - T) - x",
        "x' = r*if(t < T, 1, c)*x*(1 - x/K)",
        "I' = (if(t < T, a, a*exp(-b*(t - T))) - mu)*I; R' = mu*I",
        "S -> P : if(t < T, V, U)*S/(K + S)",
        "x' = if(t < T, R, R/4) - V*x/(K + x)",
        "S -> I : if(t < T, b1, b2)*S*I; I -> S : g*I",
    ],
)
def test_the_pieces_join_into_the_solution(solved, text):
    assert solved(text, elapsed=(sympy.Rational(1, 20), 3)).closed


def test_a_lockdown_multiplies_two_exponentials(value):
    solution = solve("I' = if(t < T, a, -b)*I")
    at = {"a": 0.3, "b": 0.1, "T": 10, "I(0)": 2, "t": 25}
    assert value(solution["I"], at) == pytest.approx(2 * math.exp(3 - 1.5))
    assert solution.conditions == ()


@pytest.mark.parametrize(("first", "second", "order"), [(1, 2, "T1 <= T2"), (2, 1, "T2 <= T1")])
def test_the_defaults_order_the_switches_and_the_conditions_say_so(solved, first, second, order):
    solution = solved(f"{TWO_SWITCHES}; T1 = {first}; T2 = {second}", T1=first, T2=second)
    assert [str(condition) for condition in solution.conditions] == [order]


def test_the_evaluator_is_right_for_the_other_order_too():
    f = episym.compile(solve(f"{TWO_SWITCHES}; T1 = 1; T2 = 2"), backend="numpy")
    found = f(3, {"I(0)": 1}, b=1, c=0.5, d=0.25, T1=2, T2=1)["I"]
    assert found == pytest.approx(math.exp(3 - 0.5 * 1 - 0.25 * 2), rel=1e-8)


def test_a_switch_before_the_start_leaves_one_piece(solved):
    assert not solved("x' = if(t < 0.5, a, b)*x; x(1) = 1")["x"].has(sympy.Piecewise)
    solution = solved("x' = if(t < T, a, b)*x; x(1) = 1; T = 0.5", T=0.5)
    assert [str(condition) for condition in solution.conditions] == ["T <= 1"]


def test_states_with_a_formula_in_every_piece_keep_it(solved):
    solution = solved("S -> I : if(t < T, 0, b)*S*I; I -> R : g*I; x' = if(t < T, -x, 1)")
    assert solution.kinds == {"S": "numeric", "I": "numeric", "R": "numeric", "x": "closed"}


@pytest.mark.parametrize(("first", "end"), [(2, 1 / 2), (1 / 2, 3 / 2)])
def test_a_blow_up_is_found_in_the_piece_where_it_happens(first, end):
    solution = solve("x' = if(t < 1, 1, 2)*x^2")
    time, condition = (
        solution.unfold(part).subs(solution.model.symbols["x(0)"], first)
        for part in solution.ends["x"]
    )
    assert condition
    assert float(time) == pytest.approx(end)


@settings(max_examples=8)
@given(
    st.lists(st.tuples(st.integers(-2, 8), st.sampled_from(["<", ">="])), min_size=1, max_size=4)
)
def test_random_switches_in_any_order_agree_with_solve_ivp(solved, switches):
    rate = " + ".join(f"if(t {op} {time}/2, k{n}, 0)" for n, (time, op) in enumerate(switches))
    assert solved(f"x' = A - ({rate})*x; y' = x", elapsed=(0, 3)).closed


@pytest.mark.parametrize("c", [0.5, 2])
@pytest.mark.parametrize(
    "text",
    [
        "E' = if(c > 1, b, 0)*I - s*E; I' = s*E - g*I; R' = g*I",
        "A -> B : if(c > 1, k, g)*A; B -> : g*B",
        "x' = u - max(0, c - 1)*x",
        "A -> B : if(c > 1 and t < T, k, 0)*A",
        "A -> B : if(c > 1, k*A, 0); B -> : g*B",
        "x' = u - max(0, c - 1)*x^2",
        "x' = if(c > 1, -k*x, -k*x^2)",
        "x(t+1) = a*x + if(c > 1, b, 0)*y; y(t+1) = x",
    ],
    ids=[
        "a cut link",
        "equal rates",
        "no outflow",
        "with a switch",
        "no flow",
        "Riccati",
        "another order",
        "discrete",
    ],
)
def test_each_outcome_of_a_test_on_a_parameter_has_its_formula(solved, text, c):
    solution = solved(text, c=c)
    assert solution.closed
    symbols = solution.model.symbols
    values = {symbols[x]: 1 / sympy.S(k + 3) for k, x in enumerate(solution.model.inputs)}
    assert all(one.xreplace(values | {symbols["c"]: c}) for one in solution.conditions)


def test_one_formula_serves_where_no_outcome_changes_the_kind_of_the_equation(solved):
    solution = solved("x' = u - if(c > 1, k, 2*k)*x")
    assert len(solution.eigenvalues) == 1
    (condition,) = solution.conditions
    assert not condition.subs(solution.model.symbols["k"], 0)


def test_a_solution_ends_only_in_the_case_that_blows_up():
    model = episym.parse("x' = if(c > 1, x^2, -x)\nx(0) := 2")
    time, condition = episym.solve(model).ends["x"]
    assert (time, condition) == (sympy.S.Half, model.symbols["c"] > 1)
