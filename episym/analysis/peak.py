"""The highest value of a state from the start on, and when it is reached."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy

from episym.analysis.algebra.factors import is_defined, is_zero, numerator
from episym.analysis.algebra.forms import size
from episym.analysis.cases import Cases, case_at_defaults, joined, serves
from episym.analysis.course.leading import Unknown
from episym.analysis.course.limits import limit_cases, ordering, standstills
from episym.analysis.course.numeric import Course
from episym.analysis.course.signs import SolutionSigns
from episym.analysis.course.turning import (
    SECTION,
    Turning,
    from_closed_form,
    from_invariant,
    from_the_rate,
    from_the_start,
)
from episym.analysis.defaults import holds_at_defaults, with_number
from episym.analysis.result import Result, fresh, in_own_symbols, labelled, output, symbols
from episym.analysis.totals import at_start
from episym.deadline import Budget, OutOfTime, within
from episym.errors import EpisymError
from episym.models.model import Model
from episym.solving.solution import Solution
from episym.solving.solve import solve
from episym.steps import Equation, Step

SECONDS = 4
SPECIAL_SECONDS = 1.5  # for all the special values at which the general formula has none
UNKNOWN = Turning(sympy.oo, sympy.nan, sympy.false, sympy.false, ())


@dataclass(frozen=True, eq=False, repr=False)
class Peak(Result):
    """`time` is that of a maximum after the start, which there is where `condition` holds.

    `value` is the highest value from the start on in any case, or the bound that is approached.
    `kind` is "closed", "quadrature" (`time` holds an integral) or "numeric" (all at the defaults).
    """

    model: Model
    time: sympy.Expr
    condition: sympy.Basic
    value: sympy.Expr
    kind: str
    steps: tuple[Step, ...]
    summary: tuple[Step, ...]


def peak(solution: Solution, name: Any) -> Peak:
    """Return the peak as formulas where they can be derived, and otherwise at the defaults."""
    name = output(solution, name, "peak")
    return find_peak(solution, name, lambda: Course(solution, [name]))


def find_peak(solution: Solution, name: str, follow: Callable[[], Course]) -> Peak:
    with suppress(OutOfTime, Unknown):
        if found := within(SECONDS, lambda: _in_formulas(solution, name)):
            return found
    model = solution.model
    time, height = follow().peak(name)
    turns = float(model.start) < time < math.inf
    equations = [Equation(fresh(model, "t_s"), time, "≈")] * turns
    equations.append(Equation(_highest(model, name), height, "≈"))
    sentence = "No formula was found for the peak of {0}. At the defaults it is highest "
    sentence += "here:" if turns else "in the limit:" if time > model.start else "at the start:"
    steps = (Step(SECTION, sentence, (model.symbols[name],), tuple(equations)),)
    return Peak(
        model, sympy.Float(time), sympy.S(turns), sympy.Float(height), "numeric", steps, steps
    )


def _highest(model: Model, name: str) -> sympy.Expr:
    # A name with an index of its own has no room for another.
    return (
        fresh(model, f"{name}_max")
        if name.isalpha()
        else sympy.Function("max")(model.symbols[name])
    )


def _in_formulas(solution: Solution, name: str) -> Peak | None:
    model, signs = solution.model, SolutionSigns(solution)
    turning, shown = _analysed(signs, name)
    general = _peak(signs, name, turning, shown)
    if general is None:
        return None
    special = _special_cases(solution, name, turning)
    value = [(found.value if found else sympy.nan, test) for test, found in special]
    value += _unfolded(solution, turning, shown)
    if not serves(model, value):
        return None
    turns = [
        (test, found) for test, found in special if found and found.condition is not sympy.false
    ]
    time = joined([*((found.time, test) for test, found in turns), (general.time, sympy.true)])
    elsewhere = sympy.And(general.condition, *(~test for test, _ in turns))
    condition = sympy.Or(elsewhere, *(test & found.condition for test, found in turns))
    steps, summary = general.steps, general.summary
    for test, found in special:
        if found and holds_at_defaults(model, test):
            scope = Step(
                SECTION, "The defaults are in the special case {1}.", (model.symbols[name], test)
            )
            steps, summary = (scope, *found.steps), (scope, *found.summary)
    restore = model.restore
    return Peak(
        model,
        restore(time),
        restore(condition),
        restore(joined(value)),
        general.kind,
        steps,
        summary,
    )


def _peak(signs: SolutionSigns, name: str, turning: Turning, shown: Cases) -> Peak | None:
    """Return the peak away from special values, in the model's own symbols."""
    solution, model = signs.solution, signs.model
    cases = _unfolded(solution, turning, shown)
    if not cases or (turning is UNKNOWN and case_at_defaults(model, cases) is None):
        return None
    ((time, condition),) = _unfolded(solution, turning, [(turning.time, turning.condition)])
    value, index = joined(cases), case_at_defaults(model, cases)
    x, highest = model.symbols[name], _highest(model, name)
    results = []
    if turning.condition is not sympy.false:
        turns = holds_at_defaults(model, condition)
        when = with_number(model, fresh(model, "t_s"), turning.time, time if turns else sympy.nan)
        height = with_number(model, highest, turning.height, value if turns else sympy.nan)
        sentence = "{0} peaks after the start"
        if turning.condition is not sympy.true:
            sentence += " if {1}" + f" ({str(turns).lower()} at the defaults)" * (turns is not None)
        names = [Equation(*pair) for pair in turning.names.items()]
        names += signs.definitions(turning.time, turning.height, turning.condition)
        results.append(
            Step(SECTION, sentence + ":", (x, turning.condition), (when, height, *names))
        )
    if results and turning.condition is not sympy.true and turning.falls is sympy.true:
        results.append(Step(SECTION, "Otherwise it is highest at the start.", (x,)))
    elif not results or (index and index < len(shown)):
        known = index is not None and index < len(shown)
        bound, test = shown[index or 0] if known else (joined(shown), sympy.true)
        sentence = (
            "{0} grows without bound" if bound is sympy.oo else "{0} has no maximum after the start"
        )
        sentence += ", where {1}" * (test is not sympy.true) + ". Its least upper bound:"
        equations = (with_number(model, highest, bound, value), *signs.definitions(bound, test))
        results.append(Step(SECTION, sentence, (x, test), equations))
    kind = "quadrature" if sympy.Tuple(time, value).has(sympy.Integral) else "closed"
    return Peak(model, time, condition, value, kind, (*turning.steps, *results), labelled(results))


