import sympy
from sympy import log

from episym.solving.invariants import closed_combinations, conservation_laws, first_integrals

t, S, I, R = sympy.symbols("t S I R", real=True)
beta, gamma, mu, births = sympy.symbols("beta gamma mu Lambda", positive=True)
SIR = {S: -beta * S * I, I: beta * S * I - gamma * I, R: gamma * I}


def test_sir_conserves_its_population():
    assert conservation_laws(SIR, t) == [S + I + R]


def test_sir_has_the_invariant_of_kermack_and_mckendrick():
    assert first_integrals(SIR, t) == [S + I - gamma / beta * log(S)]


def test_powers_of_a_conservation_law_are_no_new_integrals():
    assert first_integrals(SIR, t, quadratic=True, logarithmic=False) == []


def test_predator_and_prey_have_the_integral_of_lotka_and_volterra():
    rates = {S: S * (beta - I), I: I * (S - gamma)}
    assert first_integrals(rates, t) == [S + I - gamma * log(S) - beta * log(I)]


def test_a_rotation_conserves_the_radius():
    rates = {S: -S * I, I: S**2}
    assert first_integrals(rates, t, quadratic=True, logarithmic=False) == [S**2 + I**2]


def test_weights_that_would_change_with_time_are_no_law():
    assert conservation_laws({S: -S * I, I: t * S * I}, t) == []


def test_the_population_has_its_own_equation_unless_the_disease_kills():
    def rates(killing):
        infection = beta * S * I / (S + I)
        return {S: births - infection - mu * S, I: infection - (mu + killing) * I}

    assert closed_combinations(rates(0), t) == [S + I]
    assert closed_combinations(rates(gamma), t) == []
