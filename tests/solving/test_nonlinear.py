import math

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import episym

SOON = (0, sympy.Rational(1, 4))


def solve(text):
    return episym.solve(episym.parse(text.replace(";", "\n")))


def end_of(text, **values):
    """Return when x ends, or None if it does not."""
    solution = solve(text)
    numbers = {solution.model.symbols[name.replace("x0", "x(0)")]: v for name, v in values.items()}
    time, condition = (solution.unfold(part) for part in solution.ends["x"])
    return float(time.subs(numbers)) if condition.subs(numbers) else None


@pytest.mark.parametrize(
    "rate",
    [
        "r*x*(1 - x/K)",
        "r*x*(1 - x/K) - h*x",
        "r*(1 + a*sin(w*t))*x*(1 - x/K)",
        "r*x*(1 - x/(K*exp(g*t)))",
        "a*exp(-b*t)*x - c*x^2",
        "r*x*(1 - (x/K)^nu)",
        "-r*x*log(x/K)",
        "r*x*log(K/x) - c*t*x",
        "a*x^(2/3) - b*x",
        "r*x^p",
        "-k*x - c*x^2",
        "r*(x - A) - q*(x - A)^3",
        "(x - 1)*(2 - x)*x",
        "(p + q*x/m)*(m - x)",
        "g - c*x^2/m",
        "g - c*x*abs(x)",
        "a + a*t*x - x^2",
        "q - k*sqrt(x)",
        "-V*x/(K + x)",
        "V*x/(K + x)",
        "-V*exp(-b*t)*x/(K + x)",
        "-V*x^2/(K^2 + x^2)",
        "x^2*(1 - x)",
        "a - b*exp(x)",
        "(1 + t)/(1 + x)",
        "sin(x)",
        "k*sqrt(1 + x^2)",
    ],
)
def test_it_is_closed_and_agrees_with_solve_ivp(solved, rate):
    assert solved(f"x' = {rate}").closed


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("x' = r*x*(1 - x/K) - h", {"r": 1, "K": 1, "h": 0.1}),
        ("x' = r*x*(1 - x/K) - h", {"r": 1, "K": 1, "h": 0.4}),
        ("x' = R - V*x/(K + x)", {"R": 2, "V": 1}),
        ("x' = R - V*x/(K + x)", {"R": 1, "V": 2}),
        ("x' = (1 + x)/(2 - x)", {"x(0)": 0.5}),
        ("x' = (1 + x)/(2 - x)", {"x(0)": 5}),
        ("x' = -k*x^n", {"n": 0.5}),
        ("x' = -k*x^n", {"n": 2.5}),
        ("x' = a*x - b*x^3; x(0) real", {"x(0)": -2}),
        ("x' = 1/cos(x)", {"x(0)": 3}),
        ("x' = sin(x)", {"x(0)": 8}),
        ("x' = x^2 - 2/t^2; x(1) = 1", {}),
        ("x' = exp(-t)*x^2 + x - exp(t)", {}),
        ("x' = (x + t)^2", {}),
    ],
)
def test_the_branch_passes_through_the_initial_value(solved, text, values):
    assert solved(text, elapsed=SOON, **values).closed


@pytest.mark.parametrize(
    ("rate", "rest"),
    [
        ("r*x*(1 - x/K)", 0),
        ("r*x*(1 - x/K)", 2),
        ("r*x*(1 - (x/K)^nu)", 0),
        ("-r*x/(K + x)", 0),
        ("r*(1 - x)*(K - x)", 1),
        ("r*(1 - x)*(K - x)", 2),
        ("-r*sqrt(x)", 0),
    ],
)
def test_the_general_formula_holds_the_constant_solutions(value, rate, rest):
    at = {"r": 0.7, "K": 2, "nu": 1.5, "x(0)": rest, "t": 3}
    assert value(solve(f"x' = {rate}")["x"], at) == pytest.approx(rest, abs=1e-20)


