import csv
import io
import math

import pytest

import episym
from episym.models.loading import built_in_names


def rows(result):
    assert result.status == 0, result.err
    return [
        {k: float(v) for k, v in row.items()} for row in csv.DictReader(io.StringIO(result.out))
    ]


def test_eval_gives_the_figures_of_lis_paper(command):
    table = rows(command("eval", "seird", "--t", "1:61"))
    assert [row["t"] for row in table] == list(range(1, 62))
    assert (int(table[30]["C"]), int(table[30]["D"])) == (880294, 42453)


def test_set_takes_numbers_and_formulas(command):
    for setting in ("b=0", "lambda=a"):
        (row,) = rows(
            command("eval", "birth_death", "--t", "2", "--set", setting, "--set", "a=1/2")
        )
        assert row["I"] == pytest.approx(0.015 * math.exp(2 * (0.5 - 0.0287)), rel=1e-12)


def test_steps_of_a_tenth_are_exact(command):
    table = rows(command("eval", "sir", "--t", "0:0.3:0.1", "--only", "I"))
    assert [row["t"] for row in table] == [0, 0.1, 0.2, 0.3] and list(table[0]) == ["t", "I"]


def test_eval_draws_a_plot(command, tmp_path):
    assert command("eval", "sir", "--t", "0:100", "-o", tmp_path / "sir.png").status == 0
    assert (tmp_path / "sir.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("eval seird --t 1:3 --set RE=1", "Did you mean R_E"),
        ("eval seird --t 1:3 --set alpha=2", "alpha"),
        ("eval seird --t 1:3 --set alpha=0,2", "Write 0.2"),
        ("eval seird --t 1:3 --set alpha", "NAME=VALUE"),
        ("eval seird --t 3:1", "do not rise"),
        ("eval seird --t 1:1e30", "limit"),
        ("eval seird --t soon", "not a finite number"),
        ("eval seird --t 1 -o out.doc", "format"),
        ("eval seird --t 1 -o no/such/folder.csv", "cannot be written"),
        ("eval sierd --t 1", "Did you mean seird"),
        ("export sir -o sir.doc", "format"),
        ("models sirr", "Did you mean sir"),
        ("derve sir", "Did you mean derive"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(command, arguments, message):
    result = command(*arguments.split())
    assert result.status == 2 and message in result.err and result.out == ""


def test_a_missing_value_is_named(command, tmp_path):
    (path := tmp_path / "m.epi").write_text("x' = -rate*x\nx(0) = 1\nraet = 2")
    result = command("eval", path, "--t", "1")
    assert result.status == 2 and "Warning" in result.err and "--set" in result.err


@pytest.mark.parametrize("suffix", ["epi", "xml"])
def test_an_exported_model_loads_back(command, tmp_path, suffix):
    assert command("export", "seird", "-o", path := tmp_path / f"m.{suffix}").status == 0
    assert episym.load(path) == episym.load("seird")


def test_models_lists_and_prints_the_built_in_ones(command):
    assert [line.split()[0] for line in command("models").out.splitlines()] == built_in_names()
    assert episym.parse(command("models", "sir").out) == episym.load("sir")


def test_version_and_help(command):
    assert command("--version").out == f"episym {episym.__version__}\n"
    assert "derive" in command("--help").out


def test_a_fault_in_episym_is_not_taken_for_a_failed_check(command, monkeypatch):
    monkeypatch.setattr("episym.cli.eval.solve", lambda model: 1 / 0)
    done = command("eval", "sir", "--t", "1")
    assert done.status == 3
    assert "ZeroDivisionError" in done.err
    assert "Traceback" not in done.err


def test_times_may_begin_below_zero(command):
    rows = command("eval", "logistic", "--t", "-1:1").out.splitlines()[1:]
    assert [float(row.split(",")[0]) for row in rows] == [-1, 0, 1]
