"""Linear combinations of states whose course is known: constant, or by a linear equation."""

from typing import NamedTuple

import sympy

from episym.solving.integrals.terms import line, opaque_parts, terms_of, total
from episym.solving.invariants import Rates, closed_combinations, conservation_laws, rate_of
from episym.solving.linear.tidying import tidy
from episym.solving.varying import solve_first_order
from episym.solving.working import Working
from episym.steps import Equation


class Total(NamedTuple):
    combination: sympy.Expr
    course: sympy.Expr  # in the elapsed time


def known_totals(rates: Rates, working: Working) -> list[Total]:
    """Return independent totals: the conserved ones, then those that can be solved in turn."""
    tau = working.elapsed
    totals = [Total(law, conserved(law, working)) for law in conservation_laws(rates, tau)]
    if len(totals) >= len(rates) - 1:
        return totals
    # With numbers for the parameters, the search shows at little cost whether there is more.
    if len(closed_combinations(with_numbers(rates, tau), tau)) <= len(totals):
        return totals
    waiting = closed_combinations(rates, tau)
    while found := next(filter(None, (_solve(c, rates, totals, working) for c in waiting)), None):
        totals.append(found)
    return totals


def conserved(law: sympy.Expr, working: Working) -> sympy.Expr:
    """Return the value that a constant of motion keeps, and record that it does."""
    first, model = tidy(at_first(law, working)), working.model
    if working.start != model.start:  # a switch has mostly left the value as it was
        original = tidy(law.xreplace({model.symbols[x]: model.initial[x] for x in model.states}))
        first = original if working.is_zero(first - original) else first
    is_sum = all(term.is_Symbol for term in law.args) and law.is_Add
    value = working.name("N N_0" if is_sum else "C D Q", first, longer_than=1)
    working.step(
        "The terms of the equations cancel in one combination, which keeps its initial value.",
        Equation(working.derivative(law), sympy.S.Zero),
        Equation(law, first),
    )
    working.define("Name that value.", value)
    return value


def at_first(expression: sympy.Expr, working: Working) -> sympy.Expr:
    symbols = working.model.symbols
    return expression.xreplace({symbols[n]: first for n, first in working.problem.initial.items()})


def eliminate(totals: list[Total], states: list[sympy.Symbol]) -> dict[sympy.Symbol, sympy.Expr]:
    """Solve each total for the first of `states` that is left in it, if there is one."""
    values: dict[sympy.Symbol, sympy.Expr] = {}
    for combination, course in totals:
        rest = combination.xreplace(values)
        slopes = {x: slope for x in states if (slope := tidy(rest.diff(x))) != 0}
        if slopes:
            x, slope = next(iter(slopes.items()))
            value = (course - rest.xreplace({x: 0})) / slope
            values = {y: old.xreplace({x: value}) for y, old in values.items()} | {x: value}
    return values


def with_numbers(rates: Rates, tau: sympy.Symbol) -> Rates:
    whole = sympy.Tuple(*rates.values())
    parameters = sympy.ordered(whole.free_symbols - {tau, *rates})
    numbers = {
        symbol: sympy.Integer(sympy.prime(20 + 7 * k)) for k, symbol in enumerate(parameters)
    }
    untouched = {part: part for part in opaque_parts(whole)}
    return {x: rate.xreplace(numbers | untouched) for x, rate in rates.items()}


def _solve(
    combination: sympy.Expr,
    rates: Rates,
    known: list[Total],
    working: Working,
) -> Total | None:
    """Solve for a combination whose rate holds no state but through itself and known totals."""
    unknown = sympy.Dummy(real=True)
    values = eliminate([*known, Total(combination, unknown)], list(rates))
    if len(values) == len(known):
        return None
    rate = rate_of(combination, rates)
    rate = _cancelled(_cancelled(rate, rates).xreplace(values), rates)
    linear = line(rate, unknown)
    if rate.has(*rates) or not linear:
        return None
    n, (p, q) = working.variable("NPQU"), map(tidy, linear)
    working.step(
        "The nonlinear terms cancel in one combination, which has a linear equation of its own.",
        Equation(n, combination),
        Equation(working.derivative(n), p * n + q),
    )
    first = working.name("N_0", tidy(at_first(combination, working)), longer_than=1)
    working.define("Name its initial value.", first)
    return Total(combination, solve_first_order(n, p, q, first, working))


def _cancelled(rate: sympy.Expr, states: Rates) -> sympy.Expr:
    """Multiply out in the states, so that equal terms of opposite sign drop out."""
    for x in states:
        rate = total(terms_of(rate, x))
    return tidy(rate) if rate.has(*states) else rate
