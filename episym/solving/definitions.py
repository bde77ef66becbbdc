"""The forms of definitions, such as C := I + V + D."""

from dataclasses import replace

import sympy

from episym.solving.linear.board import Board
from episym.solving.linear.method import known_terms
from episym.solving.linear.modes import Pair
from episym.solving.linear.single import SHORT_IN_AN_INTEGRAL
from episym.solving.linear.terms import split
from episym.solving.linear.tidying import size, tidy
from episym.solving.problem import Method, Problem, Solved, change
from episym.steps import Equation, Step


def collected(problem: Problem) -> Solved | None:
    """Add up the linear states in a definition mode by mode. `rates` holds just that definition."""
    ((name, value),) = problem.rates.items()
    board = Board(problem)
    found = known_terms(value, board)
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
    initial = board.simplest(Pair(problem.model.at_start(value))).re
    if not changing or size(clock.formula(steady)) > size(initial) + len(changing):
        formula = clock.formula_since_start(changing | steady, initial)
    else:
        formula = clock.formula(changing | steady)
    (symbol,) = board.symbols
    board.tell(
        "Put the formulas into the definition of {0}, and collect the terms of each rate.",
        symbol,
        result=board.results([formula]),
    )
    return Solved("definition", {name: formula}, tuple(board.steps), tuple(board.assumptions))


def substituted(problem: Problem) -> Solved:
    """Put the forms of the states into a definition, piece by piece if they switch together."""
    ((name, value),) = problem.rates.items()
    form = problem.with_solved(value)
    pieces = [part for part in form.atoms(sympy.Piecewise) if part in problem.solved.values()]
    if len(pieces) > 1 and len(tests := {tuple(c for _, c in part.args) for part in pieces}) == 1:
        branches = [
            (form.xreplace({part: part.args[k].expr for part in pieces}), test)
            for k, test in enumerate(tests.pop())
        ]
        form = sympy.Piecewise(*branches)
    return Solved("definition", {name: form}, ())


def by_its_own_equation(problem: Problem, solve_blocks: Method) -> Solved | None:
    """Solve for a sum of numeric states whose equation holds none of them: N' = Λ − μ·N."""
    ((name, value),) = problem.rates.items()
    model, symbol = problem.model, problem.model.symbols[name]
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
    initial = {name: tidy(problem.model.at_start(value))}
    solved = solve_blocks(replace(problem, rates={name: rate}, initial=initial))
    sentence = "Add the equations of the states in {0}. The sum holds none of them on its own."
    step = Step("Solving for {0}", sentence, ([symbol],), (Equation(change(name, model), rate),))
    return solved and replace(solved, steps=(step, *solved.steps))
