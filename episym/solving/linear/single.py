"""One linear equation with a constant rate, forced by a sum of modes."""

import sympy

from episym.solving.linear.board import CONSTANTS, PARTICULAR, SHORT, Board
from episym.solving.linear.clock import Clock, times_difference
from episym.solving.linear.eigenvalues import EIGENVALUES
from episym.solving.linear.modes import ZERO, Mode, Modes, Pair, total, trimmed
from episym.solving.linear.tidying import tidy
from episym.solving.problem import change
from episym.steps import Equation

SHORT_RATE = 5
SHORT_IN_AN_INTEGRAL = 12
MOST_TERMS_SHOWN = 6  # a longer input is left out of the steps, which give its amplitudes


def solve_single(
    rate: sympy.Expr, inputs: list[Modes], board: Board
) -> tuple[Mode, Modes, sympy.Expr]:
    """Solve x' = rate·x + the inputs. Return x's own mode, all its modes and its formula."""
    clock, (state,), (symbol,) = board.clock, board.problem.rates, board.symbols
    initial = board.problem.initial[state]
    own = Mode(board.short(rate, EIGENVALUES, limit=SHORT_RATE), sympy.S.Zero, clock.start)
    (forcing,) = board.gathered([inputs], [own])
    accumulates = clock.is_constant(own)
    few = sum(map(len, forcing.values())) <= MOST_TERMS_SHOWN
    if forcing and few:
        written = rate * symbol + clock.formula(forcing)
        held = board.problem.rates[state].free_symbols
        read = [x for x in map(board.model.symbols.get, board.problem.solved) if x in held]
        board.tell(
            "Put what is known of {1} into the equation of {0}."
            if read
            else "The equation of {0} is linear, with an input.",
            symbol,
            read,
            shown=[Equation(change(state, board.model), written)],
            detail=True,
        )

    limit = SHORT_IN_AN_INTEGRAL if accumulates else SHORT
    particular = {
        mode: [ZERO, *(board.amplitude(state, a, limit) for a in amplitudes)]
        if mode == own
        else _response(mode, amplitudes, own, limit, board)
        for mode, amplitudes in forcing.items()
    }
    at_start = total(clock.value(mode, one, clock.start) for mode, one in particular.items()).re
    # One amplitude then serves both terms, as in Bateman's a·(e^(−kt) − e^(−ht)).
    amplitudes = [a for one in particular.values() for a in one]
    from_zero = initial == 0 and amplitudes == [Pair(at_start)] and own.growth != 0
    from_zero &= all(mode.frequency == 0 for mode in particular)
    if accumulates:
        formula = clock.formula_since_start(particular, initial)
        constant = initial - at_start
        sentence = (
            f"{'Add up' if clock.discrete else 'Integrate'} term by term, from the start on."
            if forcing
            else "{0} does not change."
        )
    else:
        if particular:
            found = board.results([clock.formula(particular)], PARTICULAR) if few else []
            board.tell(_trial(particular, own, clock), rate, result=found)
        if from_zero:
            constant = -at_start
        elif len(board.model.states) > 1 and particular:
            constant = board.amplitude(state, Pair(initial - at_start), limit=1).re
        else:
            constant = board.short(initial - at_start, CONSTANTS)
        growth = "a geometric sequence" if clock.discrete else "an exponential"
        sentence = (
            "Add the solution {1} of the equation without input, times the constant that gives "
            "{0} its initial value."
            if particular
            else f"The equation is linear with a constant rate, so {{0}} is {growth}."
        )
        if clock.discrete and own.growth == 0:
            sentence = (
                "The equation gives {0} at every time but the start, where it has its own value."
            )
    modes = trimmed(particular | {own: [Pair(constant), *particular.get(own, [ZERO])[1:]]})
    natural = clock.basis(own, 0, clock.t).re
    if from_zero and not accumulates:
        (mode,) = particular
        formula = times_difference(at_start, clock.basis(mode, 0, clock.t).re - natural)
    elif not accumulates:
        formula = clock.formula(modes)
    board.tell(sentence, symbol, natural, result=board.results([formula]))
    return own, modes, formula


def _response(mode: Mode, inputs: list[Pair], own: Mode, limit: int, board: Board) -> list[Pair]:
    """Match the powers from the highest down: (μ − λ)·uₖ + uₖ₊₁ = bₖ."""
    gap = (board.clock.eigenvalue(mode) - Pair(own.growth)).each(tidy)
    (state,) = board.problem.rates
    inverse, response = board.reciprocal(gap) if gap.im != 0 else None, [ZERO]
    for amplitude in reversed(inputs):
        rest = amplitude - response[-1]
        if inverse is None:
            value = rest.each(lambda part: board.quotient(part, gap.re))
        else:
            value = rest * inverse
        plain = len(inputs) == 1 and inverse is None
        response.append(board.amplitude(state, value if plain else value.each(tidy), limit))
    return response[:0:-1]


def _trial(particular: Modes, own: Mode, clock: Clock) -> str:
    sentence = (
        "Look for a particular solution with the same terms as the input, and compare coefficients."
    )
    plain = [mode for mode in particular if mode.frequency == 0 and not clock.is_constant(mode)]
    if any(mode != own for mode in plain):
        sentence += " Each exponential is divided by its own rate minus that of the equation, {0}."
    if own in particular:
        sentence += " A term with the rate of the equation needs a higher power of time."
    return sentence
