"""The highest value of a state from the start on, and when it is reached."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import sympy

from episym.analysis.algebra.factors import is_defined, is_zero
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
    from_switches,
    from_the_rate,
    from_the_start,
)
from episym.analysis.defaults import holds_at_defaults, with_number
from episym.analysis.fewest import in_fewest_cases
from episym.analysis.result import Result, fresh, hurried, labelled, lateness, output
from episym.analysis.special import Effort, Special, guarded, special_values, unnoticed
from episym.deadline import OutOfTime, within
from episym.errors import NoClosedForm
from episym.models.model import Model
from episym.solving.solution import Solution
from episym.solving.solve import solve
from episym.steps import Equation, Step

SECONDS = 6
UNKNOWN = Turning(sympy.oo, sympy.nan, sympy.false, sympy.false, ())


@dataclass(frozen=True, eq=False, repr=False)
class Peak(Result):
    """`time` is that of a maximum after the start, which there is where `condition` holds.

    `value` is the highest value from the start on in any case, or the bound that is approached.
    `conditions` adds what `time` needs in order to have a value, such as a rate above 0.
    `kind` is "closed", "quadrature" (`time` holds an integral) or "numeric" (all at the defaults).
    """

    model: Model
    time: sympy.Expr
    condition: sympy.Basic
    value: sympy.Expr
    kind: str
    steps: tuple[Step, ...]
    summary: tuple[Step, ...]
    conditions: tuple[sympy.Basic, ...] = ()


def peak(solution: Solution, name: Any) -> Peak:
    """Return the peak as formulas where they can be derived, and otherwise at the defaults."""
    name = output(solution, name, "peak")
    return find_peak(solution, name, lambda: Course(solution, [name]), Effort())


def find_peak(solution: Solution, name: str, follow: Callable[[], Course], effort: Effort) -> Peak:
    model = solution.model
    if found := _in_formulas(solution, name, effort):
        general, late = found[0], lateness(SECTION, effort.late, model.symbols[name])
        return replace(
            general,
            time=model.restore(general.time),
            condition=model.restore(general.condition),
            value=in_fewest_cases(model, {name: found[1]})[name],
            conditions=tuple(map(model.restore, general.conditions)),
            steps=(*general.steps, *late),
            summary=(*general.summary, *late),
        )
    effort.late.extend(["the closed forms"] * bool(solution.late))
    try:
        time, height = follow().peak(name)
    except NoClosedForm as error:
        raise NoClosedForm(hurried(effort.late, error.cause), error.hint) from None
    turns = float(model.start) < time < math.inf
    equations = [Equation(fresh(model, "t_s"), time, "≈")] * turns
    equations.append(Equation(_highest(model, name), height, "≈"))
    sentence = "No formula was found for the peak of {0}. At the defaults it is highest "
    sentence += "here:" if turns else "in the limit:" if time > model.start else "at the start:"
    x = model.symbols[name]
    steps = (Step(SECTION, sentence, (x,), tuple(equations)), *lateness(SECTION, effort.late, x))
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


def _in_formulas(solution: Solution, name: str, effort: Effort) -> tuple[Peak, Cases] | None:
    """Return the peak in the model's own symbols, and its value case by case."""
    model, signs = solution.model, SolutionSigns(solution)

    def derive() -> tuple[Turning, Cases, Peak | None]:
        turning, shown = _analysed(signs, name)
        return turning, shown, _peak(signs, name, turning, shown)

    try:
        turning, shown, general = within(SECONDS, derive)
    except OutOfTime:
        effort.late.append("the derivation")
        return None
    except Unknown:
        return None
    if not general:
        return None
    value, points, special = _with_special_cases(solution, name, turning, shown, effort)
    if not serves(model, value):
        return None
    times, steps, summary = [], general.steps, general.summary
    for point, found in special:
        if found.condition is not sympy.false:
            times += point.cases([(found.time, found.condition)])
        if point.is_default:
            sentence = "The defaults are in the special case {1}."
            scope = Step(SECTION, sentence, (model.symbols[name], point.test))
            steps, summary = (scope, *found.steps), (scope, *found.summary)
    turning_too = [point for point, found in special if found.condition is not sympy.false]
    unmet = [point for point in points if point not in turning_too]
    others = [*(p.inside for p in turning_too), unnoticed(unmet, general.time, general.condition)]
    condition = sympy.Or(sympy.And(general.condition, *others), *(test for _, test in times))
    time = joined([*times, (general.time, sympy.true)])
    conditions = tuple(point.inside for point in unmet if point.holds(condition) is not False)
    whole = Peak(model, time, condition, joined(value), general.kind, steps, summary, conditions)
    return whole, value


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
        sentence = "{0} grows without bound" if bound is sympy.oo else "{0} never peaks"
        sentence += ", where {1}" * (test is not sympy.true)
        at_first = bound == model.at_start(model.definitions.get(name, x))
        sentence += ". It is highest at the start:" if at_first else ". Its least upper bound:"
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
        turning = turning or from_switches(signs, name)
        turning = turning or from_the_rate(model, name) or from_the_start(signs, name)
    if turning is None:
        # However it turns on the way, a curve that grows without bound has no highest value.
        limits = limit_cases(signs, name) if name in solution.forms else []
        return UNKNOWN, [case for case in limits if case[0] is sympy.oo]
    if name in solution.forms and turning.condition is not sympy.false:
        needed = _moves(signs, name, turning) & ordering(solution)
        turning = replace(turning, condition=turning.condition & needed)
    first = model.at_start(model.definitions.get(name, model.symbols[name]))
    cases = [(turning.height, turning.condition), (first, turning.falls)]
    if name in solution.forms and ordering(solution) is not sympy.true:
        cases = [(value, condition & ordering(solution)) for value, condition in cases]
    if turning.falls is not sympy.true:
        for limit, condition in limit_cases(signs, name):
            dips = turning.time is not sympy.oo and limit is not sympy.oo
            if limit is not -sympy.oo:
                bound = sympy.Max(first, *turning.passed, limit, evaluate=False)
                cases.append((bound if dips else limit, condition))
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


def _with_special_cases(
    solution: Solution, name: str, turning: Turning, shown: Cases, effort: Effort
) -> tuple[Cases, list[Special], list[tuple[Special, Peak]]]:
    """Solve the model anew at each special value at which the general peak has no height.

    Return the height in all cases, the values that break the formulas, and the peaks found anew.
    """
    model, cases = solution.model, _unfolded(solution, turning, shown)
    assumed = map(solution.unfold, solution.assumptions)
    points = special_values(model, [*assumed, *(condition for _, condition in cases)])
    source = solution.unfold(solution.forms.get(name, sympy.S.One))
    # The cases are tried in order, so what one of them leaves out, the later ones must as well.
    needed = [*cases, *_unfolded(solution, turning, [(turning.time, turning.condition)])]
    broken = [point for point in points if guarded(needed, [point], source) != needed]
    inside = sympy.And(*(point.inside for point in broken))
    cases = [(value, condition & inside) for value, condition in cases]

    def anew(special: Model, share: Effort) -> tuple[Peak, Cases] | None:
        return _in_formulas(solve(special), name, share)

    special = []
    for point, _, found in effort.derive(points * (turning is not UNKNOWN), {name: cases}, anew):
        if found:
            special.append((point, found[0]))
            cases = cases + point.cases(found[1])
    return cases, broken, special
