"""Each component is within a relative 1e-12 of mpmath, on and beside every degenerate point."""

import mpmath
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.special import erfcx

import episym
from episym.evaluation.runtime.batch import Batch, Grid
from episym.evaluation.runtime.exact import Exact

CHAIN = "A -> B : a*A; B -> C : b*B; C -> D : c*C; a=1; b=1; c=1; A(0)=1; B(0)=0; C(0)=0; D(0)=0"
CYCLE = "A -> B : a*A; B -> C : b*B; C -> A : c*C; a=4; b=1; c=1; A(0)=1; B(0)=0; C(0)=0"
LOGISTIC = "N' = r*N*(1 - N/K); r = 1; K = 1000; N(0) = 1"
FORCED = "x' = A*exp(-a*t) - k*x; A = 3; a = 0.4; k = 0.4; x(0) = 0"


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


nudges = st.just(0.0) | powers(-16, -1) | powers(-16, -1).map(lambda x: -x)
rates = st.just(0.0) | powers(-14, -3) | powers(-3, 0.5)


def assert_close(found, expected, tolerance=1e-12):
    np.testing.assert_allclose(found, np.array(expected, float), rtol=tolerance, atol=1e-290)


def precisely(formula, times, *values):
    with mpmath.workdps(100):
        return [formula(*map(mpmath.mpf, (t, *values))) for t in times]


@given(r_i=st.just(0.0) | powers(-14, 0), nudge=nudges, elapsed=powers(-9, 3))
@example(r_i=0.5, nudge=0.0, elapsed=60.0)
@example(r_i=1e-12, nudge=0.39, elapsed=1000.0)
def test_seird_is_accurate_at_and_beside_its_threshold(
    evaluator, matrix_exponential, backend, r_i, nudge, elapsed
):
    f, values = evaluator("seird", backend), {"R_I": r_i, "R_E": abs(1 - r_i + nudge), "D(1)": 0.0}
    t = 1 + np.array([elapsed / 3, elapsed])
    expected = matrix_exponential(f.model, t, values)
    expected["C"] = expected["I"] + expected["V"] + expected["D"]
    for name in "EIVDC":
        assert_close(f(t, values)[name], expected[name])


@pytest.mark.parametrize("text", [CHAIN, CYCLE], ids=["chain", "cycle"])
@given(rate=powers(-3, 1), nudge=nudges, other=rates | powers(0, 4), elapsed=powers(-8, 2.5))
@example(rate=1.0, nudge=0.0, other=4.0, elapsed=30.0)
def test_equal_nearly_equal_zero_and_stiff_rates_are_accurate(
    evaluator, matrix_exponential, backend, text, rate, nudge, other, elapsed
):
    f, values = evaluator(text, backend), {"a": other, "b": rate, "c": rate * (1 + nudge)}
    expected = matrix_exponential(f.model, [elapsed], values)
    even, uneven = np.linspace(0, elapsed, 150), elapsed * np.linspace(0, 1, 150) ** 2
    for name, value in expected.items():
        assert_close([f(t, values)[name][-1] for t in (even, uneven)], [value[0]] * 2)


@pytest.mark.parametrize("count", [1, 2, 7, 128, 129, 300, 5000])
@pytest.mark.parametrize("first", [0, 0.25])
def test_equal_rates_give_the_erlang_density_on_grids_of_any_length(
    evaluator, backend, count, first
):
    for t in (np.linspace(first, 40, count), np.geomspace(first + 1e-9, 40, count)):
        assert_close(evaluator(CHAIN, backend)(t)["C"], t**2 / 2 * np.exp(-t))


@pytest.mark.parametrize("count", [3, 8, 9, 21, 140])
@pytest.mark.parametrize("first", [0, 0.5, 0.999999])
def test_slow_fast_and_stiff_sets_are_accurate_side_by_side(evaluator, backend, count, first):
    k = np.array([0, 300, 1e-9, 1, 1e5, 40, 0.1, 7, 600, 2, 1e-3])
    for t in (np.linspace(first, 1, count), np.linspace(first, 1, count) ** 2):
        found, kt = evaluator(CHAIN, backend)(t, a=k, b=k, c=k), np.outer(k, t)
        assert_close(found["C"], kt**2 / 2 * np.exp(-kt))


