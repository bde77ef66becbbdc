"""The values of the named quantities at given inputs."""

from collections.abc import Mapping

import sympy

from episym.deadline import OutOfTime, within
from episym.solving.solution import Solution

SECONDS = 1.0
Numbers = dict[sympy.Symbol, sympy.Expr]


def quantity_values(solution: Solution, inputs: Mapping[str, sympy.Expr]) -> Numbers:
    """Return the value of each named quantity that has a finite one, good to 15 digits."""
    exact = {solution.model.symbols[name]: value for name, value in inputs.items()}
    digits = 30 + len(solution.quantities) // 8
    try:
        rough, fine = within(
            SECONDS, lambda: [_to(n, solution, exact) for n in (digits, 2 * digits)]
        )
    except OutOfTime:
        return {}
    # What changes with the precision is only rounding: a zero, or a division by one.
    values: Numbers = {}
    for symbol in solution.quantities:
        if symbol in rough and symbol in fine:
            if abs(fine[symbol] - rough[symbol]) <= 1e-15 * abs(fine[symbol]):
                values[symbol] = without_noise(fine[symbol])
            elif abs(fine[symbol]) < 1e-15 * abs(rough[symbol]):
                values[symbol] = sympy.S.Zero
    return values


def without_noise(number: sympy.Expr) -> sympy.Expr:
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


def holds(condition: sympy.Basic, values: Numbers) -> bool | None:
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
