"""The textbook solution of a small block: constants times eigenvectors times exponentials."""

import sympy

from episym.solving.linear.board import CONSTANTS, HOMOGENEOUS, Board, column
from episym.solving.linear.eigenvalues import EIGENVALUES, VECTORS
from episym.solving.linear.elimination import eigenspace
from episym.solving.linear.modes import Mode, Modes, Pair, trimmed
from episym.solving.linear.residues import Resolvent
from episym.solving.linear.tidying import MOST_LEAVES, is_short, tidy
from episym.steps import Equation

COMPONENTS = ("y", "z", "x", "eta")
LARGEST_BLOCK = 5


def by_eigenvectors(
    resolvent: Resolvent, initial: list[sympy.Expr], origin: sympy.Expr, forced: bool
) -> list[Modes] | None:
    """Return Σ cᵢ·vᵢ·e^(λᵢt) where the eigenvectors are short: for two states, or all numbers."""
    board, matrix = resolvent.board, resolvent.matrix
    own = [mode for factor in resolvent.factors for mode in factor.modes]
    if len(own) < matrix.rows or matrix.rows > LARGEST_BLOCK:
        return None
    if matrix.rows == 2 and matrix[0, 1] != 0:
        vectors = _of_two(own, resolvent)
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
    _tell_vectors(own, vectors, matrix, board)
    left = column(board.in_time(HOMOGENEOUS if forced else ""))
    return _combined(own, vectors, weights, initial, origin, left, board)


def _tell_vectors(
    own: list[Mode], vectors: sympy.Matrix, matrix: sympy.Matrix, board: Board
) -> None:
    letter, eigenvalue = board.letter(*VECTORS).name, board.letter(*EIGENVALUES)
    shifted = sympy.ImmutableMatrix(matrix - eigenvalue * sympy.eye(matrix.rows))
    product = sympy.MatMul(shifted, sympy.MatrixSymbol(letter, matrix.rows, 1))
    board.tell(
        "An eigenvector solves this equation with one of {0} for {1}. "
        + (
            "Take its first component as 1; the first row then gives the second."
            if list(vectors.row(0)) == [1, 1]
            else "Choose one component, and the rows give the rest."
        ),
        [mode.growth for mode in own],
        eigenvalue,
        shown=[Equation(product, sympy.S.Zero)],
        result=[
            Equation(sympy.Symbol(f"{letter}_{k}"), column(vector))
            for k, vector in enumerate(vectors.T.tolist(), 1)
        ],
    )


def _of_two(own: list[Mode], resolvent: Resolvent) -> sympy.Matrix:
    """Read each eigenvector off the first row: a·x + b·y = λ·x."""
    board, (a, b) = resolvent.board, resolvent.matrix.row(0)
    if len(resolvent.factors) == 2:
        # Without fractions, so that the formula also holds where b is 0.
        ratios = [sympy.together(tidy((-f.polynomial[1] - a) / b)) for f in resolvent.factors]
        vectors = sympy.Matrix([sympy.fraction(ratio)[::-1] for ratio in ratios]).T
        board.assume_nonzero(vectors[0, 0] * vectors[1, 1] - vectors[0, 1] * vectors[1, 0])
        return vectors
    board.assume_nonzero(own[0].growth - own[1].growth)
    board.assume_nonzero(b)
    ratios = [(mode.growth - a) / b for mode in own]
    return sympy.Matrix([[1, 1], [board.short(y, COMPONENTS, limit=0) for y in ratios]])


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
            if not all(c.is_number and c.is_real and is_short(c, 1) for c in columns[-1]):
                return None
    return sympy.Matrix(columns).T if len(columns) == len(own) else None


def _combined(
    own: list[Mode],
    vectors: sympy.Matrix,
    weights: list[sympy.Expr],
    initial: list[sympy.Expr],
    origin: sympy.Expr,
    left: sympy.ImmutableMatrix,
    board: Board,
) -> list[Modes]:
    clock, modes = board.clock, [mode._replace(origin=origin) for mode in own]
    effort = MOST_LEAVES if vectors.free_symbols.isdisjoint(board.quantities.values) else 0
    constants = [
        board.short(value, CONSTANTS, limit=1)
        for mode, weight in zip(own, weights, strict=True)
        for value in [clock.moved(mode, [board.simplest(Pair(weight), effort)], origin)[0].re]
    ]
    sums = [
        trimmed({mode: [Pair(c * v)] for mode, c, v in zip(modes, constants, row, strict=True)})
        for row in vectors.tolist()
    ]
    # A constant that is short has no name in the result, but needs one while it is unknown.
    unknowns = [
        c if c in board.quantities.values else sympy.Dummy(f"{board.letter(*CONSTANTS)}_{k}")
        for k, c in enumerate(constants, 1)
    ]

    def terms(time: sympy.Expr) -> list[sympy.Expr]:
        return [c * clock.basis(mode, 0, time).re for c, mode in zip(unknowns, modes, strict=True)]

    parts = zip(terms(clock.t), vectors.T.tolist(), strict=True)
    general = sympy.MatAdd(*(sympy.MatMul(term, column(vector)) for term, vector in parts))
    board.tell(
        "Each eigenvector gives a solution, and any sum of them is one too.",
        shown=[Equation(left, general)],
        defining=False,
    )
    board.tell(
        "At {0} this must equal the initial values.",
        sympy.Eq(clock.t, clock.start, evaluate=False),
        shown=map(Equation, vectors * column(terms(clock.start)), initial),
        defining=False,
    )
    board.tell(
        "Solve these linear equations for the constants.",
        result=[Equation(u, c) for u, c in zip(unknowns, constants, strict=True) if u != c],
    )
    return sums
