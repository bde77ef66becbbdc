"""The closed forms with numbers in place of their names, where rounding leaves them right."""

from collections.abc import Iterable, Iterator

import sympy

from episym.notation.numerals import DIGITS
from episym.reports.content.numbers import Numbers
from episym.reports.document import Block, Formulas, say
from episym.solving import summary
from episym.solving.solution import Solution
from episym.steps import Equation

MOST_FORMULAS = 12
WORKING_DIGITS = 40
TOLERANCE = 1e-3  # of a printed formula, as a share of the size that its curve has by then


def in_numbers(solution: Solution, known: Numbers, times: Iterable[float]) -> Iterator[Block]:
    """Return the formulas that, as they are printed, give the right values at these times."""
    forms, t = summary.forms(solution), solution.model.t
    points = [{t: sympy.Rational(time)} for time in times]
    shown, cancelling = [], []
    for form in forms if len(forms) <= MOST_FORMULAS else ():
        formula = _folded(form.right, known)
        if formula is None or formula.free_symbols - {t} or formula.has(sympy.Integral, sympy.Sum):
            continue
        if _survives_rounding(formula, points):
            shown.append(Equation(form.left, formula, "≈"))
        else:
            cancelling.append(form.left)
    if shown:
        yield from (say("The formulas become:"), Formulas(tuple(shown)))
    if cancelling:
        words = "The terms of {0} nearly cancel, so rounded numbers would make them wrong."
        yield say(words + " The table is computed without that loss.", cancelling)


def _survives_rounding(formula: sympy.Expr, points: list[Numbers]) -> bool:
    rounded = {
        x: sympy.Float(str(x.evalf(DIGITS)), WORKING_DIGITS) for x in formula.atoms(sympy.Float)
    }
    try:
        right, printed = (
            [complex(x.xreplace(point).evalf(20)) for point in points]
            for x in (formula, formula.xreplace(rounded))
        )
    except (TypeError, ValueError, ZeroDivisionError):
        return False
    # A curve that starts from 0 has its size at the next time.
    sizes = (max(map(abs, right[: index + 2])) for index in range(len(right)))
    return all(abs(a - b) <= TOLERANCE * n for a, b, n in zip(right, printed, sizes, strict=True))


def _folded(form: sympy.Expr, known: Numbers) -> sympy.Expr | None:
    """Return a formula with each constant part as one number, or None if it is undefined."""

    def fold(x: sympy.Basic) -> sympy.Basic:
        if isinstance(x, sympy.Expr) and x.is_number:
            return x if x.is_Integer else x.evalf(WORKING_DIGITS)
        return x.func(*map(fold, x.args)) if x.args else x

    try:
        folded = fold(form.xreplace(known))
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    if folded.has(sympy.nan, sympy.zoo, sympy.oo):
        return None
    return _as_waves(folded) if folded.has(sympy.I) else folded


def _as_waves(formula: sympy.Expr) -> sympy.Expr | None:
    """Join conjugate exponentials into sines and cosines. Leave other complex forms out."""
    if any(call.func is not sympy.exp for call in formula.atoms(sympy.Function)):
        return None
    if any(not power.base.is_Symbol for power in formula.atoms(sympy.Pow)):
        return None
    terms = sympy.Add.make_args(sympy.expand_mul(formula))
    return sympy.expand_mul(sympy.Add(*(term.as_real_imag()[0] for term in terms)))
