"""Intervals agree with theory where there is one, and cover the truth on simulated data."""

import datetime

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import episym

T = np.arange(20.0)
Y = 40 + 0.5 * T + np.random.default_rng(0).normal(size=20)


def covers(estimate, truth):
    return estimate.low <= truth <= estimate.high


def is_95_percent(hits):
    """Tell whether so many hits could come from a coverage of 95%."""
    return stats.binomtest(int(sum(hits)), len(hits), 0.95).pvalue > 0.005


def test_italy_has_the_papers_intervals_and_dates(shared, birth_death):
    file = shared / "data" / "clean" / "italy_worldometer_to_11june.csv"
    frame = episym.read(file, columns=["active", "confirmed"], end="2020-04-10")
    fit = episym.fit(birth_death, frame, {"I": "active", "M": "confirmed"}, first_time=1)
    assert fit.intervals["a"] == pytest.approx((1.03, 1.17), abs=0.005)
    assert fit.intervals["I(0)"] == pytest.approx((0.004, 0.026), abs=0.0005)
    peak, formula = fit.estimate("peak_time(I)"), fit.estimate("log(a/mu)/b")
    assert peak.value == pytest.approx(59.14, abs=0.005)
    assert (peak.low, peak.high) == pytest.approx((formula.low, formula.high), abs=1e-3)
    assert peak.dates[0] == datetime.date(2020, 4, 13)
    r0 = fit.estimate("R0", ["2020-02-15", "2020-03-25", "2020-04-10"])
    assert r0.value == pytest.approx([36.1, 3.25, 1.21], rel=0.005)
    assert "too narrow" in fit.notes[0]


def test_the_band_of_a_line_is_the_textbook_one(line):
    band = episym.fit(line, T, {"X": Y}).estimate("X", [[0, 10, 50]])
    at, fitted = np.array([[0, 10, 50]]), np.polyfit(T, Y, 1)
    noise = np.sqrt(((np.polyval(fitted, T) - Y) ** 2).sum() / 18)
    error = noise * np.sqrt(1 / 20 + (at - T.mean()) ** 2 / ((T - T.mean()) ** 2).sum())
    low, high = stats.t.interval(0.95, 18, np.polyval(fitted, at), error)
    assert band.low == pytest.approx(low) and band.high == pytest.approx(high)


def test_on_a_line_the_three_methods_agree(line):
    wald, profile, bootstrap = (
        episym.fit(line, T, {"X": Y}, intervals=name) for name in ("wald", "profile", "bootstrap")
    )
    for name, error in wald.errors.items():
        assert profile.intervals[name] == pytest.approx(wald.intervals[name], abs=0.001 * error)
        assert bootstrap.intervals[name] == pytest.approx(wald.intervals[name], abs=0.35 * error)
    refits, first_order = (fit.estimate("X", 30) for fit in (bootstrap, wald))
    assert refits.high - refits.low == pytest.approx(first_order.high - first_order.low, rel=0.15)
    assert refits.high != first_order.high


def test_the_profile_of_a_poisson_mean_is_the_likelihood_ratio_interval(growth):
    counts = np.array([1, 0, 3, 1])
    fit = episym.fit(growth, T[:4], {"X": counts}, None, {"r": 0}, "poisson", intervals="profile")

    def excess(mean):
        drop = stats.poisson.logpmf(counts, 1.25).sum() - stats.poisson.logpmf(counts, mean).sum()
        return 2 * drop - stats.chi2.ppf(0.95, 1)

    expected = brentq(excess, 0.01, 1.25), brentq(excess, 1.25, 10)
    assert fit.intervals["X(0)"] == pytest.approx(expected, rel=1e-3)


NOISE = {
    "squares": lambda mean, random: random.normal(mean, 30),
    "log": lambda mean, random: random.lognormal(np.log(mean), 0.1),
    "poisson": lambda mean, random: random.poisson(mean),
    "negative_binomial": lambda mean, random: random.negative_binomial(30, 30 / (30 + mean)),
}


@pytest.mark.parametrize("loss", NOISE)
def test_wald_intervals_cover_values_and_the_peak_time(birth_death, outbreak, loss):
    random, hits = np.random.default_rng(2), []
    truths = {**outbreak.truth, "log(a/mu)/b": np.log(4) / 0.04}
    for _ in range(60):
        observed = {
            "I": NOISE[loss](outbreak.I, random),
            "new(M)": NOISE[loss](outbreak.new, random),
        }
        fit = episym.fit(
            birth_death, outbreak.t, observed, loss=loss, guess=outbreak.truth, starts=1
        )
        hits.append([covers(fit.estimate(name), truth) for name, truth in truths.items()])
    assert all(is_95_percent(column) for column in np.transpose(hits))


@pytest.mark.parametrize(("method", "runs"), [("wald", 100), ("profile", 40), ("bootstrap", 40)])
def test_each_method_covers_a_growth_rate_and_its_curve(growth, method, runs):
    random, hits = np.random.default_rng(3), []
    options = {"loss": "poisson", "guess": {"r": 0.1, "X(0)": 5}, "starts": 1, "intervals": method}
    for _ in range(runs):
        fit = episym.fit(growth, T, {"X": random.poisson(4 * np.exp(0.15 * T))}, **options)
        curve = fit.estimate("X", 22)
        hits.append([covers(fit.estimate("r"), 0.15), covers(curve, 4 * np.exp(0.15 * 22))])
    assert all(is_95_percent(column) for column in np.transpose(hits))


def test_squares_on_cumulative_counts_cover_far_too_rarely_and_say_so(birth_death, outbreak):
    random, hits, told = np.random.default_rng(4), [], []
    for _ in range(30):
        observed = {"M": 20 + random.poisson(outbreak.new).cumsum()}
        options = {"fixed": {"mu": 0.1}, "guess": outbreak.truth, "starts": 1}
        fit = episym.fit(birth_death, outbreak.t, observed, **options)
        hits.append(covers(fit.estimate("b"), 0.04))
        told.append(any("too narrow" in note for note in fit.notes))
    assert np.mean(hits) < 0.6 and np.mean(told) > 0.9


def test_the_peak_of_sir_is_the_same_from_its_integral_and_from_its_curve():
    in_bed = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]
    fit = episym.fit("sir", range(14), {"I": in_bed}, fixed={"N": 763, "R(0)": 0})
    formula = fit.estimate(episym.peak(episym.solve(fit.model), "I").time)
    curve = fit.estimate("peak_time(I)")
    assert (formula.low, formula.high) == pytest.approx((curve.low, curve.high), abs=1e-3)