def test_a_deep_chain_keeps_the_digits_of_its_last_stage_just_after_the_start(evaluator):
    stages = [f"X{k} -> X{k + 1} : k*X{k}; X{k + 1}(0) := 0" for k in range(30)]
    f, t = evaluator("; ".join([*stages, "k = 2; X0(0) = 1"])), [1e-6, 1e-3, 1.0, 50.0]
    erlang = precisely(lambda t: (2 * t) ** 29 / mpmath.factorial(29) * mpmath.exp(-2 * t), t)
    assert_close(f(t)["X29"], erlang)


def test_a_slow_stage_behind_a_very_fast_one_is_accurate(evaluator, backend):
    t = [1e-13, 1.0, 1e6, 1e8]
    expected = precisely(
        lambda t, a, b: a * (mpmath.exp(-b * t) - mpmath.exp(-a * t)) / (a - b), t, 1e12, 1e-6
    )
    assert_close(evaluator(CHAIN, backend)(t, a=1e12, b=1e-6)["B"], expected)


def test_a_cycle_reaches_its_equilibrium_after_a_very_long_time(evaluator, backend):
    assert_close(evaluator(CYCLE, backend)([1e5, 1e12])["A"], [1 / 9, 1 / 9])


def test_a_state_stays_finite_beside_one_that_overflows(evaluator):
    f = evaluator("x' = r*x; y' = 1 - y; z' = r*z; r = 2; x(0) = 1; y(0) = 0; z(0) = 0")
    found = f([1e3, 1e5])
    assert found["x"].tolist() == [np.inf] * 2 and found["z"].tolist() == [0, 0]
    assert_close(found["y"], [1, 1])


def birth_death(t, a, b, mu):
    def active(u):
        return mpmath.exp((a * -mpmath.expm1(-b * u) / b if b else a * u) - mu * u)

    with mpmath.workdps(20):
        edges = mpmath.linspace(0, 1, 2 + int((a + b + mu) * t / 10))
        area = t * mpmath.quad(lambda s: active(s * t), edges, method="gauss-legendre")
    return active(t), active(t) + mu * area, mu * area


@given(a=rates, b=rates, mu=rates, t=powers(-9, 2))
@example(a=1.1, b=0.0, mu=0.03, t=60.0)
@example(a=1.1, b=1e-4, mu=0.0, t=1e-6)
@example(a=0.5, b=0.0, mu=0.5, t=100.0)
def test_birth_death_is_accurate_as_b_and_mu_tend_to_zero(evaluator, backend, a, b, mu, t):
    found = evaluator("birth_death", backend)(t, {"I(0)": 1}, a=a, b=b, mu=mu)
    assert_close([found[name] for name in "IMR"], precisely(birth_death, [t], a, b, mu)[0])


def test_a_form_that_cancels_in_every_precision_is_not_taken_for_zero():
    def forms(mp, p):
        return lambda t: [(mp.erf(t + 1) - mp.erf(t)) * mp.exp(t * t)]

    out, grid = np.full((1, 1, 2), np.nan), Grid(np.array([20.0, 200.0]), 0.0, 1.0)
    Exact(forms, lambda mp, p: True, [])(Batch(np.empty((0, 1)), [], [], False), grid, out)
    assert_close(out[0, 0], [erfcx(20), np.nan])


def test_birth_death_is_accurate_when_removal_is_very_fast(evaluator):
    # I falls at the rate mu - a long before b matters.
    found = evaluator("birth_death")(10.0, {"I(0)": 1}, a=1, b=1e-3, mu=1e7)
    assert_close(found["R"], 1e7 / (1e7 - 1))


def test_a_burst_of_infection_between_the_times_is_not_missed(evaluator, backend):
    found = evaluator("birth_death", backend)([50.0, 1e6], {"I(0)": 1}, a=1e4, b=1e4, mu=0)
    assert_close(found["M"], [np.e, np.e])


