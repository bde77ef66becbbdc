"""Each loss gives what the textbook regression for it gives."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

import episym

T = np.arange(30.0)
COUNTS = np.random.default_rng(1).negative_binomial(5, 5 / (5 + 0.7 * np.exp(0.2 * T)))


def test_squares_on_a_line_is_linear_regression(line):
    y = 3 - 0.5 * T + np.random.default_rng(0).normal(size=30)
    fit, expected = episym.fit(line, T, {"X": y}), stats.linregress(T, y)
    assert fit.values == pytest.approx({"slope": expected.slope, "X(0)": expected.intercept})
    assert fit.errors == pytest.approx(
        {"slope": expected.stderr, "X(0)": expected.intercept_stderr}
    )
    ends = stats.t.interval(0.95, 28, expected.slope, expected.stderr)
    assert fit.intervals["slope"] == pytest.approx(ends)


def test_log_is_regression_on_logarithms_and_reports_the_zeros_it_leaves_out(growth):
    fit = episym.fit(growth, T, {"X": COUNTS}, loss="log")
    expected = stats.linregress(T[COUNTS > 0], np.log(COUNTS[COUNTS > 0]))
    assert fit.values == pytest.approx({"r": expected.slope, "X(0)": np.exp(expected.intercept)})
    assert fit.errors["r"] == pytest.approx(expected.stderr)
    assert f"{(COUNTS == 0).sum()} of the values of X are left out" in fit.notes[0]


def test_poisson_is_the_generalized_linear_model_and_reports_overdispersion(growth):
    glm = pytest.importorskip("statsmodels.genmod.api")
    design = np.column_stack([np.ones(30), T])
    expected = glm.GLM(COUNTS, design, glm.families.Poisson()).fit(tol=1e-12)
    fit = episym.fit(growth, T, {"X": COUNTS}, loss="poisson")
    assert [np.log(fit.values["X(0)"]), fit.values["r"]] == pytest.approx(expected.params, rel=1e-5)
    assert fit.intervals["r"] == pytest.approx(expected.conf_int()[1])
    assert fit.misfit == pytest.approx(expected.deviance)
    assert "Use the negative_binomial loss" in fit.notes[-1]


def test_negative_binomial_has_the_greatest_likelihood(growth):
    def surprise(x):
        r, first, k = x
        return -stats.nbinom.logpmf(COUNTS, k, k / (k + first * np.exp(r * T))).sum()

    best = minimize(surprise, [0.2, 0.7, 5], method="Nelder-Mead", tol=1e-10).x
    fit = episym.fit(growth, T, {"X": COUNTS}, loss="negative_binomial")
    assert [*fit.values.values(), fit.dispersion["X"]] == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("loss", ["squares", "log", "poisson", "negative_binomial"])
def test_every_loss_recovers_exact_daily_increases(birth_death, outbreak, loss):
    fit = episym.fit(birth_death, outbreak.t, {"I": outbreak.I, "new(M)": outbreak.new}, loss=loss)
    assert fit.values == pytest.approx(outbreak.truth, rel=1e-6)
    assert fit.converged
