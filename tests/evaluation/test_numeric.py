"""States without a closed form: stiff, tiny, switched, forced, discrete or ending."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from episym import EpisymError, Table

VARYING = "I' = (beta(t) - g)*I; g = 0.1; I(0) = 2"
SIR = "S -> I : {}*S*I; I -> R : 0.1*I; S(0) = 0.99; I(0) = 0.01; R(0) = 0"


def integrated(rates, start, edges, t, method="DOP853"):
    """Integrate `rates(t, x, middle of the stretch)` from edge to edge."""
    parts = []
    for low, high in zip(edges, edges[1:], strict=False):
        options = {"rtol": 1e-12, "atol": 1e-30, "first_step": 1e-9, "dense_output": True}
        found = solve_ivp(rates, (low, high), start, method, args=((low + high) / 2,), **options)
        parts += [found.sol(time) for time in t if low < time <= high]
        start = found.y[:, -1]
    return np.array(parts).T


def sir(beta):
    return lambda t, x, middle: (
        np.array([-1, 1, 0]) * beta(t, middle) * x[0] * x[1] + np.array([0, -0.1, 0.1]) * x[1]
    )


@pytest.mark.parametrize(
    ("text", "beta", "edges"),
    [
        ("0.3", lambda t, m: 0.3, [0, 40]),
        ("if(t < 10, 0.4, 0.05)", lambda t, m: 0.4 if m < 10 else 0.05, [0, 10, 40]),
        (
            "if(t > 20 and t < 20.001, 900, 0)",
            lambda t, m: 900 * (20 < m < 20.001),
            [0, 20, 20.001, 40],
        ),
        ("if(mod(t, 10) < 5, 0.4, 0)", lambda t, m: 0.4 * (m % 10 < 5), range(0, 41, 5)),
        ("max(0, 0.5 - t/40)", lambda t, m: max(0, 0.5 - t / 40), [0, 20, 40]),
        (
            "30*exp(-400*(t - 25)^2)",
            lambda t, m: 30 * np.exp(-400 * (t - 25) ** 2),
            [0, 24.7, 25.3, 40],
        ),
        (
            "0.3*(1 + tanh(50*(t - 25)))",
            lambda t, m: 0.3 + 0.3 * np.tanh(50 * (t - 25)),
            [0, 24.5, 25.5, 40],
        ),
    ],
)
def test_sir_is_right_through_switches_and_pulses(evaluator, backend, text, beta, edges):
    t = [1.0, 10.0, 22.0, 40.0]
    found = evaluator(SIR.format(text), backend)(t)
    expected = integrated(sir(beta), [0.99, 0.01, 0], list(edges), t)
    assert_allclose([found[name] for name in "SIR"], expected, rtol=1e-8)


def test_stiff_reactions_agree_with_an_implicit_method(evaluator):
    def rates(t, x, _):
        back = 1e4 * x[1] * x[2] - 0.04 * x[0]
        return [back, -back - 3e7 * x[1] ** 2, 3e7 * x[1] ** 2]

    f = evaluator("A -> B : 0.04*A; B -> C : 3e7*B^2; B -> A : 1e4*B*C; A(0)=1; B(0)=0; C(0)=0")
    expected = integrated(rates, [1, 0, 0], [0, 40], [40], "Radau")[:, 0]
    assert_allclose([f(40.0)[name] for name in "ABC"], expected, rtol=1e-8)


def test_tiny_initial_values_keep_their_relative_accuracy(evaluator):
    f, t = evaluator("x' = -k(t)*x*y; y' = -y; x(0) = 1e-18; y(0) = 1e-20"), np.array([1.0, 30.0])
    found = f(t, k=1e20)
    assert_allclose(found["x"], 1e-18 * np.exp(np.expm1(-t)), rtol=1e-8)


def test_a_switch_on_a_state_is_found(evaluator):
    f = evaluator("x' = if(x < 2, x, 1); x(0) = 1")
    assert_allclose(f([0.5, 3.0])["x"], [np.exp(0.5), 5 - np.log(2)], rtol=1e-9)


def test_a_function_is_a_number_a_callable_or_a_table(evaluator):
    f, t = evaluator(VARYING), np.array([0.0, 1.0, 5.0, 12.0])
    for beta, area in [
        (0.3, 0.3 * t),
        (np.cos, np.sin(t)),
        (lambda t: 1 if t < 3 else 0, np.minimum(t, 3)),
        (Table([0, 10], [0, 1]), [0, 0.05, 1.25, 7]),
        (Table([0, 4, 4.001], [0, 1000, 0], "previous"), [0, 0, 1, 1]),
    ]:
        assert_allclose(f(t, beta=beta)["I"], 2 * np.exp(area - 0.1 * t), rtol=1e-8)
    assert_allclose(f(1.0, beta=[0.1, 1.1])["I"], [2, 2 * np.e], rtol=1e-8)


def test_a_jump_inside_a_callable_may_start_a_state_from_zero(evaluator):
    found = evaluator("x' = u(t) - x; x(0) = 0")([1.0, 12.0], u=lambda t: float(t > 10))
    assert_allclose(found["x"], [0, -np.expm1(-2)], rtol=1e-8)


def test_a_state_that_is_left_as_an_integral_is_evaluated(evaluator, backend):
    f = evaluator("x' = exp(sin(t)) - x; x(0) = 0", backend)
    area = mpmath.quad(lambda s: mpmath.exp(mpmath.sin(s) + s - 6), [0, 3, 6])
    assert_allclose(f(6.0)["x"], float(area), rtol=1e-12)


def test_times_before_the_start_follow_the_equations_backward(evaluator, backend):
    t = np.array([3.0, -2.0, 0.0, -5.0])
    found = evaluator("N' = r*N*(1 - N/K); r = 1; K = 1000; N(0) = 1", backend)(t)["N"]
    assert_allclose(found, 1000 / (1 + 999 * np.exp(-t)), rtol=1e-12)
    assert_allclose(evaluator("x' = -x; x(0) = 1")(t)["x"], np.exp(-t), rtol=1e-12)
    switched = evaluator("x' = if(t < -1, 2, 1); x(0) = 0", backend)(t)["x"]
    assert_allclose(switched, [3, -3, 0, -9], rtol=1e-12)
    table = Table([-9, -1], [1.1, 0.1], "previous")
    assert_allclose(evaluator(VARYING)(t, beta=table)["I"], 2 * np.exp([0, -1, 0, -4]), rtol=1e-8)


def test_a_tank_that_has_emptied_stays_empty(evaluator, backend):
    found = evaluator("h' = -k*sqrt(h); k = 1; h(0) = 4", backend)([1.0, 4.0, 9.0])["h"]
    assert_allclose(found, [2.25, 0, 0], rtol=1e-12)


def test_a_time_past_a_blow_up_is_refused_with_the_time_of_the_end(evaluator):
    f = evaluator("x' = k*x^2; k = 1; x(0) = 0.5")
    assert_allclose(f(1.9)["x"], 10, rtol=1e-12)
    with pytest.raises(EpisymError, match="x ceases to exist at t = 1 for k = 2"):
        f([0.5, 1.9], k=[1, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x' = x^2 + y; y' = x*y^2; x(0) = 1; y(0) = 1", "failed at t = 0.4.*without bound"),
        ("x' = if(x > 0, -1, 1); x(0) = 1", "failed at t = 1.*without end"),
        ("x' = y/(x + y); y' = x*y; x(0) = 0; y(0) = 0", "the rate of x is undefined"),
    ],
)
def test_an_integration_that_fails_says_so(evaluator, text, message):
    with pytest.raises(EpisymError, match=message):
        evaluator(text)([0.1, 5.0])


def test_a_formula_is_not_continued_past_a_pole_of_its_rate(evaluator):
    f = evaluator("x' = x/(T - t); T = 1; x(0) = 1")
    assert_allclose(f(0.5)["x"], 2, rtol=1e-12)
    with pytest.raises(EpisymError, match="x ceases to exist at t = 1"):
        f([0.5, 2])


@pytest.mark.parametrize("rate", ["x*tan(t)", "sin(t)/cos(t)^2", "x*tan(t - 3*pi())"])
def test_a_formula_is_not_continued_past_a_periodic_pole(evaluator, rate):
    f = evaluator(f"x' = {rate}; x(0) = 1")
    assert_allclose(f(1.5)["x"], 1 / np.cos(1.5), rtol=1e-11)
    with pytest.raises(EpisymError, match="1.57"):
        f([0.5, 2])


@pytest.mark.parametrize(
    ("rate", "end"),
    [
        ("1/(t^2 - 2*t + 1)", "1"),
        ("1/(t^2 - 2*a*t + a^2); a = 0.7", "0.7"),
        ("(2*t - 3)/(t^2 - 3*t + 2)", "1"),
        ("exp(t)/(exp(t) - 3)^2", "1.09861"),
        ("sin(t)/(1 + cos(t))^2", "3.14159"),
        ("x*cot(t + 1)", "2.14159"),
        ("(2*t - 3)*sqrt(t^2 - 3*t + 2)", "1"),
        ("log((t - 1)^2)", "1"),
        ("(1 - t)^n; n = -2", "1"),
        ("if(t > 0.5, 1/(t - 1)^2, 0)", "1"),
    ],
)
def test_no_formula_is_continued_past_a_time_at_which_its_rate_is_undefined(evaluator, rate, end):
    f = evaluator(f"x' = {rate}; x(0) = 1")
    assert np.isfinite(f(0.99 * float(end))["x"])
    with pytest.raises(EpisymError, match=f"x ceases to exist at t = {end}[ ,]"):
        f(1000.0)


@pytest.mark.parametrize(
    ("rate", "t", "area"),
    [
        ("if(t > 2, 1/(t - 1)^2, 0)", 3, 1 / 2),
        ("if(t < 1, sqrt(1 - t), 0)", 3, 2 / 3),
        ("t*sqrt(1 - t^2)", 1, 1 / 3),
        ("(1 - t)^n; n = 2", 3, 3),
        ("cos(t)/(1.001 - sin(t))^2", 1e5, 1 / (1.001 - np.sin(1e5)) - 1 / 1.001),
    ],
)
def test_a_rate_that_only_comes_near_a_pole_is_not_refused(evaluator, rate, t, area):
    assert_allclose(evaluator(f"x' = {rate}; x(0) = 0")(t)["x"], area, rtol=1e-11)


def test_each_set_of_a_search_ends_at_its_own_pole(evaluator):
    f, a = evaluator("x' = 1/(t^2 - 2*a*t + a^2); a = 1; x(0) = 0"), np.array([1, 3, 0.1, 2.001])
    expected = np.where(a > 2, 1 / (a - 2) - 1 / a, np.nan)
    assert_allclose(f._trial(2.0, {"a": a})[0]["x"], expected, rtol=1e-9)


def test_a_formula_is_not_continued_past_a_pole_that_another_state_sets(evaluator):
    f = evaluator("x' = exp(-t)/(y - 0.5)^2; y' = -y; x(0) = 0; y(0) = 1")
    assert_allclose(f(0.6)["x"], 1 / (np.exp(-0.6) - 0.5) - 2, rtol=1e-12)
    with pytest.raises(EpisymError, match=r"failed at t = 0\.693"):
        f(2.0)


def test_a_search_gets_nan_for_a_set_that_fails_and_keeps_the_others(evaluator):
    f = evaluator("x' = k*x^2; k = 1; x(0) = 0.5")
    values, slopes = f._trial(np.array([1.0]), {"k": np.array([1.0, 5.0])}, ["k"])
    assert_allclose([values["x"][:, 0], slopes["x"]["k"][:, 0]], [[1, np.nan], [1, np.nan]])


def test_a_search_gets_slow_and_stiff_sets_right_without_numba(evaluator):
    f = evaluator("x' = k*(cos(t)^3 + cos(t) - x^3 - x) - sin(t); k = 1; x(0) = 1")
    t, k = np.linspace(0, 20, 9), np.array([0.1, 30, 1e5])
    assert f.solution.kinds["x"] == "numeric"
    values, slopes = f._trial(t, {"k": k}, ["x(0)"])
    decay = 2.5 * t + 0.75 * np.sin(2 * t)  # the integral of 3cos²t + 1
    assert_allclose(values["x"], [np.cos(t)] * 3, atol=1e-8)
    assert_allclose(slopes["x"]["x(0)"], np.exp(-np.outer(k, decay)), atol=1e-8)


def test_discrete_time_is_plain_iteration(evaluator):
    x = [0.1]
    for _ in range(12):
        x.append(2.9 * x[-1] * (1 - x[-1]))
    f = evaluator("x(t+1) = r*x*(1 - x); r = 2.9; x(0) = 0.1")
    assert_allclose(f([12, 0, 3])["x"], [x[12], x[0], x[3]], rtol=1e-13)
    with pytest.raises(EpisymError, match=r"t\[1\] = 0.5 is not a step"):
        f([0, 0.5])


def test_a_discrete_closed_form_reaches_any_time(evaluator):
    f = evaluator("x(t+1) = a*x + 1; a = 1; x(0) = 0")
    assert_allclose(f([3, 1e9], a=[1, 0.5])["x"], [[3, 1e9], [1.75, 2]], rtol=1e-12)
