"""Formulas typed from a paper. Each right one is a textbook solution; each wrong one is a slip."""

import json
import math
import pickle

import pytest
import sympy

import episym
from episym import EpisymError, check

DECAY = "x' = -k*x; k = 0.5; x(0) = 2"
LOGISTIC = "N' = r*N*(1 - N/K)"
SWITCH = "x' = if(t < T, a, b)*x"
TANK = "y' = -k*sqrt(y)"
EIGENVALUES = """
    lambda_1 = (p + q)/2
    lambda_2 = (p - q)/2
    p = (R_E - 1)/T_E - 1/T_I
    q = sqrt(((R_E - 1)*T_I + T_E)^2 + 4*R_I*T_E*T_I)/(T_E*T_I)
    d = E(1)/T_E - I(1)/T_I
    I = ((d - lambda_2*I(1))*e^(lambda_1*(t - 1)) - (d - lambda_1*I(1))*e^(lambda_2*(t - 1)))/q
"""
VISWANATH = """
    I = I(0)*exp(a/b*(1 - exp(-b*t)) - mu*t)
    z = a/b; s = mu/b
    M = I(0)*(1 + e^z*z^(-s)*(lowergamma(s + 1, z) - lowergamma(s + 1, z*exp(-b*t))))
    R = M - I
"""


def model(text):
    return episym.parse(text.replace(";", "\n")) if "=" in text else episym.load(text)