def test_growth_as_a_square_root_excludes_zero_and_stays_there_if_it_starts_there():
    model = episym.parse("y' = k*sqrt(y)")
    assert episym.solve(model).conditions == (sympy.Ne(model.symbols["y(0)"], 0),)
    assert episym.solve(model.subs({"y(0)": 0}))["y"] == 0


def test_a_drained_tank_stays_empty(value):
    solution = solve("y -> z : k*sqrt(y); z(0) := 0")
    depths = [value(solution["y"], {"k": 1, "y(0)": 4, "t": t}) for t in (2, 4, 9)]
    assert depths == [1, 0, 0]
    assert value(solution["z"], {"k": 1, "y(0)": 4, "t": 9}) == 4
    assert not solution.ends


@pytest.mark.parametrize(
    ("text", "values", "time"),
    [
        ("x' = x^2", {"x0": 2}, 1 / 2),
        ("x' = x^2", {"x0": 0}, None),
        ("x' = t*x^2", {"x0": 2}, 1),
        ("x' = 1 + x^2", {"x0": 1}, math.pi / 4),
        ("x' = x^2 - x", {"x0": 2}, math.log(2)),
        ("x' = x^2 - x", {"x0": 0.5}, None),
        ("x' = x^2 - 2", {"x0": 2}, math.atanh(2**-0.5) / 2**0.5),
        ("x' = x^2 - 2", {"x0": 1}, None),
        ("x' = x^2 + a; a real", {"x0": 0, "a": 4}, math.pi / 4),
        ("x' = x^p", {"x0": 1, "p": 3}, 1 / 2),
        ("x' = x^p", {"x0": 1, "p": 0.5}, None),
        ("x' = -1/x", {"x0": 2}, 2),
        ("x' = exp(x)", {"x0": 0}, 1),
        ("x' = (1 + x)/(2 - x)", {"x0": 0}, 3 * math.log(3) - 2),
    ],
)
def test_the_end_is_the_integral_of_one_over_the_rate(text, values, time):
    assert end_of(text, **values) == (time and pytest.approx(time))


def test_an_end_without_a_formula_is_a_condition_on_time():
    solution = solve("x' = cos(t)*x^2; x(0) := 2")
    time, condition = solution.ends["x"]
    assert time == solution.model.t
    assert [bool(condition.subs(time, t)) for t in (0.52, 0.53)] == [False, True]  # sin t = 1/2


@pytest.mark.parametrize("rate", ["r*x*(1 - x/K)", "g - c*x^2", "-V*x/(K + x)", "a + a*t*x - x^2"])
def test_a_solution_that_lasts_has_no_end(rate):
    assert not solve(f"x' = {rate}").ends


@pytest.mark.parametrize("rate", ["r*x*(1 - x/K)*(x/A - 1)", "x^2 + t", "if(x < 1, 1, 2)"])
def test_an_equation_with_no_formula_is_numeric(rate):
    solution = solve(f"x' = {rate}")
    assert solution.kinds["x"] == "numeric"
    assert not solution.late


SMALL = st.integers(-3, 3)


@settings(max_examples=12)
@given(SMALL, SMALL, SMALL.filter(bool), SMALL, st.sampled_from(["1", "exp(-t)", "cos(3*t)"]))
def test_random_riccati_equations_agree_with_solve_ivp(solved, a, b, c, first, speed):
    text = f"x' = {speed}*({a} + {b}*x + {c}*x^2)/10; x(0) real"
    assert solved(text, elapsed=SOON, **{"x(0)": first + 0.1}).closed


@settings(max_examples=10)
@given(SMALL, SMALL.filter(bool), st.sampled_from(["3", "1/2", "-1", "5/3", "n"]), SMALL)
def test_random_bernoulli_equations_agree_with_solve_ivp(solved, p, q, n, shift):
    text = f"x' = ({p}*(x - {shift}) + {q}*(x - {shift})^({n}))/10; x(0) real"
    assert solved(text, elapsed=SOON, **{"x(0)": shift + 1.5}).closed
