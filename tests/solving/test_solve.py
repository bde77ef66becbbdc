from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy

import episym
from episym.models import signs
from episym.solving import attempts, solver
from episym.solving.integrals import definite


def test_a_published_case_is_closed_and_right(closed_form_case, value):
    case = closed_form_case
    model = episym.parse(case["text"])
    exact = {name: str(x) for name, x in model.defaults.items()}
    solution = episym.solve(model)
    assert solution.closed
    at_defaults = [model.at_defaults(condition) for condition in solution.conditions]
    if sympy.false in at_defaults:  # equal rates, or resonance
        solution = episym.solve(model.subs(case["values"]))
        assert solution.closed
    for state, expected in case["reference"].items():
        found = [value(solution[state], exact | {"t": time}) for time in case["times"]]
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)


def test_sir_is_numeric_and_says_why():
    solution = episym.solve(episym.load("sir"))
    assert set(solution.kinds.values()) == {"numeric"}
    assert "S, I, R: numeric. S and I are coupled through the product S·I." in str(solution)
    with pytest.raises(episym.NoClosedForm, match="product S·I; it depends on I"):
        solution["R"]


def test_a_partly_solvable_model_keeps_the_forms_that_it_has(solved):
    solution = solved(
        "S -> I : b*S*I*x; I -> R : g*I; x' = -k*x; y' = x; -> S : L; S -> : m*S; I -> : m*I;"
        "R -> : m*R; N := S + I + R; P := I/N"
    )
    closed = {name for name, kind in solution.kinds.items() if kind == "closed"}
    assert closed == {"x", "y", "N"}
    assert set(solution.reasons) == {"S", "I", "R", "P"}


def test_deaths_from_all_classes_are_closed_although_no_class_is(solved):
    flows = "S -> I : b*S*I; I -> R : g*I; -> S : L; S -> D : m*S; I -> D : m*I; R -> D : m*R"
    solution = solved(f"{flows}; W' = S + I; S(2) = 1")
    assert [name for name, kind in solution.kinds.items() if kind == "closed"] == ["D"]


def test_rates_that_vary_in_different_ways_are_the_reason():
    solution = episym.solve(episym.parse("x' = y\ny' = -t*x"))
    assert solution.reasons["x"] == "x and y are coupled through a rate that varies in time, -t"


def test_a_block_too_large_for_a_formula_says_so():
    flows = [f"X{k} -> X{(k + 1) % 40} : k{k}*X{k}" for k in range(40)]
    assert "degree 40" in episym.solve(episym.parse("\n".join(flows))).reasons["X0"]


def test_a_definition_switches_with_its_states(solved):
    solution = solved("E -> I : if(t < 2, a, b)*E; I -> : g*I; x' = -x; C := E + I")
    assert solution["C"].is_Piecewise
    assert solution.eigenvalues == (-1,)


def test_what_reads_a_state_ends_with_it():
    solution = episym.solve(episym.parse("x' = x^2\ny' = x\nC := 2*x"))
    assert solution.ends["C"] == solution.ends["y"] == solution.ends["x"]


def endless(problem):
    problem.quantities.name("left_behind", sympy.S.One)
    while True:
        pass


def test_a_method_that_runs_out_of_time_gives_way_to_the_next_in_any_thread(monkeypatch, value):
    monkeypatch.setattr(attempts, "ATTEMPT_SECONDS", 0.5)
    monkeypatch.setattr(solver, "solve_varying", endless)
    model = episym.parse("x' = -x^2\nx(0) := 1")
    with ThreadPoolExecutor() as thread:
        solution = thread.submit(episym.solve, model).result()
    assert value(solution["x"], {"t": 3}) == 0.25
    assert "The integrating factor ran out of time for x." in str(solution)
    assert not solution.quantities


@pytest.mark.parametrize(
    "text",
    [
        "x' = t*x; y' = x; z' = y; C := 2*y",
        "x' = if(t < 1, t, 1)*x; y' = x; z' = y; C := 2*y",
        "y' = exp(-t^2) - y + z; z' = y - z; C := 2*y",
    ],
    ids=["one equation", "between switches", "input to a block"],
)
def test_an_integral_that_there_was_no_time_for_is_not_said_to_have_no_formula(monkeypatch, text):
    monkeypatch.setattr(definite, "TABLE_SECONDS", 0)
    solution = episym.solve(episym.parse(text.replace(";", "\n")))
    assert solution.late
    for name in "yzC":
        assert solution.kinds[name] == "quadrature"
        assert "the table of integrals ran out of time" in solution.reasons[name]
    assert not any("no formula" in step.sentence for step in solution.steps)


def test_a_sign_that_there_was_no_time_for_is_named_in_the_reason(monkeypatch):
    monkeypatch.setattr(signs, "SECONDS", 0)
    solution = episym.solve(episym.parse("x' = sqrt(1 + (1 - a)*x^2)\n0 <= a <= 1"))
    assert "the search for a sign ran out of time for x" in solution.reasons["x"]


def test_a_state_is_numeric_when_all_time_is_spent(monkeypatch):
    monkeypatch.setattr(attempts, "LINEAR_SECONDS", 0)
    monkeypatch.setattr(attempts, "OTHER_SECONDS", 0)
    solution = episym.solve(episym.load("seird"))
    assert "ran out of time" in str(solution)
    assert solution.reasons["E"] == attempts.SPENT


def test_a_method_that_fails_is_named(monkeypatch):
    monkeypatch.setattr(solver, "solve_nonlinear", lambda problem: 1 / 0)
    assert "failed for x (ZeroDivisionError)" in episym.solve(episym.parse("x' = x^2")).reasons["x"]


def test_only_a_model_is_solved():
    with pytest.raises(episym.EpisymError, match="episym.load"):
        episym.solve("seird")
