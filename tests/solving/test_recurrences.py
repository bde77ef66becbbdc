"""Each form is held against plain iteration by the fixture `solved`."""

import pytest
import sympy

import episym

RECURRENCES = {
    "forcing": "x(t+1) = r*x + b + t^2*q^t + exp(-b*t)",
    "resonance": "x(t+1) = r*x + r^t; V(t+1) = V + x + t",
    "delays": "x(t+1) = r*x; y(t+1) = x; z(t+1) = y; V(t+1) = V + z",
    "a nilpotent pair": "x(t+1) = x - y + 1; y(t+1) = x - y",
    "a rotation": "x(t+1) = a*x - b*y + 1; y(t+1) = b*x + a*y + cos(w*t); x(1) = 1",
    "alternation": "x(t+1) = -x + cos(pi*t) + (-1)^t + sin(pi*t/2)",
    "three ages": "a(t+1) = f*b + g*c; b(t+1) = p*a; c(t+1) = q*b; N := a + b + c",
    "a falling rate": "x(t+1) = a*exp(-b*t)*x; x(2) = 1",
    "a rational rate": "x(t+1) = a*(t + b)/(2*t + 1)^2*x",
    "Beverton-Holt": "x(t+1) = r*x/(1 + (r - 1)*x/K)",
    "Beverton-Holt without growth": "x(t+1) = x/(1 + k*x)",
    "a pulse": "x(t+1) = r*x + if(t == 2, u, 0)",
    "a ramp that stops": "x(t+1) = r*x + min(t, 2.5)",
}


@pytest.mark.parametrize("text", RECURRENCES.values(), ids=RECURRENCES)
def test_a_recurrence_is_closed(solved, text):
    assert solved(text, elapsed=(0, 1, 2, 3, 6)).closed


@pytest.mark.parametrize("test", ["t < T", "t <= T", "T < t", "2*t >= 2*T"])
@pytest.mark.parametrize("time", [2, 2.5])
def test_a_switch_takes_effect_at_a_whole_step(solved, test, time):
    assert solved(f"x(t+1) = if({test}, a, b)*x; V(t+1) = V + x", range(6), T=time).closed


def test_fibonacci_has_binets_formula(solved):
    solution = solved("F(t+1) = G; G(t+1) = F + G; F(0) := 0; G(0) := 1")
    assert sympy.simplify(solution["F"].subs(solution.model.t, 12)) == 144


def test_the_logistic_map_is_numeric():
    solution = episym.solve(episym.parse("x(t+1) = r*x*(1 - x)"))
    assert solution.kinds["x"] == "numeric"
    assert "nonlinear" in solution.reasons["x"]
