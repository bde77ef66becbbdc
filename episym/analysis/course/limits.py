"""The limit of a closed form, case by case."""

import sympy

from episym.analysis.algebra.factors import is_defined, numerator
from episym.analysis.algebra.forms import oriented, shortest, size
from episym.analysis.cases import Cases
from episym.analysis.course.leading import LongRun, Unknown
from episym.analysis.course.plainly import Plainly
from episym.analysis.course.signs import SolutionSigns
from episym.analysis.result import symbols
from episym.models.signs import is_positive
from episym.solving.solution import Solution

SHORTENED = 80  # names and numbers in the longest value that is still simplified


def ordering(solution: Solution) -> sympy.Basic:
    """Return the inequalities that the closed forms assume, such as the order of two switches."""
    return sympy.And(*(c for c in solution.assumptions if not isinstance(c, sympy.Ne)))


def lasts(solution: Solution, name: str) -> sympy.Basic:
    """Return the condition that the closed form holds for all time."""
    condition = solution.ends[name][1] if name in solution.ends else sympy.false
    if condition.has(solution.model.t):
        raise Unknown
    return ~condition & ordering(solution)


def nonzero(signs: SolutionSigns, values: tuple[sympy.Expr, ...]) -> list[sympy.Basic]:
    parts = [
        f for value in values for f in (numerator(value) if size(value) < SHORTENED else [value])
    ]
    doubtful = [
        f for f in parts if not isinstance(f, sympy.exp) and not is_positive(f, signs.model)
    ]
    return [
        sympy.Ne(f, 0, evaluate=False) for f in dict.fromkeys(doubtful) if not f.has(signs.model.t)
    ]


def short(value: sympy.Expr) -> sympy.Expr:
    return shortest(value) if value.is_finite is not False and size(value) < SHORTENED else value


def limit_cases(signs: SolutionSigns, name: str) -> Cases:
    """Return each limit with its condition. Where none holds, the limit is not known."""
    solution = signs.solution
    form, t = signs.written_out(solution.forms[name]), solution.model.t
    alive = signs.written_out(lasts(solution, name))
    cases: dict[sympy.Expr, sympy.Basic] = {}
    plainly = Plainly(signs)
    for limit in sorted(
        LongRun(signs, t).limits(form), key=lambda limit: bool(limit.coefficient.is_infinite)
    ):
        value = oriented(short(limit.coefficient), lambda part: signs.sign(part) == -1)
        condition = sympy.And(limit.condition, alive, *nonzero(signs, limit.nonzero))
        cases[value] = cases.get(value, sympy.false) | plainly.restated(condition)
    return [case for case in cases.items() if case[1] is not sympy.false]


def standstills(signs: SolutionSigns, name: str) -> dict[sympy.Symbol, sympy.Expr]:
    """Return the inputs at whose 0 the curve never moves, as with no first case, and its level."""
    model, form, levels = signs.model, signs.written_out(signs.solution.forms[name]), {}
    for x in symbols(model, model.inputs):
        if x.is_nonzero or form.has(*signs.quantities):
            continue
        if is_defined(value := form.xreplace({x: sympy.S.Zero})) and not value.has(model.t):
            levels[x] = short(value)
    return levels
