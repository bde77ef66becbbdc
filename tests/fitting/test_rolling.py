"""Rolling fits and backtests give Viswanath's moving t_s and Tables 5 to 7."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import episym

pytestmark = pytest.mark.filterwarnings("ignore:.*falls by")
T = np.arange(20.0)
BENT = np.minimum(T, 9) + 3 * np.maximum(T - 9, 0)


def test_the_peak_of_italy_moves_as_in_the_paper(shared, birth_death):
    frame = episym.read(shared / "data" / "clean" / "italy_worldometer_to_11june.csv")
    ends = ["2020-03-21", "2020-03-25", "2020-03-31", "2020-04-05", "2020-04-10"]
    observed = {"I": "active", "M": "confirmed"}
    fits = episym.rolling_fit(birth_death, frame, observed, ends, first_time=1)
    assert list(map(str, fits)) == ends
    peaks = [fit.estimate("log(a/mu)/b").value for fit in fits.values()]
    assert peaks == pytest.approx([78.1, 64.8, 59.4, 58.5, 59.1], abs=0.15)


def test_the_backtest_of_canada_gives_tables_5_to_7(shared, birth_death):
    frame = episym.read(shared / "data" / "clean" / "canada_worldometer.csv")
    ends, observed = (
        ["2020-04-20", "2020-05-20", "2020-06-03"],
        {"I": "active+deaths", "M": "confirmed"},
    )
    rows = episym.backtest(birth_death, frame, observed, ends, at="2020-06-20", first_time=1)
    predicted = [row.predicted for row in rows]
    assert predicted[:2] == pytest.approx([7378, 57710], rel=0.01)  # Table 5 agrees to 1% only
    assert predicted[2:] == pytest.approx([24246, 98150, 30372, 102870], abs=1)
    assert [row.actual for row in rows] == [37531, 101019] * 3


def test_a_window_forgets_and_a_horizon_counts_from_each_end(line):
    rows = episym.backtest(line, T, {"X": BENT}, [9, 15], horizon=[2, 10], window=5)
    assert [(row.end, row.at) for row in rows] == [(9, 11), (9, 19), (15, 17), (15, 25)]
    assert [row.predicted for row in rows] == pytest.approx([11, 19, 33, 57])
    assert [row.actual for row in rows] == pytest.approx([15, 39, 33, np.nan], nan_ok=True)
    assert "-26.7%" in repr(rows)


@pytest.mark.parametrize(
    "pool", [lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(1, get_context("spawn"))]
)
def test_an_executor_gives_the_same_fits(line, pool):
    alone = episym.rolling_fit(line, T, {"X": BENT}, [12, 15, 19])
    with pool() as executor:
        shared_out = episym.rolling_fit(line, T, {"X": BENT}, [12, 15, 19], executor=executor)
    assert [f.values for f in shared_out.values()] == [f.values for f in alone.values()]


@pytest.mark.parametrize(
    ("end", "message"), [(50, "t = 50 lies outside"), (0, "up to t = 0, 2 values are free")]
)
def test_an_end_that_cannot_be_fitted_is_named(line, end, message):
    with pytest.raises(episym.EpisymError, match=message):
        episym.rolling_fit(line, T, {"X": BENT}, [10, end])


def test_a_window_is_not_widened_by_rounding(line):
    (fit,) = episym.rolling_fit(
        line, np.arange(30) / 10, {"X": range(30)}, 2.3, window=0.3
    ).values()
    assert fit.data.times.tolist() == [2.1, 2.2, 2.3]


def test_a_horizon_may_be_a_time_span(line):
    weeks = np.datetime64("2020-01-06") + 7 * np.arange(20)
    span = np.timedelta64(14, "D")
    (row,) = episym.backtest(line, weeks, {"X": T}, "2020-02-03", horizon=span, time_unit=7)
    assert (str(row.at), row.predicted) == ("2020-02-17", pytest.approx(6))


def test_a_misspelt_argument_is_named(line):
    with pytest.raises(episym.EpisymError, match="Did you mean first_time"):
        episym.rolling_fit(line, T, {"X": BENT}, [10], firsttime=1)
