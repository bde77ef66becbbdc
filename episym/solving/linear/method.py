"""The method for a block that is linear in its states, with constant coefficients."""

import sympy

from episym.solving.linear.board import Board
from episym.solving.linear.convolution import response
from episym.solving.linear.coupled import resolvent_of, solve_coupled
from episym.solving.linear.forcing import modes_of
from episym.solving.linear.modes import LinearBlock, Modes
from episym.solving.linear.single import solve_single
from episym.solving.linear.terms import split
from episym.solving.linear.tidying import tidy
from episym.solving.problem import Problem, Solved


def solve_linear(problem: Problem) -> Solved | None:
    """Solve x' = A·x + b(t) or x(t+1) = A·x + b(t)."""
    system = constant_system(problem)
    if system is None:
        return None
    matrix, rests = system
    board = Board(problem)
    rows, arbitrary = {}, {}
    inputs: list[list[Modes]] = []
    for state, row, rest in zip(problem.rates, matrix.tolist(), rests, strict=True):
        found = known_terms(rest, board)
        if found is None:
            if matrix.rows == 1 or problem.model.discrete:
                return None
            arbitrary[len(inputs)], found = problem.with_solved(rest), ({}, [])
        rows[state] = {s: a for s, a in zip(problem.rates, row, strict=True) if a != 0} | found[0]
        inputs.append(found[1])

    if matrix.rows == 1:
        own, modes, formula = solve_single(matrix[0], inputs[0], board)
        eigenvalues, sums, formulas = [own], [modes], [formula]
    else:
        resolvent = resolvent_of(matrix, inputs, board)
        eigenvalues = [mode for f in resolvent.factors for mode in f.modes * f.multiplicity]
        sums = solve_coupled(resolvent, inputs)
        parts = [[board.clock.formula(modes) for modes in sums]]
        parts += [response(resolvent, row, given) for row, given in arbitrary.items()]
        formulas = [sympy.Add(*terms) for terms in zip(*parts, strict=True)]
        board.tell(
            "Together these give {0}.",
            board.symbols,
            result=board.results(formulas),
        )
    for mode in (m for modes in sums for m in modes if len(modes[m]) > 1 and m.growth != 0):
        if board.clock.discrete:
            board.assume_nonzero(mode.growth)  # t·λ^(t − 1) divides by λ at the start
    if not arbitrary:
        problem.quantities.modes.update(zip(formulas, sums, strict=True))
    return Solved(
        "linear",
        dict(zip(problem.rates, formulas, strict=True)),
        tuple(board.steps),
        tuple(board.assumptions),
        linear=LinearBlock(rows, tuple(eigenvalues), dict(zip(problem.rates, sums, strict=True))),
    )


def constant_system(problem: Problem) -> tuple[sympy.Matrix, list[sympy.Expr]] | None:
    """Return the block's matrix and what else each rate holds, if the matrix is constant."""
    symbols = [problem.model.symbols[state] for state in problem.rates]
    rows, rests = [], []
    for rate in problem.rates.values():
        parts = split(rate, set(symbols))
        if parts is None:
            return None
        entries = {symbol: tidy(problem.with_solved(a)) for symbol, a in parts[0].items()}
        if any(entry.has(problem.model.t) for entry in entries.values()):
            return None
        rows.append([entries.get(symbol, sympy.S.Zero) for symbol in symbols])
        rests.append(parts[1])
    return sympy.Matrix(rows), rests


def known_terms(
    expression: sympy.Expr, board: Board
) -> tuple[dict[str, sympy.Expr], list[Modes]] | None:
    """Return the constant coefficients of solved linear states, and the modes of all the terms."""
    problem, t = board.problem, board.clock.t
    known = {
        symbol: modes
        for symbol in sympy.ordered(expression.free_symbols)
        if (modes := problem.quantities.modes.get(problem.solved.get(symbol.name))) is not None
    }
    coefficients: dict[sympy.Symbol, sympy.Expr] = {}
    others = []
    for term in sympy.Add.make_args(expression):
        parts = split(term, known.keys())
        weights = {s: problem.with_solved(a) for s, a in parts[0].items()} if parts else {}
        if parts is None or any(weight.has(t) for weight in weights.values()):
            others.append(term)
            continue
        others.append(parts[1])
        for symbol, weight in weights.items():
            coefficients[symbol] = coefficients.get(symbol, sympy.S.Zero) + weight
    sums = modes_of(problem.with_solved(sympy.Add(*others)), board.clock)
    if sums is None:
        return None
    coefficients = {
        symbol: tidy(coefficients[symbol]) for symbol in known if symbol in coefficients
    }
    scaled = [
        {mode: [a * weight for a in amplitudes] for mode, amplitudes in known[symbol].items()}
        for symbol, weight in coefficients.items()
    ]
    return {symbol.name: a for symbol, a in coefficients.items() if a != 0}, [*scaled, *sums]