@given(r=rates, start=st.just(1000.0) | st.just(0.0) | powers(-200, 6), t=powers(-9, 5))
@example(r=2.5, start=1.0, t=1000.0)
@example(r=1.0, start=1e12, t=1e-9)
def test_logistic_growth_is_accurate_and_never_overflows(evaluator, backend, r, start, t):
    def logistic(t, r, n):
        return 1000 * n / (n + (1000 - n) * mpmath.exp(-r * t))

    found = evaluator(LOGISTIC, backend)([t], {"N(0)": start}, r=r)["N"]
    assert_close(found, precisely(logistic, [t], r, start))


@given(k=powers(-3, 0), nudge=nudges, t=powers(-9, 2))
def test_forcing_is_accurate_at_and_beside_resonance(evaluator, backend, k, nudge, t):
    def forced(t, a, k):
        return 3 * mpmath.exp(-k * t) * (mpmath.expm1((k - a) * t) / (k - a) if k != a else t)

    a = k * (1 + nudge)
    assert_close(evaluator(FORCED, backend)([t], a=a, k=k)["x"], precisely(forced, [t], a, k))


def test_resonance_is_accurate_where_the_equation_is_too_stiff_to_step(evaluator):
    f = evaluator("x' = sin(t) - k*x; y' = k*x - c*y; k = 1; c = 1; x(0) = 0; y(0) = 0")
    gain = 1e8 / (1e8 + 1j) ** 2
    assert_close(f(5.0, k=1e8, c=1e8)["y"], (gain * np.exp(5j)).imag)


def test_michaelis_menten_is_accurate_where_its_exponential_overflows(evaluator, backend):
    f, t = evaluator("S' = -V*S/(K + S); V = 1.5; K = 0.01; S(0) = 10", backend), [1e-9, 1, 6, 6.7]
    expected = precisely(
        lambda t, k: k * mpmath.lambertw(10 / k * mpmath.exp((10 - 1.5 * t) / k)), t, 0.01
    )
    assert_close(f(t)["S"], [value.real for value in expected])


def test_a_power_of_time_is_accurate_although_it_has_no_series_at_the_start(evaluator):
    def forced(t):
        return mpmath.quad(lambda s: (s * t) ** 0.75 * mpmath.exp(s * t - t), [0, 1]) * t

    f, t = evaluator("x' = t^n - k*x; n = 0.75; k = 1; x(0) = 0"), [3e-6, 0.4, 30.0]
    assert_close(f(t)["x"], precisely(forced, t))


@pytest.mark.parametrize(("n", "b"), [(0.75, 0), (30.5, 0), (0, 0.1), (0.3, 1), (0.3, 1.01)])
def test_a_power_of_time_needs_no_more_than_double_precision(evaluator, n, b):
    def forced(t, n, b):
        return t ** (n + 1) / (n + 1) * mpmath.exp(-b * t) * mpmath.hyp1f1(1, n + 2, (b - 1) * t)

    f, t = evaluator("x' = t^n*exp(-b*t) - k*x; k = 1; x(0) = 0"), np.geomspace(1e-6, 600, 20)
    # A search leaves out the route in many digits.
    assert_close(f._trial(t, {"n": n, "b": b})[0]["x"], precisely(forced, t, n, b))


@pytest.mark.parametrize("rate", ["r*x*(1 - (x/K)^n)", "r*x - r*x^(n + 1)/K^n"])
@pytest.mark.parametrize("n", [1e-9, 1e-6, 1e-3])
def test_richards_growth_is_accurate_near_its_gompertz_limit(evaluator, backend, rate, n):
    def richards(t, n, r):
        share = 1000**-n
        return (share + (1 - share) * mpmath.exp(-n * r * t)) ** (-1 / n)

    f, t = evaluator(f"x' = {rate}; K = 1000; x(0) = 1", backend), [1e-3, 1, 10, 100]
    assert_close(f(t, n=n, r=0.3 / n)["x"], precisely(richards, t, n, 0.3 / n))


def test_a_share_of_a_flow_keeps_its_digits_however_it_is_written(evaluator):
    f, p = evaluator("y' = -y; x' = k*y - p*k*y; k = 0.3; x(0) = 0; y(0) = 1"), 1 - 1e-9
    assert_close(f(2.0, p=p)["x"], 0.3 * (1 - p) * -np.expm1(-2))


