import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.signal import lfilter
from scipy.stats import norm, t
from statsmodels.tsa.arima.model import ARIMA

import episym
from episym import EpisymError, series

CHINA, HUBEI = ("china_nhc", "2020-02-01"), ("hubei_hc", "2020-02-02")
MODELS = {
    "Brown": series.brown,
    "logarithms": lambda y: series.brown(y, log=True),
    "ARIMA(0,1,0)": lambda y: series.arima(y, (0, 1, 0)),
    "ARIMA(0,2,0)": lambda y: series.arima(y, (0, 2, 0)),
}


def confirmed(shared, name, end):
    return episym.read(shared / f"data/clean/{name}.csv", columns="confirmed", end=end)


@pytest.mark.parametrize(
    ("data", "name", "printed"),
    [
        (CHINA, "Brown", (0.996, 11.338)),
        (CHINA, "logarithms", (0.992, 12.039, 0.958)),
        (CHINA, "ARIMA(0,1,0)", (0.961, 13.644, 0)),
        (CHINA, "ARIMA(0,2,0)", (0.997, 11.223, 0.912)),
        (HUBEI, "Brown", (0.994, 11.228, 0.958)),
        (HUBEI, "logarithms", (0.987, 11.928, 0.845, 0.021)),
        (HUBEI, "ARIMA(0,1,0)", (0.958, 13.141, 0)),
        (HUBEI, "ARIMA(0,2,0)", (0.994, 11.200, 0.977)),
    ],
)
def test_cao_s_tables_are_reproduced(shared, data, name, printed):
    model = MODELS[name](confirmed(shared, *data))
    ours = model.r2, model.normalized_bic, model.ljung_box(18).p, model.stationary_r2
    assert ours[: len(printed)] == approx(printed, abs=5e-4)


def test_china_s_smoothing_weight_and_forecast_are_the_recomputed_ones(shared):
    cases = confirmed(shared, *CHINA)
    assert series.brown(cases).parameters["alpha"] == approx(0.984, abs=5e-4)
    forecast = series.arima(cases, (0, 2, 0)).forecast(7)
    assert forecast.at["2020-02-08", "forecast"] == approx(35955, abs=0.5)


def test_brown_s_forecast_is_the_textbook_recursion():
    y, alpha = np.random.default_rng(3).normal(0.3, size=80).cumsum(), 0.4
    s1 = s2 = y[0]
    for value in y:
        s1 = alpha * value + (1 - alpha) * s1
        s2 = alpha * s1 + (1 - alpha) * s2
    expected = [2 * s1 - s2 + m * alpha / (1 - alpha) * (s1 - s2) for m in (1, 2, 3)]
    assert_allclose(series.brown(y, alpha).forecast(3)["forecast"], expected)
    assert_allclose(
        series.brown(np.exp(y), alpha, log=True).forecast(3)["forecast"], np.exp(expected)
    )


def test_brown_continues_a_straight_line_from_its_first_step():
    model = series.brown([100, 110, 120, 130, 140], alpha=0.2)
    assert_allclose(model.forecast(2), [[150] * 3, [160] * 3])


def test_brown_s_intervals_cover_its_own_process():
    # Brown's smoothing is the best forecast of ARIMA(0,2,2) with a double root at 1 − α.
    shocks = np.random.default_rng(0).normal(size=(200, 45))
    shocks[:, 0] = 0
    covered = []
    for y in lfilter([1, -1.2, 0.36], [1, -2, 1], shocks):
        _, low, high = series.brown(y[:40], 0.4).forecast(5, level=0.8).iloc[-1]
        covered.append(low <= y[-1] <= high)
    assert np.mean(covered) == approx(0.8, abs=0.07)


def test_arimax_agrees_with_statsmodels_state_space_fit_at_any_scale():
    random = np.random.default_rng(2)
    x = random.normal(size=154).cumsum()
    y = (0.5 * np.arange(154) + 2 * x + lfilter([1, 0.3], [1, -1.6, 0.6], random.normal(size=154)))[
        :150
    ]
    reference = ARIMA(y, x[:150], (1, 1, 1), trend="t").fit().get_forecast(4, exog=x[150:])
    model = series.arima(1e7 * y, (1, 1, 1), {"x": x[:150]})
    ours = model.forecast(4, regressors={"x": x[150:]}) / 1e7
    assert_allclose(ours["forecast"], reference.predicted_mean, atol=0.01)
    # Ours allows for the four fitted parameters among 149 residuals.
    widening = t.ppf(0.975, 145) / norm.ppf(0.975) * np.sqrt(149 / 145)
    assert_allclose(
        ours["high"] - ours["low"], widening * np.ptp(reference.conf_int(), axis=1), rtol=0.01
    )
    assert repr(pickle.loads(pickle.dumps(model))) == repr(model)


def test_later_rows_of_the_regressors_serve_the_forecast():
    x = pd.Series([1.0, 4, 2, 8, 5, 7, 3], pd.date_range("2020-03-01", periods=7), name="x")
    model = series.arima((3 * x + 1)[:5], (0, 0, 0), x)
    assert_allclose(model.forecast(2)["forecast"], [22, 10])
    with pytest.raises(EpisymError, match="x has no value at 2020-03-08"):
        model.forecast(3)


def test_a_constant_series_is_forecast_as_it_is():
    for model in (series.brown([5] * 6), series.arima([5] * 6, (0, 1, 0))):
        assert model.forecast(1).iloc[0].tolist() == [5, 5, 5]
        assert "R2 nan" in repr(model)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: series.brown([1, 2, np.nan, 4, 5]), "gap at 3"),
        (lambda: series.brown([0, 1, 2, 3], log=True), "no logarithm at 1"),
        (lambda: series.brown([1, 2, 3, 5], alpha=1.5), "alpha"),
        (lambda: series.brown([1, 2, 3, 5]).forecast(2, level=95), "0.95"),
        (lambda: series.brown([1, 2, 3, 5]).ljung_box(18), "from 1 to 3"),
        (lambda: series.arima([1, 2, 3], (1, 1, 1)), "6 are needed"),
        (lambda: series.arima(range(9), (1, 1)), "p, d and q"),
        (lambda: series.arima(range(9), (1, 1, 0)), "nothing is left"),
        (lambda: series.arima([1, 4, 2, 8, 5, 7], (0, 1, 0), {"x": range(6)}), "constant"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(EpisymError, match=message):
        call()
