"""The forms of definitions, such as C := I + V + D."""

from dataclasses import replace

import sympy

from episym.solving.linear.board import Board
from episym.solving.linear.method import terms_of
from episym.solving.linear.modes import Pair
from episym.solving.linear.single import SHORT_IN_AN_INTEGRAL
from episym.solving.linear.terms import split
from episym.solving.linear.tidying import size, tidy
from episym.solving.problem import Problem, Solved
from episym.steps import Equation


def collected(problem: Problem) -> Solved | None:
    """Add up the linear states in a definition mode by mode. `rates` holds just that definition."""
    ((name, value),) = problem.rates.items()
    board = Board(problem)
    found = terms_of(value, board)
    if found is None or len(found[0]) < 2:
        return None
    clock = board.clock
    (modes,) = board.gathered([found[1]])
    changing = {
        mode: [a.each(lambda x: board.short(x, limit=SHORT_IN_AN_INTEGRAL)) for a in amplitudes]
        for mode, amplitudes in modes.items()
        if not clock.is_constant(mode)
    }
    steady = {mode: amplitudes for mode, amplitudes in modes.items() if clock.is_constant(mode)}
    initial = board.simplest(Pair(at_start(value, problem))).re
    if not changing or size(clock.formula(steady)) > size(initial) + len(changing):
        formula = clock.formula_since_start(changing | steady, initial)
    else:
        formula = clock.formula(changing | steady)
    (symbol,) = board.symbols
    board.tell(
        "Put the formulas into the definition of {0}, and collect the terms of each rate.",
        symbol,
        result=[Equation(symbol, formula)],
    )
    return Solved("definition", {name: formula}, tuple(board.steps), tuple(board.assumptions))


def own_equation(name: str, problem: Problem) -> Problem | None:
    """Return the equation of a sum of numeric states, if it holds none of them: N' = Λ − μ·N."""
    model, symbol = problem.model, problem.model.symbols[name]
    value = model.definitions[name]
    numeric = {model.symbols[state] for state in model.states if state not in problem.solved}
    parts = split(value, numeric)
    if parts is None or any(
        problem.with_solved(p).has(model.t) for p in [*parts[0].values(), parts[1]]
    ):
        return None
    weights, rest = parts
    rate = sympy.Add(*(weight * model.rates[state.name] for state, weight in weights.items()))
    first = min(weights, key=sympy.default_sort_key)
    if not weights[first].is_number:
        return None
    others = sympy.Add(rest, *(w * state for state, w in weights.items() if state != first))
    rate = sympy.expand(rate.xreplace({first: (symbol - others) / weights[first]}))
    if not numeric.isdisjoint(rate.free_symbols):
        return None
    rate = tidy(rate + rest if model.discrete else rate)
    return replace(problem, rates={name: rate}, initial={name: at_start(value, problem)})


def at_start(value: sympy.Expr, problem: Problem) -> sympy.Expr:
    model = problem.model
    initial = {model.symbols[state]: model.initial[state] for state in model.states}
    return value.xreplace({**initial, model.t: model.start})