def test_a_limit_is_not_taken_across_an_inequality_that_the_form_assumes(evaluator):
    # As n tends to 0, x tends to 1 - exp(-k). At n = 0 it does not move at all.
    f = evaluator("x' = k*n*t^(n - 1)*(1 - x); k = 0.3; x(0) = 0")
    assert_close(f(2.0, n=1e-9)["x"], -np.expm1(-0.3 * 2**1e-9))
    with pytest.raises(episym.EpisymError, match="n = 0.*the rate of x is undefined"):
        f(2.0, n=0)


def test_a_definition_of_time_alone_is_infinite_at_its_pole(evaluator):
    f = evaluator("x' = 0; q := a/(b*t); a = 1; b = 2; x(0) = 1")
    assert f([0, 1])["q"].tolist() == [np.inf, 0.5]


def test_a_step_that_cancels_keeps_its_digits(evaluator):
    f, g, t = evaluator("x(t+1) = x - g*x; x(0) = 1"), 1 - 1e-9, np.arange(12)
    assert_close(f(t, g=g)["x"], (1 - g) ** t)


@pytest.mark.parametrize("spacing", [1, 3], ids=["even", "uneven"])
@pytest.mark.parametrize("span", [1e-6, 2.0, 150.0])
def test_a_batch_of_linear_systems_is_as_accurate_as_one(
    evaluator, matrix_exponential, spacing, span
):
    f = evaluator(f"{CYCLE}; -> A : s; C -> D : d*C; s = 0; d = 0.1; D(0) = 0")
    a, t = np.linspace(0, 2, 41), span * np.linspace(0, 1, 30) ** spacing
    found = f(t, a=a, s=a > 1)
    for k, j in [(0, 29), (20, 1), (40, 17)]:
        expected = matrix_exponential(f.model, [t[j]], {"a": a[k], "s": int(a[k] > 1)})
        for name, value in expected.items():
            assert_close(found[name][k, j], value[0])


@pytest.mark.parametrize(("r", "start"), [(0.3, 1.0), (1e-12, 1e12), (800.0, 1.0)])
def test_one_hard_set_among_many_growth_curves_keeps_its_digits(evaluator, r, start):
    def logistic(t, r, n):
        return 1000 * n / (n + (1000 - n) * mpmath.exp(-r * t))

    t, usual = np.linspace(0, 50, 40), np.ones(500)
    found = evaluator(LOGISTIC)(t, {"N(0)": [*usual, start], "r": [*usual, r]})["N"]
    assert_close(found[0], precisely(logistic, t, 1, 1))
    assert_close(found[-1], precisely(logistic, t, r, start))


def test_a_definition_that_cancels_keeps_its_digits(evaluator):
    f = evaluator("S' = -k*S; gone := N - S; share := 1 - S/S(0); S(0) := N; N = 8e9; k = 1")
    t = np.array([1e-12, 1e-6, 1.0])
    assert_close(f(t)["gone"], -8e9 * np.expm1(-t))
    assert_close(f(t)["share"], -np.expm1(-t))


def test_a_state_that_crosses_zero_is_accurate_beside_its_amplitude(evaluator, backend):
    f, t = evaluator("x' = y; y' = -x; x(0) = 0; y(0) = 1", backend), np.arange(101) * np.pi / 2
    np.testing.assert_allclose(f(t)["x"], np.sin(t), rtol=0, atol=1e-12)


def test_published_cases_agree_with_their_closed_forms_in_many_digits(closed_form_case):
    model = episym.parse(closed_form_case["text"])
    solution, t = episym.solve(model), [2.0**-30, 0.5, 8.0]
    found = episym.compile(solution, backend="numpy")(t)
    # Moved off any degenerate point, by far less than a double can tell.
    values = {
        model.symbols[name]: model.defaults[name] * (1 + model.expression(f"{k}/10^30"))
        for k, name in enumerate(model.inputs, 1)
    }
    named = {}
    for symbol, value in solution.quantities.items():
        named[symbol] = value.xreplace(values | named).evalf(150)
    for state in model.states:
        form = solution.forms[state].xreplace(values | named)
        exact = [form.subs(model.t, model.expression(f"{time:.30f}")).evalf(120) for time in t]
        assert_close(found[state], [complex(value).real for value in exact])
