"""The steady states of a model, each with the conditions that it exists and that it is stable."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from episym.analysis.algebra.factors import denominator
from episym.analysis.algebra.forms import tidy
from episym.analysis.defaults import holds_at_defaults
from episym.analysis.rest.description import describe, is_idle
from episym.analysis.rest.edges import off_the_edges
from episym.analysis.rest.search import Rest, Search
from episym.analysis.result import Result, checked, fresh, in_time, labelled
from episym.by_name import FixedByName
from episym.errors import EpisymWarning, NoClosedForm, listed
from episym.models.model import Model
from episym.steps import Equation, Step

SECONDS = 10  # in symbols, and again at the defaults
SECTION = "Equilibria"


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Result):
    """A steady state, or a whole line or plane of them with the coordinates `free`.

    `exists` holds where it is real and has no negative count. `stable` holds where it exists and
    attracts all that starts nearby with the same totals; for a line, where the line does. It is
    None where the Jacobian cannot tell, and `remark` then says why. Both also hold at the ends
    of the domains, where there may be further equilibria.
    """

    model: Model
    state: Mapping[str, sympy.Expr]
    exists: sympy.Basic
    stable: sympy.Basic | None
    free: tuple[sympy.Symbol, ...]
    remark: str
    steps: tuple[Step, ...]
    summary: tuple[Step, ...]


class Equilibria(Result, list[Equilibrium]):
    """All equilibria where `conditions` hold, unless `missing` names some without a formula."""

    kind: str  # "closed", or "numeric": for the defaults alone
    conditions: tuple[sympy.Basic, ...]
    missing: str


def equilibria(model: Model) -> Equilibria:
    """Return the equilibria that have no negative count, those with the most zeros first."""
    found = find_equilibria(checked(model, "equilibria"), SECONDS)
    if found.kind == "numeric":
        warnings.warn(
            "no formulas were found in time: these equilibria are at the defaults", EpisymWarning, 2
        )
    if found.missing:
        warnings.warn(found.missing, EpisymWarning, 2)
    return found


def find_equilibria(model: Model, seconds: float, longest: float = math.inf) -> Equilibria:
    """Derive them in symbols if that can be done in time, and otherwise at the defaults.

    The defaults are also taken where an equation grows past `longest` names and numbers.
    """
    if varying := [name for name, rate in model.rates.items() if rate.has(model.t)]:
        raise NoClosedForm(
            f"the rate of {listed(varying)} changes with time, so there is no fixed equilibrium",
            "Make the rates constant, with model.subs or --set.",
        )
    if switching := [
        n
        for n, rate in model.rates.items()
        if rate.has(sympy.Piecewise, sympy.Min, sympy.Max, sympy.Abs)
    ]:
        raise NoClosedForm(
            f"the rate of {listed(switching)} switches between formulas",
            "Declare each branch as a model of its own to find its equilibria.",
        )
    longest = longest if model.defaults else math.inf
    try:
        return in_time(seconds, "the equilibria", lambda: _derive(model, model, longest))
    except NoClosedForm:
        if not model.defaults:
            raise
        special = model.subs(model.defaults)
        return in_time(seconds, "the equilibria", lambda: _derive(special, model, math.inf))


def _derive(model: Model, general: Model, longest: float) -> Equilibria:
    search = Search(model, longest)
    rests = sorted(search, key=lambda rest: sum(value != 0 for value in rest.values.values()))
    edges, divisors = search.signs.edges(*search.changes.values()), search.divisors(rests)
    # The formulas are not those of the defaults if a default lies on the edge of its domain.
    broken = [c for c in (*edges, *divisors) if holds_at_defaults(model, c) is False]
    # In SymPy's own printing, S* times β would read as a power.
    spelled = {star: fresh(model, f"{x}_star", real=True) for x, star in search.stars.items()}

    def public(expression: sympy.Basic) -> sympy.Basic:
        return model.restore(expression.xreplace(spelled))

    found = Equilibria()
    for number, rest in enumerate(rests, 1):
        again = number > 1 and rests[number - 2].case is rest.case
        steps, summary = describe(search, rest, number, again, not broken)
        state = FixedByName({x.name: public(rest.unfold(v)) for x, v in rest.values.items()})
        exists, stable = (None if c is None else public(c) for c in _verdicts(model, rest))
        free = tuple(map(public, rest.free))
        found.append(Equilibrium(model, state, exists, stable, free, rest.remark, steps, summary))
    found.model, found.kind = general, "closed" if model is general else "numeric"
    found.conditions = tuple(map(model.restore, (*edges, *divisors)))
    left = [
        f"{model.notation.text(tidy(e))} = 0" for case in search.unsolved for e in case.equations
    ]
    found.missing = f"there may be equilibria without a formula, where {listed(left)}" * bool(left)

    scope = [Step(SECTION, "No short formulas were found in time, so these are at the defaults.")]
    scope *= model is not general
    closing = [Step(SECTION, "Beyond these, {0}.", (found.missing,))] * bool(left)
    closing += [Step(SECTION, "There is none.")] * (not rests and not left)
    if edges or divisors:
        sentence = "Assume that no parameter is at an end of its range, such as a rate of 0"
        sentence += ", and that {0}" * bool(divisors)
        sentence += ". The defaults are a case of their own, since they break {1}" * bool(broken)
        scope.append(Step(SECTION, sentence + ".", (divisors, broken)))
    shown = [e for e, rest in zip(found, rests, strict=True) if not is_idle(model, rest)]
    sentence = "Each of {0} other roots is an equilibrium too, where it is real and positive."
    closing[:0] = [Step(SECTION, sentence, (str(len(found) - len(shown)),))] * (shown != found)
    found.steps = (*scope, *_setting(search), *(s for e in shown for s in e.steps), *closing)
    found.summary = labelled([*scope, *(s for e in shown for s in e.summary), *closing])
    return found


def _verdicts(model: Model, rest: Rest) -> tuple[sympy.Basic, sympy.Basic | None]:
    """Return where it exists and where it is stable, at the ends of the domains too."""
    # With a root, a divisor of 0 may only mean 0/0. The state then has no value, which shows.
    divisors = [f for value in rest.values.values() for f in denominator(value) if not rest.root]
    exists = rest.exists & off_the_edges(model, divisors, rest.exists)
    if (stable := rest.exists_and_is_stable) is None or stable is sympy.false:
        return exists, stable
    return exists, stable & off_the_edges(model, [*divisors, *rest.nonzero], stable)


def _setting(search: Search) -> list[Step]:
    zeros = tuple(Equation(change, sympy.S.Zero) for change in search.changes.values())
    steps = [Step(SECTION, "At an equilibrium no state changes.", (), zeros)]
    if search.laws:
        sentence = "The right-hand sides cancel in each sum below, so it keeps its initial value."
        steps.append(Step(SECTION, sentence, (), tuple(Equation(*law) for law in search.laws)))
    return steps
