"""The dominant term of a formula as time grows, for each order that its rates may have."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product

import sympy
from sympy.core.relational import Relational

from episym.analysis.algebra.factors import factored, is_defined, is_zero
from episym.analysis.algebra.interior import is_real
from episym.analysis.course.signs import SolutionSigns
from episym.analysis.defaults import raised

ZERO, ONE = sympy.S.Zero, sympy.S.One
MOST_CASES = 64


class Unknown(Exception):
    """No rule here gives the behaviour of this part of the formula."""


@dataclass(frozen=True)
class Lead:
    """`coefficient·t^power·exp(rate·t)`, where `condition` holds and each of `nonzero` is not 0.

    The coefficient holds t if it oscillates, or if the rate is infinite, as for exp(-t²).
    """

    coefficient: sympy.Expr
    rate: sympy.Expr = ZERO
    power: sympy.Expr = ZERO
    condition: sympy.Basic = sympy.true
    nonzero: tuple[sympy.Expr, ...] = ()
    exact: bool = True  # nothing was left out

    def __mul__(self, other: "Lead") -> "Lead":
        if not is_defined(rate := self.rate + other.rate) and not rate.is_extended_real:
            raise Unknown
        return Lead(
            self.coefficient * other.coefficient,
            rate,
            self.power + other.power,
            self.condition & other.condition,
            self.nonzero + other.nonzero,
            self.exact and other.exact,
        )


class LongRun:
    """Finds leading terms in the variable `t`."""

    def __init__(self, signs: SolutionSigns, t: sympy.Symbol) -> None:
        self.signs, self.t = signs, t

    def leads(self, formula: sympy.Expr) -> list[Lead]:
        if formula == 0:
            return [Lead(ZERO, -sympy.oo)]
        if isinstance(formula, sympy.Max | sympy.Min | sympy.Abs) and formula.has(self.t):
            formula = formula.rewrite(sympy.Piecewise)
        if not formula.has(self.t):
            found: Iterable[Lead] = [Lead(formula)]
        elif formula == self.t:
            found = [Lead(ONE, power=ONE)]
        elif formula.is_Add or formula.is_Mul:
            found = self._of_sum(formula)
        elif isinstance(formula, sympy.exp):
            found = self._of_exponential(formula.exp)
        elif formula.is_Pow:
            found = self._of_power(*formula.args)
        elif isinstance(formula, sympy.Piecewise):
            found = self._of_switch(formula)
        else:
            found = self._of_function(formula)
        return [lead for lead in found if self._is_possible(lead.condition)]

    def limits(self, formula: sympy.Expr) -> list[Lead]:
        """Return the cases in which there is a limit, finite or not, as `coefficient`."""
        # Beside a constant of our own, whatever fades need not be put in order.
        marker, found = sympy.Dummy(positive=True), []
        for lead in self.leads(formula + marker):
            if lead.coefficient.has(marker) and not lead.coefficient.has(self.t):
                found.append(replace(lead, coefficient=lead.coefficient.xreplace({marker: ZERO})))
            elif lead.rate.is_infinite or not lead.coefficient.has(self.t):
                size = lead.coefficient.xreplace({self.t: ONE})
                turns = sympy.true if is_real(lead.rate) else sympy.Eq(sympy.im(lead.rate), 0)
                turns &= sympy.And(
                    *(
                        self.signs.positive(f.args[0])
                        for f in lead.rate.atoms(sympy.log)
                        if self.signs.model.discrete and is_real(f.args[0])
                    )
                )
                if size.has(*self.signs.quantities):
                    lead = replace(lead, nonzero=(*lead.nonzero, size))
                for side in (1, -1):
                    condition = lead.condition & turns & self.signs.above_zero(side * size)
                    found.append(replace(lead, coefficient=side * sympy.oo, condition=condition))
        return [lead for lead in found if self._is_possible(lead.condition)]

    def terms(self, formula: sympy.Expr) -> list[Lead] | None:
        """Return the formula as a sum of exact terms of different kinds, if it is one."""
        cases = [self._of_product(term) for term in self._distributed(formula)]
        if all(
            len(case) == 1 and case[0].exact and not case[0].coefficient.has(self.t)
            for case in cases
        ):
            return [
                lead for lead in self._grouped([case[0] for case in cases]) if lead.coefficient != 0
            ]
        return None

    def value(self, lead: Lead) -> sympy.Expr:
        growth = ONE if lead.rate.is_infinite else self._exponential(lead.rate)
        if lead.coefficient.is_Add and lead.coefficient.has(self.t):
            return sympy.Add(
                *(
                    sympy.powsimp(term * growth * self.t**lead.power)
                    for term in lead.coefficient.args
                )
            )
        return lead.coefficient * self.t**lead.power * growth

    def _exponential(self, rate: sympy.Expr) -> sympy.Expr:
        return sympy.exp(rate) ** self.t if rate.has(sympy.log) else sympy.exp(rate * self.t)

    def _is_possible(self, condition: sympy.Basic) -> bool:
        if not isinstance(condition, sympy.And) or len(condition.args) > 8:
            return condition is not sympy.false
        strict = [c for c in condition.args if isinstance(c, sympy.StrictGreaterThan)]
        return not any(
            a.args == b.args[::-1] or a.lhs - a.rhs == b.rhs - b.lhs for a in strict for b in strict
        )

    def _distributed(self, formula: sympy.Expr) -> list[sympy.Expr]:
        if formula.is_Add and formula.has(self.t):
            return [term for part in formula.args for term in self._distributed(part)]
        if formula.is_Mul and formula.has(self.t):
            return [sympy.Mul(*parts) for parts in product(*map(self._distributed, formula.args))]
        return [formula]

    def _of_product(self, term: sympy.Expr) -> list[Lead]:
        found = [Lead(ONE)]
        for part in sympy.Mul.make_args(term):
            found = [a * b for a in found for b in self.leads(part)]
        return [lead for lead in found if self._is_possible(lead.condition)]

    def _grouped(self, leads: Iterable[Lead]) -> list[Lead]:
        groups: dict[tuple[sympy.Expr, sympy.Expr], list[Lead]] = {}
        for lead in leads:
            rate = lead.rate if lead.rate.is_infinite else factored(lead.rate)
            groups.setdefault((rate, lead.power), []).append(lead)
        found = []
        for group in groups.values():
            total = sympy.Add(*(lead.coefficient for lead in group))
            total = ZERO if len(group) > 1 and is_zero(total) else total
            found.append(
                replace(group[0], coefficient=total, exact=all(lead.exact for lead in group))
            )
        return found

    def _of_sum(self, formula: sympy.Expr) -> Iterator[Lead]:
        cases = [self._of_product(term) for term in self._distributed(formula)]
        if len(cases) == 1:
            yield from cases[0]
            return
        if sympy.prod(map(len, cases)) > MOST_CASES:
            raise Unknown
        for case in product(*cases):
            condition = sympy.And(*(lead.condition for lead in case))
            nonzero = tuple(x for lead in case for x in lead.nonzero)
            groups = [g for g in self._grouped(case) if g.coefficient != 0 or not g.exact]
            for lead in (
                self._dominant(groups or [Lead(ZERO, -sympy.oo)])
                if self._is_possible(condition)
                else ()
            ):
                if lead.coefficient != 0 or lead.rate.is_infinite:
                    yield replace(
                        lead,
                        condition=lead.condition & condition,
                        nonzero=nonzero,
                        exact=lead.exact and len(groups) < 2,
                    )
                elif not (joined := factored(formula)).is_Add and joined != formula:
                    # The leading terms cancel, as in N - I. Over one denominator they are gone.
                    for other in self._of_product(joined):
                        yield replace(other, condition=other.condition & condition & lead.condition)

    def _dominant(self, groups: list[Lead]) -> Iterator[Lead]:
        """Yield each term with the condition that it outgrows the others, growth first."""
        groups = sorted(
            groups, key=lambda lead: (lead.rate == 0, sympy.default_sort_key(lead.rate))
        )
        for lead in groups:
            others = (self._outgrows(lead, other) for other in groups if other is not lead)
            yield replace(lead, condition=_all(others))
        # Complex rates come in pairs, of which neither outgrows the other.
        wavy = [lead for lead in groups if not is_real(lead.rate) and lead.power == 0]
        for first, second in zip(wavy, wavy[1:], strict=False):
            rest = (
                self._outgrows(first, other) for other in groups if other not in (first, second)
            )
            both = first.coefficient + second.coefficient * self._exponential(
                second.rate
            ) / self._exponential(first.rate)
            yield replace(first, coefficient=both, condition=_all(rest) & self._tie(first, second))

    def _tie(self, first: Lead, second: Lead) -> sympy.Basic:
        """Return where the roots of a quadratic are of one size. Other pairs are not told apart."""
        a, b = (sympy.exp(x.rate) if self.signs.model.discrete else x.rate for x in (first, second))
        surd = self.signs.surd(a - b)
        if not surd or surd[0] != 0:
            return sympy.true
        opposite = sympy.Eq(self.signs.solution.unfold(a + b), 0) & self.signs.model.discrete
        return self.signs.above_zero(-surd[2]) | opposite

    def _outgrows(self, lead: Lead, other: Lead) -> sympy.Basic:
        if lead.rate.is_infinite or other.rate.is_infinite:
            return sympy.true if (lead.rate - other.rate) is sympy.oo else sympy.false
        if is_zero(lead.rate - other.rate):
            return self.signs.above_zero(lead.power - other.power)
        if self.signs.model.discrete:
            a, b = (sympy.exp(x.rate) for x in (lead, other))
            if is_real(a - b) and self.signs.sign((a - b) * (a + b)) in (0, -1):
                return sympy.false
            a, b = self._size(a), self._size(b)
            return (
                self.signs.above_zero(a - b)
                if not (a - b).has(sympy.Abs)
                else sympy.StrictGreaterThan(a, b, evaluate=False)
            )
        if not is_real(gap := lead.rate - other.rate) and not self.signs.surd(gap):
            a, b = (
                x.rate if is_real(x.rate) else sympy.re(x.rate, evaluate=False)
                for x in (lead, other)
            )
            return sympy.StrictGreaterThan(a, b, evaluate=False)
        return self.signs.above_zero(gap)

    def _size(self, base: sympy.Expr) -> sympy.Expr:
        return (
            base
            if is_real(base) and self.signs.sign(base) == 1
            else sympy.Abs(base, evaluate=base.is_number)
        )

    def _of_exponential(self, exponent: sympy.Expr) -> Iterator[Lead]:
        terms = self._distributed(exponent)
        linear = [term for term in terms if term.has(self.t) and not (term / self.t).has(self.t)]
        rate = sympy.Add(*linear).xreplace({self.t: ONE})
        rest = sympy.Add(*(term for term in terms if term not in linear))
        if not rest.has(self.t):
            yield Lead(sympy.exp(rest), rate)
            return
        for lead in self.leads(rest):
            if lead.coefficient.has(self.t) and lead.rate == 0 and lead.power == 0:
                yield replace(lead, coefficient=sympy.exp(rest), rate=rate, exact=False)
        for limit in self.limits(rest):
            if limit.coefficient.is_infinite:
                if limit.rate == 0 and not (limit.power - 1).is_positive:
                    raise Unknown
                yield replace(
                    limit,
                    coefficient=sympy.exp(exponent),
                    rate=limit.coefficient,
                    power=ZERO,
                    exact=False,
                )
            else:
                yield replace(
                    limit, coefficient=sympy.exp(limit.coefficient), rate=rate, exact=False
                )

    def _of_power(self, base: sympy.Expr, exponent: sympy.Expr) -> Iterator[Lead]:
        if exponent.has(self.t):
            if base.has(self.t):
                raise Unknown
            yield from self._of_exponential(exponent * sympy.log(base, evaluate=False))
            return
        for lead in self.leads(base):
            if (
                lead.coefficient.has(self.t)
                and not lead.rate.is_infinite
                and not exponent.is_positive
            ):
                continue  # it may pass through 0
            rate = (
                lead.rate * (self.signs.sign(exponent) or sympy.nan)
                if lead.rate.is_infinite
                else lead.rate * exponent
            )
            nonzero = (
                (*lead.nonzero, lead.coefficient) if not lead.rate.is_infinite else lead.nonzero
            )
            # A power that undoes a root must stay exact.
            undoes = any(not p.exp.is_Integer for p in lead.coefficient.atoms(sympy.Pow))
            yield Lead(
                lead.coefficient**exponent if undoes else raised(lead.coefficient, exponent),
                rate,
                lead.power * exponent,
                lead.condition,
                nonzero,
                lead.exact,
            ) * Lead(ONE)

    def _of_switch(self, formula: sympy.Piecewise) -> Iterator[Lead]:
        test = min(formula.args[0].cond.atoms(Relational), key=sympy.default_sort_key)
        outcomes = [(sympy.true, test), (sympy.false, ~test)]
        if test.has(self.t):
            gaps = [
                lead for lead in self.leads(test.lhs - test.rhs) if not lead.coefficient.has(self.t)
            ]
            outcomes = [
                (test.func(side, 0), gap.condition & self.signs.above_zero(side * gap.coefficient))
                for gap in gaps
                for side in (1, -1)
            ]
        for outcome, condition in outcomes:
            for lead in (
                self.leads(formula.xreplace({test: outcome}))
                if condition is not sympy.false
                else ()
            ):
                yield replace(lead, condition=lead.condition & condition, exact=False)

    def _of_function(self, call: sympy.Expr) -> Iterator[Lead]:
        varying = [x for x in call.args if x.has(self.t)]
        if (
            not isinstance(call, sympy.Function)
            or isinstance(call, sympy.core.function.AppliedUndef)
            or len(varying) != 1
        ):
            raise Unknown
        (inner,), x = varying, sympy.Dummy(real=True)
        outer = call.func(*(x if part == inner else part for part in call.args))
        if (
            isinstance(call, sympy.sin | sympy.cos)
            and not inner.diff(self.t).has(self.t)
            and is_real(inner)
        ):
            yield Lead(call)
            return
        if isinstance(call, sympy.floor | sympy.ceiling | sympy.sign | sympy.Mod) or not is_real(
            inner
        ):
            raise Unknown
        for limit in self.limits(inner):
            end = limit.coefficient
            value = outer.xreplace({x: end})
            if isinstance(call, sympy.uppergamma) and end == 0:
                s = call.args[0]
                yield replace(
                    limit,
                    coefficient=sympy.gamma(s),
                    condition=limit.condition & self.signs.above_zero(s),
                    exact=False,
                )
            elif isinstance(call, sympy.log | sympy.LambertW) and not is_defined(value):
                # Both grow as the exponent of their argument does.
                for lead in self.leads(inner):
                    if lead.rate != 0 and not lead.rate.is_infinite:
                        yield Lead(
                            lead.rate,
                            ZERO,
                            ONE,
                            lead.condition & limit.condition,
                            (*lead.nonzero, lead.coefficient),
                            False,
                        )
            elif not is_defined(value) or value.has(sympy.AccumBounds):
                raise Unknown
            elif value != 0:
                yield replace(limit, coefficient=value, rate=ZERO, power=ZERO, exact=False)
            else:
                slope = (
                    outer.diff(x).xreplace({x: end})
                    if not isinstance(call, sympy.LambertW)
                    else ONE
                )
                if end.is_infinite or not is_defined(slope) or slope == 0:
                    raise Unknown
                for lead in self.leads(inner - end):
                    yield lead * Lead(slope, condition=limit.condition, exact=False)


def _all(conditions: Iterable[sympy.Basic]) -> sympy.Basic:
    kept = []
    for condition in conditions:
        if condition is sympy.false:
            return condition
        kept.append(condition)
    return sympy.And(*kept)
