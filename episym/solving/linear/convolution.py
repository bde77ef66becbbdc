"""A constant block under any input at all, by variation of constants."""

import sympy

from episym.solving.integrals import definite_integral
from episym.solving.linear.board import PARTICULAR
from episym.solving.linear.coupled import homogeneous
from episym.solving.linear.modes import Mode, Pair, total
from episym.solving.linear.residues import Resolvent


def response(resolvent: Resolvent, row: int, given: sympy.Expr) -> list[sympy.Expr]:
    """Return what the input `given`, in the equation of one row, adds to each state."""
    board = resolvent.board
    clock = board.clock
    board.tell(
        "The equation of {0} has the input {1}. Its effect follows from the solution "
        "that starts with one unit of {0} and nothing else.",
        board.symbols[row],
        given,
    )
    unit = [sympy.Integer(k == row) for k in range(len(board.symbols))]
    impulse = homogeneous(resolvent, unit, forced=True)

    def integral(integrand: sympy.Expr) -> sympy.Expr:
        value, steps, assumptions = definite_integral(integrand * given, board.problem)
        board.include(steps, assumptions)
        return value

    # The response at t to the input at s is a sum of products of functions of t and of s.
    weighted: dict[tuple[Mode, int], Pair] = {}
    for mode, power in ((m, k) for modes in impulse for m in modes for k in range(len(modes[m]))):
        if (mode, power) not in weighted:
            weighted[mode, power] = clock.basis(mode, power, 2 * clock.start - clock.t).each(
                integral
            )
    added = [
        total(
            clock.value(mode, amplitudes[power:], clock.t) * weighted[mode, power]
            for mode, amplitudes in modes.items()
            for power in range(len(amplitudes))
        ).re
        for modes in impulse
    ]
    board.tell(
        "What enters at each moment then follows that solution. Add it up from the start on.",
        result=board.results(added, PARTICULAR),
    )
    return added
