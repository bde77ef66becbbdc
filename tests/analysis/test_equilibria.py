import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import root

import episym

FACTORS = st.lists(st.floats(0.4, 2.5), min_size=10, max_size=10, unique=True)


def present(found, plain):
    """Return the equilibria that exist at some values, each as its state and its stability."""
    return [
        (np.array([plain(point.state[x]) for x in plain.model.states]), plain(point.stable))
        for point in found
        if plain(point.exists)
    ]


def test_the_published_equilibria_and_no_others_exist(equilibrium_case, numerics):
    model = episym.parse(equilibrium_case["text"])
    found = pickle.loads(pickle.dumps(episym.equilibria(model)))
    points = sorted((list(state), stable) for state, stable in present(found, numerics(model)))
    published = sorted(
        ([p[x] for x in model.states], p["stable"]) for p in equilibrium_case["reference"]
    )
    assert [stable for _, stable in points] == [stable for _, stable in published]
    assert np.allclose([s for s, _ in points], [s for s, _ in published], rtol=1e-10, atol=0)


@pytest.mark.parametrize(
    "name",
    [
        "seir_births",
        "ross_macdonald",
        "superinfection",
        "limited_treatment",
        "two_group_sis",
        "logistic_host",
        "logistic_map",
    ],
)
def test_existence_and_stability_agree_with_newtons_method_and_the_eigenvalues(
    name, load, numerics
):
    model = load(name)
    found = episym.equilibria(model)

    @settings(max_examples=4)
    @given(FACTORS)
    def check(factors):
        # Off the round numbers, on which two equilibria may meet.
        plain = numerics(model).scaled(np.array(factors) * (1 + np.arange(1, 11) ** 2 / 997))
        points, scale = present(found, plain), plain.start.sum()

        def change(state):
            return plain.rates(0, state) - model.discrete * state

        for state, stable in points:
            assert np.allclose(change(state), 0, atol=1e-9 * scale)
            assert stable == (plain.growth(state) < 0).all()
        for guess in np.random.default_rng(1).uniform(0, 2 * scale, (12, len(model.states))):
            search = root(change, guess, tol=1e-12)
            if abs(search.fun).max() < 1e-11 and (search.x > -1e-9).all():
                assert any(np.allclose(search.x, state, atol=1e-6 * scale) for state, _ in points)

    check()


def test_conditions_take_numbers_where_the_roots_are_complex(load):
    model = load("limited_treatment")
    values = {model.symbols[name]: float(model.defaults[name]) for name in model.parameters}
    values[model.symbols["beta"]] = 0.001
    assert [bool(point.stable.subs(values)) for point in episym.equilibria(model)] == [
        True,
        False,
        False,
    ]


def test_a_closed_population_keeps_its_size(load, same):
    model = load("sis")
    healthy, endemic = episym.equilibria(model)
    beta, gamma = model.symbols["beta"], model.symbols["gamma"]
    assert same(model, healthy.state["S"], "N")
    assert same(model, endemic.state["I"], "N*(1 - gamma/beta)")
    assert (healthy.stable, endemic.exists, endemic.stable) == (
        gamma > beta,
        beta > gamma,
        beta > gamma,
    )


@pytest.mark.parametrize("name", ["sir", "seir_erlang"])
def test_a_line_of_equilibria_is_one_and_attracts_below_the_threshold(name, load, numerics):
    (line,) = episym.equilibria(load(name))
    assert line.free == (line.state["S"],)
    verdicts = [numerics(load(name), **{"S_star": S})(line.stable) for S in (333.0, 334.0)]
    assert verdicts == [True, False]


@pytest.mark.parametrize(("name", "count"), [("logistic", 2), ("richards", 2), ("gompertz", 1)])
def test_a_growth_curve_comes_to_rest_at_its_capacity(name, count, load, numerics):
    found = episym.equilibria(load(name))
    assert len(found) == count
    assert [point.state["C"].name for point in found if numerics(load(name))(point.stable)] == ["K"]
    assert not any(numerics(load(name), r=0)(point.stable) for point in found)


@pytest.mark.parametrize(
    ("rate", "stable"), [("-k*x^3", True), ("k*x^3", False), ("-k*x^2", False)]
)
def test_a_single_equation_without_a_slope_is_judged_by_its_flow(rate, stable, load):
    (point,) = episym.equilibria(load(f"x' = {rate}; x(0) real; k > 0"))
    assert bool(point.stable) is stable


def test_the_centre_of_lotka_and_volterra_does_not_attract(load):
    found = episym.equilibria(load("x' = a*x - b*x*y; y' = c*x*y - d*y"))
    assert not found[1].stable
    assert "conserved" in found[1].remark


