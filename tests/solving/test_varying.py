import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import episym


def test_birth_death_is_the_difference_of_two_incomplete_gamma_functions(value):
    solution = episym.solve(episym.load("birth_death"))
    assert solution.closed
    assert {str(name): str(x) for name, x in solution.quantities.items()} == {
        "z": "a/b",
        "s": "mu/b",
    }
    a, b, mu, first, t = 1.1008, 0.0617, 0.0287, 0.015, 60

    def active(u):
        return first * mpmath.exp(a / b * (1 - mpmath.exp(-b * u)) - mu * u)

    at = {"a": a, "b": b, "mu": mu, "I(0)": first, "t": t}
    removed = float(mu * mpmath.quad(active, [0, 20, 40, t]))
    assert value(solution["I"], at) == pytest.approx(float(active(t)), rel=1e-12)
    assert value(solution["R"], at) == pytest.approx(removed, rel=1e-11)
    assert value(solution["M"], at) == pytest.approx(removed + float(active(t)), rel=1e-11)
    assert max(sympy.count_ops(solution.forms[name]) for name in "IMR") < 20


def test_an_arbitrary_rate_gives_the_general_solution_in_integrals():
    model = episym.parse("I' = (lambda(t) - mu)*I\nR' = mu*I")
    solution = episym.solve(model)
    assert set(solution.kinds.values()) == {"quadrature"}
    t, mu, first = (model.symbols[name] for name in ("t", "mu", "I(0)"))
    with_a_ramp = solution["I"].replace(model.functions["lambda"].func, lambda u: 2 * u).doit()
    assert sympy.expand(with_a_ramp - first * sympy.exp(t**2 - mu * t)) == 0


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("x' = b*(1 + a*cos(w*t))*x - g*x", sympy.sin),
        ("x' = sin(w*t)^2*x", sympy.sin),
        ("x' = cos(t)*(1 - x)", sympy.sin),
        ("x' = A - (a + b*t)*x", sympy.erfi),
        ("x' = t^2 + b*t*x", sympy.erf),
        ("x' = A*exp(-(t - T)^2/(2*w^2)) - k*x", sympy.erf),
        ("x' = sqrt(t) - k*x", sympy.erfi),
        ("x' = A - a*exp(-b*t)*x", sympy.Ei),
        ("x' = A/(1 + t)^2 - k*x", sympy.Ei),
        ("x' = A + (a*exp(-b*t) - mu)*x", sympy.uppergamma),
        ("y' = -(m + a*exp(b*t))*y; x' = y", sympy.uppergamma),
        ("y' = (a*exp(-b*t) - mu)*y; x' = mu*y; y(1) = 2", sympy.uppergamma),
        ("y' = -(k + 1)/l*(t/l)^k*y; x' = y", sympy.lowergamma),
        ("x' = A*t - k*x/(T + t)", sympy.Pow),
        ("x' = 1/(1 + t^2) + t/((t + a)*(t + b))", sympy.atan),
        ("x' = log(1 + t)*x", sympy.log),
        ("x' = 2*x/t + t; x(1) = 3", sympy.log),
        ("x' = (a + b/(1 + exp(-k*(t - T))))*x", sympy.exp),
        ("x' = b*(1 - tanh((t - T)/w))*x", sympy.cosh),
        ("y' = r*y*(1 - y/K); x' = g*y", sympy.log),
        ("y' = g - c*y^2; x' = y", sympy.cosh),
        ("y' = (a + b*y^2)/4; x' = y; y(0) := 0", sympy.cos),
    ],
)
def test_the_table_closes(solved, text, function):
    solution = solved(text)
    assert solution.closed
    assert solution["x"].has(function)


@pytest.mark.parametrize("rates", [{"k1": 0.3, "k2": 0.8}, {"k1": 0.8, "k2": 0.3}])
def test_powers_stay_on_their_branch_whichever_rate_is_larger(solved, rates):
    assert solved("S -> E : k1*S; E -> I : k2*E; -> S : k3/(1 + t)*S", **rates).closed


def test_what_the_table_lacks_stays_an_integral(solved):
    solution = solved("x' = A - (1 + sin(t))*x", elapsed=(1,))
    assert solution.kinds["x"] == "quadrature"


@pytest.mark.parametrize("text", ["x' = floor(t)*x", "x' = abs(sin(t)) - t*x"])
def test_no_integral_is_left_across_a_jump_or_a_kink(text):
    assert episym.solve(episym.parse(text)).kinds["x"] == "numeric"


def test_a_state_that_gathers_what_another_loses_needs_no_integral(solved):
    solution = solved("S -> P : V*S/(K + S); U' = S")
    assert solution.closed
    assert [block.method for block in solution.blocks] == ["Lambert W", "balance", "balance"]


@pytest.mark.parametrize(
    ("text", "divisors"),
    [
        ("x' = A + (a*exp(-b*t) - mu)*x", {"a", "b"}),
        ("x' = A/(1 + t) - k*x", {"k"}),
        ("x' = cos(w*t)*x", {"w"}),
        ("x' = exp(-t/T)*x", set()),
    ],
)
def test_the_conditions_name_each_divisor_that_the_model_allows_to_vanish(text, divisors):
    conditions = episym.solve(episym.parse(text)).conditions
    assert {str(condition) for condition in conditions} == {f"Ne({d}, 0)" for d in divisors}


def test_the_steps_name_the_integrating_factor():
    steps = episym.solve(episym.parse("x' = A - t*x")).steps
    assert any("integrating factor" in step.sentence for step in steps)


RATES = ["a", "a*t", "a*exp(-b*t)", "a/(b + t)", "a*cos(b*t)", "-a*t^2", "-a/(1 + t^2)"]
INPUTS = ["0", "c", "c*t", "c*exp(-d*t)", "c/(1 + t)"]


@settings(max_examples=5)
@given(st.sampled_from(RATES), st.sampled_from(INPUTS), st.sampled_from([0, 1]))
def test_random_linear_equations_agree_with_solve_ivp(solved, rate, supply, start):
    solution = solved(f"x' = {supply} + ({rate} - m)*x; x({start}) = 1", elapsed=(1,))
    assert solution.kinds["x"] != "numeric"


def test_a_weibull_hazard_needs_a_positive_shape(solved):
    solution = solved("x' = -k*n*t^(n - 1)*x", n=2)
    assert solution.conditions == (solution.model.symbols["n"] > 0,)
