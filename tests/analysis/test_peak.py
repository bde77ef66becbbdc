import math
import pickle
import sys
from functools import cache

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import episym

FACTORS = st.lists(st.floats(0.2, 3), min_size=4, max_size=4, unique=True)


@cache
def peak_of(model, name):
    return episym.peak(episym.solve(model), name)


def highest(plain, name, end):
    course, times = plain.follow(end), np.linspace(float(plain.model.start), end, 20001)
    best = int(np.argmax(course(times)[name]))
    bounds = times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)]
    time = minimize_scalar(lambda t: -course(t)[name], bounds=bounds, options={"xatol": 1e-10}).x
    return time, max(course(time)[name], course(times[best])[name])


def test_the_peak_of_the_birth_death_model_is_viswanaths():
    t, a, b, mu = sympy.symbols("t a b mu", positive=True)
    I = sympy.Function("I")
    model = episym.Model([sympy.Eq(I(t).diff(t), (a * sympy.exp(-b * t) - mu) * I(t))])
    found = pickle.loads(pickle.dumps(episym.peak(episym.solve(model), I)))
    assert (found.time, found.condition) == (sympy.log(a / mu) / b, a > mu)


@pytest.mark.parametrize(
    ("name", "state", "kind"),
    [
        ("birth_death", "I", "closed"),
        ("dose", "B", "closed"),
        ("sir", "I", "quadrature"),
        ("logistic", "C", "closed"),
        ("A -> B : k*A; B -> : k*B; k = 1; A(0) = 10; B(0) = 1", "B", "closed"),
        ("I' = (a - b*t)*I; a = 0.3; b = 0.05; I(2) = 1", "I", "closed"),
    ],
)
def test_the_peak_is_where_solve_ivp_is_highest(name, state, kind, load, numerics):
    model = load(name)
    found = peak_of(model, state)
    assert found.kind == kind

    @settings(max_examples=5)
    @given(FACTORS)
    def check(factors):
        plain = numerics(model).scaled(np.array(factors) * [1.01, 0.97, 1.03, 1])
        time, height = highest(plain, state, 2000)
        assert plain(found.value) == pytest.approx(height, rel=1e-6)
        if plain(found.condition):
            assert plain(found.time) == pytest.approx(time, rel=1e-4, abs=1e-4)

    check()


@pytest.mark.parametrize(
    ("name", "state", "values", "height"),
    [
        ("birth_death", "I", {"a": 0.01}, 0.015),
        ("birth_death", "I", {"b": 0}, math.inf),
        ("birth_death", "I", {"mu": 0}, 0.015 * math.exp(1.1008 / 0.0617)),
        ("dose", "B", {"k2": 1.0, "B(0)": 0}, 10 / math.e),
        ("dose", "B", {"k2": 0}, 11),
        ("sir", "I", {"beta": 0}, 1),
        ("sir", "I", {"gamma": 0}, 1000),
        ("birth_death", "M", {"b": 0}, math.inf),
        ("sir", "I", {"I(0)": 0}, 0),
        ("sir", "S", {"beta": 1}, 999),
        ("sir_daily", "I", {}, math.inf),
    ],
)
def test_the_highest_value_holds_at_special_values(name, state, values, height, load, numerics):
    found = peak_of(load(name), state)
    assert numerics(load(name), **values)(found.value) == pytest.approx(height)


@pytest.mark.parametrize(("name", "state"), [("birth_death", "I"), ("dose", "B"), ("sir", "I")])
def test_every_part_of_a_peak_takes_a_0(name, state, load, numerics):
    model = load(name)
    found = peak_of(model, state)
    for zero in set(model.inputs) - {"N"}:
        plain = numerics(model, **{zero: 0})
        parts = sympy.Tuple(found.time, found.value, found.condition)
        time, value, condition = (part.subs(model.symbols[zero], 0) for part in parts)
        assert plain(value) >= plain.start[model.states.index(state)]
        if plain(condition) and all(map(plain, found.conditions)):
            assert 0 <= plain(time) < math.inf


