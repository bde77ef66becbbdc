"""Limiting cases: the model solved again where a condition of the general formulas fails."""

from collections.abc import Iterator
from functools import partial

import sympy

from episym.deadline import Budget, OutOfTime
from episym.errors import EpisymError
from episym.reports.content.result import formulas, remarks
from episym.reports.document import Block, heading, say
from episym.solving.roots import Root
from episym.solving.solution import Solution
from episym.solving.solve import solve
from episym.solving.where import Where
from episym.steps import Equation

SECONDS = 1.0
MOST_CASES, MOST_STATES = 2, 8
SHORT = 80  # in em: longer formulas get one case


def limits_section(solution: Solution) -> Iterator[Block]:
    excluded = [c for c in solution.assumptions if isinstance(c, sympy.Ne)]
    length = sum(map(solution.model.notation.width, solution.forms.values()))
    budget = Budget(SECONDS)
    shown: list[Equation] = []
    # A threshold, such as λ₁ = 0, teaches more than a rate that is absent.
    excluded.sort(key=lambda c: c.rhs == 0 and str(c.lhs) in solution.model.inputs)
    for condition in excluded[:4] if len(solution.model.states) <= MOST_STATES else []:
        try:
            case = budget.within(SECONDS, partial(_case, solution, condition))
        except OutOfTime:
            break
        if case and case[0] not in shown:
            point, special = case
            if not shown:
                yield heading("Limiting cases")
            shown.append(point)
            failure = Equation(*condition.args)
            cause = "" if {point.left, point.right} == set(condition.args) else ", so that {1}"
            yield say("With {0}" + cause + ", the same methods give:", point, failure)
            yield from formulas(special)
            yield from remarks(special)
        if len(shown) == MOST_CASES or (shown and length > SHORT):
            break
    if len(shown) < len(excluded):
        yield say(
            f"Where {'another' if shown else 'a'} condition fails, put those values into the "
            "model and solve it again."
        )


def _case(solution: Solution, condition: sympy.Ne) -> tuple[Equation, Solution] | None:
    """Find a value of one input at which the condition fails, and solve the model there."""
    model = solution.model
    gap = solution.unfold(condition.lhs - condition.rhs)
    if gap.has(Root, Where):
        return None
    gap = _without_root(gap)
    if not gap.is_rational_function():
        return None
    for factor, _ in sympy.factor_list(sympy.numer(sympy.together(gap)))[1]:
        for name in (*reversed(model.parameters), *model.inputs[len(model.parameters) :]):
            x = model.symbols[name]
            slope = factor.diff(x)
            if slope == 0 or slope.has(x):
                continue
            value = sympy.factor(-factor.subs(x, 0) / slope)
            if value.is_negative or (value.is_nonpositive and value != 0):
                continue
            try:
                special = solve(model.subs({name: value}))
            except EpisymError:
                continue  # outside the domain, or the equations are undefined there
            if special.forms:
                return Equation(x, value), special
    return None


def _without_root(gap: sympy.Expr) -> sympy.Expr:
    """Return what vanishes with a + b·√d or with its twin a - b·√d, as an eigenvalue does."""
    roots = [power for power in gap.atoms(sympy.Pow) if power.exp == sympy.S.Half]
    if len(roots) != 1:
        return gap
    return sympy.expand(gap * gap.xreplace({roots[0]: -roots[0]}))
