"""The values of the named quantities at given inputs."""

from collections.abc import Iterator, Mapping, Sequence

import sympy

from episym.deadline import within
from episym.solving.solution import Solution
from episym.steps import Equation

SECONDS = 1.0
Numbers = dict[sympy.Symbol, sympy.Expr]


def quantity_values(solution: Solution, inputs: Mapping[str, sympy.Expr]) -> Numbers:
    """Return each named quantity's value where it is finite, to 15 digits, or raise `OutOfTime`."""
    exact = {solution.model.symbols[name]: value for name, value in inputs.items()}
    digits = 30 + len(solution.quantities) // 8
    rough, fine = within(SECONDS, lambda: [_to(n, solution, exact) for n in (digits, 2 * digits)])
    # What changes with the precision is only rounding: a zero, or a division by one.
    values: Numbers = {}
    for symbol in solution.quantities:
        if symbol in rough and symbol in fine:
            if abs(fine[symbol] - rough[symbol]) <= 1e-15 * abs(fine[symbol]):
                values[symbol] = _without_noise(fine[symbol])
            elif abs(fine[symbol]) < 1e-15 * abs(rough[symbol]):
                values[symbol] = sympy.S.Zero
    return values


def _without_noise(number: sympy.Expr) -> sympy.Expr:
    real, imaginary = (0 if abs(x) < 1e-20 * abs(number) else x for x in number.as_real_imag())
    return real + sympy.I * imaginary


def _to(digits: int, solution: Solution, exact: Numbers) -> Numbers:
    known, values = dict(exact), {}
    for symbol, formula in solution.quantities.items():
        if formula.free_symbols <= known.keys():
            try:
                value = formula.xreplace(known)
                number = value.evalf(digits)
            except (TypeError, ValueError, ZeroDivisionError):
                continue  # a comparison with NaN, or a pole
            if number.is_number and number.is_finite:
                values[symbol] = number
                known[symbol] = value if value.is_Rational else number
    return values


def broken(
    solution: Solution, inputs: Mapping[str, sympy.Expr], values: Numbers
) -> list[sympy.Basic]:
    """Return the first few assumptions that the inputs, with these quantities, do not meet."""
    known = {solution.model.symbols[name]: value for name, value in inputs.items()} | values
    return [one for one in solution.assumptions if _holds(one, known) is False][:3]


def _holds(condition: sympy.Basic, values: Numbers) -> bool | None:
    """Tell whether a condition holds at the values of inputs and quantities, if they settle it."""
    try:
        if isinstance(condition, sympy.Ne):
            left, right = (side.xreplace(values).evalf() for side in condition.args)
            if left.is_number and right.is_number:
                return bool(abs(left - right) > 1e-14 * abs(left))
        verdict = condition.xreplace(values)
    except (TypeError, ValueError):
        return None
    return bool(verdict) if verdict in (sympy.true, sympy.false) else None


def valued(quantities: Sequence[Equation], values: Numbers) -> list[Equation]:
    """Return name ≈ number for each quantity that has one. A row may name several roots."""
    names = [x for row in quantities for x in (row.left if _is_group(row) else [row.left])]
    return [Equation(name, values[name], "≈") for name in names if name in values]


def with_values(quantities: Sequence[Equation], values: Numbers) -> Iterator[Equation]:
    for row in quantities:
        numbers = valued([row], values)
        if _is_group(row):
            yield from (row, *numbers)
        elif numbers and not row.right.is_Number:
            yield Equation(row.left, Equation(row.right, numbers[0].right, "≈"))
        else:
            yield row


def _is_group(row: Equation) -> bool:
    return isinstance(row.left, list | tuple)
