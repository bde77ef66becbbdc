import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import episym

FACTORS = st.lists(st.floats(0.3, 3), min_size=10, max_size=10)


def test_a_published_r0_follows_from_what_the_paper_states(r0_case, numerics):
    model = episym.parse(r0_case["text"])
    found = episym.r0(
        model, r0_case["infected"], r0_case["new_infections"], r0_case["disease_free"]
    )
    assert numerics(model)(found.value) == pytest.approx(r0_case["reference"], rel=1e-12)
    elsewhere = numerics(model).scaled([1.3, 0.7, 1.1, 0.6, 1.7, 0.9, 1.2, 0.8])
    assert elsewhere(found.value) == pytest.approx(elsewhere(model.expression(r0_case["expected"])))


def test_a_published_r0_follows_from_the_equations_alone(r0_case, numerics):
    model = episym.parse(r0_case["text"])
    found = episym.r0(model)
    assert list(found.infected) == r0_case["infected"]
    assert numerics(model)(found.value) == pytest.approx(r0_case["reference"], rel=1e-12)


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("seird", "R_E + R_I"),
        ("birth_death", "a*exp(-b*t)/mu"),
        ("sir", "beta/gamma"),
        ("sis", "beta/gamma"),
        ("sirs", "beta/gamma"),
        ("seir", "beta/gamma"),
        ("seir_erlang", "beta/gamma"),
        ("seir_births", "beta*sigma/((sigma + mu)*(gamma + mu))"),
        ("seiar", "beta*(epsilon/kappa + p/alpha + delta*(1 - p)/eta)"),
        ("seiqdr", "beta*(k + epsilon/(d_id + delta))/(epsilon + d_eq)"),
        ("seiqdr_linear", "beta*(k + epsilon/(d_id + delta))/(epsilon + d_eq)"),
        ("seiqdr_daily", "beta*(k + epsilon/(d_id + delta))/(epsilon + d_eq)"),
        ("sir_daily", "B/A"),
        ("frequency", "beta/gamma"),
        ("counter", "beta*(S(0) + I(0) + R(0) + D(0))/(N*(g + d))"),
        ("cholera", "a*H*xi/(K*r*d)"),
        ("logistic_host", "beta*K/d"),
        ("chain_binomial", "beta/g"),
        ("E' = beta*I - sigma*E; I' = sigma*E - gamma*I", "beta/gamma"),
        ("S' = -a/T*E - b/U*I; E' = (a - 1)/T*E + b/U*I; I' = E/T - I/U", "a + b"),
        ("T' = s - d*T - k*T*V; I' = k*T*V - e1*I; V' = p*I - c*V", "k*s*p/(d*e1*c)"),
        ("S' = m*(1 - p*I) - b*S*I - m*S; I' = b*S*I + p*m*I - (g + m)*I", "(b + p*m)/(g + m)"),
        ("S -> I : b*S*I; I -> : g*I + min(r*I, c); S(0) := 1 - I(0)", "b/(g + r)"),
        ("S' = L - m*S - b*S*I + u*b*S*I; I' = b*S*I - u*b*S*I - g*I", "(1 - u)*b*L/(m*g)"),
        ("S' = r*S - q*S*(S + I) - b*S*I; I' = b*S*I - g*I - q*I*(S + I)", "b*r/(q*(g + r))"),
        ("x' = (b - c)*x*(1 - x) - g*x", "(b - c)/g"),
        ("I' = (b*(1 + a*cos(t)) - g)*I", "b*(1 + a*cos(t))/g"),
        ("S -> I : b(t)*S*I; I -> : g*I; S(0) := 1 - I(0)", "b(t)/g"),
    ],
)
def test_r0_is_the_formula_of_the_textbooks(name, formula, load, same):
    assert same(load(name), episym.r0(load(name)).value, formula)


@pytest.mark.parametrize(
    "name",
    ["vaccination", "ross_macdonald", "two_groups", "vectors", "superinfection", "chain_binomial"],
)
def test_r0_is_above_one_where_a_few_cases_grow(name, load, numerics):
    model = load(name)
    found, linear = episym.r0(model), episym.linearize(model)

    @settings(max_examples=8)
    @given(FACTORS)
    def check(factors):
        plain = numerics(model).scaled(factors)
        state = [plain(found.disease_free[x]) for x in model.states]
        rows = [model.states.index(x) for x in found.infected]
        values = np.linalg.eigvals(plain.jacobian(state)[np.ix_(rows, rows)])
        growth = np.log(abs(values).max()) if model.discrete else values.real.max()
        F, V = (np.array(m.applyfunc(plain).tolist(), float) for m in (found.F, found.V))
        assert plain(found.value) == pytest.approx(
            abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max()
        )
        assert abs(growth) < 1e-12 or (plain(found.value) > 1) == (growth > 0)
        assert plain(linear.growth_rate) == pytest.approx(growth, abs=1e-12)

    check()