def test_a_time_limit_that_strikes_is_named(load, monkeypatch):
    monkeypatch.setattr(sys.modules["episym.analysis.peak"], "SECONDS", 0)
    found = episym.peak(episym.solve(load("dose")), "B")
    assert found.kind == "numeric" and "Time ran out" in repr(found)


def test_equal_rates_peak_after_one_mean_stay(load, numerics):
    found, plain = (
        episym.peak(episym.solve(load("dose")), "B"),
        numerics(load("dose"), k2=1.0, **{"B(0)": 0}),
    )
    assert plain(found.condition)
    assert plain(found.time) == pytest.approx(1)


def test_nearly_equal_rates_are_not_raised_to_an_exact_power(load):
    model = load("A -> B : k*A; B -> : m*B; k = 1; m = 1.000000001; A(0) = 1; B(0) = 0")
    assert "0.367879" in repr(episym.peak(episym.solve(model), "B"))


def test_without_a_formula_the_peak_at_the_defaults_is_labelled(load, numerics):
    found = episym.peak(episym.solve(load("seir")), "I")
    assert found.kind == "numeric"
    assert (found.time, found.value) == pytest.approx(
        highest(numerics(load("seir")), "I", 300), rel=1e-6
    )


@pytest.mark.parametrize(("name", "size"), [("C", 29539.4430255), ("D", 1454.9810657)])
def test_the_asymptotes_of_seird_are_lis(name, size, load, numerics):
    model = load("seird")
    solution = episym.solve(model)
    found = pickle.loads(pickle.dumps(episym.asymptote(solution, name)))
    first, second = (numerics(model, t=t)(found.value) for t in (0, 1))
    assert (first, second / first) == pytest.approx((size, 1.1155783), rel=1e-7)
    assert found.condition == (solution.eigenvalues[0] > 0)


@pytest.mark.parametrize(
    ("name", "state", "time"),
    [
        ("birth_death", "I", 400),
        ("birth_death", "M", 900),
        ("si", "S", 80),
        ("dose", "B", 25),
        ("x' = -a*x + c*sin(w*t); a = 1; c = 2; w = 3; x(0) = 1", "x", 30),
        ("x' = a*x - y; y' = b*x; a = 0.2; b = 1; x(0) = 1; y(0) = 0", "y", 20),
        ("x' = k*sqrt(x); k = 1; x(0) = 1", "x", 1e8),
    ],
)
def test_the_dominant_term_is_what_solve_ivp_approaches(name, state, time, load, numerics):
    model = load(name)
    found, plain = episym.asymptote(episym.solve(model), state), numerics(model, t=time)
    assert plain(found.condition)
    value = complex(found.value.subs({x: plain.values[x.name] for x in found.value.free_symbols}))
    assert value == pytest.approx(plain.follow(time)(time)[state], rel=1e-5)


def test_a_term_that_is_absent_at_the_defaults_does_not_hold_there(load, numerics):
    model = load("A -> B : k*A; B -> : m*B; k = 0.1; m = 1; A(0) = 0; B(0) = 1")
    assert not numerics(model)(episym.asymptote(episym.solve(model), "B").condition)


def test_wrong_arguments_are_named(load):
    with pytest.raises(episym.NoClosedForm, match="no closed form"):
        episym.asymptote(episym.solve(load("sir")), "I")
    with pytest.raises(episym.EpisymError, match="episym.solve"):
        episym.peak(load("sir"), "I")
    with pytest.raises(episym.EpisymError, match="Did you mean I"):
        episym.peak(episym.solve(load("sir")), "i")


def test_a_curve_that_never_leaves_0_has_no_peak(load, numerics):
    model = load("A -> B : k*A*B; r := k*A*B; k = 1; A(0) = 3; B(0) = 1")
    top, unseeded = peak_of(model, "r"), numerics(model, **{"B(0)": 0})
    assert numerics(model)(top.value) == pytest.approx(4)  # at A = B = 2
    assert (unseeded(top.value), unseeded(top.condition)) == (0, False)


