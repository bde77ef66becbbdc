import json
import math

import pytest
from pytest import approx


@pytest.fixture
def counts(tmp_path):
    rows = [f"2020-03-{day:02},{3 * 2**day},{day**2},{2 * day**2 + 5}" for day in range(1, 21)]
    (path := tmp_path / "counts.csv").write_text("\n".join(["date,doubling,square,twice", *rows]))
    return path


def figures(command, *arguments):
    result = command("series", *arguments, "--json")
    assert result.status == 0, result.err
    return json.loads(result.out)


def test_regression_prints_the_curve_and_its_forecast(command, counts):
    result = command("series", "regression", counts, "--column", "doubling", "--ahead", 1)
    assert result.out.startswith("3 * 2^t\n")
    assert ["2020-03-21", str(3 * 2**21)] in [line.split() for line in result.out.splitlines()]


def test_growth_uses_the_days_beyond_the_window(command, counts):
    options = "--column", "doubling", "--daily", "--from", "2020-03-08", "--to", "2020-03-12"
    result = figures(command, "growth", counts, *options, "--ahead", 2, "--removal", 0.5)
    assert result["table"]["k"] == approx([math.log(2)] * 7)
    assert result["table"]["projected"][-1] == approx(4 * result["maximum"])
    assert result["table"]["reproduction_number"] == approx([3] * 7)


def test_growth_of_a_running_total_is_questioned(command, counts):
    assert "--daily" in command("series", "growth", counts, "--column", "square").err


def test_smoothing_with_weight_1_continues_the_last_step(command, counts):
    options = "--column", "square", "--alpha", 1, "--ahead", 1, "--csv"
    rows = command("series", "smoothing", counts, *options).out.splitlines()
    assert rows[0] == "date,observed,fitted,forecast,low,high"
    assert rows[-1].startswith("2020-03-21,,,439,")


def test_arima_continues_a_parabola_and_arimax_follows_its_regressor(command, counts):
    plain = figures(command, "arima", counts, "--column", "square", "--ahead", 2)
    assert plain["table"]["forecast"][-2:] == approx([21**2, 22**2])
    options = "--order", "0,0,0", "--regressor", "square", "--to", "2020-03-19", "--ahead", 1
    led = figures(command, "arima", counts, "--column", "twice", *options)
    assert led["parameters"] == approx({"constant": 5, "square": 2})
    assert led["table"]["forecast"][-1] == approx(805)


def test_seiqdr_gives_the_transmission_rate(command, counts):
    result = figures(command, "seiqdr", counts, "--column", "doubling", "--set", "k=1")
    assert result["table"]["beta"][5] == approx(256 / 255)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("smoothing",), "--column: doubling, square, twice"),
        (("arima", "--column", "square", "--order", "one"), "P,D,Q"),
        (("growth", "--column", "square", "--window", "99"), "window"),
        (("regression", "--column", "square", "--ahead", "-1"), "--ahead"),
    ],
)
def test_bad_input_has_status_2(command, counts, arguments, message):
    result = command("series", arguments[0], counts, *arguments[1:])
    assert result.status == 2 and message in result.err
