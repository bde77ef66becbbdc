"""Limits as they are printed: each in the case that the defaults fall in."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import sympy

from episym.analysis.cases import Cases, case_at_defaults, joined
from episym.analysis.course.signs import SolutionSigns
from episym.analysis.defaults import number_at_defaults, with_number
from episym.analysis.outbreak.relation import SECTION, Relation, at_the_end
from episym.models.model import Model
from episym.steps import Equation, Step

HERE = "Here:"


@dataclass(frozen=True)
class Limit:
    cases: Cases  # self-contained
    shown: Cases  # the same, in named quantities
    kind: str
    special: Cases = field(default_factory=list)  # at values that the cases above leave out

    @property
    def every_case(self) -> Cases:
        return self.cases + self.special

    def or_unbounded(self, other: "Limit") -> "Limit":
        """Add the cases in which the other is infinite."""
        kept = [k for k, (value, _) in enumerate(other.cases) if value in (sympy.oo, -sympy.oo)]
        cases, shown = ([some[k] for k in kept] for some in (other.cases, other.shown))
        return replace(self, cases=self.cases + cases, shown=self.shown + shown)


def summarize(
    model: Model, limits: dict[str, Limit], relation: Relation | None, signs: SolutionSigns | None
) -> list[Step]:
    groups: dict[sympy.Basic, list[Equation]] = defaultdict(list)
    numbers, unbounded, formulas = [], [], []
    ends = {x.name for x in relation.ends} if relation else set()
    for name, limit in limits.items():
        if name in model.definitions and not model.reads(name):
            continue  # a rate, and no part of the outcome
        left, index = at_the_end(model, name), case_at_defaults(model, limit.every_case)
        whole = sympy.nan if index is None else limit.every_case[index][0]
        if whole in (sympy.oo, -sympy.oo):
            unbounded.append(model.symbols[name])
            index, whole = 0, sympy.nan
        value, condition = (limit.shown + limit.special)[index or 0]
        if index is None and any(other.is_finite is not False for other, _ in limit.shown[1:2]):
            value, condition = joined(limit.shown), sympy.true
        is_root = name in ends and not index
        if limit.kind == "numeric":
            numbers.append(Equation(left, float(value), "≈"))
        elif is_root and len(ends) > 1:
            number = number_at_defaults(model, whole)
            groups[condition] += [Equation(left, number, "≈")] * (number is not None)
        elif model.symbols[name] not in unbounded or value not in (sympy.oo, -sympy.oo):
            value = relation.equations[0].right if relation and is_root else value
            groups[condition].append(with_number(model, left, value, whole))
            formulas += [value, condition]
    steps = []
    if unbounded:
        steps.append(Step(SECTION, "At the defaults there is no bound to {0}.", (unbounded,)))
    if relation and len(ends) > 1:
        sentence = "The limits of {0} are the root of this relation:"
        steps.append(Step(SECTION, sentence, (list(relation.ends),), relation.equations))
    for condition, lines in groups.items():
        sentence = "As time grows" + (":" if condition is sympy.true else ", provided that {0}:")
        steps.append(Step(SECTION, sentence, (condition,), tuple(lines)))
    names = [*(relation.equations[1:] if relation and len(ends) == 1 else ())]
    names += signs.definitions(*formulas) if signs else ()
    steps += [Step(SECTION, HERE, (), tuple(names))] * bool(names)
    sentence = "No formula was found. Following the solution at the defaults gives:"
    return steps + [Step(SECTION, sentence, (), tuple(numbers))] * bool(numbers)
