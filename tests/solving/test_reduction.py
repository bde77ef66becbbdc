import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import episym

SIS = "S -> I : beta*S*I/N; I -> S : gamma*I"
DEATHS = "S -> : mu*S; I -> : mu*I"


@pytest.mark.parametrize(
    "text",
    [
        "S -> I : beta*S*I/N",
        "S -> I : b*exp(-k*t)*S*I",
        f"{SIS}; S(0) := N - I(0)",
        f"{SIS}; N := S + I; C' = beta*S*I/N",
        f"{SIS}; {DEATHS}; -> S : mu*N; N := S + I",
        f"{SIS}; {DEATHS}; -> S : b*N; N := S + I",
        f"{SIS}; S -> I : eps*S",
        "A + B -> C : k*A*B",
        "A + B -> C : k*A*B; C -> A + B : q*C",
        "2*A + B -> C : k*A^2*B",
        "S -> P : (a*S - b*P)/(1 + S/K + P/L)",
        "x' = -k*x*y; y' = k*x^2",
        "x' = -y^2; y' = x*y",
        "x' = y - x^2; y' = 2*x*(y - x^2)",
        "x' = -y*(x^2 + y^2); y' = x*(x^2 + y^2)",
        "x' = r*x*(1 - (x + y)/K); y' = r*y*(1 - (x + y)/K)",
    ],
)
def test_it_reduces_to_a_closed_form(solved, text):
    assert solved(text, elapsed=(0, 2)).closed


@pytest.mark.parametrize("susceptible", [0.5, 0.9, 2])
def test_sis_with_births_is_closed_below_at_and_above_the_steady_population(solved, susceptible):
    values = {"N": 1, "I(0)": 0.1, "S(0)": susceptible, "beta": 0.5, "gamma": 0.2, "mu": 0.01}
    solution = solved(f"{SIS}; {DEATHS}; -> S : mu*N", **values)
    assert solution.closed
    numbers = {solution.model.symbols[n]: sympy.Rational(str(x)) for n, x in values.items()}
    assert all(condition.subs(numbers) for condition in solution.conditions)


def test_a_changing_population_below_the_line_leaves_an_integral(solved):
    solution = solved(f"{SIS}; {DEATHS}; -> S : L; N := S + I", elapsed=(1,))
    assert solution.kinds == {"S": "quadrature", "I": "quadrature", "N": "closed"}


def test_the_last_susceptibles_are_not_a_difference_of_large_numbers():
    solution = episym.solve(episym.parse("S -> I : beta*S*I"))
    assert not solution.forms["S"].is_Add


def test_a_reaction_between_finite_amounts_never_blows_up():
    text = "A + B -> C + D : k*A*B\nC + D -> A + B : q*C*D"
    solution = episym.solve(episym.parse(text))
    assert solution.closed
    assert not solution.ends


def test_an_eliminated_state_ends_with_the_one_that_was_kept():
    assert episym.solve(episym.parse("x' = y\ny' = x*y")).ends.keys() == {"x", "y"}


@pytest.mark.parametrize("name", ["sir", "sirs", "seiqdr"])
def test_a_system_that_does_not_reduce_is_given_up_in_time(name):
    solution = episym.solve(episym.load(name))
    assert solution.kinds["I"] == "numeric"
    assert not solution.late


@settings(max_examples=5)
@given(
    st.integers(1, 3),
    st.integers(1, 3),
    st.sampled_from(["k*A*B", "k*A^2", "k*A*B + c*A"]),
    st.sampled_from(["0", "q*B", "q*B^2"]),
)
def test_random_reactions_of_two_species_agree_with_solve_ivp(solved, m, n, forward, backward):
    text = f"{m}*A -> {n}*B : {forward}; {n}*B -> {m}*A : {backward}"
    assert solved(text, elapsed=(0, 1)).closed


def test_sir_with_incidence_over_s_plus_i_has_its_exact_solution(solved):
    assert solved("S -> I : b*S*I/(S + I); I -> R : g*I", elapsed=(0, 3)).closed


def test_sis_with_deaths_from_the_disease_is_closed_by_the_share_of_the_infected(solved):
    flows = "-> S : n*(S + I); S -> I : b*S*I/(S + I); I -> S : g*I; I -> : a*I"
    assert solved(flows, elapsed=(0, 3)).closed


def test_a_lockdown_neither_renames_the_population_nor_ends_the_solution(solved):
    solution = solved("S -> I : if(t < T, b, c)*S*I/N; I -> S : g*I; S(0) := N - I(0)")
    assert not solution.ends
    assert solution.forms["S"].args[1].expr.has(solution.model.symbols["N"])


@pytest.mark.parametrize("beta", ["exp(-400*(t - 25)^2)", "exp(-0.0617*t) + exp(-0.12345678*t)"])
def test_long_numbers_in_an_exponent_do_not_hide_a_conservation_law(beta):
    solution = episym.solve(episym.parse(f"S -> I : ({beta})*S*I\nI -> S : g*I"))
    assert not solution.late
    assert solution.kinds["I"] == "quadrature"


def test_sis_is_closed_at_the_threshold_that_its_initial_values_set(solved):
    assert solved("U -> W : b*U*W; W -> U : b*(U(0) + W(0))*W").closed
