"""The limit of each state as time grows: a formula, the root of a relation, or a number."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import sympy

from episym.analysis.algebra.factors import is_defined
from episym.analysis.cases import serves
from episym.analysis.course.leading import Unknown
from episym.analysis.course.limits import limit_cases, short
from episym.analysis.course.numeric import Course
from episym.analysis.course.signs import SolutionSigns
from episym.analysis.fewest import in_fewest_cases
from episym.analysis.outbreak.relation import SECTION, Relation, final_size_relation
from episym.analysis.outbreak.summary import HERE, Limit, summarize
from episym.analysis.outbreak.uninfected import Uninfected
from episym.analysis.result import Result, checked, course_of, hurried, labelled, lateness
from episym.analysis.special import Effort, guarded, special_values
from episym.by_name import ByName, FixedByName
from episym.deadline import Budget, OutOfTime, within
from episym.errors import NoClosedForm
from episym.models.model import Model
from episym.solving.solution import Solution
from episym.solving.solve import solve
from episym.steps import Equation, Step

SECONDS = 6  # for the relation, and again for the limits of the closed forms


class FinalSize(Result, ByName[sympy.Expr]):
    """State or definition → its limit. A name without one is absent, and `reasons` says why.

    `kinds` are "closed", "implicit" (the root of a relation) or "numeric" (at the defaults).
    """

    kinds: Mapping[str, str]
    reasons: Mapping[str, str]
    invariants: tuple[sympy.Expr, ...]  # for each susceptible class, a constant of the motion

    def __missing__(self, key: Any) -> sympy.Expr:
        if key in self.reasons:
            raise NoClosedForm(f"{key} has no final size: {self.reasons[key]}")
        return super().__missing__(key)


def final_size(model: Model) -> FinalSize:
    """Return the limits. Where no formula is found, the number at the defaults is given."""
    checked(model, "final_size")
    solved = cache(partial(solve, model))
    return find_final_size(model, solved, lambda: Course(solved()), Effort())


def find_final_size(
    model: Model, solved: Callable[[], Solution], follow: Callable[[], Course], effort: Effort
) -> FinalSize:
    """Try the final-size relation, then the closed forms, then the course at the defaults."""
    names = [*model.states, *model.definitions]
    limits, relation, signs, steps = _in_formulas(model, solved, effort)
    limits = {name: limit for name, limit in limits.items() if serves(model, limit.every_case)}
    steps = steps if limits else []
    reasons: dict[str, str] = {}
    if waiting := [name for name in names if name not in limits]:
        numbers, reasons = _from_numbers(follow, waiting)
        limits |= numbers
        effort.late.extend(["the closed forms"] * bool(solved().late))
    limits = {name: limits[name] for name in names if name in limits}
    if not limits:
        raise NoClosedForm(
            hurried(effort.late, reasons[names[0]]),
            "A number needs defaults for all inputs, and a course that comes to rest.",
        )
    found = FinalSize(in_fewest_cases(model, {n: limit.every_case for n, limit in limits.items()}))
    found.model, found.reasons = model, FixedByName(reasons)
    found.kinds = FixedByName({name: limit.kind for name, limit in limits.items()})
    found.invariants = tuple(map(model.restore, relation.invariants if relation else ()))
    summary = summarize(model, limits, relation if steps else None, signs)
    for reason in dict.fromkeys(reasons.values()):
        without = [model.symbols[name] for name in reasons if reasons[name] == reason]
        summary.append(Step(SECTION, "No limit is known for {0}: {1}.", (without, reason)))
    summary += lateness(SECTION, effort.late)
    # The steps have defined the names that the summary states again.
    result = [step for step in summary if not (steps and step.sentence == HERE)]
    found.steps, found.summary = (*steps, *result), labelled(summary)
    return found


def _in_formulas(
    model: Model, solved: Callable[[], Solution], effort: Effort
) -> tuple[dict[str, Limit], Relation | None, SolutionSigns | None, list[Step]]:
    names, relation = [*model.states, *model.definitions], None
    try:
        relation = within(SECONDS, partial(final_size_relation, model))
    except OutOfTime:
        effort.late.append("the final-size relation")
    limits = _from_relation(model, relation) if relation else {}
    steps, signs = list(relation.steps if relation else ()), None
    if len(limits) < len(names) or (relation and relation.may_grow):
        signs = SolutionSigns(solved())
        closed = _from_closed_forms(signs, names, effort)
        for name, limit in closed.items():
            limits[name] = limits[name].or_unbounded(limit) if name in limits else limit
        forms = [
            Equation(course_of(model, n), signs.written_out(signs.solution.forms[n]))
            for n in closed
        ]
        forms += signs.definitions(*(form.right for form in forms))
        sentence = "Take the closed forms, and see which of their terms outlasts the others."
        steps += [Step(SECTION, sentence, (), tuple(forms))] * bool(closed)
    return _with_special_cases(model, limits, signs, effort), relation, signs, steps


def _with_special_cases(
    model: Model, limits: dict[str, Limit], signs: SolutionSigns | None, effort: Effort
) -> dict[str, Limit]:
    """Derive the limits anew at the special values that their cases leave out."""
    cases = {name: limit.cases for name, limit in limits.items()}
    assumed = map(signs.solution.unfold, signs.solution.assumptions) if signs else ()
    conditions = [*assumed, *(condition for some in cases.values() for _, condition in some)]

    def anew(special: Model, share: Effort) -> dict[str, Limit]:
        return _in_formulas(special, cache(partial(solve, special)), share)[0]

    for point, names, found in effort.derive(special_values(model, conditions), cases, anew):
        for name in filter(found.__contains__, names):
            further = point.cases(found[name].every_case)
            limits[name] = replace(limits[name], special=[*limits[name].special, *further])
    return limits


def _from_relation(model: Model, relation: Relation) -> dict[str, Limit]:
    values = {x.name: value for x, value in relation.limits.items()}
    for name, definition in model.definitions.items():
        if not definition.has(model.t) and is_defined(
            value := definition.xreplace(relation.limits)
        ):
            values[name] = short(value)
    limits, points = {}, special_values(model, [])
    for name, value in values.items():
        whole = value.xreplace(relation.roots)
        kind = "implicit" if whole.has(Uninfected) else "closed"
        condition = relation.condition if name in model.states or model.reads(name) else sympy.true
        limits[name] = Limit(guarded([(whole, condition)], points), [(value, condition)], kind)
    return limits


def _from_closed_forms(signs: SolutionSigns, names: list[str], effort: Effort) -> dict[str, Limit]:
    solution, budget, limits = signs.solution, Budget(SECONDS), {}
    points = special_values(signs.model, map(solution.unfold, solution.assumptions))

    def limit(name: str) -> Limit:
        shown = limit_cases(signs, name)
        cases = [(solution.unfold(value), solution.unfold(test)) for value, test in shown]
        return Limit(guarded(cases, points, solution.unfold(solution.forms[name])), shown, "closed")

    for name in filter(solution.forms.__contains__, names):
        try:
            limits[name] = budget.within(SECONDS, partial(limit, name))
        except OutOfTime:
            effort.late.append("the limits of the closed forms")
        except Unknown:
            continue
    return limits


def _from_numbers(
    follow: Callable[[], Course], names: list[str]
) -> tuple[dict[str, Limit], dict[str, str]]:
    limits, reasons = {}, {}
    try:
        course = follow()
    except NoClosedForm as error:
        return {}, dict.fromkeys(names, error.cause)
    for name in names:
        try:
            cases = [(sympy.Float(course.limit(name)), sympy.true)]
            limits[name] = Limit(cases, cases, "numeric")
        except NoClosedForm as error:
            reasons[name] = error.cause
    return limits, reasons
