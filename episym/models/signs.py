"""The sign of an expression for all values in the model's domains. False means "not shown"."""

import sympy

from episym.deadline import OutOfTime, within
from episym.models.system import System

SECONDS = 0.5


def is_positive(expression: sympy.Expr, model: System) -> bool:
    """Tell whether the expression is above zero wherever it is defined."""
    return _has_sign(expression, model, strictly=True)


def is_nonnegative(expression: sympy.Expr, model: System) -> bool:
    """Tell whether the expression is at least zero wherever it is defined."""
    return _has_sign(expression, model, strictly=False)


def _has_sign(expression: sympy.Expr, model: System, strictly: bool) -> bool:
    def shown(part: sympy.Expr, strictly: bool) -> bool:
        return bool(part.is_positive if strictly else part.is_nonnegative)

    def by_factors(whole: sympy.Expr) -> bool:
        top, bottom = sympy.fraction(sympy.together(whole))
        # Where the expression is defined, its denominator is not zero.
        return any(
            (shown(s * top, strictly) or shown(sympy.expand(s * top), strictly))
            and (shown(s * bottom, False) or shown(sympy.expand(s * bottom), False))
            for s in (1, -1)
        )

    def search() -> bool:
        if shown(expression, strictly):
            return True
        shifted = expression.xreplace(_from_the_ends(expression, model))
        return shown(shifted, strictly) or by_factors(shifted) or by_factors(sympy.factor(shifted))

    try:
        return within(SECONDS, search)
    except (OutOfTime, sympy.PolynomialError):
        return False


def _from_the_ends(expression: sympy.Expr, model: System) -> dict[sympy.Symbol, sympy.Expr]:
    """Write each bounded input by its distances from the ends of its domain, which have a sign."""
    shifts = {}
    for symbol in expression.free_symbols:
        domain = model.domains.get(symbol.name)
        if domain is None or symbol != model.symbols.get(symbol.name):
            continue
        above, below = (
            sympy.Dummy(positive=True) if is_open else sympy.Dummy(nonnegative=True)
            for is_open in (domain.low_open, domain.high_open)
        )
        if domain.low.is_finite and domain.high.is_finite:
            shifts[symbol] = (domain.low * below + domain.high * above) / (above + below)
        elif domain.low.is_finite and domain.low != 0:
            shifts[symbol] = domain.low + above
        elif domain.high.is_finite:
            shifts[symbol] = domain.high - below
    return shifts
