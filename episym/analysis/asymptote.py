"""The term of a closed form that outlasts the others."""

from dataclasses import dataclass, replace
from typing import Any

import sympy

from episym.analysis.course.leading import Lead, LongRun, Unknown
from episym.analysis.course.limits import lasts, nonzero, short
from episym.analysis.course.signs import SolutionSigns
from episym.analysis.defaults import holds_at_defaults, number_at_defaults
from episym.analysis.result import Result, course_of, fresh, in_time, labelled, output
from episym.analysis.special import special_values, unnoticed
from episym.errors import NoClosedForm
from episym.models.model import Model
from episym.solving.real import RealPart, passes_through_complex_numbers
from episym.solving.solution import Solution
from episym.steps import Equation, Step

SECONDS = 10
SECTION = "The asymptote of {0}"


@dataclass(frozen=True, eq=False, repr=False)
class Asymptote(Result):
    """`value` is the dominant term as t grows, where `condition` holds.

    `conditions` adds what the term needs in order to have a value other than 0.
    """

    model: Model
    value: sympy.Expr
    condition: sympy.Basic
    conditions: tuple[sympy.Basic, ...]
    steps: tuple[Step, ...]
    summary: tuple[Step, ...]


def asymptote(solution: Solution, name: Any) -> Asymptote:
    """Return the dominant term. Where several may be, it is the one that is at the defaults."""
    name = output(solution, name, "asymptote")
    if name not in solution.forms:
        raise NoClosedForm(
            f"{name} has no closed form, and so no dominant term: {solution.reasons[name]}",
            "episym.final_size(model) gives its limit.",
        )
    return in_time(SECONDS, f"the asymptote of {name}", lambda: _derive(solution, name))


def _derive(solution: Solution, name: str) -> Asymptote:
    model, signs = solution.model, SolutionSigns(solution)
    form, long_run = signs.written_out(solution.forms[name]), LongRun(signs, model.t)
    try:
        alive = signs.written_out(lasts(solution, name))
        leads = [replace(lead, condition=lead.condition & alive) for lead in long_run.leads(form)]
    except Unknown:
        leads = []
    if not leads:
        raise NoClosedForm(f"no dominant term was found in the formula of {name}")

    def holds(condition: sympy.Basic) -> bool | None:
        return holds_at_defaults(model, solution.unfold(condition))

    lead = min(leads, key=lambda lead: {True: 0, None: 1, False: 2}[holds(lead.condition)])
    lead = replace(
        lead,
        coefficient=lead.coefficient if lead.coefficient.has(model.t) else short(lead.coefficient),
    )
    value = long_run.value(lead)
    needed = nonzero(signs, lead.nonzero)
    special = [
        *nonzero(signs, (lead.coefficient,) * (lead.coefficient != 0)),
        *map(signs.written_out, solution.assumptions),
    ]
    # A value that the defaults make wrong must not come with a condition that they meet.
    condition = sympy.And(lead.condition, *needed, *(c for c in special if holds(c) is False))
    whole = [solution.unfold(part) for part in (form, value, condition)]
    points = special_values(model, map(solution.unfold, solution.assumptions))
    condition &= unnoticed([point for point in points if point.breaks(whole[0])], *whole[1:])
    special = [c for c in dict.fromkeys(special) if c not in (sympy.true, *needed)]

    x, star = model.symbols[name], fresh(model, f"{name}*")
    numbers = _in_numbers(solution, lead) if holds(condition) else None
    shown = Equation(star, value if numbers is None else Equation(value, numbers, "≈"))
    proviso = "." if condition is sympy.true else ", provided that {1}."
    result = Step(
        SECTION,
        "As time grows, one term of {0} outlasts the others" + proviso,
        (x, condition),
        (shown,),
    )
    names = signs.definitions(form)
    reason = "Start from the closed form. The term with the largest exponent outgrows the others."
    steps = [
        Step(SECTION, reason, (x,), (Equation(course_of(model, name), form), *names)),
        result,
    ]
    summary = [replace(result, equations=(shown, *signs.definitions(value, condition)))]

    def public(expression: sympy.Basic) -> sympy.Basic:
        return model.restore(solution.unfold(expression))

    may_be_complex = passes_through_complex_numbers(value, solution.quantities, model.t)
    return Asymptote(
        model,
        RealPart(public(value)) if may_be_complex else public(value),
        public(condition),
        tuple(map(public, special)),
        tuple(steps),
        labelled(summary),
    )


def _in_numbers(solution: Solution, lead: Lead) -> sympy.Expr | None:
    """Return the term as a paper reports it, 29539.4·1.11558^t."""
    t = solution.model.t
    size, base = (
        number_at_defaults(solution.model, solution.unfold(x))
        for x in (lead.coefficient, sympy.exp(lead.rate))
    )
    if size is None or not base or base == float("inf"):
        return None
    return (
        sympy.Float(size, 6) * t**lead.power * (sympy.Float(base, 6) ** t if lead.rate != 0 else 1)
    )
