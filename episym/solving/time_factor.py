"""Linear systems x' = f(t)·(A·x + b), which are constant ones on another clock."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy

from episym.solving.blocks import blocks_in_order, reading
from episym.solving.integrals import definite_integral
from episym.solving.linear.terms import split
from episym.solving.linear.tidying import tidy
from episym.solving.problem import Method, Problem, Solved
from episym.steps import Equation, Step


def solve_with_time_factor(
    problem: Problem, block: tuple[str, ...], solve_blocks: Method
) -> Solved | None:
    """Solve `block`, with all other states of the problem that have its time factor."""
    model, t = problem.model, problem.model.t
    factor = _time_factor(problem.rates[block[0]], problem)
    rates = _sharing(factor, problem) if factor != 1 else {}
    if len(rates) < 2 or block[0] not in rates:  # one equation has its integrating factor
        return None
    steady = solve_blocks(replace(problem, rates=rates, start=sympy.S.Zero))
    if steady is None or steady.forms.keys() != rates.keys():
        return None
    elapsed, steps, assumptions = definite_integral(factor, problem)
    if elapsed.has(sympy.log) and sum(r.has(model.symbols[x]) for x, r in rates.items()) == 1:
        return None  # the integrating factor writes e^(c·ln u) as a power
    forms = {state: form.xreplace({t: elapsed}) for state, form in steady.forms.items()}

    clock = sympy.Symbol(problem.quantities.letter(("tau", "u", "s", "xi")), real=True)
    states = [model.symbols[state] for state in rates]
    slopes = [sympy.Derivative(state, clock, evaluate=False) for state in states]

    def step(sentence: str, *equations: Equation) -> Step:
        return Step("A new clock for {0}", sentence, (states, factor, clock), equations)

    record = (
        *steps,
        step(
            "Each rate of {0} has the factor {1}. Let its integral be a new time.",
            Equation(clock, elapsed),
        ),
        step(
            "By the chain rule the rates in {2} are constant.",
            *map(Equation, slopes, rates.values()),
        ),
        *(_renamed(one, {t: clock}) for one in steady.steps),
        step(
            "Put in the value of {2}.",
            *(Equation(sympy.Function(state)(t), forms[state]) for state in rates),
        ),
    )
    return Solved("change of time", forms, record, (*steady.assumptions, *assumptions))


def _sharing(factor: sympy.Expr, problem: Problem) -> dict[str, sympy.Expr]:
    """Return rate/factor for each state where that is constant, as it is for all that it reads."""
    reads = reading(problem.rates, problem.model)
    rates: dict[str, sympy.Expr] = {}
    for block in blocks_in_order(reads):
        sources = {source for state in block for source in reads[state]} - {*block}
        if all(source in rates or source in problem.solved for source in sources):
            found = {state: _without(factor, problem.rates[state], problem) for state in block}
            rates |= {} if None in found.values() else found
    return rates


def _terms(rate: sympy.Expr, problem: Problem) -> dict[sympy.Expr, sympy.Expr] | None:
    """Return the coefficient of each unsolved state, and the rest as that of 1."""
    parts = split(rate, {s for s in rate.free_symbols if s.name in problem.rates})
    if parts is None:
        return None
    return {s: problem.with_solved(a) for s, a in {**parts[0], sympy.S.One: parts[1]}.items()}


def _time_factor(rate: sympy.Expr, problem: Problem) -> sympy.Expr:
    coefficient = next(iter((_terms(rate, problem) or {}).values()), sympy.S.One)
    if not coefficient.has(problem.model.t):
        return sympy.S.One
    return sympy.factor_terms(tidy(coefficient)).as_independent(problem.model.t, as_Add=False)[1]


def _without(factor: sympy.Expr, rate: sympy.Expr, problem: Problem) -> sympy.Expr | None:
    """Return rate/factor if that is linear and free of t."""
    terms = _terms(rate, problem)
    if terms is None:
        return None
    quotient = sympy.Add(*(tidy(sympy.factor_terms(a) / factor) * s for s, a in terms.items()))
    return None if quotient.has(problem.model.t) else quotient


def _renamed(part: Any, names: Mapping[sympy.Symbol, sympy.Symbol]) -> Any:
    if isinstance(part, Step):
        return replace(
            part, terms=_renamed(part.terms, names), equations=_renamed(part.equations, names)
        )
    if isinstance(part, Equation):
        return replace(part, left=_renamed(part.left, names), right=_renamed(part.right, names))
    if isinstance(part, list | tuple):
        return type(part)(_renamed(item, names) for item in part)
    return part.xreplace(names) if isinstance(part, sympy.Basic) else part