RIGHT = {
    "hyperbolic": (DECAY, "x = x(0)*(cosh(k*t) - sinh(k*t))"),
    "logistic": (LOGISTIC, "N = K/(1 + (K/N(0) - 1)*exp(-r*t))"),
    "logistic by tanh": (LOGISTIC, "N = K/2*(1 + tanh(r*t/2 + atanh(2*N(0)/K - 1)))"),
    "square multiplied out": ("y' = k*sqrt(y)", "y = y(0) + k*t*sqrt(y(0)) + k^2*t^2/4"),
    "tank by max": (TANK, "y = max(0, sqrt(y(0)) - k*t/2)^2"),
    "tank by if": (TANK, "y = if(t < 2*sqrt(y(0))/k, (sqrt(y(0)) - k*t/2)^2, 0)"),
    "blow-up": ("y' = y^(3/2)", "y = (y(0)^(-1/2) - t/2)^(-2)"),
    "drag": ("v' = g - c*v^2/m; v(0) := 0", "v = sqrt(m*g/c)*tanh(t*sqrt(g*c/m))"),
    "Lambert W": ("S' = -V*S/(K + S)", "S = K*lambertw(S(0)/K*exp((S(0) - V*t)/K))"),
    "Gompertz": ("N' = -r*N*log(N/K)", "N = K*(N(0)/K)^exp(-r*t)"),
    "Richards": ("N' = r*N*(1 - (N/K)^n)", "N = K/(1 + ((K/N(0))^n - 1)*e^(-r*n*t))^(1/n)"),
    "switch by min": (SWITCH, "x = x(0)*exp(a*min(t, T) + b*max(t - T, 0))"),
    "switch by if": (SWITCH, "x = x(0)*if(t < T, exp(a*t), exp(a*T + b*(t - T)))"),
    "discrete": ("x(t+1) = a*x + b", "x = a^t*x(0) + b*(1 - a^t)/(1 - a)"),
    "phase": ("x' = sin(w*t + pi/3)", "x = x(0) + (1/2 - cos(w*t + pi/3))/w"),
    "erf": ("x' = exp(-a*t^2)", "x = x(0) + sqrt(pi()/a)/2*erf(sqrt(a)*t)"),
    "pole at the start": ("x' = 1/sqrt(t)", "x = x(0) + 2*sqrt(t)"),
    "incomplete gamma": ("birth_death", VISWANATH),
    "one state, with helpers": ("seird", EIGENVALUES),
    "a definition": ("seird", "C = I + V + D"),
    "conservation": ("sir", "R = N - S - I"),
    "first integral": ("sir", "S = S(0)*exp(-beta*(R - R(0))/(gamma*N))"),
}
WRONG = {
    "flipped sign": (DECAY, "x = x(0)*exp(k*t)"),
    "wrong start": ("x' = -k*x; x(1) = 2", "x = x(1)*exp(-k*t)"),
    "right only at the defaults": (DECAY, "x = 2*exp(-t/2)"),
    "coefficient off by 1e-13": (DECAY, "x = 1.0000000000001*x(0)*exp(-k*t)"),
    "rate off by 1e-13": (DECAY, "x = x(0)*exp(-1.0000000000001*k*t)"),
    "jump of 1e-13": (DECAY, "x = x(0)*exp(-k*t)*if(t < 3, 1, 1 + 1e-13)"),
    "wrong late": (DECAY, "x = if(t < 1000, x(0)*exp(-k*t), 0)"),
    "wrong for large values": (DECAY, "x = if(k < 1e6, x(0)*exp(-k*t), 0)"),
    "wrong at one value": (DECAY, "x = if(k == 3, 0, x(0)*exp(-k*t))"),
    "wrong between two whole numbers": (DECAY, "x = if(floor(k) == 7, 0, x(0)*exp(-k*t))"),
    "right for one sign": ("x' = r*x; r real; r = 1", "x = x(0)*exp(sqrt(r^2)*t)"),
    "right for a > b": ("x' = (a - b)*x; a = 9; b = 1", "x = x(0)*e^(sqrt(a^2 - 2*a*b + b^2)*t)"),
    "other branch": ("y' = k*sqrt(y)", "y = (sqrt(y(0)) - k*t/2)^2"),
    "tank refills": (TANK, "y = (sqrt(y(0)) - k*t/2)^2"),
    "other branch of W": ("S' = -S/(1 + S)", "S = lambertw(S(0)*exp(S(0) - t), -1)"),
    "not joined": (SWITCH, "x = x(0)*if(t < T, exp(a*t), exp(b*t))"),
    "one step out": ("x(t+1) = a*x + b", "x = a^t*x(0) + b*(1 - a^(t + 1))/(1 - a)"),
    "switch between steps": ("x(t+1) = if(t < T, a, 1)*x", "x = x(0)*a^min(t, T)"),
    "one state, off by 1e-13": ("seird", EIGENVALUES.replace("+ 4*", "+ 4.0000000000001*")),
    "early phase only": ("sir", "I = I(0)*exp((beta - gamma)*t)"),
    "first integral off by 1e-13": ("sir", "S = S(0)*e^(-beta*(R - R(0))/(gamma*N)*(1 + 1e-13))"),
    "a definition": ("seird", "C = I + V"),
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_formula_is_proved_in_any_shape(name):
    text, claims = RIGHT[name]
    report = check(model(text), claims)
    assert (report.verdict, report.ok) == ("proved", True), report
    assert report.checks["formula"].error < 1e-7


@pytest.mark.parametrize("name", WRONG)
def test_a_slip_is_wrong_and_comes_with_a_witness(name):
    text, claims = WRONG[name]
    report = check(model(text), claims)
    assert (report.verdict, report.ok, bool(report)) == ("wrong", False, False), report
    assert set(report.witness.values) == set(model(text).inputs)
    assert "at t = " in str(report)


def test_the_witness_holds_the_two_values_at_its_point():
    witness = check(model(DECAY), {"x": "x(0)*exp(k*t)"}).witness
    start, exponent = witness.values["x(0)"], witness.values["k"] * witness.time
    assert witness.found == pytest.approx(start * math.exp(exponent))
    assert witness.expected == pytest.approx(start * math.exp(-exponent), abs=1e-9)


def test_a_wrong_definition_is_blamed_by_its_own_name():
    report = check(model("seird"), "C = 29539.4430255*1.1155783^t")
    assert [found.witness.name for found in report.checks.values()] == ["C", "C"]


def test_a_tiny_error_is_printed_with_the_digits_that_show_it():
    report = check(model(DECAY), "x = 1.0000000000001*x(0)*exp(-k*t)")
    assert "starts at 2.0000000000002 by the formula, and at 2 by the model" in str(report)
    assert report.checks["proof"].error == pytest.approx(1e-13, rel=1e-3, abs=0)


def test_a_formula_beyond_the_algebra_only_agrees_numerically():
    report = check(model("x' = floor(t)"), "x = x(0) + floor(t)*(t - (floor(t) + 1)/2)")
    assert (report.verdict, report.ok) == ("agrees numerically", True)


def test_sympy_claims_may_hold_integrals_of_an_arbitrary_function():
    t, s, mu, start = sympy.symbols("t s mu I(0)", positive=True)
    I, rate = sympy.Function("I"), sympy.Function("lambda")
    general = episym.Model([sympy.Eq(I(t).diff(t), (rate(t) - mu) * I(t))])
    kendall = I(0) * sympy.exp(sympy.Integral(rate(s) - mu, (s, 0, t)))
    assert check(general, {I: kendall}).verdict == "proved"
    assert (
        check(general, [sympy.Eq(I(t), start * sympy.exp((rate(t) - mu) * t))]).verdict == "wrong"
    )


@pytest.mark.parametrize("text", ["seird", "x' = -x + a*z; y' = x - y; z' = y - b*z"])
def test_the_solvers_own_expressions_can_be_handed_back(text):
    solution = episym.solve(model(text))
    assert check(solution.model, {name: solution[name] for name in solution}).verdict == "proved"


def test_viswanaths_integral_for_all_cases_is_proved_on_its_own():
    t, s, a, b, mu, start = sympy.symbols("t s a b mu I(0)")
    growth = sympy.exp(a / b * (1 - sympy.exp(-b * s)) - mu * s)
    claim = start * (1 + sympy.Integral(a * sympy.exp(-b * s) * growth, (s, 0, t)))
    assert check(model("birth_death"), {"M": claim}).verdict == "proved"


def test_a_report_pickles_and_turns_into_json():
    report = pickle.loads(pickle.dumps(check(model("x' = f(t)*x"), "x = x(0)*exp(f(t)*t)")))
    content = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    assert (content["ok"], content["verdict"]) == (False, "wrong")
    assert "sin" in content["checks"]["formula"]["witness"]["values"]["f"]


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        ({"X": "1"}, "Did you mean x"),
        ("x = x0*exp(-k*t)", r"has no x0[\s\S]*Did you mean x\(0\)"),
        ("x = u; u = 2*x", "circular: x → u → x"),
        ("x = 1; x = 2", "two formulas for x"),
        ("x = 1; k = 2", "--set"),
        ("exp(-k*t)", "not NAME = FORMULA"),
        ("x = exp(-k t)", "side by side"),
        ("x = __import__('os')", "formula for x"),
        ({}, "no formula"),
        ({"x": None}, "not a formula"),
        (3, "holds no formulas"),
    ],
)
def test_bad_claims_get_a_message(claims, message):
    with pytest.raises(EpisymError, match=message):
        check(model(DECAY), claims)


@pytest.mark.parametrize(
    ("equation", "claim", "time"),
    [
        ("x' = -k*x", "x(0)*exp(-k*t) + floor(t/10000)", 1e4),
        ("x' = k*x", "x(0)*exp(k*t) + if(t > 1e5, 1, 0)", 1e5),
        ("x' = k*x", "x(0)*exp(k*t) + max(0, t - 1e7)", 1e7),
        ("x' = k*x", "x(0)*exp(k*t)*if(t^2 > 1e20, 1.000000001, 1)", 1e10),
        ("x(t+1) = k*x", "x(0)*k^t + floor(t/10000)", 1e4),
    ],
)
def test_a_formula_that_goes_wrong_only_at_a_late_switch_is_wrong_there(equation, claim, time):
    report = episym.check(episym.parse(equation), {"x": claim})
    assert report.verdict == "wrong"
    assert report.witness.time == pytest.approx(time, rel=0.01)


def test_what_a_formula_does_after_the_solution_has_ended_is_not_held_against_it():
    claim = {"x": "1/(1 - t) + if(t > 2, 5, 0)"}
    assert episym.check(episym.parse("x' = x^2\nx(0) := 1"), claim, seconds=5).ok
