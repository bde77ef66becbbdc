from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import sympy

import episym
from episym import EpisymError, verify
from episym.solving.roots import Root
from episym.verification import checks
from episym.verification import verify as verifying
from episym.verification.formulas import Formulas
from episym.verification.identities import identities
from episym.verification.proof.prover import Prover
from episym.verification.proof.ring import Unproved

OFF = 1 + sympy.Rational(1, 10**13)
CHAIN = "A -> B : a*A; B -> : b*B"


def solved(text):
    return episym.solve(episym.parse(text.replace(";", "\n")) if " " in text else episym.load(text))


def prove(solution):
    formulas = Formulas(solution.model, solution.forms, solution.quantities, solution.assumptions)
    prover = Prover(formulas)
    for identity in identities(formulas):
        prover.prove(identity)
    return prover


def cycle(n):
    return "; ".join([*(f"X{k} -> X{(k + 1) % n} : k{k}*X{k}" for k in range(n)), "X0 -> : m*X0"])


def with_evaluator(monkeypatch, spoil):
    def compile(solution, backend):
        f = episym.compile(solution, backend=backend)
        return lambda t, values: {name: spoil(x, values) for name, x in f(t, values).items()}

    monkeypatch.setattr(verifying, "compile", compile)


def test_every_published_case_is_closed_and_proved(closed_form_case):
    solution = episym.solve(episym.parse(closed_form_case["text"]))
    report = verify(solution)
    assert solution.closed
    assert report.verdict == "proved", report


@pytest.mark.parametrize(
    "text",
    [
        "birth_death",
        "m' = a*m^(2/3) - b*m",
        "x' = -k*x^n",
        "A -> B : max(0, k - d)*A; B -> A : g*B; B -> : m*B",
        "A -> B : a*A; B -> C : b*B; C -> D : c*C; D -> A : d*D",
        "I' = (lambda(t) - mu)*I; M' = lambda(t)*I",
        "S -> I : if(t < T1, a, if(t < T2, b, c))*S; I -> R : g*I",
        "x(t+1) = a*x - b*y; y(t+1) = b*x + a*y",
        "x(t+1) = y; y(t+1) = z; z(t+1) = 0",
        "x(t+1) = if(t > T, a, 0)*x",
        "x(t+1) = if(t <= T, a, b)*x + c",
        "-> S : L; S -> I : b*S*I; S -> : m*S; I -> : m*I; N := S + I",
    ],
)
def test_each_kind_of_formula_passes_all_three_checks(text):
    verdicts = [check.verdict for check in verify(solved(text)).checks.values()]
    assert verdicts == ["proved", "agrees numerically", "agrees numerically"]


def test_a_numeric_solution_is_checked_through_its_evaluator():
    report = verify(solved("sir"))
    assert (report.ok, report.verdict, list(report.checks)) == (
        True,
        "agrees numerically",
        ["evaluator"],
    )


def test_chaos_is_no_false_alarm():
    assert verify(solved("x(t+1) = r*x*(1 - x); r = 3.99; x(0) = 0.2")).ok


@pytest.mark.parametrize("text", ["seird", cycle(4)], ids=["square roots", "quartic roots"])
def test_no_named_quantity_can_be_off_by_1e_13_and_still_be_proved(text):
    solution = solved(text)
    prove(solution)
    for symbol, value in list(solution.quantities.items())[:12]:
        with pytest.raises(Unproved):
            prove(replace(solution, quantities={**solution.quantities, symbol: value * OFF}))


def test_a_long_chain_is_proved_without_unfolding_it():
    solution = solved("; ".join(f"X{k} -> X{k + 1} : k{k}*X{k}" for k in range(30)))
    prove(solution)
    with pytest.raises(Unproved):
        prove(replace(solution, forms={**solution.forms, "X0": solution.forms["X0"] * OFF}))


def test_a_spoilt_solution_is_wrong():
    solution = solved("seird")
    report = verify(replace(solution, forms={**solution.forms, "D": solution.forms["D"] * OFF}))
    assert (report.ok, report.checks["proof"].verdict, report.witness.name) == (False, "wrong", "D")


