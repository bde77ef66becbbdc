"""Each state's gains and losses, term by term, whether it was declared by flows or an equation."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

import sympy
from sympy.core.function import AppliedUndef

from episym.analysis.algebra.factors import is_defined, is_zero, numerator
from episym.analysis.algebra.interior import Interior
from episym.analysis.result import symbols
from episym.models.model import Model
from episym.models.system import Flow

State: TypeAlias = sympy.Symbol
Pairs = list[tuple[sympy.Expr, sympy.Expr]]  # (coefficient, product of states)


@dataclass(frozen=True)
class Term:
    """`coefficient·monomial`, in the change of `state`. A divisor is part of the first."""

    state: State
    coefficient: sympy.Expr
    monomial: sympy.Expr
    gain: bool
    flow: Flow | None

    @property
    def value(self) -> sympy.Expr:
        return self.coefficient * self.monomial

    @property
    def needs(self) -> frozenset[State]:
        """The states without any one of which the term is 0."""
        return frozenset(self.monomial.free_symbols)


class Ledger:
    """The terms of a model. An exponential that is 1 where `small` is 0 is taken to first order."""

    def __init__(self, model: Model, small: Collection[State] | None = None) -> None:
        self.model, self.states = model, symbols(model, model.states)
        self.signs = Interior(model, self.states).with_shares()
        self._small = self.states if small is None else small
        self._all = frozenset(self.states)
        self.removal_rates = self._rates_of_removal(small or ())
        self.contact_rates = self.removal_rates | self._sums_before_contacts(small)
        for factor, sign in self.contact_rates.items():
            self.signs = self.signs.given(sympy.StrictGreaterThan(sign * factor, 0, evaluate=False))
        self.terms: dict[State, list[Term]] = {x: self._terms_of(x) for x in self.states}
        self._net: dict[tuple[State, sympy.Expr], sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
        for term in self:
            self._net[term.state, term.monomial] += term.coefficient

    def __iter__(self) -> Iterator[Term]:
        return (term for terms in self.terms.values() for term in terms)

    def net(self, state: State, monomial: sympy.Expr) -> sympy.Expr:
        return self._net.get((state, monomial), sympy.S.Zero)

    def change(self, state: State) -> sympy.Expr:
        return sympy.Add(*(term.value for term in self.terms[state]))

    def sources(self, gain: Term) -> set[State]:
        """Return the states that lose what the term gains, as far as the model shows it."""
        if gain.flow:
            return {self.model.symbols[x] for x in gain.flow.sources if gain.flow.change(x) < 0}
        others = [x for x in self.states if x != gain.state and self.net(x, gain.monomial) != 0]
        losing = [x for x in others if self.signs.sign(self.net(x, gain.monomial)) == -1]
        if len(gain.needs) > 1:
            return {x for x in losing if x in gain.needs}
        # In a linear model the susceptible lose a term in which they do not appear.
        parts = set(sympy.Add.make_args(sympy.expand(-gain.coefficient)))
        drained = {
            x for x in losing if x not in gain.needs and parts & self._parts(x, gain.monomial)
        }
        return drained or {
            x for x in gain.needs if x != gain.state and self._is_part_of_loss(gain, x)
        }

    def shares(self, gain: Term, state: State) -> list[sympy.Expr]:
        """Return each factor by which a loss of the state would give the term."""
        losses = [t.coefficient for t in self.terms[state] if not t.gain and t.monomial == state]
        if self.model.discrete:
            losses = [p for p in self._parts(state, state) if self.signs.sign(p) == -1]
        ratios = [-gain.coefficient / loss for loss in losses if not loss.is_Number]
        ratios += [-gain.coefficient / loss for loss in losses if gain.coefficient.is_Number]
        present = gain.coefficient.free_symbols
        return [ratio for ratio in ratios if ratio.free_symbols < present or ratio.is_Number]

    def stays(self, gain: Term) -> bool:
        """Tell whether the term is those who stay for another step, in discrete time."""
        carried = self.model.discrete and gain.monomial == gain.state and not gain.flow
        return carried and self.signs.sign(1 - gain.coefficient) in (0, 1)

    def saturation(self, gain: Term) -> list[Term]:
        """Return the losses that slow a linear gain, as -a·y·x does in a·y·(1 - x)."""
        if self.stays(gain):
            return []
        return [
            term
            for term in self.terms[gain.state]
            if not term.gain and term.flow is gain.flow and term.monomial != gain.monomial
            if gain.monomial.is_Symbol and gain.needs <= term.needs
            if set(numerator(gain.coefficient)) <= set(numerator(term.coefficient))
        ]

    def _is_part_of_loss(self, gain: Term, state: State) -> bool:
        # A factor whose default happens to be below 1 may be a reproduction number, unless the
        # model has contacts to do the infecting.
        contacts = any(len(term.needs) > 1 for term in self)
        return any(
            self.signs.sign(1 - share) in (0, 1)
            or (contacts and self.model.at_defaults(1 - share).is_nonnegative)
            for share in self.shares(gain, state)
        )

    def _parts(self, state: State, monomial: sympy.Expr) -> set[sympy.Expr]:
        return set(sympy.Add.make_args(sympy.expand(self.net(state, monomial))))

    def _rates_of_removal(self, infected: Collection[State]) -> dict[sympy.Expr, int]:
        """Return each sum such as g - u in -(g - u)·I, with the sign that makes it a loss.

        Where contacts do the infecting it is one rate, unless the defaults make it a gain.
        """
        model, found = self.model, {}
        terms = [(x, term) for x in infected for term in sympy.Add.make_args(model.rates[x.name])]
        contacts = any(len(term.free_symbols & self._all) > 1 for _, term in terms)
        for x, term in terms if contacts and not model.discrete else ():
            sums = [] if (term / x).has(model.t, *self.states) else term.args
            for factor in (f for f in sums if f.is_Add and not self.signs.sign(f)):
                sign = self.signs.sign(-term / factor)
                if sign and not self.signs.looks_negative(sign * factor):
                    found[factor] = sign
        return found

    def _sums_before_contacts(self, infected: Collection[State] | None) -> dict[sympy.Expr, int]:
        """Return each sum such as β - c·t or 1 - u(t) before a product of states, with its sign.

        It is one rate, and not a gain and a loss. It keeps the sign that it has early on, with no
        season and no control. Where no number tells, it is the sign that infects.
        """
        model, found = self.model, {}
        products = {m for rate in model.rates.values() for m in rate.atoms(sympy.Mul)}
        contacts = {m for m in products if len(m.free_symbols & self._all) > 1}
        # So is x·(1 - x), unless it is the whole rate, as in growth at the rate b - d.
        products -= set(model.rates.values())
        contacts |= {m for m in products if sum(f.has(*self.states) for f in m.args) > 1}
        factors = {f for m in contacts for f in m.args}
        for factor in sorted(factors, key=sympy.default_sort_key):
            if not factor.is_Add or factor.has(*self.states):
                continue
            if self.signs.sign(factor) and not factor.has(model.t):
                continue
            swings = factor.atoms(sympy.sin, sympy.cos, AppliedUndef)
            plain = factor.xreplace(dict.fromkeys(swings, sympy.S.Zero))
            early = [self.signs.settled(plain.xreplace({model.t: model.start + k})) for k in (0, 1)]
            values = filter(is_defined, (v for e in early for v in (e, model.at_defaults(e))))
            sign = next(filter(None, map(self.signs.sign, values)), None)
            if sign := sign or self._sign_that_infects(factor, infected):
                found[factor] = sign
        return found

    def _sign_that_infects(self, factor: sympy.Expr, infected: Collection[State] | None) -> int:
        """Return the sign for which the infected gain, or else those who by themselves fade."""
        signs = set()
        for x in self.states if infected is None else infected:
            rate = self.model.rates[x.name] - int(self.model.discrete) * x
            terms = [term for term in sympy.Add.make_args(rate) if term.has(factor, -factor)]
            alone = rate.xreplace(dict.fromkeys(self._all - {x}, sympy.S.Zero))
            if infected is not None or (is_defined(alone) and self.signs.sign(alone) == -1):
                signs |= {self.signs.sign(self._with_few(term / factor)) for term in terms}
        return (signs.pop() or 0) if len(signs) == 1 else 0

    def _with_few(self, term: sympy.Expr) -> sympy.Expr:
        """Return the term with each factor such as 1 - x taken where the states are small."""
        empty = dict.fromkeys(self.states, sympy.S.Zero)
        return sympy.Mul(
            *(f.xreplace(empty) or f if f.is_Add else f for f in sympy.Mul.make_args(term))
        )

    def _terms_of(self, x: State) -> list[Term]:
        flows = [flow for flow in self.model.flows if flow.change(x.name) != 0]
        rates: list[tuple[sympy.Expr, sympy.Expr, Flow | None]]
        rates = [(flow.change(x.name), flow.rate, flow) for flow in flows]
        terms = [Term(x, -sympy.S.One, x, False, None)] if self.model.discrete and not flows else []
        for count, rate, flow in rates or [(sympy.S.One, self.model.rates[x.name], None)]:
            for coefficient, monomial in _without_opposites(self._pairs(rate)):
                if not is_zero(value := count * coefficient):
                    sign = self.signs.split(value)[0]
                    terms.append(Term(x, value, monomial, sign > 0, flow))
        return terms

    def _pairs(self, rate: sympy.Expr) -> Pairs:
        one, present = sympy.S.One, rate.free_symbols & self._all
        if rate in self._all:
            return [(one, rate)]
        if rate.is_Add and (present or not self._is_share(rate)):
            return [pair for term in rate.args for pair in self._pairs(term)]
        if rate.is_Mul or (present and rate.is_Pow and rate.exp.is_Integer and 0 < rate.exp < 5):
            parts = rate.args if rate.is_Mul else [rate.base] * int(rate.exp)
            return [
                (sympy.Mul(*(c for c, _ in pairs)), sympy.Mul(*(m for _, m in pairs)))
                for pairs in product(*map(self._pairs, parts))
            ]
        if isinstance(rate, sympy.exp) and present and _vanishes(rate.exp, self._small):
            return [(one, one), *self._pairs(rate.exp)]
        if isinstance(rate, sympy.Piecewise) and present:
            return self._switched(rate)
        if rate.is_Pow and rate.base in self._all and not rate.exp.is_negative:
            return [(rate / rate.base, rate.base)]
        monomial = sympy.Mul(
            *(x for x in present if _vanishes(self.signs.settled(rate.subs(x, 0))))
        )
        return [(rate / monomial, monomial)]

    def _switched(self, rate: sympy.Piecewise) -> Pairs:
        """Return the terms of all branches, each with a coefficient that switches."""
        branches = []
        for value, _ in rate.args:
            totals: dict[tuple[sympy.Expr, int], sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
            for coefficient, monomial in self._pairs(value):
                sign = self.signs.split(coefficient)[0]
                totals[monomial, sign] += sign * coefficient
            branches.append(totals)
        conditions = [condition for _, condition in rate.args]
        return [
            (
                key[1] * sympy.Piecewise(*zip([b[key] for b in branches], conditions, strict=True)),
                key[0],
            )
            for key in dict.fromkeys(key for totals in branches for key in totals)
        ]

    def _is_share(self, total: sympy.Expr) -> bool:
        """Tell 1 - p or 1 + a·cos t, which is one factor, from β - γ, which is two terms."""
        mixed = any(term.as_coeff_Mul()[0] < 0 for term in total.args)
        waves = (sympy.sin, sympy.cos)
        steady = [
            term
            for term in total.args
            if not any(f.as_base_exp()[0].func in waves for f in sympy.Mul.make_args(term))
        ]
        seasonal = total.has(*waves) and len({term.as_coeff_Mul()[0] < 0 for term in steady}) < 2
        return seasonal or total in self.contact_rates or (mixed and self.signs.sign(total) == 1)


def reachable(edges: Mapping[State, Iterable[State]], starts: Iterable[State]) -> set[State]:
    found, waiting = set(), list(starts)
    while waiting:
        if (x := waiting.pop()) not in found:
            found.add(x)
            waiting += edges.get(x, ())
    return found


def _without_opposites(pairs: Pairs) -> Pairs:
    kept: Pairs = []
    for coefficient, monomial in pairs:
        if (-coefficient, monomial) in kept:
            kept.remove((-coefficient, monomial))
        else:
            kept.append((coefficient, monomial))
    return kept


def _vanishes(expression: sympy.Expr, states: Collection[State] = ()) -> bool:
    # Numerator alone: I/(S + I) is small with I, although it has no value where all states are 0.
    top = expression.as_numer_denom()[0]
    return top.xreplace(dict.fromkeys(states, sympy.S.Zero)) == 0
