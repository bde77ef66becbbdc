"""What a formula comes to at a model's defaults."""

from typing import Any

import sympy

from episym.models.model import Model
from episym.steps import Equation

DIGITS = 40
LARGEST_EXACT = 64  # in an exponent, or in the argument of a gamma function


def raised(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """Return the power, with a long fraction in the exponent as a decimal.

    SymPy would work it out exactly, now or when numbers are put in, and nothing can stop that.
    Written as exp(q·ln r), it would come back.
    """
    terms = [term.as_coeff_Mul() for term in sympy.Add.make_args(exponent)]
    return base ** sympy.Add(*((x.evalf(DIGITS) if _is_long(x) else x) * y for x, y in terms))


def _is_long(number: sympy.Expr) -> bool:
    return bool(number.is_Rational) and max(abs(number.p), number.q) > LARGEST_EXACT


def value_at_defaults(model: Model, expression: sympy.Basic) -> sympy.Basic:
    """Put in the defaults, exactly so that special values are met. NaN stands for no value."""
    known: dict[sympy.Basic, sympy.Basic] = {model.symbols[n]: v for n, v in model.defaults.items()}

    def put(part: sympy.Basic) -> sympy.Basic:
        if part not in known and part.args:
            known[part] = choose(part) if isinstance(part, sympy.Piecewise) else rebuild(part)
        return known.get(part, part)

    def choose(cases: sympy.Piecewise) -> sympy.Basic:
        # A case that does not hold may have no value, so only the one that does is looked at.
        for value, condition in cases.args:
            if (holds := put(condition)) is not sympy.false:
                return put(value) if holds is sympy.true else cases
        return sympy.nan

    def rebuild(part: sympy.Basic) -> sympy.Basic:
        arguments = [put(argument) for argument in part.args]
        if isinstance(
            part, sympy.Pow | sympy.exp | sympy.gamma | sympy.uppergamma | sympy.lowergamma
        ):
            # SymPy would work out (1001/1000)^(10^9) exactly, in one step that nothing can stop.
            exponent = arguments[-1 if part.is_Pow else 0]
            if any(map(_is_long, exponent.atoms(sympy.Rational))):
                arguments = [x.evalf(DIGITS) if x.is_number else x for x in arguments]
        return part.func(*arguments)

    try:
        return put(expression)
    except (TypeError, ValueError):  # it compares something that has no value there
        return sympy.nan


def number_at_defaults(model: Model, expression: sympy.Expr) -> float | None:
    """Return None if it is not a real number there."""
    value = value_at_defaults(model, expression)
    if value.free_symbols or value.has(sympy.nan, sympy.zoo):
        return None
    real, imaginary = value.evalf(17).as_real_imag()
    if not (real.is_Number and imaginary.is_Number):
        return None
    return None if imaginary and abs(imaginary) > 1e-12 * abs(real) else float(real)


def holds_at_defaults(model: Model, condition: sympy.Basic) -> bool | None:
    """Return None where the defaults do not decide the condition."""
    verdict = value_at_defaults(model, condition)
    return bool(verdict) if verdict is sympy.true or verdict is sympy.false else None


def with_number(
    model: Model, left: Any, shown: sympy.Expr, whole: sympy.Expr | None = None
) -> Equation:
    """Return left = shown ≈ its number at the defaults. `whole` is `shown`, written out."""
    plain = (
        shown.is_Integer or (shown.is_Rational and abs(shown.p) < 10 > shown.q) or shown.is_infinite
    )
    number = None if plain else number_at_defaults(model, shown if whole is None else whole)
    return Equation(left, shown if number is None else Equation(shown, number, "≈"))
