"""Discrete time beyond constant linear systems: switches, varying rates, Beverton-Holt."""

from dataclasses import replace

import sympy
from sympy.core.relational import Relational

from episym.solving.linear.board import Board
from episym.solving.linear.terms import split
from episym.solving.linear.tidying import factors, tidy
from episym.solving.problem import Method, Problem, Solved
from episym.solving.switches import solve_piecewise
from episym.steps import Equation, Step

_KINKS = (sympy.Min, sympy.Max, sympy.Abs, sympy.sign)


def solve_in_whole_steps(problem: Problem, solve_blocks: Method) -> Solved | None:
    """Solve piece by piece, with each switch moved to the first step that it affects."""
    t, start, named = problem.model.t, problem.start, {}

    def step_after(time: sympy.Expr, inclusive: bool) -> sympy.Expr:
        steps = sympy.floor(time - start) + 1 if inclusive else sympy.ceiling(time - start)
        if steps.is_number:
            return start + steps
        sign = {"positive" if (start + steps).is_positive else "real": True}
        symbol = problem.quantities.numbered(("n", "m", "tau"), start + steps, **sign)
        named[symbol] = start + steps
        return symbol

    def whole(test: Relational) -> sympy.Basic | None:
        line = split(test.lhs - test.rhs, {t})
        if line is None or not line[0][t].is_number or problem.with_solved(line[1]).has(t):
            return None
        if any(symbol.name in problem.model.states for symbol in line[1].free_symbols):
            return None
        time, sign = -line[1] / line[0][t], sympy.sign(line[0][t])
        before, at, after = (bool(test.func(side * sign, 0)) for side in (-1, 0, 1))
        if before != after:
            earlier = t < step_after(time, inclusive=at == before)
            return earlier if before else ~earlier
        pulse = (t >= step_after(time, False)) & (t < step_after(time, True))
        return pulse if at else ~pulse

    rates = {}
    for state, rate in problem.rates.items():
        rate = rate.replace(
            lambda part: isinstance(part, _KINKS) and part.has(t),
            lambda part: part.rewrite(sympy.Piecewise),
        )
        tests = {test: whole(test) for test in sympy.ordered(rate.atoms(Relational)) if test.has(t)}
        if None in tests.values() or any(part.has(t) for part in rate.atoms(*_KINKS)):
            return None
        rates[state] = rate.xreplace(tests)
    solved = solve_piecewise(replace(problem, rates=rates), solve_blocks)
    if solved is None or not named:
        return solved
    sentence = "Time moves in whole steps, so a switch takes effect at the next of them."
    step = Step("The switches", sentence, (), tuple(map(Equation, named, named.values())))
    return replace(solved, steps=(step, *solved.steps))


def solve_product(problem: Problem) -> Solved | None:
    """Solve x(t+1) = a(t)·x, where a is a product of powers qᵗ and of factors linear in t."""
    board = Board(problem)
    ((state, rate),), (symbol,), t = problem.rates.items(), board.symbols, problem.model.t
    parts = split(rate, {symbol})
    if parts is None or parts[1] != 0:
        return None
    coefficient, start = problem.with_solved(parts[0][symbol]), problem.start
    steps, product = t - start, sympy.S.One
    for base, exponent in factors(coefficient):
        if not base.has(t):
            line = split(exponent, {t})
            if line is None or (line[0] and not base.is_nonnegative):
                return None
            total = line[0].get(t, 0) * steps * (t + start - 1) / 2 + line[1] * steps
            product *= base**total
            if not (exponent.is_positive and exponent.is_number):
                board.assume_nonzero(base)
            continue
        line = split(base, {t})
        if line is None or not exponent.is_Integer:
            return None
        slope, shift = line[0][t], tidy(line[1] / line[0][t])
        if (above_zero := start + shift > 0) == sympy.false:
            return None
        board.assume_nonzero(slope)
        board.include((), [above_zero] if above_zero != sympy.true else [])
        rising = sympy.gamma(t + shift) / sympy.gamma(start + shift)
        product *= (slope**steps * rising) ** exponent
    form = problem.initial[state] * product
    board.tell(
        "Each step multiplies {0} by {1}. In the product of these factors, exponents add up, and "
        "numbers that rise by 1 make a quotient of gamma functions.",
        symbol,
        coefficient,
        result=board.results([form]),
    )
    return Solved("product", {state: form}, tuple(board.steps), tuple(board.assumptions))


def solve_beverton_holt(problem: Problem) -> Solved | None:
    """Solve x(t+1) = r·x/(1 + k·x), whose reciprocal is linear."""
    board = Board(problem)
    ((state, rate),), (symbol,) = problem.rates.items(), board.symbols
    rate = problem.with_solved(rate)
    above, below = (split(side, {symbol}) for side in sympy.fraction(sympy.together(rate)))
    if rate.has(problem.model.t) or not (above and below and above[0] and below[0]):
        return None
    if above[1] != 0 or below[1] == 0:
        return None
    growth, crowding = (tidy(side[0][symbol] / below[1]) for side in (above, below))
    initial, steps = problem.initial[state], problem.model.t - problem.start
    board.assume_nonzero(below[1])
    geometric = steps
    if not board.probe.is_zero(growth - 1):
        board.assume_nonzero(tidy(growth - 1))
        geometric = (growth**steps - 1) / (growth - 1)
    form = initial * growth**steps / (1 + crowding * initial * geometric)
    following = sympy.Function(state)(problem.model.t + 1)
    board.tell(
        "Turn the equation upside down: it is linear in the reciprocal of {0}.",
        symbol,
        result=[Equation(1 / following, 1 / (growth * symbol) + crowding / growth)],
    )
    board.tell(
        "Repeating the step gives a geometric sum. Add it up, and turn the result back.",
        result=board.results([form]),
    )
    return Solved("Beverton-Holt", {state: form}, tuple(board.steps), tuple(board.assumptions))