@pytest.mark.parametrize(
    ("rate", "first", "height"),
    [("a - b*x^2", 1, 2), ("a - b*x^2", 3, 3), ("-a*x/(b + x)", 3, 3), ("-a*sqrt(x)", 3, 3)],
)
def test_a_state_that_never_turns_is_highest_at_one_end(rate, first, height, load, numerics):
    model = load(f"x' = {rate}; x(0) = {first}; a = 4" + "; b = 1" * ("b" in rate))
    top = peak_of(model, "x")
    assert top.kind == "closed"
    assert numerics(model)(top.value) == pytest.approx(height)


def test_the_highest_value_has_no_case_that_is_never_taken(load):
    a, b, I0 = (load("birth_death").symbols[x] for x in ("a", "b", "I(0)"))
    _, *others = (value for value, _ in peak_of(load("birth_death"), "I").value.args)
    assert others == [I0, sympy.oo, I0 * sympy.exp(a / b)]
    falling = load("x' = -V*x/(K + x)")
    assert peak_of(falling, "x").value == falling.symbols["x(0)"]


def test_without_recovery_there_is_no_time_of_the_peak(load, numerics):
    assert not numerics(load("sir"), gamma=0)(peak_of(load("sir"), "I").condition)


def test_a_lockdown_puts_the_peak_at_its_start(load):
    model = load("x' = if(t < T, u, -v)*x")
    found, (T, u, first) = peak_of(model, "x"), (model.symbols[x] for x in ("T", "u", "x(0)"))
    assert (found.time, found.condition) == (T, T > 0)
    assert found.value.args[0].expr == first * sympy.exp(u * T)


@pytest.mark.parametrize(("second", "time", "exponent"), [(0.3, 30, 4), (0.05, 10, 2)])
def test_the_higher_of_two_waves_is_the_peak(second, time, exponent, load, numerics):
    model = load("x' = if(t < 10, 0.2, if(t < 20, -0.1, if(t < 30, w, -1)))*x; w = 1; x(0) = 1")
    found, plain = peak_of(model, "x"), numerics(model, w=second)
    assert plain(found.condition) and plain(found.time) == time
    assert plain(found.value) == pytest.approx(math.exp(exponent))


@pytest.mark.parametrize(("damping", "modes"), [(3, 1), (0.7, 2)])
def test_both_modes_of_a_spring_last_only_if_it_swings(damping, modes, load, numerics):
    model = load(f"x' = v; v' = -k*x - c*v; k = 0.7; c = {damping}; x(0) = 3; v(0) = 2")
    found, plain = episym.asymptote(episym.solve(model), "x"), numerics(model, t=9)
    assert len(found.value.atoms(sympy.exp)) == modes
    assert plain(found.value) == pytest.approx(plain.follow(9)(9)["x"], rel=1e-6)
    holds = [numerics(model, k=1, c=c)(found.condition) for c in (3, 2, 1)]
    assert holds == [modes == 1, False, modes == 2]


def test_a_logistic_curve_that_starts_at_0_does_not_approach_its_capacity(load, numerics):
    model = load("logistic")
    condition = episym.asymptote(episym.solve(model), "C").condition
    assert numerics(model)(condition) and not numerics(model, **{"C(0)": 0})(condition)


def test_the_dominant_term_of_a_recurrence_needs_no_defaults(load):
    model = load("x(t+1) = y; y(t+1) = a*x + b*y")
    found = episym.asymptote(episym.solve(model), "x")
    values = {model.symbols[x]: 1 for x in ("a", "b", "y(0)")} | {model.symbols["x(0)"]: 0}
    assert found.condition.subs(values)
    assert round(float(found.value.subs(values | {model.t: 20}))) == sympy.fibonacci(20)


def test_long_decimals_in_the_rates_are_not_made_exact_powers(load, numerics):
    model = load("x' = -0.12345678*x + exp(-0.87654321*t); x(0) = 1")
    found, plain = peak_of(model, "x"), numerics(model)
    assert found.kind == "closed"
    assert (plain(found.time), plain(found.value)) == pytest.approx(highest(plain, "x", 10))
