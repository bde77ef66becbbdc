"""The eigenvalues of a block: explicit up to degree 2, and named roots above it."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy

from episym.models.signs import is_nonnegative, is_positive
from episym.solving.linear.board import FREQUENCIES, MATRICES, Board
from episym.solving.linear.characteristic import Polynomial, factored, minimal
from episym.solving.linear.modes import Mode
from episym.solving.linear.tidying import factors, is_short, size, tidy
from episym.solving.roots import Root, written
from episym.steps import Equation

EIGENVALUES = ("lambda", "r", "rho", "nu", "xi")
GROWTH_RATES = ("sigma", "rho", "alpha", "nu")
ANGLES = ("theta", "phi", "psi")
DISCRIMINANTS = ("Delta", "Theta", "Xi")
LARGEST_BY_COFACTORS = 4
VECTORS = ("v", "w", "u", "xi")
COEFFICIENTS = ("p", "q", "P", "Q")


@dataclass(frozen=True)
class Factor:
    """An irreducible factor of the characteristic polynomial."""

    polynomial: Polynomial
    multiplicity: int
    order: int  # a power that does as well in the denominator of the inverse of s − A
    modes: tuple[Mode, ...]  # its roots; one mode stands for a pair that is known to be complex


def eigenvalues(
    matrix: sympy.Matrix, suspects: list[sympy.Expr], board: Board
) -> tuple[Polynomial, list[Factor]]:
    """Return a polynomial that the matrix satisfies, and its factors with their roots."""
    whole, parts = factored(matrix, suspects, board)
    if matrix.rows == 2 and len(parts[0][0]) == 3:  # the trace as it stands in the matrix
        parts[0][0][1] = min(-matrix.trace(), parts[0][0][1], key=size)
    orders = [count for _, count in parts]
    if matrix.rows > LARGEST_BY_COFACTORS and max(orders) > 1:
        whole, orders = minimal(matrix, whole, parts, board)
    parts = [(p if len(p) <= 3 else _named(p, board), count) for p, count in parts]
    if matrix.rows > LARGEST_BY_COFACTORS:
        whole = _named(whole, board)
    _tell_equation(matrix, parts, board)
    found = [
        Factor(p, count, order, _roots(p, matrix, board))
        for (p, count), order in zip(parts, orders, strict=True)
    ]
    modes = [mode for factor in found for mode in factor.modes]
    values = [board.clock.eigenvalue(mode) for mode in modes]
    listed = [v.number() for value in values for v in dict.fromkeys([value, value.conjugate()])]
    letter = board.letter(*EIGENVALUES)
    explicit = [Equation(letter, v) for v in listed if v not in board.quantities.values]
    board.tell(_sentence(found), shown=_discriminants(found, board), result=explicit)
    return whole, found


def _named(polynomial: Polynomial, board: Board) -> Polynomial:
    return [board.short(coefficient, COEFFICIENTS, limit=1) for coefficient in polynomial]


def _tell_equation(matrix: sympy.Matrix, parts: list[tuple[Polynomial, int]], board: Board) -> None:
    letter, t = board.letter(*EIGENVALUES), board.clock.t
    if matrix.rows <= LARGEST_BY_COFACTORS:
        determinant = sympy.Determinant(
            sympy.ImmutableMatrix(matrix - letter * sympy.eye(matrix.rows))
        )
        shown = [Equation(determinant, sympy.S.Zero)]
    else:
        shown = []
    named = sympy.MatrixSymbol(board.letter(*MATRICES).name, *matrix.shape)
    vector = sympy.MatrixSymbol(board.letter(*VECTORS).name, matrix.rows, 1)
    product = sympy.Mul(*(written(polynomial, letter) ** count for polynomial, count in parts))
    board.tell(
        "Try a constant vector {1} times {0}. That is a solution if {2}, which a vector other than "
        "0 satisfies only if {3} solves the characteristic equation.",
        letter**t if board.clock.discrete else sympy.exp(letter * t),
        vector,
        Equation(sympy.MatMul(named, vector), sympy.MatMul(letter, vector)),
        letter,
        shown=shown,
        result=[Equation(product, sympy.S.Zero)],
    )


def _discriminants(found: list[Factor], board: Board) -> Iterator[Equation]:
    """Yield b² − 4c as a reader would compute it, where the named discriminant looks different."""
    values = board.quantities.values
    for factor in (factor for factor in found if len(factor.polynomial) == 3):
        _, b, c = factor.polynomial
        plain, root = _square(b) - 4 * c, factor.modes[0].growth
        for name in sympy.ordered(values.get(root, root).free_symbols & values.keys()):
            if values[name] != plain and board.probe.is_zero(name - plain):
                yield Equation(name, plain)


def _sentence(found: list[Factor]) -> str:
    sentence = "Its roots are the eigenvalues."
    if any(len(factor.polynomial) == 3 for factor in found):
        sentence += f" The quadratic formula gives {'two of ' * (len(found) > 1)}them."
    if any(len(factor.polynomial) > 3 for factor in found):
        sentence += " Those of a factor above degree 2 are numbered by falling real part."
    if any(mode.frequency != 0 for factor in found for mode in factor.modes):
        sentence += " A complex pair gives a sine and a cosine."
    if any(factor.multiplicity > 1 for factor in found):
        sentence += " A repeated one may bring powers of the time."
    return sentence


def _roots(polynomial: Polynomial, matrix: sympy.Matrix, board: Board) -> tuple[Mode, ...]:
    if len(polynomial) == 2:
        return (_plain(board.short(-polynomial[1], EIGENVALUES), board),)
    if len(polynomial) == 3:
        return _quadratic(polynomial, matrix, board)
    real = {"real": True} if matrix.is_symmetric(simplify=False) else {}
    return tuple(
        _plain(board.quantities.numbered(EIGENVALUES, Root(k, *polynomial), **real), board)
        for k in range(1, len(polynomial))
    )


def _quadratic(polynomial: Polynomial, matrix: sympy.Matrix, board: Board) -> tuple[Mode, ...]:
    model, quantities = board.model, board.quantities
    trace, determinant = -polynomial[1], polynomial[2]
    ways = [_square(trace) - 4 * determinant]
    real, lesser = matrix.is_symmetric(simplify=False), {}
    if matrix.rows == 2:
        a, b, c, d = matrix
        ways.insert(0, _square(a - d) + 4 * b * c)
        if is_nonnegative(b * c, model):  # then the lesser root is at most a and at most d
            real = True
            if is_positive(-a, model) or is_positive(-d, model):
                lesser = {"negative": True}
    ways += [tidy(ways[0]), sympy.Mul(*(base**power for base, power in factors(ways[0])))]
    if not real and any(is_nonnegative(-way, model) for way in ways):
        return (_oscillating(trace / 2, determinant, min(ways, key=size), board),)
    real = real or any(is_nonnegative(way, model) for way in ways)
    width = _square_root(min(ways, key=size), board, **({"nonnegative": True} if real else {}))
    known = {"real": True} if real else {}
    ordered = lesser if is_nonnegative(width, model) else {}
    return (
        _plain(quantities.numbered(EIGENVALUES, (trace + width) / 2, **known), board),
        _plain(quantities.numbered(EIGENVALUES, (trace - width) / 2, **known, **ordered), board),
    )


def _square(value: sympy.Expr) -> sympy.Expr:
    return (-value if value.could_extract_minus_sign() else value) ** 2


def _square_root(value: sympy.Expr, board: Board, **assumptions: bool) -> sympy.Expr:
    """Return one of the square roots, with the squares taken out of it."""
    powers = [(base, power) for base, power in factors(value) if not base.is_number]
    outside = sympy.Mul(*(b ** (p // 2) for b, p in powers if p.is_Integer and p % 2 == 0))
    inside = tidy(value / outside**2)
    if size(inside) + size(outside) >= size(value) and size(inside) > 0:
        outside, inside = sympy.S.One, value
    content = sympy.sqrt(inside.as_content_primitive()[0]).as_coeff_Mul()[0]
    if content.is_Integer:
        outside, inside = outside * content, inside / content**2
    if inside.is_Add and sympy.count_ops(inside) > 3:
        name = board.quantities.letter(DISCRIMINANTS)
        inside = board.quantities.once(name, inside, **assumptions)
    return outside * sympy.sqrt(inside)


def _oscillating(
    middle: sympy.Expr, determinant: sympy.Expr, discriminant: sympy.Expr, board: Board
) -> Mode:
    """Return the mode of a complex pair whose real part is `middle`."""
    if board.clock.discrete:
        modulus = _real(sympy.sqrt(determinant), GROWTH_RATES, board)
        board.assume_nonzero(determinant)
        return Mode(modulus, _real(sympy.acos(middle / modulus), ANGLES, board), board.clock.start)
    height = _square_root(-discriminant, board, nonnegative=True) / 2
    growth, frequency = _real(middle, GROWTH_RATES, board), _real(height, FREQUENCIES, board)
    return Mode(growth, frequency, board.clock.start)


def _real(value: sympy.Expr, letters: tuple[str, ...], board: Board) -> sympy.Expr:
    if is_short(value, 1) and not value.has(sympy.acos):
        return value
    sign = {"positive": True} if is_positive(value, board.model) else {"real": True}
    return board.quantities.numbered(letters, value, **sign)


def _plain(eigenvalue: sympy.Expr, board: Board) -> Mode:
    return Mode(eigenvalue, sympy.S.Zero, board.clock.start)
