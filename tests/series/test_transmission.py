import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from episym import EpisymError, EpisymWarning, series

DAYS = np.arange(30)
CONFIRMED = np.round(40000 / (1 + np.exp(-0.28 * (DAYS - 24))))


def simulated(k, seed, beta, d_qd=1 / 3, delta=1 / 1000):
    """Cao's daily equations, iterated by hand: the running total of diagnoses."""
    E, I, Q, totals = seed, 0, 0, [CONFIRMED[0]]
    for rate in beta[:-1]:
        totals.append(totals[-1] + d_qd * Q + I / 3)
        E, I, Q = (
            6 / 7 * E + rate * (k * E + I),
            (2 / 3 - delta) * I + E / 35,
            (1 - d_qd) * Q + 4 / 35 * E,
        )
    return np.array(totals)


def test_the_rate_that_drove_an_outbreak_is_recovered_from_its_diagnoses():
    k, incubation, isolation, beta = 0.5, 4, 2, 0.6 * np.exp(-DAYS / 20)
    infected = [1.0] * 6  # on each of the six days before the first
    for rate in beta:
        ill, latent = sum(infected[-6:-incubation]), sum(infected[-incubation:])
        infected.append(rate * (ill + k * latent))
    estimate = series.transmission_rate(infected[:30], k, incubation, isolation)
    assert_allclose(estimate, [*beta[:24], *[np.nan] * 6])


def test_the_printed_formula_is_available():
    beta = series.transmission_rate([1, 2, 4, 8, 16], 0.5, 2, 1, as_printed=True)
    assert beta[1] == approx(8 / ((1 + 2) + 0.5 * (2 + 4)))


def test_the_fitted_k_has_the_least_squared_error():
    def error(k):
        beta = series.fit_seiqdr(CONFIRMED, fixed={"k": k, "E(0)": 1200}).simulate()["beta"]
        return np.sum((simulated(k, 1200, beta.to_numpy()) - CONFIRMED) ** 2)

    fit = series.fit_seiqdr(CONFIRMED, fixed={"E(0)": 1200})
    k = fit.values["k"]
    assert fit.squared_error == approx(error(k))
    assert error(k) < min(map(error, (0.01, 0.99 * k, 1.01 * k, 5)))


def test_the_fitted_seed_has_the_least_squared_error():
    fit = series.fit_seiqdr(CONFIRMED, fixed={"k": 0.553})
    beta, seed = fit.simulate()["beta"].to_numpy(), fit.values["E(0)"]
    errors = [np.sum((simulated(0.553, s * seed, beta) - CONFIRMED) ** 2) for s in (1, 0.99, 1.01)]
    assert errors[0] < min(errors[1:])


def test_r_is_that_of_the_next_generation_matrix():
    fit = series.fit_seiqdr(CONFIRMED, fixed={"k": 0.553})
    assert_allclose(fit.reproduction_number, fit.beta * 7 * (0.553 + (1 / 35) / (1 / 3 + 1 / 1000)))


def test_a_scenario_changes_the_rates_and_keeps_beta():
    fit = series.fit_seiqdr(CONFIRMED, fixed={"k": 0.553, "E(0)": 100})
    changed = fit.simulate(40, d_qd=0.2, delta=0.1, gamma=0.1)
    beta = fit.simulate(40)["beta"].to_numpy()
    assert_allclose(changed["confirmed"], simulated(0.553, 100, beta, d_qd=0.2, delta=0.1))
    with pytest.raises(EpisymError, match="gamma"):
        fit.simulate(gama=0.1)


def test_a_k_on_its_bound_is_reported():
    with pytest.warns(EpisymWarning, match="bound"):
        series.fit_seiqdr(CONFIRMED, fixed={"E(0)": 0.01})


def test_a_downward_revision_gives_no_rate():
    beta = series.transmission_rate([4, 4, 4, -1, 4, 4, 4], k=1, incubation=1)
    assert_allclose(beta, [0.5, np.nan, np.nan, np.nan, 0.5, np.nan, np.nan])


def test_daily_rates_are_not_applied_to_weekly_rows():
    weekly = pd.Series(CONFIRMED, pd.date_range("2020-01-06", periods=30, freq="7D"))
    with pytest.raises(EpisymError, match="daily"):
        series.fit_seiqdr(weekly)


def test_a_change_of_beta_is_refused_rather_than_ignored():
    with pytest.raises(EpisymError, match="beta comes from the data"):
        series.fit_seiqdr(CONFIRMED, fixed={"k": 1, "E(0)": 9}).simulate(beta=0.1)
