"""`episym fit`, and the plot of a fit."""

import json

import numpy as np
import pytest

import episym


@pytest.fixture
def files(tmp_path):
    """A model of growth, and a file in which the sum of two columns doubles each day."""
    (tmp_path / "growth.epi").write_text("X' = r*X\nr real")
    rows = [f"2020-03-{day:02},{3 * 2**day},{2**day}" for day in range(1, 11)]
    (tmp_path / "counts.csv").write_text("\n".join(["date,ill,dead", *rows]))
    return tmp_path / "growth.epi", tmp_path / "counts.csv", "--observe", "X=ill+dead"


def test_json_holds_the_values_and_intervals_of_italy(command, shared):
    file = shared / "data" / "clean" / "italy_worldometer_to_11june.csv"
    observe = ["--observe", "I=active", "--observe", "M=confirmed"]
    done = command(
        "fit", "birth_death", file, *observe, "--to", "2020-04-10", "--first-time", 1, "--json"
    )
    printed = json.loads(done.out)
    assert done.status == 0
    assert printed["values"]["a"] == pytest.approx(1.100870, rel=1e-5)
    assert printed["intervals"]["b"] == pytest.approx([0.06, 0.063], abs=0.0005)
    assert printed["estimates"]["peak_time(I)"]["dates"][0] == "2020-04-13"


def test_the_report_holds_what_is_set_estimated_and_predicted(command, files):
    asked = [
        "--set",
        "X(0)=2^5",
        "--from",
        "2020-03-03",
        "--estimate",
        "log(2)/r",
        "--at",
        "2020-03-12",
    ]
    lines = [" ".join(line.split()) for line in command("fit", *files, *asked).out.splitlines()]
    assert "Held: X(0) = 32." in lines
    for start in ("r 0.693147 ", "log(2)/r 1 ", "X at 2020-03-12 16384 "):
        assert any(line.startswith(start) for line in lines)


def test_rolling_prints_each_fit_and_its_forecast(command, files):
    printed = json.loads(command("fit", *files, "--rolling", "2020-03-05,2020-03-07", "--json").out)
    assert list(printed["fits"]) == ["2020-03-05", "2020-03-07"]
    assert [row["predicted"] for row in printed["backtest"]] == pytest.approx([4096, 4096])
    assert "2020-03-07  0.693147" in command("fit", *files, "--rolling", "2020-03-07").out


def test_output_files_are_chosen_by_their_suffix(command, files, tmp_path):
    assert command("fit", *files, "-o", tmp_path / "f.json", "-o", tmp_path / "f.png").status == 0
    assert episym.Fit.load(tmp_path / "f.json").values["X(0)"] == pytest.approx(8)
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--observe", "X"], "lacks a side"),
        (["--observe", "X=ill"], "names X twice"),
        (["--observe", "Y=ill"], "the model has no Y"),
        (["--observe", "new(X)=il"], "Did you mean ill?"),
        (["--free", "r,k"], "free names k"),
        (["--set", "X(0)=-1"], "outside its domain"),
        (["--at", "soon"], "not a date"),
        (["-o", "fit.txt"], ".json"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(command, files, more, message):
    done = command("fit", *files, *more)
    assert done.status == 2 and message in done.err


def test_the_plot_shows_the_data_the_curve_and_its_band(line):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    y = [1, 3, 2, 5, 4]
    fit = episym.fit(line, range(5), {"X": y})
    ax = episym.plot(fit, figure.add_subplot())
    dots, curve = ax.lines
    assert list(dots.get_ydata()) == y
    assert curve.get_ydata() == pytest.approx(
        np.polyval(np.polyfit(range(5), y, 1), curve.get_xdata())
    )
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(
        fit.estimate("X", 4).high
    )


def test_a_file_that_cannot_be_written_is_refused_before_the_fit(command, files):
    done = command("fit", *files, "-o", files[1].with_name("fit.csv"))
    assert (done.status, done.out) == (2, "") and ".png" in done.err
