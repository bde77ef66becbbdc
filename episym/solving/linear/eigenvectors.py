"""The textbook solution of a small block: constants times eigenvectors times exponentials."""

import sympy

from episym.solving.linear.board import CONSTANTS, Board
from episym.solving.linear.elimination import eigenspace
from episym.solving.linear.modes import Mode, Modes, Pair, total, trimmed
from episym.solving.linear.residues import Resolvent
from episym.solving.linear.tidying import tidy
from episym.steps import Equation

COMPONENTS = ("y", "v", "w", "z")
LARGEST_BLOCK = 5


def by_eigenvectors(
    resolvent: Resolvent, initial: list[sympy.Expr], origin: sympy.Expr
) -> list[Modes] | None:
    """Return Σ cᵢ·vᵢ·e^(λᵢt) where the eigenvectors are short: for two states, or all numbers."""
    board, matrix = resolvent.board, resolvent.matrix
    own = [mode for factor in resolvent.factors for mode in factor.modes]
    if len(own) < matrix.rows or matrix.rows > LARGEST_BLOCK:
        return None
    if matrix.rows == 2 and matrix[0, 1] != 0:
        vectors = _of_two(own, matrix, board)
        (x1, x2), (y1, y2) = vectors.tolist()
        weights = [
            (y2 * initial[0] - x2 * initial[1]) / (x1 * y2 - x2 * y1),
            (x1 * initial[1] - y1 * initial[0]) / (x1 * y2 - x2 * y1),
        ]
    elif vectors := _in_numbers(resolvent, own):
        inverse = vectors.inv(method="ADJ").applyfunc(tidy)
        weights = [sympy.factor_terms(weight) for weight in inverse * sympy.Matrix(initial)]
    else:
        return None
    board.tell(
        "The matrix multiplies an eigenvector by its eigenvalue. Choose one component and solve "
        "for the rest, to find those of {0}.",
        [mode.growth for mode in own],
        shown=[Equation(None, sympy.Tuple(*map(sympy.ImmutableMatrix, vectors.T.tolist())))],
    )
    return _combined(own, vectors, weights, initial, origin, board)


def _of_two(own: list[Mode], matrix: sympy.Matrix, board: Board) -> sympy.Matrix:
    """Read each eigenvector off the first row: a·x + b·y = λ·x."""
    ratios = [tidy((mode.growth - matrix[0, 0]) / matrix[0, 1]) for mode in own]
    if not any(mode.growth in board.quantities.values for mode in own):
        # Without fractions, so that the formula also holds where b is 0.
        vectors = sympy.Matrix([sympy.fraction(sympy.together(y))[::-1] for y in ratios]).T
        board.assume_nonzero(vectors[0, 0] * vectors[1, 1] - vectors[0, 1] * vectors[1, 0])
        return vectors
    board.assume_nonzero(own[0].growth - own[1].growth)
    board.assume_nonzero(matrix[0, 1])
    return sympy.Matrix([[1, 1], [board.short(y, COMPONENTS, limit=2) for y in ratios]])


def _in_numbers(resolvent: Resolvent, own: list[Mode]) -> sympy.Matrix | None:
    if any(len(factor.polynomial) > 3 for factor in resolvent.factors):
        return None
    board, states = resolvent.board, list(resolvent.board.problem.rates)
    rows = {
        state: dict(zip(states, row, strict=True))
        for state, row in zip(states, resolvent.matrix.tolist(), strict=True)
    }
    columns = []
    for mode in own:
        eigenvalue = board.quantities.values.get(mode.growth, mode.growth)
        for vector in eigenspace(rows, eigenvalue, board.probe, tidy).values():
            columns.append([tidy(component) for component in vector.values()])
            if not all(c.is_number and c.is_real and len(str(c)) < 24 for c in columns[-1]):
                return None
    return sympy.Matrix(columns).T if len(columns) == len(own) else None


def _combined(
    own: list[Mode],
    vectors: sympy.Matrix,
    weights: list[sympy.Expr],
    initial: list[sympy.Expr],
    origin: sympy.Expr,
    board: Board,
) -> list[Modes]:
    clock = board.clock
    modes, constants = [], []
    for mode, weight in zip(own, weights, strict=True):
        modes.append(mode._replace(origin=origin))
        (constant,) = clock.moved(mode, [board.simplest(Pair(weight))], origin)
        constants.append(board.short(constant.re, CONSTANTS, limit=1))
    sums = [
        trimmed({mode: [Pair(c * v)] for mode, c, v in zip(modes, constants, row, strict=True)})
        for row in vectors.tolist()
    ]
    at_start = [total(clock.value(m, one, clock.start) for m, one in s.items()).re for s in sums]
    board.tell(
        "Each eigenvector, times its exponential, solves the system without input, and so does "
        "any sum of them. At the start this gives linear equations for the constants.",
        shown=[Equation(*sides) for sides in zip(at_start, initial, strict=True)],
    )
    return sums