@pytest.mark.parametrize("count", [3, 5])
def test_many_groups_give_the_spectral_radius_of_their_contacts(count, load, numerics):
    contacts = np.arange(1, count**2 + 1).reshape(count, count) ** 2 % 7 + 1
    lines = ["g = 2"]
    for i in range(count):
        force = " + ".join(f"c{i}{j}*I{j}" for j in range(count))
        lines += [f"S{i} -> I{i} : S{i}*({force})", f"I{i} -> : g*I{i}", f"S{i}(0) := 1 - I{i}(0)"]
        lines += [f"I{i}(0) = 0.01", *(f"c{i}{j} = {contacts[i, j]}" for j in range(count))]
    model = load("; ".join(lines))
    expected = abs(np.linalg.eigvals(contacts)).max() / 2
    assert numerics(model)(episym.r0(model).value) == pytest.approx(expected, rel=1e-12)


def test_the_herd_immunity_of_malaria_follows_macdonalds_number(load, same):
    assert same(load("sir"), episym.r0(load("sir")).herd_immunity, "1 - gamma/beta")
    model = load("ross_macdonald")
    assert same(model, episym.r0(model).herd_immunity, "1 - r*mu/(m*a^2*b*c)")


def test_a_given_state_may_bring_new_names(load, same):
    model = load("leaky_vaccine")
    assert same(model, episym.r0(model, at={"S": "S0", "V": "V0"}).value, "beta*(S0 + e*V0)/g")


def test_results_come_back_in_the_symbols_of_the_user():
    t, beta, gamma, S0 = sympy.symbols("t beta gamma S0", positive=True)
    S, I = sympy.Function("S")(t), sympy.Function("I")(t)
    model = episym.Model(
        [sympy.Eq(S.diff(t), -beta * S * I), sympy.Eq(I.diff(t), beta * S * I - gamma * I)]
    )
    found = pickle.loads(pickle.dumps(episym.r0(model, [I], {I: beta * S * I}, {S: S0})))
    assert (found.value, found.F[0], found.V[0]) == (beta * S0 / gamma, beta * S0, gamma)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("leaky_vaccine", {}, "divide among S and V\nGive it: r0.model, at="),
        ("E' = b*I - k1*E; I' = s*E - k2*I", {}, "new_infections="),
        ("S' = L - m*S - b*S*I + c*S*I; I' = b*S*I - c*S*I - g*I", {}, "or two flows"),
        ("S + E -> C : a*S*E; C -> S + E : b*C; C -> P + E : c*C", {}, "infected="),
        ("dose", {}, "infected="),
        ("si", {}, "not finite"),
        ("S -> I : b*S*(I + c); I -> : g*I", {}, "no disease-free state"),
        ("x' = a*x - b*x*y; y' = c*x*y - d*y", {}, "x has no steady value"),
        ("seir", {"infected": ["I"]}, "not free of disease"),
        ("seir", {"infected": ["II"]}, "Did you mean I"),
        ("seir", {"at": {"I": 3}}, "disease-free value is 0"),
        ("seir", {"at": {"S": "2*S"}}, "reads the state S"),
        ("seir", {"new_infections": {"E": "2*beta*S*I/N"}}, "not a part of its gains"),
        ("seir", {"at": [1]}, "must map states"),
        ("seir", {"new_infections": {"E": "beta*S"}}, "do not vanish"),
    ],
)
def test_what_is_open_or_wrong_is_asked_for_by_name(name, arguments, message, load):
    with pytest.raises(episym.EpisymError, match=message):
        episym.r0(load(name), **arguments)


