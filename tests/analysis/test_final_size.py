import math
import pickle

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import episym

FACTORS = st.lists(st.floats(0.5, 2), min_size=10, max_size=10, unique=True)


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
    found = pickle.loads(pickle.dumps(episym.final_size(model)))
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
    assert numerics(load(name), **values)(episym.final_size(load(name))[state]) == pytest.approx(
        limit
    )


def test_a_rate_that_cancels_gives_no_number_where_it_is_zero(load, numerics):
    assert math.isnan(numerics(load("seir"), sigma=0)(episym.final_size(load("seir"))["S"]))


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
    model = load("A + B -> C : k*A*B; k = 1; A(0) = 3; B(0) = 1; C(0) = 0")
    found = episym.final_size(model)
    assert [numerics(model)(found[x]) for x in "ABC"] == [2, 0, 1]
    assert [numerics(model, k=0)(found[x]) for x in "ABC"] == [3, 1, 0]


def test_without_recovery_everyone_ends_infected(load):
    model = load("S -> I : b*S*I; I -> R : g*I; b = 1; g = 0; S(0) = 3; I(0) = 1; R(0) = 0")
    assert float(episym.final_size(model)["I"]) == pytest.approx(4)
