"""Exact arithmetic on a user's numbers that stays real, finite and of a bounded size.

SymPy evaluates 9**9**9 as soon as it is written, in one call that no deadline can stop, so
each operation is checked before it is done.
"""

import math
import numbers
from collections.abc import Callable, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

import sympy

from episym.errors import EpisymError

MAX_DIGITS = 1000
MAX_EXPONENT = 10**6
_TOO_LARGE = 10**MAX_DIGITS
# SymPy expands these for whole arguments: 449! is the last factorial inside the limit.
_EXPANDING = {sympy.factorial: 449, sympy.gamma: 450, sympy.lowergamma: 100, sympy.uppergamma: 100}
_UNDEFINED = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I)


def exact(number: Any) -> sympy.Rational:
    """Return a number, or its digits, as the fraction that it is written as: 0.1 is 1/10."""
    if isinstance(number, numbers.Rational):
        return _bounded(sympy.Rational(int(number.numerator), int(number.denominator)))
    if isinstance(number, sympy.Float) and number._prec <= 53:
        number = float(number)
    try:
        decimal = Decimal(str(number))
    except InvalidOperation:
        raise _too_large() from None
    if not decimal.is_finite():
        raise EpisymError(f"{number} is not a finite number", "Give a finite number.")
    if len(decimal.as_tuple().digits) > 2 * MAX_DIGITS or abs(decimal.adjusted()) > MAX_DIGITS:
        raise _too_large()
    return _bounded(sympy.Rational(*decimal.as_integer_ratio()))


def apply(function: Callable[..., sympy.Basic], *arguments: Any) -> Any:
    """Return `function(*arguments)`, or raise where that is undefined, complex or too large."""
    first = arguments[0] if arguments else sympy.S.Zero
    if function in _EXPANDING and first.is_Rational and abs(first) > _EXPANDING[function]:
        raise _too_large()
    try:
        if function is sympy.Pow:
            result = _power(*arguments)
        elif function is sympy.exp:
            result = _exponential(first)
        elif function is sympy.Mul and len(arguments) > 16:
            half = len(arguments) // 2
            result = apply(function, *arguments[:half]) * apply(function, *arguments[half:])
        else:
            result = function(*arguments)
    except (ZeroDivisionError, TypeError, ValueError):
        raise _undefined() from None
    return _bounded(result) if isinstance(result, sympy.Expr) else result


def substitute(expression: Any, values: Mapping[sympy.Basic, sympy.Basic]) -> Any:
    """Replace parts of an expression at once, like `xreplace` but through `apply`."""
    done = dict(values)

    def visit(part: sympy.Basic) -> sympy.Basic:
        if part not in done:
            if isinstance(part, sympy.Piecewise):
                done[part] = pieces(part)
            else:
                inner = tuple(map(visit, part.args))
                same = all(new is old for new, old in zip(inner, part.args, strict=True))
                done[part] = part if same else apply(part.func, *inner)
        return done[part]

    def pieces(part: sympy.Piecewise) -> sympy.Expr:
        # A branch that is never taken may be undefined: if(b > 0, 1/b, 1) at b = 0.
        kept = []
        for value, condition in part.args:
            test = visit(condition)
            if test != sympy.false:
                kept.append((visit(value), test))
            if test == sympy.true:
                break
        return apply(sympy.Piecewise, *kept)

    if isinstance(expression, sympy.MatrixBase):
        return expression.applyfunc(visit)
    return visit(expression)


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if base is sympy.E:
        return _exponential(exponent)
    if not exponent.is_Rational or base in (0, 1):
        return base**exponent
    constants = [factor for factor in sympy.Mul.make_args(base) if factor.is_number]
    digits = sum(_digits(factor) for factor in constants)
    if abs(exponent) > MAX_EXPONENT or digits * abs(float(exponent)) > MAX_DIGITS + 1:
        raise _too_large()
    coefficient, rest = base.as_coeff_Mul()
    if exponent.q > 100 and abs(coefficient) != 1:
        # For 24**0.623456789 SymPy would build an integer of a billion bits. Primes are safe.
        primes = sympy.factorrat(abs(coefficient), limit=2**15)
        powers = [sympy.Integer(prime) ** (count * exponent) for prime, count in primes.items()]
        return sympy.Mul(*powers, (sympy.sign(coefficient) * rest) ** exponent)
    return base**exponent


def _exponential(argument: sympy.Expr) -> sympy.Expr:
    # SymPy turns exp(n*log(x)) into x**n.
    powers, others = [], []
    for term in sympy.Add.make_args(argument):
        count, rest = term.as_coeff_Mul()
        if isinstance(rest, sympy.log):
            powers.append(_power(rest.args[0], count))
        elif rest.is_number and rest.has(sympy.log) and abs(count) > MAX_EXPONENT:
            raise _too_large()
        else:
            others.append(term)
    return sympy.Mul(*powers, sympy.exp(sympy.Add(*others)))


def _digits(number: sympy.Expr) -> float:
    """Return how many digits each power of a number adds."""
    if number.is_Rational:
        return math.log10(max(abs(number.p), number.q))
    if number.is_Pow and number.exp.is_Rational:
        return _digits(number.base) * abs(float(number.exp))
    return 0.0


def _bounded(value: sympy.Expr) -> sympy.Expr:
    for term in sympy.Add.make_args(value):
        for factor in sympy.Mul.make_args(term):
            if factor.is_Rational:
                if max(abs(factor.p), factor.q) >= _TOO_LARGE:
                    raise _too_large()
            elif factor in _UNDEFINED:
                raise _undefined()
            elif factor.is_Pow and factor.exp.is_Rational and abs(factor.exp) > MAX_EXPONENT:
                raise _too_large()
            elif factor.is_number:
                size = factor.evalf(15)
                if not size.is_comparable or size in _UNDEFINED:
                    raise _undefined()
                if abs(size) >= _TOO_LARGE or abs(size) * _TOO_LARGE < 1 and size._prec > 1:
                    raise _too_large()
    return value


def _too_large() -> EpisymError:
    return EpisymError(
        f"this number is past the limit of {MAX_DIGITS:,} digits (for an exponent, a million)",
        "Round it, or choose other units.",
    )


def _undefined() -> EpisymError:
    return EpisymError(
        "this has no finite real value",
        "Look for a division by zero, or a root or logarithm of a negative number.",
    )