@pytest.mark.parametrize(
    "beta",
    [
        "b*(1 + a*cos(w*t))",
        "b*(1 - u*if(t < T, 0, 1))",
        "(b - c)",
        "(c - b)",
        "(b - c*t)",
        "b*(1 - u(t))",
        "b*(1 - exp(-t))",
        "(b - (b - c)/(1 + exp(-t)))",
    ],
)
def test_a_contact_rate_that_varies_is_one_rate_whatever_its_signs(beta, load, same):
    births = load(f"S' = m - m*S - {beta}*S*I; I' = {beta}*S*I - g*I - m*I")
    assert same(births, episym.r0(births).value, f"{beta}/(g + m)")
    closed = load(f"S' = -{beta}*S*I; I' = {beta}*S*I - g*I; R' = g*I")
    assert same(closed, episym.r0(closed).value, f"{beta}*(S(0) + I(0) + R(0))/g")


@pytest.mark.parametrize(
    ("recovery", "with_few_cases"),
    [
        ("(m0 + (m1 - m0)*h/(I + h))", "m1"),
        ("g*(1 - I/K)", "g"),
        ("g*(1 - u(t))", "g*(1 - u(t))"),
        ("(g0 + (g1 - g0)*exp(-t))", "g0 + (g1 - g0)*exp(-t)"),
    ],
)
def test_no_part_of_a_recovery_rate_is_an_infection(recovery, with_few_cases, load, same):
    model = load(f"S' = L - m*S - b*S*I; I' = b*S*I - {recovery}*I - m*I")
    assert same(model, episym.r0(model).value, f"b*L/(m*({with_few_cases} + m))")


def test_a_power_of_the_susceptible_stays_one_factor(load):
    model = load("S' = L - m*S - b*I*S^q; I' = b*I*S^q - g*I")
    assert episym.r0(model).value == model.expression("b*(L/m)^q/g")


def test_the_sign_that_a_contact_rate_is_taken_to_have_is_stated(load):
    model = load("S' = -(b - c)*S*I; E' = (b - c)*S*I - s*E; I' = s*E - g*I")
    assert episym.r0(model).conditions == (model.symbols["b"] >= model.symbols["c"],)


def test_cells_that_are_supplied_and_divide_rest_at_the_root_of_a_quadratic(load, numerics):
    model = load(
        "T' = s + r*T*(1 - T/K) - d*T - k*T*V; I' = k*T*V - I; V' = 50*I - 2*V; s = 10; r = 0.03;"
        "K = 1500; d = 0.02; k = 0.0001; T(0) = 1; I(0) = 0; V(0) = 1"
    )
    assert numerics(model)(episym.r0(model).value) == pytest.approx(2.5)  # at T = 1000


@pytest.mark.parametrize(
    ("gain", "share"),
    [
        ("4*S*I/(S + I)", 0.75),
        ("4*S*I/(1 + S)", 2 / 3),  # 4·S/(1 + S) = 1 at S = 1/3
        ("2*S*I + I/2", 0.75),  # 2·S + 1/2 = 1 at S = 1/4
    ],
)
def test_herd_immunity_brings_the_reproduction_number_down_to_1(gain, share, load):
    found = episym.r0(
        load(f"S' = 1 - S - ({gain}); I' = {gain} - g*I").subs(g=1), None, {"I": gain}
    )
    assert float(found.herd_immunity) == pytest.approx(share)


def test_steps_of_time_leave_r0_as_it_is(load, numerics):
    model = load("superinfection")
    daily = episym.discretize(model, 0.1)
    assert numerics(model)(episym.r0(daily).value) == pytest.approx(1.5 / (0.1 + 0.3))


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("I + b*S*I + q*m*I - (g + m)*I", "(b + q*m)/(g + m)"),  # infected at birth
        ("I + b*S*I - g*I - m*I + g*m*I", "b/(1 - (1 - g)*(1 - m))"),
        ("b*S*I + p*I", "b/(1 - p)"),
    ],
)
def test_births_of_the_infected_are_told_from_survival_in_discrete_time(step, expected):
    model = episym.parse(f"S(t+1) = S + (1 - S)/2 - b*S*I\nI(t+1) = {step}")
    assert sympy.cancel(episym.r0(model).value - model.expression(expected)) == 0


@pytest.mark.parametrize("removal", ["- (g - u)*I", "+ (u - g)*I"])
def test_a_bracket_before_the_infected_is_one_rate_of_removal(removal, load, same):
    model = load(f"S' = L - m*S - b*S*I; I' = b*S*I {removal}")
    found = episym.r0(model)
    assert same(model, found.value, "b*L/(m*(g - u))")
    assert found.conditions == (model.symbols["g"] > model.symbols["u"],)
