"""Derivatives are within 1e-9, at degenerate points too."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from episym import Table


@pytest.mark.parametrize("values", [{}, {"R_E": 0.5}, {"R_I": 0.0}, {"R_E": 0.75, "R_I": 0.0}])
def test_seird_derivatives_match_differences_in_many_digits(evaluator, matrix_exponential, values):
    f, t = evaluator("seird"), [1.001, 40.0]
    found = f.jacobian(t, values)
    for name in ("R_E", "R_I", "T_I", "E(1)"):
        with mpmath.workdps(60):
            x, h = mpmath.mpf(values.get(name, float(f.model.defaults[name]))), mpmath.mpf(1e-20)
            up, down = (matrix_exponential(f.model, t, values | {name: x + s}) for s in (h, -h))
            for state in "SEID":
                expected = ((up[state] - down[state]) / (2 * h)).astype(float)
                assert_allclose(found[state][name], expected, rtol=1e-9, atol=1e-25)


@pytest.mark.parametrize(("b", "mu"), [(0.06, 0.03), (0, 0.03), (1e-9, 0), (1e-4, 1.1)])
def test_birth_death_derivatives_match_their_integrals(evaluator, backend, b, mu):
    def active(u):
        return mpmath.exp(1.1 * u * mpmath.hyp1f1(1, 2, -b * u) - mu * u)

    def by_b(u):
        return -1.1 * u**2 / 2 * mpmath.hyp1f1(2, 3, -b * u) * active(u)

    def by_mu(u):
        return -u * active(u) * 1.1 * mpmath.exp(-b * u)

    found = evaluator("birth_death", backend).jacobian(20.0, {"I(0)": 1}, a=1.1, b=b, mu=mu)
    assert_allclose(found["I"]["b"], float(by_b(20)), rtol=1e-9)
    assert_allclose(found["R"]["b"], mu * float(mpmath.quad(by_b, [0, 20])), rtol=1e-9)
    assert_allclose(found["M"]["mu"], float(mpmath.quad(by_mu, [0, 20])), rtol=1e-9)


def test_sir_derivatives_keep_its_invariant(evaluator, backend):
    # ln S + βR/(γN) is constant, so its derivative with respect to β is zero.
    f, t = evaluator("sir", backend), np.linspace(1, 150, 9)
    x, slopes = f(t), f.jacobian(t)
    expected = -x["S"] * (x["R"] + 0.3 * slopes["R"]["beta"]) / 100
    assert_allclose(slopes["S"]["beta"], expected, rtol=1e-9)
    assert_allclose(sum(slopes[state]["N"] for state in "SIR"), 1, rtol=1e-9)


@pytest.mark.parametrize("more", ["", "*exp(sin(t) - sin(t)*z)", "*u(t)"])
def test_the_time_of_a_switch_has_a_derivative(evaluator, backend, more):
    f = evaluator(f"x' = if(t < T, a, b)*x{more}; T = 2; a = 0.5; b = 0.1; x(0) = 1", backend)
    values = {name: 1 for name in ("z", "u") if name in more}
    found = f.jacobian([1.0, 5.0], values)["x"]
    assert_allclose(found["T"], [0, 0.4 * np.exp(1.3)], rtol=1e-9, atol=1e-14)
    assert_allclose(found["a"], [np.exp(0.5), 2 * np.exp(1.3)], rtol=1e-9)


def test_a_threshold_on_a_state_and_a_period_have_derivatives(evaluator):
    found = evaluator("x' = if(x < c, x, 1); c = 2; x(0) = 1").jacobian(3.0)["x"]
    assert_allclose([found["c"], found["x(0)"]], [0.5, 1], rtol=1e-9)
    weekly = evaluator("x' = if(mod(t, P) < 1, 1, 0); P = 3; x(0) = 0").jacobian([5.0, 6.5])
    assert_allclose(weekly["x"]["P"], [0, -2], atol=1e-9)


def test_derivatives_pass_through_tables_and_discrete_steps(evaluator):
    f = evaluator("I' = (beta(t) - g)*I; g = 0.1; I(0) = 2")
    found = f.jacobian(10.0, beta=Table([0, 10], [0, 0.4]))["I"]
    assert_allclose([found["g"], found["I(0)"]], [-20 * np.e, np.e], rtol=1e-9)
    steps = evaluator("x(t+1) = a*x + 1; a = 1; x(0) = 0").jacobian([0, 4])
    assert_allclose(steps["x"]["a"], [0, 6])


def test_an_exponent_has_a_derivative(evaluator):
    def richards(p):
        return (1 + (20**p - 1) * mpmath.exp(-0.3 * p * 15)) ** (-1 / p)

    # The table keeps the closed form out of it, so that the equations themselves are tested.
    for rate, values in (("0.3", {}), ("r(t)", {"r": Table([0], [0.3])})):
        f = evaluator(f"C' = {rate}*C*(1 - C^p); p > 0; p = 0.4; C(0) = 0.05")
        found = f.jacobian([0.0, 15.0], values)["C"]["p"]
        assert_allclose(found, [0, float(mpmath.diff(richards, 0.4))], rtol=1e-9)


def test_a_tank_that_has_run_empty_has_no_slope(evaluator):
    found = evaluator("x' = -k*x^n; k = 1; n = 0.25; x(0) = 1").jacobian([1.0, 5.0])["x"]
    assert_allclose(found["k"], [-(0.25 ** (1 / 3)), 0], rtol=1e-9)  # of (1 - 3kt/4)^(4/3)


@pytest.mark.parametrize("t", [1e-9, 2.0, 300.0])
def test_a_power_of_time_has_its_derivatives_from_the_start_on(evaluator, t):
    def forced(n, k):
        return t ** (n + 1) / (n + 1) * mpmath.hyp1f1(1, n + 2, -k * t)

    found = evaluator("x' = t^n - k*x; n = 0.75; k = 1; x(0) = 0").jacobian(t)["x"]
    expected = [float(mpmath.diff(forced, (0.75, 1), order)) for order in ((1, 0), (0, 1))]
    assert_allclose([found["n"], found["k"]], expected, rtol=1e-9)


def test_every_input_has_a_derivative_of_the_full_shape(evaluator):
    found = evaluator("seird").jacobian(np.ones((2, 3)), R_E=[1, 2, 3, 4])
    assert list(found["E"]) == list(evaluator("seird").model.inputs)
    assert {slope.shape for output in found.values() for slope in output.values()} == {(4, 2, 3)}
    assert not found["E"]["alpha"].any()
