"""The limit of each state as time grows: a formula, the root of a relation, or a number."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial

import sympy

from episym.analysis.algebra.factors import is_defined
from episym.analysis.cases import joined, serves
from episym.analysis.course.leading import Unknown
from episym.analysis.course.limits import limit_cases
from episym.analysis.course.numeric import Course
from episym.analysis.course.signs import SolutionSigns
from episym.analysis.outbreak.relation import SECTION, Relation, final_size_relation
from episym.analysis.outbreak.summary import Limit, summarize
from episym.analysis.outbreak.uninfected import Uninfected
from episym.analysis.result import Named, checked, labelled
from episym.deadline import Budget, OutOfTime, within
from episym.errors import EpisymError, NoClosedForm, suggest
from episym.models.model import Model
from episym.solving.solution import Solution
from episym.solving.solve import solve
from episym.steps import Equation, Step

SECONDS = 4  # for the relation, and again for the limits of the closed forms


class FinalSize(Named):
    """State or definition → its limit. A name without one is absent, and `reasons` says why.

    `kinds` are "closed", "implicit" (the root of a relation) or "numeric" (at the defaults).
    """

    kinds: dict[str, str]
    reasons: dict[str, str]
    invariants: tuple[sympy.Expr, ...]  # for each susceptible class, a constant of the motion

    def __missing__(self, name: str) -> sympy.Expr:
        if name in self.reasons:
            raise NoClosedForm(f"{name} has no final size: {self.reasons[name]}")
        raise EpisymError(f"{name} is not a state or a definition", suggest(name, self))


def final_size(model: Model) -> FinalSize:
    """Return the limits. Where no formula is found, the number at the defaults is given."""
    checked(model, "final_size")
    solved = cache(partial(solve, model))
    return find_final_size(model, solved, lambda: Course(solved()))


def find_final_size(
    model: Model, solved: Callable[[], Solution], follow: Callable[[], Course]
) -> FinalSize:
    """Try the final-size relation, then the closed forms, then the course at the defaults."""
    names, relation = [*model.states, *model.definitions], None
    with suppress(OutOfTime):
        relation = within(SECONDS, partial(final_size_relation, model))
    limits = _from_relation(model, relation) if relation else {}
    steps, signs = list(relation.steps if relation else ()), None
    # A linear model may also grow, which its relation does not cover.
    may_grow = relation and not relation.ends and relation.condition is not sympy.true
    if may_grow or len(limits) < len(names):
        signs = SolutionSigns(solved())
        closed = _from_closed_forms(signs, names)
        for name, limit in closed.items():
            limits[name] = limits[name].or_unbounded(limit) if name in limits else limit
        forms = [
            Equation(model.symbols[n], signs.written_out(signs.solution.forms[n])) for n in closed
        ]
        forms += signs.definitions(*(form.right for form in forms))
        sentence = "Take the closed forms, and see which of their terms outlasts the others."
        steps += [Step(SECTION, sentence, (), tuple(forms))] * bool(closed)
    limits = {name: limit for name, limit in limits.items() if serves(model, limit.cases)}
    steps = steps if limits else []
    reasons: dict[str, str] = {}
    if waiting := [name for name in names if name not in limits]:
        numbers, reasons = _from_numbers(follow, waiting)
        limits |= numbers
    limits = {name: limits[name] for name in names if name in limits}
    if not limits:
        raise NoClosedForm(
            reasons[names[0]],
            "A number needs defaults for all inputs, and a course that comes to rest.",
        )
    found = FinalSize({name: model.restore(joined(limit.cases)) for name, limit in limits.items()})
    found.model, found.reasons = model, reasons
    found.kinds = {name: limit.kind for name, limit in limits.items()}
    found.invariants = tuple(map(model.restore, relation.invariants if relation else ()))
    summary = summarize(model, limits, relation if steps else None, signs)
    for reason in dict.fromkeys(reasons.values()):
        without = [model.symbols[name] for name in reasons if reasons[name] == reason]
        summary.append(Step(SECTION, "No limit is known for {0}: {1}.", (without, reason)))
    found.steps, found.summary = (*steps, *summary), labelled(summary)
    return found


def _from_relation(model: Model, relation: Relation) -> dict[str, Limit]:
    values = {x.name: value for x, value in relation.limits.items()}
    for name, definition in model.definitions.items():
        if not definition.has(model.t) and is_defined(
            value := definition.xreplace(relation.limits)
        ):
            values[name] = value
    limits = {}
    for name, value in values.items():
        whole = value.xreplace(relation.roots)
        kind = "implicit" if whole.has(Uninfected) else "closed"
        limits[name] = Limit([(whole, relation.condition)], [(value, relation.condition)], kind)
    return limits


def _from_closed_forms(signs: SolutionSigns, names: list[str]) -> dict[str, Limit]:
    solution, budget, limits = signs.solution, Budget(SECONDS), {}

    def limit(name: str) -> Limit:
        shown = limit_cases(signs, name)
        return Limit(
            [(solution.unfold(value), solution.unfold(test)) for value, test in shown],
            shown,
            "closed",
        )

    for name in names:
        with suppress(OutOfTime, Unknown):
            if name in solution.forms:
                limits[name] = budget.within(SECONDS, partial(limit, name))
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
