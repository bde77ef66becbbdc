import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import least_squares

import episym
from episym import EpisymError, series


@pytest.mark.parametrize(
    ("column", "c", "a", "b", "millions", "errors"),
    [
        ("confirmed", 70000, 16729.4550655, 1.1340597, 36.068, (-3.114, 4.431)),
        ("deaths", 2500, 584.4834711, 1.1470922, 2.528, (-2.612, 3.557)),
    ],
)
def test_li_s_regressions_have_every_printed_digit(shared, column, c, a, b, millions, errors):
    observed = episym.read(shared / "data/clean/world_worldometer_march2020.csv")[column]
    curve = series.exponential_regression(observed, c)
    assert (curve.a, curve.b) == approx((a, b), abs=5e-8)
    assert curve(61) / 1e6 == approx(millions, abs=5e-4)
    are = series.adjusted_relative_error(observed, curve(np.arange(1, 32)))
    assert (are.min(), are.max()) == approx(errors, abs=5e-4)


@given(st.floats(-1e6, 1e6), st.floats(0.5, 2), st.integers(2, 200))
def test_an_exact_curve_is_recovered(a, b, length):
    assume(abs(a) > 1e-3)
    curve = series.exponential_regression(a * b ** np.arange(1, length + 1))
    assert (curve.a, curve.b) == approx((a, b), rel=1e-9)


def test_noisy_uneven_data_give_the_least_squares_minimum():
    t = np.array([0, 1, 2.5, 4, 7, 11, 12])
    y = 80 * 0.8**t + 5 + np.random.default_rng(1).normal(size=len(t))
    best = least_squares(lambda p: p[0] * p[1] ** t + 5 - y, [80, 0.8], xtol=1e-14, ftol=1e-14).x
    curve = series.exponential_regression(y, 5, t)
    assert (curve.a, curve.b) == approx(best, rel=1e-7)


def test_missing_days_keep_their_place_in_time():
    dates = pd.to_datetime(["2020-03-01", "2020-03-02", "2020-03-04", "2020-03-05"])
    curve = series.exponential_regression(pd.Series([2, np.nan, 16, 32], dates))
    assert (curve.a, curve.b) == approx((1, 2))


@pytest.mark.parametrize(
    "values", [[], [1], [0, 0, 0], [0, 0, 0, 5], "text", [[1, 2], [3, 4]], [1, np.inf]]
)
def test_data_that_determine_no_curve_are_refused(values):
    with pytest.raises(EpisymError):
        series.exponential_regression(values)
