"""Data as users bring them, and what a fit refuses."""

import subprocess
import sys

import numpy as np
import pandas
import pytest

import episym

T = np.arange(10.0)
X = 8 * np.exp(0.2 * T)
DATES = pandas.date_range("2020-02-26", periods=10)
TRUTH = {"r": 0.2, "X(0)": 8}


def test_gaps_are_left_out_and_times_may_be_unsorted_or_repeated(growth):
    rows = [7, 2, 2, 9, 0, 4]
    values = [*X[rows[:-2]], np.nan, None]
    fit = episym.fit(growth, T[rows], {"X": values})
    assert fit.values == pytest.approx(TRUTH)
    assert "4 values" in repr(fit)


TABLES = {
    "an index of dates": pandas.DataFrame({"x": X}, DATES),
    "a column of dates": pandas.DataFrame({"when": DATES, "x": X}),
    "dates as text": pandas.DataFrame({"Date": DATES.strftime("%Y-%m-%d"), "x": X}),
    "dates as text beside their year": pandas.DataFrame(
        {"year": 2020, "reported": DATES.strftime("%Y-%m-%d"), "x": X}
    ),
    "time spans": pandas.DataFrame({"x": X}, DATES - DATES[0]),
    "a time zone": pandas.DataFrame({"x": X}, DATES.tz_localize("Asia/Tokyo")),
    "periods": pandas.DataFrame({"x": X}, DATES.to_period("D")),
    "changing hours": pandas.DataFrame({"x": X}, DATES + pandas.to_timedelta(T + 9, "h")),
    "day numbers": pandas.DataFrame({"day": T + 5, "x": X}),
    "times with a unit": pandas.DataFrame({"time (days)": T, "x": X}).set_axis(range(0, 30, 3)),
    "no times": pandas.DataFrame({"x": X}).astype("Float64"),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_starts_at_the_models_start_and_keeps_its_missing_rows(growth, kind):
    table = TABLES[kind].iloc[[9, 8, 5, 4, 1, 0]]
    assert episym.fit(growth, table, {"X": "x"}).values == pytest.approx(TRUTH)


def test_first_time_and_time_unit_set_the_clock(growth):
    weekly = pandas.DataFrame({"x": X}, pandas.date_range("2020-01-05", periods=10, freq="7D"))
    fit = episym.fit(growth, weekly, {"X": "x"}, first_time=1, time_unit=7)
    assert fit.values == pytest.approx({"r": 0.2, "X(0)": 8 * np.exp(-0.2)})
    assert fit.predict("2020-01-19")["X"] == pytest.approx(X[2])
    assert str(fit.date(3)) == "2020-01-19"


def test_a_series_with_dates_of_its_own_is_matched_by_them(growth):
    newest_first = pandas.Series(X, DATES)[:2:-1]
    assert episym.fit(growth, DATES, {"X": newest_first}).values == pytest.approx(TRUTH)
    with pytest.raises(episym.EpisymError, match="other dates"):
        episym.fit(growth, DATES.shift(50), {"X": newest_first})


def test_rows_that_come_early_give_no_increase(growth):
    t = np.array([0, 7, 14, 21, 28, 29, 30])
    table = pandas.DataFrame({"t": t, "x": 8 * np.exp(0.2 * t)})
    assert episym.fit(growth, table, {"new(X)": "new(x)"}).values == pytest.approx(TRUTH)


def test_a_running_total_that_is_given_as_an_increase_gets_a_note(growth):
    fit = episym.fit(growth, range(1, 21), {"new(X)": np.arange(1, 21).cumsum()})
    assert "never fall" in fit.notes[0]


def test_columns_can_be_summed_and_differenced(growth):
    table = pandas.DataFrame({"Ill": X / 4, "dead": 3 * X / 4}, DATES).drop(DATES[5])
    assert episym.fit(growth, table, {"X": "ill+dead"}).values == pytest.approx(TRUTH)
    fit = episym.fit(growth, table, {"new(X)": "new(ill + dead)"})
    assert fit.values == pytest.approx(TRUTH)
    assert fit.predict([3, 6])["new(X)"] == pytest.approx(np.diff(X)[[2, 5]])


def test_an_increase_that_begins_before_the_start_is_left_out_with_a_note(growth):
    fit = episym.fit(growth, T, {"new(X)": [999, *np.diff(X)]})
    assert fit.values == pytest.approx(TRUTH)
    assert "first value of new(X) is left out" in fit.notes[0]


def test_an_expression_of_states_can_be_observed(birth_death, outbreak):
    fit = episym.fit(birth_death, outbreak.t, {"I": outbreak.I, "I + R": outbreak.M})
    assert fit.values == pytest.approx(outbreak.truth, rel=1e-7)


def test_only_what_affects_an_observed_series_is_free():
    model = episym.parse("X' = r*X\nY' = X - k*Y\nZ' = -c*Z\nc = 2\nZ(0) = 5")
    fit = episym.fit(model, T, {"X": X})
    assert fit.free == ("r", "X(0)")
    assert fit.values == pytest.approx({**TRUTH, "c": 2, "Z(0)": 5})
    assert list(fit.predict(1)) == ["X", "Z"]


def test_arrays_are_fitted_without_pandas():
    script = (
        "import sys; sys.modules['pandas'] = sys.modules['numba'] = None; import episym;"
        "fit = episym.fit(episym.parse('-> X : r*X'), [0, 1, 2], {'X': [1, 2, 4]}); print(fit)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "0.693147" in done.stdout, done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"observed": {}}, "names no series"),
        ({"observed": {"x": X}}, "Did you mean X"),
        ({"observed": {"X": X[:5]}}, r"shape \(5,\), but there are 10 times"),
        ({"observed": {"X": "cases"}}, "does not hold numbers"),
        ({"observed": {"X": X * np.inf}}, "infinite"),
        ({"observed": {"X": X * np.nan}}, "no value that can be used"),
        ({"observed": {"X": [1] + [None] * 9}}, "2 values are free, but the data hold only 1"),
        ({"observed": {"X": 9 - X}, "loss": "poisson"}, r"negative \(-0.77\d+ at t = 1\)"),
        ({"t": T - 3}, "before the model's start"),
        ({"t": T * np.nan}, "t holds a gap"),
        ({"t": ["soon"] * 10}, "neither numbers nor dates"),
        ({"t": TABLES["no times"], "observed": {"X": "y"}}, 'no column "y"'),
        ({"t": TABLES["day numbers"].iloc[[0, 0, 1]], "observed": {"X": "x"}}, "several rows"),
        ({"free": ["rr"]}, "Did you mean r"),
        ({"free": ["r"]}, r"X\(0\) has no value"),
        ({"free": ["r"], "fixed": {"r": 1}}, "both free and fixed"),
        ({"fixed": {"r": 1, "X(0)": 1}}, "nothing is left to fit"),
        ({"fixed": {"X(0)": -1}}, "outside its domain"),
        ({"fixed": {"X(0)": 0}, "loss": "poisson"}, "curve above 0"),
        ({"loss": "poison"}, "Did you mean poisson"),
        ({"intervals": "profil"}, "Did you mean profile"),
        ({"starts": 0}, "starts cannot be 0"),
    ],
)
def test_bad_input_is_refused_with_its_cause(growth, arguments, message):
    with pytest.raises(episym.EpisymError, match=message):
        episym.fit(growth, **{"t": T, "observed": {"X": X}, **arguments})
