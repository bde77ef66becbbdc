import math
import pickle

import numpy as np
import pytest
import sympy

import episym


def test_the_early_phase_of_sir_is_exponential(load, same):
    model = load("sir")
    linear = pickle.loads(pickle.dumps(episym.linearize(model)))
    assert same(model, episym.solve(linear)["I"], "I(0)*exp((beta - gamma)*t)")
    assert same(model, linear.growth_rate, "beta - gamma")
    assert same(model, linear.doubling_time, "log(2)/(beta - gamma)")
    assert same(model, episym.r0(linear).value, "beta/gamma")


def test_the_growth_rate_of_seird_is_lis(load, numerics):
    rate = episym.linearize(load("seird")).growth_rate
    assert numerics(load("seird"))(rate) == pytest.approx(0.10937295214053092, rel=1e-13)


def test_a_model_linearized_at_its_endemic_state_returns_to_it(load, numerics):
    model = load("sis")
    linear = episym.linearize(model, at=episym.equilibria(model)[1])
    assert numerics(linear).follow(300)(300)["I"] == pytest.approx(2000 / 3)


def test_caos_three_models_follow_from_each_other(load, same):
    linear = episym.linearize(load("seiqdr").subs(d_sq=0))
    daily = episym.discretize(load("seiqdr_linear"))
    for state in load("seiqdr_linear").states:
        assert same(linear, linear.rates[state], load("seiqdr_linear").rates[state])
        assert same(daily, daily.rates[state], load("seiqdr_daily").rates[state])


def test_daily_steps_give_tongs_growth_constant(load, same, numerics):
    daily = episym.discretize(load("-> I : B*I; I -> R : A*I; 0 <= A <= 1"))
    k = episym.linearize(daily).growth_rate
    assert same(daily, sympy.exp(k) - 1, "B - A")
    tong = load("sir_daily")
    assert numerics(tong)(episym.linearize(tong).growth_rate) == pytest.approx(0.087, abs=5e-4)


def test_a_shorter_step_counts_steps_and_keeps_the_clock(load):
    stepped = episym.discretize(load("x' = a*t*x; a = 0.1; x(1) = 2"), step=0.5)
    expected = 2 * math.prod(1 + 0.5 * 0.1 * time for time in (1, 1.5, 2))
    assert episym.compile(episym.solve(stepped), backend="numpy")(4)["x"] == pytest.approx(expected)


def test_the_moments_of_births_and_deaths_give_kendalls_variance(load, numerics):
    model = load("-> I : a*I; I -> : m*I; a = 0.5; m = 0.3; I(0) = 4")
    variance = episym.solve(episym.moments(model))["var_I"]
    kendall = 4 * (0.8 / 0.2) * math.exp(0.2 * 3) * math.expm1(0.2 * 3)
    assert numerics(model, t=3)(variance) == pytest.approx(kendall, rel=1e-12)


def test_the_moments_with_a_falling_rate_agree_with_a_simulation(load, numerics):
    a, b, mu, runs, end = 0.8, 0.4, 0.3, 40_000, 3
    random = np.random.default_rng(7)
    time, I, M = np.zeros(runs), np.full(runs, 3), np.full(runs, 3)
    # Thinning: propose events at the highest rate, and keep a birth with the chance exp(-b·t).
    while (live := (I > 0) & (time < end)).any():
        time[live] += random.exponential(1 / ((a + mu) * I[live]))
        kind = random.uniform(0, a + mu, runs)
        births = live & (time < end) & (kind < a * np.exp(-b * time))
        I, M = I + births - (live & (time < end) & (kind > a)), M + births
    model = episym.moments(load("birth_death").subs({"a": a, "b": b, "mu": mu, "I(0)": 3}))
    exact = numerics(model).follow(end)(end)
    dI, dM = I - I.mean(), M - M.mean()
    for name, sample in {"mean_I": I, "var_I": dI**2, "var_M": dM**2, "cov_I_M": dI * dM}.items():
        assert abs(sample.mean() - exact[name]) < 4 * sample.std() / math.sqrt(runs)


def test_an_event_that_moves_two_has_four_times_the_variance(load, numerics):
    model = episym.moments(load("-> 2*X : k; Y := 3*X; k = 5; X(0) = 0"))
    assert numerics(model, t=2)(episym.solve(model)["var_Y"]) == pytest.approx(9 * 4 * 10)


@pytest.mark.parametrize(
    ("function", "name", "message"),
    [
        (episym.moments, "logistic", "no flows for C"),
        (episym.moments, "sir", "not of first order"),
        (episym.moments, "X -> : if(X > 3, 2, 1)", "not of first order"),
        (episym.moments, "-> X : mean_X", "two meanings"),
        (episym.discretize, "sir_daily", "discrete time already"),
        (lambda model: episym.discretize(model, 0), "sir", "not a positive constant"),
        (episym.linearize, "gompertz", "no derivative"),
    ],
)
def test_what_has_no_such_model_is_refused(function, name, message, load):
    with pytest.raises(episym.EpisymError, match=message):
        function(load(name))
