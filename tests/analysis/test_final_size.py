import math
import pickle
import sys
from functools import cache

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import episym

FACTORS = st.lists(st.floats(0.5, 2), min_size=10, max_size=10, unique=True)
REACTION = "A + B -> C : k*A*B; k = 1; A(0) = 3; B(0) = 1; C(0) = 0"
limits_of = cache(episym.final_size)


def test_the_published_final_size_and_peak_are_formulas(final_size_case, numerics):
    model = episym.parse(final_size_case["text"])
    found, plain = episym.final_size(model), numerics(model)
    for name, limit in final_size_case["reference"].items():
        assert found.kinds[name] == "closed"
        assert plain(found[name]) == pytest.approx(limit, rel=1e-9)
    for name, height in final_size_case.get("peak", {}).items():
        assert plain(episym.peak(episym.solve(model), name).value) == pytest.approx(
            height, rel=1e-9
        )


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("sir", "closed"),
        ("seiar", "closed"),
        ("seir_erlang", "closed"),
        ("frequency", "closed"),
        ("counter", "closed"),
        ("two_groups", "implicit"),
        ("leaky_vaccine", "implicit"),
        ("birth_death", "closed"),
        ("richards", "closed"),
    ],
)
def test_the_limits_are_where_solve_ivp_ends(name, kind, load, numerics):
    model = load(name)
    found = pickle.loads(pickle.dumps(limits_of(model)))
    assert found.kinds[model.states[0]] == kind

    @settings(max_examples=4)
    @given(FACTORS)
    def check(factors):
        plain = numerics(model).scaled(factors)
        course = plain.follow(3e4)
        scale = max(course(3e4).values())
        for state, end in course(3e4).items():
            assert plain(found[state]) == pytest.approx(end, rel=1e-6, abs=1e-8 * scale)
        for invariant in found.invariants:
            first, later = (numerics(model, **plain.values | course(t))(invariant) for t in (0, 15))
            assert later == pytest.approx(first, rel=1e-7)

    check()


@pytest.mark.parametrize(
    ("name", "values", "state", "limit"),
    [
        ("sir", {"I(0)": 0}, "S", 1000),
        ("sir", {"beta": 0}, "S", 999),
        ("sir", {"gamma": 0}, "I", 1000),
        ("sir", {"gamma": 0}, "R", 0),
        ("sir", {"gamma": 0, "beta": 0}, "I", 1),
        ("sir", {"gamma": 0, "I(0)": 0}, "S", 1000),
        # The one case there is infects 3 in 1,000, who stay exposed.
        ("seir", {"sigma": 0}, "S", 999 * math.exp(-0.003)),
        (REACTION, {"A(0)": 1.0}, "C", 1),
        ("sis", {"beta": 0.1}, "I", 0),
        ("dose", {"k2": 0}, "B", 11),
        ("birth_death", {"b": 0}, "M", math.inf),
        ("I' = -g*(1 - R)*I; g = 1; R = 0.5; I(0) = 1", {"R": 2}, "I", math.inf),
        ("two_groups", {"I1(0)": 0}, "S1", 100),
        ("two_groups", {"b21": 0}, "S2", 200),
        ("sis", {"beta": 0.05}, "I", 0),
        ("sis", {}, "I", 2000 / 3),
        ("logistic", {"C(0)": 0}, "C", 0),
        ("seird", {}, "C", math.inf),
        # The 20,000 exposed double by their offspring, and all are confirmed in the end.
        ("seird", {"R_E": 0.5, "R_I": 0}, "C", 22_000 + 10_000 + 2 * 20_000),
    ],
)
def test_the_formula_holds_at_special_values(name, values, state, limit, load, numerics):
    assert numerics(load(name), **values)(limits_of(load(name))[state]) == pytest.approx(limit)


def test_a_special_value_without_a_formula_gives_no_number(load, numerics):
    found, plain = limits_of(load("seir")), numerics(load("seir"), gamma=0)
    assert math.isnan(plain(found["I"]))


def test_a_counter_that_nothing_enters_is_not_unbounded(load, numerics):
    assert numerics(load("seird"), alpha=0)(limits_of(load("seird"))["D"]) != math.inf


def test_a_fixed_initial_value_is_written_out(load, numerics):
    model = load(
        "S -> I : b*S*I; I -> R : g*I; I -> D : d*I; S(0) := 1 - I(0) - R(0) - D(0);"
        "b = 2; g = 1; d = 0.1; I(0) = 0.01; R(0) = 0; D(0) = 0"
    )
    plain = numerics(model)
    assert plain(limits_of(model)["D"]) == pytest.approx(plain.follow(200)(200)["D"])


def test_a_time_limit_that_strikes_is_named(load, monkeypatch):
    monkeypatch.setattr(sys.modules["episym.analysis.final_size"], "SECONDS", 0)
    found = episym.final_size(load("sir"))
    assert found.kinds["S"] == "numeric" and "Time ran out" in repr(found)


