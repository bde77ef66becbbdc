"""The sign of an expression for all values in the model's domains. False means "not shown"."""

from collections.abc import Iterator
from itertools import product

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
        cases = (expression.xreplace(case) for case in _cases(expression, model, strictly))
        return all(
            shown(x, strictly) or by_factors(x) or by_factors(sympy.factor(x)) for x in cases
        )

    try:
        return within(SECONDS, search)
    except (OutOfTime, sympy.PolynomialError):
        return False


def _cases(
    expression: sympy.Expr, model: System, strictly: bool
) -> Iterator[dict[sympy.Symbol, sympy.Expr]]:
    """Write each bounded input by its distances from the ends of its domain, which have a sign."""
    choices = {}
    for symbol in expression.free_symbols:
        domain = model.domains.get(symbol.name)
        if domain is None or symbol != model.symbols.get(symbol.name):
            continue
        above, below = (
            sympy.Dummy(positive=True) if is_open else sympy.Dummy(nonnegative=True)
            for is_open in (domain.low_open, domain.high_open)
        )
        if domain.low.is_finite and domain.high.is_finite:
            # The two distances are never both zero, which takes a case of its own to say.
            apart = strictly and not domain.low_open and not domain.high_open
            below = sympy.Dummy(positive=True) if apart else below
            inside = (domain.low * below + domain.high * above) / (above + below)
            choices[symbol] = [inside, domain.high] if apart else [inside]
        elif domain.low.is_finite and domain.low != 0:
            choices[symbol] = [domain.low + above]
        elif domain.high.is_finite:
            choices[symbol] = [domain.high - below]
    return (dict(zip(choices, case, strict=True)) for case in product(*choices.values()))