def test_equilibria_without_a_formula_are_named(load):
    model = load("S' = L - b*exp(-m*I)*S*I - d*S; I' = b*exp(-m*I)*S*I - g*I")
    with pytest.warns(episym.EpisymWarning, match="without a formula"):
        (healthy,) = episym.equilibria(model)
    assert healthy.state["I"] == 0


def test_a_default_of_zero_is_said_to_be_a_case_of_its_own(load, numerics):
    found = episym.equilibria(load("seiqdr_linear"))
    assert not all(map(numerics(load("seiqdr_linear")), found.conditions))
    assert "case of their own" in " ".join(repr(found).split())


def test_rates_that_change_with_time_have_no_equilibrium(load):
    with pytest.raises(episym.NoClosedForm, match="changes with time"):
        episym.equilibria(load("birth_death"))


@pytest.mark.parametrize("power", ["(2/3)", "p; 0 < p < 1; p = 2/3"])
def test_von_bertalanffys_growth_rests_at_the_cube_of_its_ratio(power, load, numerics):
    model = load(f"a = 2; b = 1; x(0) = 1; x' = -b*x + a*x^{power}")
    plain = numerics(model)
    empty, grown = sorted(episym.equilibria(model), key=lambda point: plain(point.state["x"]))
    assert [plain(empty.state["x"]), plain(grown.state["x"])] == pytest.approx([0, 8])
    assert plain(grown.stable)


@pytest.mark.parametrize(
    "name",
    [
        "seir_births",
        "sirs",
        "logistic_host",
        "x' = y; y' = -k*x - c*y; k = 1; c = 0.5; x(0) = -1; y(0) = -1",
        "S' = m - b*S*I - m*S; L' = (1 - p)*b*S*I - (v + m)*L; I' = p*b*S*I + v*L - g*I; m = 0.1;"
        "b = 3; p = 0.5; v = 0.2; g = 0.4; S(0) = 1; L(0) = 0; I(0) = 0.1",
    ],
)
def test_the_verdicts_hold_where_a_rate_is_0(name, load, numerics):
    model = load(name)
    found, totals = episym.equilibria(model), name == "sirs"
    for parameter in set(model.parameters) - {"N", "K"}:
        plain = numerics(model, **{parameter: 0})
        for state, stable in present(found, plain):
            assert np.allclose(plain.rates(0, state), 0, atol=1e-9)
            decaying = (np.linalg.eigvals(plain.jacobian(state)).real < -1e-9).sum()
            assert stable == (decaying == len(state) - totals)


def test_an_equilibrium_without_one_of_its_stages_still_exists(load, numerics):
    model = load(
        "S' = 1 - b*S*I - S; L' = (1 - p)*b*S*I - 2*L; I' = p*b*S*I + L - I; b = 2; p = 0.5;"
        "S(0) = 1; L(0) = 0; I(0) = 1"
    )
    _, (endemic, stable) = present(episym.equilibria(model), numerics(model, p=1))
    assert (list(endemic), stable) == ([0.5, 0, 0.5], True)


@pytest.mark.parametrize(
    "name",
    [
        # Tien and Earn's cholera, and the vector-host model of van den Driessche and Watmough.
        "S' = m - S*(a*W + b*I) - m*S; I' = S*(a*W + b*I) - (g + m)*I; W' = x*(I - W)",
        "S' = b - b*S - p*S*V + g*I; I' = p*S*V - (b + g)*I;M' = c - c*M - q*M*I; V' = q*M*I - c*V",
    ],
)
def test_an_endemic_state_of_the_textbooks_is_stable_wherever_it_exists(name, load):
    assert "It is stable wherever it exists" in repr(episym.equilibria(load(name))[1])


def test_a_time_limit_that_strikes_is_named_and_changes_no_verdict(load, numerics, monkeypatch):
    monkeypatch.setattr("episym.analysis.rest.stability.SECONDS", 0)
    found = episym.equilibria(load("sis"))
    assert "Time ran out" in repr(found)
    assert [numerics(load("sis"))(point.stable) for point in found] == [False, True]


def test_of_many_roots_those_that_are_equilibria_at_the_defaults_are_printed(load):
    found = episym.equilibria(load("x' = a + 2*x^4/(1 + x^4) - x; a = 0.1; x(0) = 1"))
    roots = np.roots([-1, 2.1, 0, 0, -1, 0.1])
    assert len(found) == 5 and repr(found).count("Equilibrium") == np.isreal(roots).sum()


def test_a_polynomial_of_vast_degree_is_refused(load):
    ring = load("x' = a/(1 + z^8) - x; y' = a/(1 + x^8) - y; z' = a/(1 + y^8) - z")
    with pytest.raises(episym.NoClosedForm, match="degree above"):
        episym.equilibria(ring)
