"""A saved fit opens again, in this release and in every later one."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import episym

T = np.arange(12)
DAYS = np.datetime64("2020-03-01") + T
COUNTS = [3, 5, 4, np.nan, 9, 14, 12, 25, 24, 41, 39, 70]
VERSION_1 = Path(__file__).with_name("fit_version_1.json")


@pytest.mark.parametrize("intervals", ["wald", "bootstrap"])
def test_a_fit_is_the_same_after_saving_and_after_pickling(growth, tmp_path, intervals):
    fit = episym.fit(growth, DAYS, {"X": COUNTS}, loss="negative_binomial", intervals=intervals)
    fit.save(tmp_path / "fit.json")
    for again in (episym.Fit.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert (again.values, again.intervals, again.model) == (fit.values, fit.intervals, growth)
        assert repr(again) == repr(fit)
        assert repr(again.estimate("X", "2020-03-20")) == repr(fit.estimate("X", "2020-03-20"))


def test_open_ends_and_gaps_are_null_in_strict_json(growth, tmp_path):
    episym.fit(growth, [1, 2, 3], {"X": [2, np.nan, 6]}).save(tmp_path / "fit.json")
    stored = json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)
    assert stored["intervals"]["r"] == [None, None] and stored["observed"]["X"] == [2, None, 6]
    assert episym.Fit.load(tmp_path / "fit.json").intervals["r"] == (-np.inf, np.inf)


def test_a_table_is_saved_and_a_python_function_is_refused(tmp_path):
    def fit(ramp):
        model = episym.parse("X' = k*f(t)\nk = 1\nX(0) = 5")
        return episym.fit(model, T, {"X": 1 + T**2}, fixed={"f": ramp}, starts=1)

    fit(episym.Table([0, 20], [0, 20])).save(tmp_path / "fit.json")
    assert episym.Fit.load(tmp_path / "fit.json").predict(15)["X"] == pytest.approx(226)
    with pytest.raises(episym.EpisymError, match="episym.Table"):
        fit(lambda t: t).save(tmp_path / "no.json")


def test_a_file_of_version_1_still_opens():
    fit = episym.Fit.load(VERSION_1)
    slope, intercept = np.polyfit(T[T != 3], np.log(np.delete(COUNTS, 3)), 1)
    assert fit.values == pytest.approx({"r": slope, "X(0)": np.exp(intercept)})
    band = fit.estimate("X", "2020-03-21")
    assert band.low < band.value == pytest.approx(np.exp(intercept + 20 * slope))
    assert "2020-03-01 to 2020-03-12" in repr(fit)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:200], "not whole JSON"),
        (lambda text: "[]", "not a saved fit"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "newer episym"),
        (lambda text: text.replace('"covariance"', '"lost"'), "'covariance' is missing"),
        (lambda text: text.replace('"times": [0.0,', '"times": ['), "damaged"),
        (lambda text: text.replace("X' =", "X' = ="), "damaged"),
    ],
)
def test_a_file_that_is_no_whole_fit_is_refused(tmp_path, change, message):
    (tmp_path / "fit.json").write_text(change(VERSION_1.read_text()))
    with pytest.raises(episym.EpisymError, match=message):
        episym.Fit.load(tmp_path / "fit.json")
