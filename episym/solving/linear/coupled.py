"""States that read each other: x' = A·x + a sum of modes."""

import sympy

from episym.solving.linear.board import Board
from episym.solving.linear.eigenvalues import eigenvalues
from episym.solving.linear.eigenvectors import by_eigenvectors
from episym.solving.linear.modes import ZERO, Modes, Pair, total, trimmed
from episym.solving.linear.residues import SHORT_IN_A_SUM, Resolvent, S
from episym.solving.problem import Declined
from episym.steps import Equation

LARGEST_BLOCK = 32


def solve_coupled(resolvent: Resolvent, inputs: list[list[Modes]]) -> list[Modes]:
    """Return the modes of each state."""
    board = resolvent.board
    clock, problem = board.clock, board.problem
    own = [mode for factor in resolvent.factors for mode in factor.modes]
    particular = _particular(resolvent, board.gathered(inputs, own))
    remaining = [
        initial - total(clock.value(mode, one, clock.start) for mode, one in modes.items()).re
        for initial, modes in zip(map(problem.initial.get, problem.rates), particular, strict=True)
    ]
    if any(particular):
        remaining = [board.short(value, limit=SHORT_IN_A_SUM) for value in remaining]
        board.tell(
            "The solution of the system without input must make up the rest of the initial values.",
            shown=[Equation(None, sympy.ImmutableMatrix(remaining))],
        )
    # Papers that start on day 1 write e^(λt). Further from 0, e^(−λ·start) could overflow.
    plain = clock.start == 1 and not clock.discrete and not any(particular)
    origin = sympy.S.Zero if plain else clock.start
    free = by_eigenvectors(resolvent, remaining, origin) or homogeneous(resolvent, remaining)
    return board.gathered(list(zip(free, particular, strict=True)))


def resolvent_of(matrix: sympy.Matrix, inputs: list[list[Modes]], board: Board) -> Resolvent:
    """Write the block with its matrix, and find its eigenvalues."""
    if matrix.rows > LARGEST_BLOCK:
        raise Declined(
            f"a formula would need the roots of a polynomial of degree {matrix.rows}, "
            f"and episym writes them up to degree {LARGEST_BLOCK}"
        )
    letter = sympy.Symbol(board.quantities.letter(("A", "M", "J", "K")))
    board.tell(
        "The equations of {0} are linear, with this constant matrix of coefficients.",
        board.symbols,
        shown=[Equation(letter, sympy.ImmutableMatrix(matrix))],
    )
    forced = (mode for sums in inputs for modes in sums for mode in modes if mode.frequency == 0)
    return Resolvent(matrix, *eigenvalues(matrix, [mode.growth for mode in forced], board), board)


def homogeneous(resolvent: Resolvent, initial: list[sympy.Expr]) -> list[Modes]:
    """Return the solution without input, one eigenvalue at a time."""
    board = resolvent.board
    numerators = resolvent.numerators([Pair(value) for value in initial])
    letter = sympy.Symbol(board.quantities.letter(("s", "z", "zeta", "xi")))
    column = [numerator.re.xreplace({S: letter}) for numerator in numerators]
    board.tell(
        "Take {0} times the identity less the matrix, and multiply the initial values by its "
        "adjugate (the inverse times the determinant). With an eigenvalue for {0}, this vector is "
        "an eigenvector.",
        letter,
        shown=[Equation(None, sympy.ImmutableMatrix(column))],
    )
    sums: list[Modes] = [{} for _ in initial]
    for mode in (mode for factor in resolvent.factors for mode in factor.modes):
        copies = 1 if mode.frequency == 0 else 2  # the conjugate adds as much again
        for modes, found in zip(sums, resolvent.amplitudes(mode, {0: numerators}), strict=True):
            modes[mode] = [amplitude * copies for amplitude in found]
    sums = _named(sums, board)
    board.tell(
        "Divide it by the characteristic polynomial and split it into partial fractions. Their "
        "numerators are the amplitudes: for a simple eigenvalue, the vector there over the "
        "product of the differences from the other eigenvalues."
    )
    return sums


def _particular(resolvent: Resolvent, forcing: list[Modes]) -> list[Modes]:
    board = resolvent.board
    sums: list[Modes] = [{} for _ in forcing]
    for mode in dict.fromkeys(mode for modes in forcing for mode in modes):
        lists = [modes.get(mode, []) for modes in forcing]
        numerators = {
            k + 1: resolvent.numerators([one[k] if k < len(one) else ZERO for one in lists])
            for k in range(max(map(len, lists)))
        }
        for modes, found in zip(sums, resolvent.amplitudes(mode, numerators), strict=True):
            modes[mode] = found
    sums = _named(sums, board)
    if any(forcing):
        given, found = (
            sympy.ImmutableMatrix([board.clock.formula(modes) for modes in column])
            for column in (forcing, sums)
        )
        board.tell(
            "The system also has the input {0}. Try a solution with the same terms, and with "
            "higher powers of time where a term's rate is an eigenvalue. Comparing coefficients "
            "gives this particular solution.",
            given,
            shown=[Equation(None, found)],
        )
    return sums


def _named(sums: list[Modes], board: Board) -> list[Modes]:
    return [
        trimmed({mode: [board.amplitude(state, a) for a in one] for mode, one in modes.items()})
        for state, modes in zip(board.problem.rates, sums, strict=True)
    ]