def test_a_course_that_keeps_oscillating_is_told_as_such(load):
    with pytest.raises(episym.NoClosedForm, match="keeps oscillating"):
        episym.final_size(load("x' = (x - x*y)/3; y' = (x*y - y)/3; x(0) = 1.5; y(0) = 1"))


def test_the_root_of_a_relation_can_be_differentiated_and_compiled(load, numerics):
    model = load("leaky_vaccine")
    limit, g = episym.final_size(model)["S"], model.symbols["g"]
    of_g = sympy.lambdify(
        g, limit.subs({x: numerics(model).values[x.name] for x in limit.free_symbols - {g}})
    )
    slope = (of_g(0.200001) - of_g(0.199999)) / 2e-6
    assert numerics(model)(limit.diff(g)) == pytest.approx(slope, rel=1e-6)


def test_without_a_formula_the_number_at_the_defaults_is_labelled(load):
    found = episym.final_size(load("sirs"))
    assert set(found.kinds.values()) == {"numeric"}
    assert float(found["S"]) == pytest.approx(1000 / 3, rel=1e-7)
    assert "at the defaults" in repr(found)


def test_a_counter_that_never_rests_has_no_limit_and_the_others_do(load):
    found = episym.final_size(
        load(
            "S -> I + C : 3*S*I; I -> R : I; R -> S : R; S(0) = 0.9; I(0) = 0.1; R(0) = 0; C(0) = 0"
        )
    )
    assert float(found["I"]) == pytest.approx(1 / 3, rel=1e-7)
    with pytest.raises(episym.NoClosedForm, match="has not settled"):
        found["C"]


def test_a_number_asks_for_the_values_that_it_needs(load):
    with pytest.raises(episym.NoClosedForm, match="values for I.0., S.0., b and g"):
        episym.final_size(load("S -> I : b*S*I^2; I -> : g*I"))


def test_nothing_reacts_at_a_rate_of_0(load, numerics):
    model = load(REACTION)
    found = limits_of(model)
    assert [numerics(model)(found[x]) for x in "ABC"] == [2, 0, 1]
    assert [numerics(model, k=0)(found[x]) for x in "ABC"] == [3, 1, 0]


def test_without_recovery_everyone_ends_infected(load, numerics):
    model = load("S -> I : b*S*I; I -> R : g*I; b = 1; g = 0; S(0) = 3; I(0) = 1; R(0) = 0")
    found = episym.final_size(model)
    assert numerics(model)(found["I"]) == 4
    assert "I_∞ = S(0) + I(0) ≈ 4" in repr(found)


def test_waves_without_damping_have_no_limit(load, numerics):
    model = load("x' = v; v' = -k*x - c*v; k = 1; c = 0.5; x(0) = 1; v(0) = 0")
    limit = limits_of(model)["x"]
    assert numerics(model)(limit) == 0
    assert math.isnan(numerics(model, c=0)(limit))


def test_the_cases_of_sir_are_as_few_as_can_be(load):
    found, names = limits_of(load("sir")), load("sir").symbols
    beta, gamma, N, I0, R0 = (names[x] for x in ("beta", "gamma", "N", "I(0)", "R(0)"))
    assert [tuple(case) for case in found["I"].args] == [
        (0, (gamma > 0) | sympy.Eq(I0, 0)),
        (N - R0, beta > 0),
        (I0, True),
    ]
    textbook, *others = (value for value, _ in found["S"].args)
    assert textbook.has(sympy.LambertW) and not textbook.has(sympy.Piecewise)
    assert others == [N - I0 - R0, 0]


def test_seird_grows_without_bound_where_its_reproduction_number_is_above_1(load):
    R_E, R_I, E, I = (load("seird").symbols[x] for x in ("R_E", "R_I", "E(1)", "I(1)"))
    growth = (sympy.oo, (R_E + R_I > 1) & (R_I > 0) & (E + I > 0))
    assert tuple(limits_of(load("seird"))["I"].args[1]) == growth


def test_at_the_threshold_the_infected_level_off(load, numerics):
    model = load("E' = b*I - s*E; I' = s*E - g*I; b = 1; g = 0.5; s = 2; E(0) = 1; I(0) = 0.7")
    plain = numerics(model, b=0.5)
    level = plain.follow(50)(50)["I"]
    assert plain(limits_of(model)["I"]) == pytest.approx(level)
    assert plain(episym.peak(episym.solve(model), "I").value) == pytest.approx(level)


def test_results_take_symbols_as_keys(load):
    model, S = load("sir"), sympy.Symbol("S")
    found, number = limits_of(model), episym.r0(model)
    assert (found[S], found.kinds[S]) == (found["S"], "closed")
    assert number.disease_free[S] == episym.linearize(model).at[S] == model.symbols["N"]
    assert episym.sensitivity(number, model)[sympy.Symbol("beta")] == 1
    assert episym.equilibria(model)[0].state[sympy.Symbol("I")] == 0
