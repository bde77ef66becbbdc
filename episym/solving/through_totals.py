"""States that read numeric ones only through a total with a formula, as deaths read S + I + R."""

from dataclasses import replace

import sympy

from episym.solving.invariants import rate_of
from episym.solving.linear.terms import split
from episym.solving.linear.tidying import tidy
from episym.solving.problem import Method, Problem, Solved, change
from episym.solving.totals import eliminate, known_totals
from episym.solving.working import Unsolved, Working
from episym.steps import Equation


def solve_through_totals(problem: Problem, numeric: Problem, solve_blocks: Method) -> Solved | None:
    """`numeric` holds the states without a formula that the block depends on."""
    working, model = Working(numeric, "What is conserved"), problem.model
    rates = {model.symbols[n]: working.since_start(rate) for n, rate in numeric.rates.items()}
    with working.attempt():
        # A quick look first: the nonlinear terms must cancel in what the block reads.
        for rate in problem.rates.values():
            if split(sympy.expand(rate_of(rate, rates)), rates.keys()) is None:
                raise Unsolved
        values = eliminate(known_totals(rates, working), list(rates))
        values = {state: working.in_time(value) for state, value in values.items()}
        own = {n: _without(rate, values, set(rates)) for n, rate in problem.rates.items()}
        equations = (Equation(change(name, model), rate) for name, rate in own.items())
        working.step("Put the total into the equations that read it.", *equations)
        before = working.solved("", {})
        if solved := solve_blocks(replace(problem, rates=own)):
            steps, assumptions = (
                before.steps + solved.steps,
                before.assumptions + solved.assumptions,
            )
            return replace(solved, steps=steps, assumptions=assumptions)
    return None


def _without(
    rate: sympy.Expr, values: dict[sympy.Symbol, sympy.Expr], states: set[sympy.Symbol]
) -> sympy.Expr:
    parts = split(rate.xreplace(values), states)
    if parts is None or any(tidy(weight) != 0 for weight in parts[0].values()):
        raise Unsolved
    return parts[1]
