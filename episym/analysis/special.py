"""Special values, such as a rate of 0 or a threshold, at which a general formula has none."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TypeVar

import sympy
from sympy.core.relational import Relational

from episym.analysis.algebra.factors import numerator
from episym.analysis.algebra.forms import size
from episym.analysis.algebra.interior import Interior, counting_states
from episym.analysis.cases import Cases
from episym.analysis.defaults import holds_at_defaults
from episym.analysis.result import in_own_symbols, symbols
from episym.deadline import Budget, OutOfTime
from episym.errors import EpisymError, Place
from episym.models.model import Model
from episym.models.statements import Bounding, Defaulting
from episym.solving.probe import Probe
from episym.solving.roots import Root

SECONDS = 6
SHORT = 12  # names and numbers in the longest threshold that is solved for an input
# The size of the formulas times the number of models that are derived anew for them. A count
# bounds the work, so that a slow machine gives the same cases.
ALLOWANCE = 2400
SOLVING = 25  # times the square of the number of states: what solving a model counts for
Found = TypeVar("Found")
Values = dict[sympy.Symbol, sympy.Expr]
End = tuple[sympy.Symbol, sympy.Expr, sympy.Basic]


class Special:
    """Some inputs at fixed values, the others at any. `inside` holds everywhere else."""

    def __init__(self, model: Model, values: Values, inside: sympy.Basic) -> None:
        self.model, self.values, self.inside = model, values, inside
        self.test = sympy.And(*(sympy.Eq(x, value) for x, value in values.items()))
        self.is_default = bool(holds_at_defaults(model, self.test))
        self.is_threshold = isinstance(inside, sympy.Ne) and any(values.values())
        self._probe = Probe(model, {}, values)
        self.holds, self.breaks = cache(self._holds), cache(self._breaks)

    def _holds(self, condition: sympy.Basic) -> bool | None:
        """Return None where that depends on the other inputs, or is not plain to see."""
        if isinstance(condition, sympy.And | sympy.Or):
            decisive, verdicts = isinstance(condition, sympy.Or), [*map(self.holds, condition.args)]
            return decisive if decisive in verdicts else None if None in verdicts else not decisive
        if isinstance(condition, Relational) and not self.breaks(condition):
            if self._is_on_the_edge(condition):
                return bool(condition.func(0, 0))
            if size(condition) < 3 * SHORT:
                with suppress(TypeError):  # a side is not real here
                    condition = condition.xreplace(self.values)
        return bool(condition) if condition in (sympy.true, sympy.false) else None

    def _breaks(self, formula: sympy.Basic) -> bool:
        """Tell whether some part has no value here, even if SymPy would make 0 of 0·ln(a/0)."""
        if any(map(self.breaks, self._branches(formula) if formula.is_Piecewise else formula.args)):
            return True
        if isinstance(formula, Root):
            return self._probe.is_zero(formula.coefficients[0])
        divides = formula.is_Pow and not formula.exp.is_nonnegative
        has_pole = divides or isinstance(formula, sympy.log | sympy.gamma | sympy.lowergamma)
        return has_pole and self._probe.is_zero(formula.args[0])

    def is_left_out(self, cases: Cases) -> bool:
        """Tell whether no case holds here for sure, and one just fails to."""
        conditions = [condition for _, condition in cases]
        return not any(map(self.holds, conditions)) and any(
            not self.breaks(test) and self._is_on_the_edge(test)
            for condition in conditions
            for test in _strict_tests(condition)
        )

    def _is_on_the_edge(self, test: Relational) -> bool:
        # Unevaluated, because the sides may be long.
        less = sympy.Mul(-1, test.rhs, evaluate=False)
        return self._probe.is_zero(sympy.Add(test.lhs, less, evaluate=False))

    def _branches(self, formula: sympy.Piecewise) -> Iterator[sympy.Basic]:
        for value, condition in formula.args:
            if (holds := self.holds(condition)) is not False:
                yield from (value, condition)
            if holds:
                return

    def own_model(self) -> Model:
        """Return the model here. Where a rate is 1 - p, it knows that p is at most 1."""
        model = self.model.subs({x.name: value for x, value in self.values.items()})
        for x, value in self.values.items():
            top, less = value.as_coeff_Add()
            if (
                x.is_nonnegative
                and top > 0
                and (p := -less).is_Symbol
                and model.domains[p.name].high > top
            ):
                kept = [
                    s
                    for s in model.statements
                    if not isinstance(s, Defaulting) or s.name != p.name or s.value <= top
                ]
                place = Place("a threshold")
                bound = Bounding(p.name, high=top, place=place)
                model = Model.from_statements([*kept, bound], place, warn=False)
        return model

    def cases(self, found: Cases) -> Cases:
        """Return the cases of the special model as further ones of the general model."""
        return [
            (in_own_symbols(self.model, value), self.test & in_own_symbols(self.model, condition))
            for value, condition in found
        ]


def ends_of(model: Model) -> Iterator[End]:
    """Yield each input with an end that its domain holds, and the test that it is not there."""
    for x in symbols(model, model.inputs):
        domain = model.domains[x.name]
        for end, inside in ((domain.low, sympy.Gt), (domain.high, sympy.Lt)):
            if end.is_finite and domain.contains(end):
                yield x, end, inside(x, end, evaluate=False)


def special_values(model: Model, conditions: Iterable[sympy.Basic]) -> list[Special]:
    """Return the ends of the domains, and the plain thresholds of the conditions."""
    found = {x - end: Special(model, {x: end}, inside) for x, end, inside in ends_of(model)}
    signs = Interior(model, counts=False)
    tests = (test for condition in conditions for test in _strict_tests(condition))
    gaps = (test.lhs - test.rhs for test in tests if size(test) < SHORT)
    for factor in (factor for gap in gaps for factor in numerator(gap)):
        values = {} if factor in found else zero_of(model, factor)
        # A factor of one sign is 0 only at the ends of the domains.
        if values and not (any(values.values()) and signs.sign(factor)):
            found[factor] = Special(model, values, sympy.Ne(factor, 0))
    # N = R(0) is no case to look at where S(0) := N - I(0) - R(0).
    counts = [model.initial[name] for name in counting_states(model)]
    return [
        point
        for point in found.values()
        if not any(x != 0 and x.is_nonpositive for x in (n.xreplace(point.values) for n in counts))
    ]


def guarded(cases: Cases, points: Sequence[Special], source: sympy.Expr = sympy.S.One) -> Cases:
    """Narrow each case to where it has a value, as has the formula that it was derived from."""

    def narrowed(value: sympy.Expr, condition: sympy.Basic) -> sympy.Basic:
        for point in points:
            formulas = (source, value, condition)
            if any(map(point.breaks, formulas)) and point.holds(condition) is not False:
                condition &= point.inside
        return condition

    return [(value, narrowed(value, condition)) for value, condition in cases]


def unnoticed(points: Iterable[Special], value: sympy.Expr, condition: sympy.Basic) -> sympy.Basic:
    """Rule out the points at which a formula that is not valid there would still give a number."""
    return sympy.And(
        *(
            point.inside
            for point in points
            if point.holds(condition) is not False
            if value.has(sympy.Integral) or not point.breaks(value)
        )
    )


@dataclass(frozen=True)
class Effort:
    """What may still be spent on special values. `late` gathers what time ran out for."""

    allowance: int = ALLOWANCE
    late: list[str] = field(default_factory=list)

    def derive(
        self,
        points: Sequence[Special],
        cases: Mapping[str, Cases],
        work: Callable[[Model, "Effort"], Found],
    ) -> Iterator[tuple[Special, list[str], Found]]:
        """Do the work anew at each point that the cases of some names leave out.

        Unless the allowance covers them all, it goes to thresholds. The defaults are always taken.
        """
        cost = sum(size(part) for some in cases.values() for case in some for part in case)
        cost += SOLVING * len(points[0].model.states) ** 2 if points else 0
        left_out = {
            point: names
            for point in points
            if cost <= self.allowance or point.is_default
            if (names := [name for name, some in cases.items() if point.is_left_out(some)])
        }
        if cost * len(left_out) > self.allowance:
            # A threshold lies amid the usual values, so it matters more than an end of a domain.
            left_out = {p: names for p, names in left_out.items() if p.is_default or p.is_threshold}
        share = replace(self, allowance=self.allowance // max(len(left_out), 1) - cost)
        budget = Budget(SECONDS)
        for point, names in left_out.items():
            try:
                if share.allowance >= 0 or point.is_default:
                    special = point.own_model()
                    yield point, names, budget.within(SECONDS, partial(work, special, share))
            except OutOfTime:
                self.late.append("some special values")
            except EpisymError:
                continue  # the model itself has no meaning there


def _strict_tests(condition: sympy.Basic) -> list[Relational]:
    if isinstance(condition, Relational):
        return [condition] * (condition.rel_op in ("<", ">", "!="))
    return [test for part in condition.args for test in _strict_tests(part)]


def zero_of(model: Model, factor: sympy.Expr) -> Values:
    inputs = symbols(model, model.inputs)
    if not factor.is_Add or not factor.free_symbols.issubset(inputs):
        return {}
    if factor.is_nonnegative:
        each = all(x in inputs and not x.is_positive for x in factor.args)
        return dict.fromkeys(factor.args if each else (), sympy.S.Zero)
    values = [(x, x - factor / factor.diff(x)) for x in inputs if factor.diff(x) in (1, -1)]
    # Among rates, k₂ = k₁ + k₃ keeps the signs that k₁ = k₂ - k₃ would lose.
    return dict(sorted(values, key=lambda pair: bool(pair[1].is_nonnegative))[-1:])
