"""States that read each other: x' = A·x + a sum of modes."""

import sympy

from episym.solving.linear.board import HOMOGENEOUS, MATRICES, PARTICULAR, Board, column
from episym.solving.linear.eigenvalues import EIGENVALUES, LARGEST_BY_COFACTORS, eigenvalues
from episym.solving.linear.eigenvectors import by_eigenvectors
from episym.solving.linear.modes import ZERO, Mode, Modes, Pair, total, trimmed
from episym.solving.linear.residues import SHORT_IN_A_SUM, Resolvent, S
from episym.solving.problem import Declined, change
from episym.solving.roots import written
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
    if remaining != list(problem.initial.values()):
        remaining = [board.short(value, limit=SHORT_IN_A_SUM) for value in remaining]
        board.tell(
            "The solution of the system without input must make up the rest of the initial values.",
            result=[Equation(_at_start(board), column(remaining))],
        )
    # Papers that start on day 1 write e^(λt). Further from 0, e^(−λ·start) could overflow.
    plain = clock.start == 1 and not clock.discrete and not any(particular)
    origin = sympy.S.Zero if plain else clock.start
    free = by_eigenvectors(resolvent, remaining, origin, any(particular)) or homogeneous(
        resolvent, remaining, any(particular)
    )
    return board.gathered(list(zip(free, particular, strict=True)))


def resolvent_of(matrix: sympy.Matrix, inputs: list[list[Modes]], board: Board) -> Resolvent:
    """Write the block with its matrix, and find its eigenvalues."""
    if matrix.rows > LARGEST_BLOCK:
        raise Declined(
            f"a formula would need the roots of a polynomial of degree {matrix.rows}, "
            f"and episym writes them up to degree {LARGEST_BLOCK}"
        )
    letter = board.letter(*MATRICES)
    changes = column(change(state, board.model) for state in board.problem.rates)
    given = column(sympy.Add(*map(board.clock.formula, sums)) for sums in inputs)
    product = sympy.MatMul(sympy.MatrixSymbol(letter.name, *matrix.shape), column(board.symbols))
    board.tell(
        "The equations of {0} are linear, and their coefficients make a constant matrix.",
        board.symbols,
        shown=[Equation(changes, sympy.MatAdd(product, given) if any(given) else product)],
        result=[Equation(letter, sympy.ImmutableMatrix(matrix))],
    )
    forced = (mode for sums in inputs for modes in sums for mode in modes if mode.frequency == 0)
    return Resolvent(matrix, *eigenvalues(matrix, [mode.growth for mode in forced], board), board)


def homogeneous(resolvent: Resolvent, initial: list[sympy.Expr], forced: bool) -> list[Modes]:
    """Return the solution without input, one eigenvalue at a time."""
    board = resolvent.board
    numerators = resolvent.numerators([Pair(value) for value in initial])
    letter = board.letter("s", "z", "zeta", "xi")
    above = [numerator.re.xreplace({S: letter}) for numerator in numerators]
    below = sympy.Mul(*(written(f.polynomial, letter) ** f.order for f in resolvent.factors))
    stem, short = board.letter("F", "G", "X", "Y"), len(initial) <= LARGEST_BY_COFACTORS
    transforms = [sympy.Function(f"{stem}_{state}")(letter) for state in board.problem.rates]
    shifted = sympy.ImmutableMatrix(letter * sympy.eye(len(initial)) - resolvent.matrix)
    board.tell(
        f"Write {{0}} for the {'z-' if board.clock.discrete else 'Laplace '}transform of {{1}}"
        f"{' without input' * forced}, and so on. The transforms satisfy linear equations, with "
        "the initial values on the right. Solve those by Cramer's rule.",
        transforms[0],
        board.symbols[0],
        shown=[Equation(sympy.MatMul(shifted, column(transforms)), column(initial))] * short,
        result=[Equation(f, top / below) for f, top in zip(transforms, above, strict=True)],
        detail=True,
    )
    sums: list[Modes] = [{} for _ in initial]
    for mode in (mode for factor in resolvent.factors for mode in factor.modes):
        copies = 1 if mode.frequency == 0 else 2  # the conjugate adds as much again
        for modes, found in zip(sums, resolvent.amplitudes(mode, {0: numerators}), strict=True):
            modes[mode] = [amplitude * copies for amplitude in found]
    sums, root = _named(sums, board), board.letter(*EIGENVALUES)
    mode = Mode(root, sympy.S.Zero, board.clock.start)
    repeated = any(factor.order > 1 for factor in resolvent.factors)
    board.tell(
        "Split into partial fractions, and transform back: {0} becomes {1}"
        + ", and {2} becomes {3}" * repeated
        + ".",
        *(
            side
            for k in (0, 1)
            for side in ((letter - root) ** -(k + 1), board.clock.basis(mode, k, board.clock.t).re)
        ),
        result=board.results(map(board.clock.formula, sums * (short and forced)), HOMOGENEOUS),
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
        board.tell(
            "For a particular solution, try the same terms as the input has, with higher powers "
            "of time where a term's rate is an eigenvalue, and compare coefficients.",
            result=board.results(map(board.clock.formula, sums), PARTICULAR),
        )
    return sums


def _at_start(board: Board) -> sympy.ImmutableMatrix:
    return column(sympy.Function(s + HOMOGENEOUS)(board.clock.start) for s in board.problem.rates)


def _named(sums: list[Modes], board: Board) -> list[Modes]:
    return [
        trimmed({mode: [board.amplitude(state, a) for a in one] for mode, one in modes.items()})
        for state, modes in zip(board.problem.rates, sums, strict=True)
    ]
