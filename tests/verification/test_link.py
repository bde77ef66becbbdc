"""Viswanath's claim, equations (1) to (6) of his paper."""

import pickle

import pytest
import sympy

import episym
from episym import EpisymError, link

CLAIM = {"lambda": "beta*S/N", "M": "N - S", "mu": "gamma"}
BIRTH_DEATH = "I' = lambda(t)*I - mu*I\nM' = lambda(t)*I\nR' = mu*I"
SIR = "S' = -beta*I*S/N\nI' = beta*I*S/N - mu*I\nR' = mu*I"


def built_in(substitutions):
    return link(episym.load("birth_death"), episym.load("sir"), substitutions)


@pytest.mark.parametrize(
    "substitutions",
    [
        CLAIM,
        {"lambda(t)": "beta*S(t)/N", "M(t)": "N - S(t)", "mu": "gamma"},
        {"lambda": "beta*(N - M)/N", "S": "N - M", "gamma": "mu"},
        {"lambda": "beta*(N - M)/N", "M": "I + R", "mu": "gamma"},
        ["lambda(t) = beta*S/N", "M = N - S", "mu = gamma"],
    ],
)
def test_birth_death_becomes_sir(substitutions):
    report = built_in(substitutions)
    assert (report.ok, report.verdict) == (True, "proved")
    assert "R(0) = 0" in str(report)


def test_the_papers_own_equations_link_with_sympy_substitutions():
    t, beta, N = sympy.symbols("t beta N", positive=True)
    S, M, rate = (sympy.Function(name)(t) for name in ("S", "M", "lambda"))
    report = link(episym.parse(BIRTH_DEATH), episym.parse(SIR), {rate: beta * S / N, M: N - S})
    assert report.verdict == "proved"


@pytest.mark.parametrize(
    "slip", [{"lambda": "beta*S"}, {"M": "N + S"}, {"M": "S"}, {"mu": "gamma*(1 + 1e-13)"}]
)
def test_a_wrong_substitution_is_rejected_with_values(slip):
    report = built_in(CLAIM | slip)
    assert (report.ok, report.verdict) == (False, "wrong")
    assert report.witness.found != report.witness.expected


@pytest.mark.parametrize(
    ("substitutions", "reason"),
    [
        (CLAIM | {"M": "2*N - S"}, "M(0) is I(0)"),
        (CLAIM | {"I": 0, "M": 0, "R": 0}, "no equation for"),
        ({"lambda": "beta*S/N", "M": "N - S"}, "has no mu"),
    ],
)
def test_equal_rates_alone_are_not_a_link(substitutions, reason):
    report = built_in(substitutions)
    assert not report.ok
    assert reason in str(report)


def test_a_name_on_both_sides_is_rescaled_once():
    counts = episym.load("sir")
    shares = episym.parse("S' = -beta*S*I\nI' = beta*S*I - gamma*I\nR' = gamma*I")
    scaled = {name: f"{name}/N" for name in "SIR"}
    assert link(shares, counts, scaled).verdict == "proved"
    assert link(shares, counts, {"beta": "beta/N"}).verdict == "proved"
    assert link(shares, counts, {}).verdict == "wrong"


def test_the_reciprocal_of_beverton_holt_is_linear():
    linear, holt = episym.parse("u(t+1) = u/r + c"), episym.parse("x(t+1) = r*x/(1 + x/K)")
    assert link(linear, holt, {"u": "1/x", "c": "1/(r*K)"}).verdict == "proved"
    assert link(linear, holt, {"u": "1/x", "c": "1/K"}).verdict == "wrong"


def test_a_link_pickles_and_is_explained():
    text = episym.explain(pickle.loads(pickle.dumps(built_in(CLAIM)))).text(ascii=True)
    assert "N - S" in text
    assert "turns the first model into the second" in text


@pytest.mark.parametrize(
    ("substitutions", "message"),
    [
        ({"lamda": "beta*S/N"}, "Did you mean lambda"),
        ({"lambda": "bta*S/N"}, "Did you mean beta"),
        ({"lambda": "mu", "mu": "lambda"}, "circular"),
        ({"t": "2*t"}, "same time"),
    ],
)
def test_bad_substitutions_get_a_message(substitutions, message):
    with pytest.raises(EpisymError, match=message):
        built_in(substitutions)