def _analysed(signs: SolutionSigns, name: str) -> tuple[Turning, Cases]:
    """Return where the curve turns, and its highest value case by case."""
    solution, model = signs.solution, signs.model
    if name not in solution.forms:
        turning = from_invariant(model, name) or from_the_rate(model, name)
    else:
        turning = None if model.discrete or name in solution.ends else from_closed_form(signs, name)
        turning = turning or from_the_rate(model, name) or from_the_start(signs, name)
    if turning is None:
        # However it turns on the way, a curve that grows without bound has no highest value.
        limits = limit_cases(signs, name) if name in solution.forms else []
        return UNKNOWN, [case for case in limits if case[0] is sympy.oo]
    if name in solution.forms and turning.condition is not sympy.false:
        turning = replace(turning, condition=turning.condition & _moves(signs, name, turning))
    first = at_start(model, model.definitions.get(name, model.symbols[name]))
    cases = [(turning.height, turning.condition), (first, turning.falls)]
    if name in solution.forms and ordering(solution) is not sympy.true:
        cases = [(value, condition & ordering(solution)) for value, condition in cases]
    if turning.falls is not sympy.true:
        for limit, condition in limit_cases(signs, name):
            dips = turning.time is not sympy.oo and limit is not sympy.oo
            if limit is not -sympy.oo:
                cases.append(
                    (sympy.Max(first, limit, evaluate=False) if dips else limit, condition)
                )
    return turning, [case for case in cases if case[1] is not sympy.false]


def _moves(signs: SolutionSigns, name: str, turning: Turning) -> sympy.Basic:
    """Rule out each 0 at which the curve stands still below the height that the formula gives."""
    conditions = []
    for x, level in standstills(signs, name).items():
        gap = turning.height.xreplace({x: sympy.S.Zero}) - level
        if is_defined(gap) and not is_zero(gap):
            conditions.append(sympy.Ne(x, 0))
    return sympy.And(*conditions)


def _unfolded(solution: Solution, turning: Turning, cases: Cases) -> Cases:
    pairs = [[solution.unfold(part).xreplace(turning.names) for part in case] for case in cases]
    return [(value, condition) for value, condition in pairs]


def _special_cases(
    solution: Solution, name: str, turning: Turning
) -> list[tuple[sympy.Basic, Peak | None]]:
    """Solve the model anew at each special value at which the formula of the peak has none."""
    model, budget, cases = solution.model, Budget(SPECIAL_SECONDS), []
    turns = turning.condition is not sympy.false
    if turning is UNKNOWN or not (turns or name in solution.forms):
        return []
    formulas = sympy.Tuple(turning.time, turning.height) if turns else solution.forms[name]
    formulas = solution.unfold(formulas).xreplace(turning.names)

    def special(p: sympy.Symbol, value: sympy.Expr) -> Peak | None:
        signs = SolutionSigns(solve(model.subs({p.name: value})))
        if not (found := _peak(signs, name, *_analysed(signs, name))):
            return None
        own = {
            part: in_own_symbols(model, getattr(found, part))
            for part in ("time", "condition", "value")
        }
        return replace(found, **own)

    for p, value in _special_values(solution):
        if not is_defined(formulas.xreplace({p: value})):
            found = None
            with suppress(OutOfTime, Unknown, EpisymError):
                found = budget.within(SPECIAL_SECONDS, partial(special, p, value))
            cases.append((sympy.Eq(p, value), found))
    return cases


def _special_values(solution: Solution) -> list[tuple[sympy.Symbol, sympy.Expr]]:
    """Return the rates of 0, and the values such as k₂ = k₁ that the closed forms leave out."""
    model = solution.model
    parameters = symbols(model, model.parameters)
    points = [(p, sympy.S.Zero) for p in parameters if model.domains[p.name].contains(sympy.S.Zero)]
    for assumption in solution.assumptions:
        if isinstance(assumption, sympy.Ne):
            gap = solution.unfold(assumption.lhs - assumption.rhs)
            for factor in filter(lambda f: f.is_Add and size(f) < 12, numerator(gap)):
                alone = [p for p in parameters if factor.diff(p) in (1, -1)]
                points += [(p, p - factor / factor.diff(p)) for p in alone[-1:]]
    return list(dict.fromkeys(points))
