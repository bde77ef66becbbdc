import json
from dataclasses import replace

import pytest

import episym
from episym.cli import derive


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    monkeypatch.setenv("EPISYM_PATIENCE", "30")


def test_the_output_is_ordered_as_on_a_blackboard(command):
    run = command("derive", "seird")
    marks = ["dE/dt", "≈ 0.109373", "E(t) = c₁·e^(λ₁·t)", "λ₁ ≠ λ₂", "Verdict: proved"]
    places = [run.out.index(mark) for mark in marks]
    assert run.status == 0 and places == sorted(places) and len(run.out.splitlines()) < 45


def test_set_gives_the_special_case(command):
    out = command("derive", "birth_death", "--set", "b=0", "--ascii").out
    assert "I(t) = I(0)*exp((a - mu)*t)" in out and out.isascii()


def test_a_numeric_model_says_why(command):
    run = command("derive", "sir")
    assert run.status == 0 and "numeric. S and I are coupled through the product S·I" in run.out


def test_the_formulas_in_json_pass_as_claims(command):
    printed = json.loads(command("derive", "logistic", "--json").out)
    assert printed["closed"] and printed["verification"]["verdict"] == "proved"
    claims = {name: entry["formula"] for name, entry in printed["solution"].items()}
    assert episym.check(episym.load("logistic"), claims).ok


def test_values_that_ran_out_of_time_are_said_to_be_missing(command, monkeypatch):
    monkeypatch.setattr("episym.reports.content.numbers.SECONDS", 0)
    assert "lack of time: their values" in command("derive", "birth_death").out
    assert "out of time" in json.loads(command("derive", "birth_death", "--json").out)["late"][0]


def test_a_wrong_solution_exits_with_1(command, monkeypatch):
    right = episym.solve(episym.load("logistic"))
    wrong = replace(right, forms={name: 2 * form for name, form in right.forms.items()})
    monkeypatch.setattr(derive, "solve", lambda model: wrong)
    run = command("derive", "logistic")
    assert run.status == 1 and "Verdict: wrong" in run.out


def test_output_saves_the_derivation_and_still_prints_the_verdict(command, tmp_path):
    path = tmp_path / "part.tex"
    run = command("derive", "logistic", "-o", path, "--fragment", "--worksheet")
    assert run.status == 0 and "Verdict: proved" in run.out
    assert "Answer key" in path.read_text() and r"\documentclass" not in path.read_text()


def test_steps_fit_the_window(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    out = command("derive", "logistic", "--steps").out
    assert "\n1. " in out and max(map(len, out.splitlines())) <= 50


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "x.docx"], ".ipynb"),
        (["-o", "no/such/folder/x.md"], "cannot be written"),
        (["--fragment"], "FILE.tex"),
        (["--until", "nan"], "not after the start"),
    ],
)
def test_bad_options_exit_with_2(options, message, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = command("derive", "logistic", *options)
    assert run.status == 2 and message in run.err and not list(tmp_path.iterdir())
