"""Limiting cases: the model solved again where a condition of the general formulas fails."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import sympy

from episym.deadline import Budget, OutOfTime
from episym.errors import EpisymError
from episym.models.model import Model
from episym.reports.content.omissions import left_out
from episym.reports.content.result import formulas, provisos, remarks
from episym.reports.document import Block, heading, say
from episym.solving import summary
from episym.solving.roots import Root
from episym.solving.solution import Solution
from episym.solving.solve import solve
from episym.solving.where import Where
from episym.steps import Equation

SECONDS = 1.0
MOST_CASES, MOST_TRIES, MOST_STATES = 2, 4, 8
SHORT = 80  # in em: longer formulas get one case


def limits_section(solution: Solution) -> Iterator[Block]:
    model = solution.model
    excluded = [c for c in solution.assumptions if isinstance(c, sympy.Ne)]
    # A threshold, such as λ₁ = 0, teaches more than a rate that is absent.
    excluded.sort(key=lambda c: c.rhs == 0 and str(c.lhs) in model.inputs)
    tried = excluded[:MOST_TRIES] if len(model.states) <= MOST_STATES else []
    budget = Budget(SECONDS)
    shown: list[Equation] = []
    for condition in tried:
        try:
            case = budget.within(SECONDS, partial(_case, solution, condition))
        except OutOfTime:
            yield left_out("further limiting cases" if shown else "the limiting cases")
            break
        if case and case[0] not in shown:
            yield from [heading("Limiting cases")] * (not shown)
            shown.append(case[0])
            yield from _stated(condition, *case, solution)
            length = sum(map(model.notation.width, solution.forms.values()))
            if len(shown) == MOST_CASES or length > SHORT:
                break
    if len(shown) < len(excluded):
        yield say(
            f"Where {'another' if shown else 'a'} condition fails, put those values into the "
            "model and solve it again."
        )


def _stated(
    condition: sympy.Ne, point: Equation, special: Solution, general: Solution
) -> Iterator[Block]:
    if {point.left, point.right} == set(condition.args):
        yield say("With {0}, the same methods give:", point)
    else:
        # "Can": which of two conjugate roots vanishes there may depend on the other values.
        words = "The condition {0} can fail at {1}. There the same methods give:"
        yield say(words, condition, point)
    special = _with_own_names(special, general)
    yield from formulas(summary.forms(special), summary.quantities(special))
    yield from provisos(special)
    yield from (remark for remark in remarks(special) if remark not in remarks(general))


def _with_own_names(special: Solution, general: Solution) -> Solution:
    """Give a tilde to each quantity that has the name of a general one but not its meaning."""
    meanings = {symbol.name: value for symbol, value in general.quantities.items()}
    new: dict[sympy.Symbol, sympy.Symbol] = {}
    for symbol, value in special.quantities.items():
        differs = symbol.name in meanings and meanings[symbol.name] != value.xreplace(new)
        if differs and "(" not in symbol.name:  # I(T) is the value of I at T in both
            new[symbol] = sympy.Symbol(f"{symbol.name}_tilde", **symbol.assumptions0)
    return replace(
        special,
        forms={name: x.xreplace(new) for name, x in special.forms.items()},
        quantities={new.get(s, s): x.xreplace(new) for s, x in special.quantities.items()},
        assumptions=tuple(x.xreplace(new) for x in special.assumptions),
        ends={name: (t.xreplace(new), x.xreplace(new)) for name, (t, x) in special.ends.items()},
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
            if _is_outside(model, name, value):
                continue
            try:
                special = solve(model.subs({name: value}))
            except EpisymError:
                continue  # outside the domain, or the equations are undefined there
            if special.forms:
                return Equation(x, value), special
    return None


def _is_outside(model: Model, name: str, value: sympy.Expr) -> bool:
    """Tell whether a value lies outside the domain, but for a coincidence of other values."""
    positive = {x: sympy.Dummy(positive=True) for x in value.free_symbols if x.is_nonnegative}
    inside, domain = value.xreplace(positive), model.domains[name]
    margins = (inside - domain.low, domain.high - inside)
    return any(margin.is_nonpositive and margin != 0 for margin in margins)


def _without_root(gap: sympy.Expr) -> sympy.Expr:
    """Return what vanishes with a + b·√d or with its twin a - b·√d, as an eigenvalue does."""
    roots = [power for power in gap.atoms(sympy.Pow) if power.exp == sympy.S.Half]
    if len(roots) != 1:
        return gap
    return sympy.expand(gap * gap.xreplace({roots[0]: -roots[0]}))
