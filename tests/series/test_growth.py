import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import episym
from episym import EpisymError, series

nan = np.nan


@pytest.mark.filterwarnings("ignore::episym.EpisymWarning")
def test_tong_s_figures_for_germany_are_reproduced(shared):
    daily = episym.read(shared / "data/clean/germany_worldometer.csv", daily=True)["confirmed"]
    mean = series.centred_mean(daily.shift(1, freq="D"))
    cases, k = mean["2020-02-26":"2020-07-03"], series.growth_constant(mean)
    assert (cases.max(), str(cases.idxmax().date())) == (approx(5836.571, abs=5e-4), "2020-03-31")
    on_days = [k[f"2020-{day}"] for day in ("03-15", "03-20", "03-29", "04-06", "07-03")]
    assert on_days == approx([0.269161, 0.101973, 0.036060, -0.034850, -0.011866], abs=5e-7)
    rebuilt = series.reconstruct(cases, k)
    assert np.sqrt(np.mean((rebuilt - cases).to_numpy() ** 2)) == approx(72.379, abs=5e-4)
    assert [series.nrmsd(cases, rebuilt, by) for by in ("range", "max")] == approx(
        [1.24] * 2, abs=5e-3
    )


def test_tong_s_sir_rates_are_reproduced():
    rates = series.sir_rates(0.087, 1 / 8)
    assert (rates.growth, rates.spreading, rates.period_growth) == approx(
        (0.091, 0.216, 2.006), abs=5e-4
    )
    assert rates.reproduction_number == approx(1.73, abs=5e-3)
    assert series.growth_factor(0.087, series.doubling_time(0.087)) == approx(2)


def test_an_exponential_has_its_own_rate_and_is_rebuilt_and_continued_exactly():
    cases = 3 * np.exp(0.2 * np.arange(1, 21))
    k = series.growth_constant(series.centred_mean(cases))
    assert_allclose(k, [nan] * 4 + [0.2] * 12 + [nan] * 4)
    assert_allclose(series.reconstruct(cases, [0.2] * 20, anchors=7), cases)
    assert series.project(cases, [0.2, 0.2]).to_dict() == approx(
        {t: 3 * np.exp(0.2 * t) for t in (21, 22)}
    )


def test_each_anchor_rebuilds_its_own_wave():
    rebuilt = series.reconstruct([1, 8, 4, 2, 5, 20, 9], k=[0] * 7, anchors=[6, 2])
    assert rebuilt.tolist() == [8, 8, 8, 8, 20, 20, 20]


def test_a_series_that_peaks_on_its_last_day_is_rebuilt_backwards():
    cases = 2.0 ** np.arange(8)
    assert_allclose(series.reconstruct(cases), [nan, *cases[1:]])


def test_no_mean_or_rate_reaches_across_a_missing_day():
    days = pd.date_range("2020-03-01", periods=8).delete(4)
    assert_allclose(
        series.centred_mean(pd.Series(1.0, days), 3), [nan, 1, 1, nan, nan, nan, 1, nan]
    )
    assert_allclose(series.growth_constant([1, 1, 1, 0, 1, 1]), [nan, 0, nan, 0, nan, nan])


@pytest.mark.parametrize("frequency", ["D", "7D", "MS", "ME", "YS"])
def test_a_projection_continues_the_calendar(frequency):
    times = pd.date_range("2019-01-01", periods=7, freq=frequency)
    assert list(series.project(pd.Series(1.0, times[:5]), [0, 0]).index) == list(times[5:])


def test_deaths_follow_cases_by_the_delay():
    cases = pd.Series(np.arange(100.0, 130), pd.date_range("2020-03-01", periods=30))
    deaths = 0.02 * cases.shift(5)
    assert series.death_ratio(deaths, cases, delay=5) == approx(0.02)
    assert series.project_deaths(cases, 0.02, delay=5)["2020-04-04"] == approx(0.02 * 129)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: series.centred_mean([1, 2, 3], 2), "no centre"),
        (lambda: series.centred_mean(pd.Series([1, 2, 3, 4], [0, 1, 2, 2.7])), "evenly spaced"),
        (lambda: series.centred_mean(pd.Series([1, 2], [1, 1])), "repeated"),
        (lambda: series.reconstruct([1, 2, 3], anchors=9), "no row at 9"),
        (lambda: series.reconstruct([1, 0, 3], anchors=2), "not positive"),
        (lambda: series.nrmsd([1, 2, 3], [1, 2]), "has 2 values"),
        (lambda: series.sir_rates(0.1, 8), "removal rate"),
        (lambda: series.death_ratio([1, 1], [9, 9]), "last 10 days"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(EpisymError, match=message):
        call()


def test_a_list_goes_row_by_row_with_a_series_that_is_newest_first():
    counts = pd.Series([8.0, 4, 2], [3, 2, 1])
    assert series.nrmsd(counts, [8, 4, 2]) == 0
    assert series.exponential_regression(counts, t=[3, 2, 1]).b == approx(2)
    assert_allclose(series.reconstruct(counts, np.log([2, 2, 4]), anchors=1), [2, 4, 8])


def test_periods_and_plain_dates_are_dates():
    days = pd.date_range("2020-03-01", periods=3)
    for index in (days.to_period("D"), days.date):
        assert series.centred_mean(pd.Series([1, 2, 6], index), 3)["2020-03-02"] == 3