def test_an_evaluator_that_is_slightly_off_is_wrong(monkeypatch):
    with_evaluator(monkeypatch, lambda x, values: x * 1.0001)
    report = verify(solved(CHAIN))
    assert [check.verdict for check in report.checks.values()] == [
        "proved",
        "agrees numerically",
        "wrong",
    ]
    assert report.checks["evaluator"].error == pytest.approx(1e-4, rel=0.1)


@pytest.mark.parametrize(
    ("text", "gap"),
    [
        (CHAIN, lambda v: v["a"] - v["b"]),
        ("birth_death", lambda v: v["b"]),
        ("seird", lambda v: v["R_E"] + v["R_I"] - 1),
        ("seird", lambda v: abs(v["R_I"]) + abs((v["R_E"] - 1) / v["T_E"] + 1 / v["T_I"])),
    ],
    ids=["equal rates", "b = 0", "R0 = 1", "equal eigenvalues"],
)
def test_an_evaluator_that_fails_at_one_condition_alone_is_caught(monkeypatch, text, gap):
    with_evaluator(monkeypatch, lambda x, values: x * np.nan if abs(gap(values)) < 1e-12 else x)
    report = verify(solved(text))
    assert report.verdict == "wrong"
    assert gap(report.witness.values) == pytest.approx(0, abs=1e-12)


def test_an_evaluator_may_refuse_values_that_leave_a_rate_undefined_at_the_start():
    # At V0 = 0 the tank starts empty, and solve_ivp, which steps off the pole, still finds a curve.
    assert verify(solved("X' = q*c - o*X/(V0 + (q - o)*t)")).ok


def test_what_there_was_no_time_for_is_not_ok():
    report = verify(solved("seird"), seconds=0)
    assert (report.ok, report.verdict) == (False, "not checked")
    assert "seconds" in str(report)


def test_threads_get_the_same_report():
    solution = solved(CHAIN)
    with ThreadPoolExecutor(2) as pool:
        reports = [report.to_dict() for report in pool.map(verify, [solution] * 2)]
    assert reports == [verify(solution).to_dict()] * 2


def test_bad_arguments_get_a_message():
    with pytest.raises(EpisymError, match="takes a solution"):
        verify(episym.load("sir"))
    with pytest.raises(EpisymError, match="number of seconds"):
        verify(solved(CHAIN), seconds=float("nan"))


def test_a_cycle_too_long_to_multiply_out_is_proved_and_the_report_says_how():
    solution = solved(cycle(8))
    assert "exact value at a random point" in checks.proved("", prove(solution)).detail
    # The polynomial's last coefficient enters nothing but that long sum.
    last = next(v for v in solution.quantities.values() if isinstance(v, Root)).coefficients[-1]
    spoilt = {**solution.quantities, last: solution.quantities[last] * OFF}
    with pytest.raises(Unproved):
        prove(replace(solution, quantities=spoilt))


def test_blocks_in_a_row_are_proved_without_a_random_point():
    assert not prove(solved("seiqdr_daily")).by_chance


def test_a_degenerate_case_that_there_was_no_time_for_is_owned_up_to(monkeypatch):
    monkeypatch.setattr(checks, "EDGE_SECONDS", 0)
    detail = verify(solved(CHAIN)).checks["evaluator"].detail
    assert "reaching 0 of 1 degenerate case (there was not time for all)" in detail


@pytest.mark.parametrize("pulse", ["30*exp(-400*(t - 25)^2)", "30/cosh(40*(t - 25))^2"])
def test_a_narrow_pulse_is_not_stepped_over(pulse):
    model = episym.parse(f"x' = ({pulse} + 0.3 - g)*x\ng = 0.291\nx(0) = 1")
    assert episym.verify(episym.solve(model)).ok
    assert episym.check(model, {"x": "x(0)*exp((0.3 - g)*t)"}).verdict == "wrong"


@pytest.mark.parametrize("rate", ["r*x*(1 - (x/K)^0.12345678)", "r*x^0.87654321 - K*x"])
def test_an_exponent_of_many_digits_is_proved(rate):
    model = episym.parse(f"x' = {rate}\nr = 1\nK = 10\nx(0) = 1")
    assert episym.verify(episym.solve(model)).verdict == "proved"
