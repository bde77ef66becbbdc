"""Signs and inequalities for inputs that lie strictly inside their domains."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace

import sympy
from sympy.core.relational import Relational

from episym.analysis.algebra.factors import (
    coefficients,
    factors,
    generators,
    in_ring,
    ring_of,
)
from episym.analysis.algebra.forms import oriented, shortest, sides, size, tidy
from episym.models.domain import Domain
from episym.models.model import Model

MOST_TERMS = 400  # in a polynomial whose sign is sought from the known inequalities


class Interior:
    """Decides signs where no rate is zero and no share is 0 or 1. None means "not shown"."""

    def __init__(
        self, model: Model, positive: Iterable[sympy.Expr] = (), counts: bool = True
    ) -> None:
        self.model = model
        self.domains = {model.symbols[name]: domain for name, domain in model.domains.items()}
        self.domains |= dict.fromkeys([*positive, *model.functions.values()], Domain())
        self._signs: dict[sympy.Expr, int | None] = {}
        self._facts: list[sympy.Expr] = []
        for state, value in model.initial.items():
            # S(0) := N - I(0) is a number of people, whatever the domains of N and I(0) allow.
            if counts and value.is_Add and state in counting_states(model):
                self._learn(value)

    def with_shares(self) -> "Interior":
        """Read p as a share wherever a rate has the factor 1 - p and the defaults allow it."""
        rates = [*self.model.rates.values(), *(flow.rate for flow in self.model.flows)]
        for whole in {s for rate in rates for m in rate.atoms(sympy.Mul) for s in m.args}:
            if not whole.is_Add or any(
                x.name not in self.model.domains for x in whole.free_symbols
            ):
                continue
            parts = sympy.Add.make_args(1 - whole)
            if any(self.sign(p) != 1 for p in parts) or self.model.at_defaults(whole).is_negative:
                continue
            self._learn(whole)
            for p in parts:
                if p.is_Symbol and self.domains[p].high > 1 > self.domains[p].low:
                    self.domains[p] = replace(self.domains[p], high=sympy.S.One)
        self._signs = {f: sign for f, sign in self._signs.items() if sign}
        return self

    def given(self, condition: sympy.Basic) -> "Interior":
        """Return the signs that hold where the inequalities of a condition do."""
        narrower = copy(self)
        narrower._signs, narrower._facts = dict(self._signs), list(self._facts)
        for part in sympy.And.make_args(condition):
            if isinstance(part, sympy.StrictGreaterThan | sympy.StrictLessThan):
                narrower._learn(part.gts - part.lts)
        return narrower

    def shortest(self, expression: sympy.Expr) -> sympy.Expr:
        """Return the shortest form, with 1 - p rather than p - 1 where p is a share."""
        return oriented(shortest(expression), lambda part: self.sign(part) == -1)

    def looks_negative(self, expression: sympy.Expr) -> bool:
        """Tell the sign by the defaults where it is open, which is good enough for a layout."""
        sign = self.sign(expression) if len(expression.args) < 12 else None
        return sign == -1 or (sign is None and bool(self.model.at_defaults(expression).is_negative))

    def sign(self, expression: sympy.Expr) -> int | None:
        sign, unknown = self.split(expression)
        return None if unknown else sign

    def split(self, expression: sympy.Expr) -> tuple[int, list[sympy.Expr]]:
        """Return a sign, and the factors of unknown sign by which it is still to be multiplied."""
        number, powers = factors(expression)
        sign, unknown = int(sympy.sign(number)), []
        for factor, power in powers.items():
            if power % 2 and (own := self._of_factor(factor)):
                sign *= own
            elif power % 2:
                unknown.append(factor)
        return sign, unknown

    def positive(self, expression: sympy.Expr, strict: bool = True) -> sympy.Basic:
        """Return the condition that the expression is positive, free of denominators."""
        sign, unknown = self.split(expression)
        if not unknown:
            return sympy.true if sign > 0 or (sign == 0 and not strict) else sympy.false
        relation = sympy.StrictGreaterThan if strict else sympy.GreaterThan
        if len(unknown) > 1 or not unknown[0].is_Add:
            return relation(tidy(sympy.Mul(sign, *unknown)), 0, evaluate=False)
        left, right = (self._threshold(unknown[0]) or sides(unknown[0]))[::sign]
        return relation(left, right, evaluate=False)

    def fewest(self, conditions: Iterable[sympy.Basic]) -> sympy.Basic:
        """Return all the conditions, less those that follow from the others."""
        kept = sorted(sympy.And.make_args(sympy.And(*conditions)), key=size)
        for part in reversed(kept.copy()):
            if isinstance(part, sympy.StrictGreaterThan) and len(kept) > 1:
                others = [other for other in kept if other != part]
                if self.given(sympy.And(*others)).sign(part.lhs - part.rhs) == 1:
                    kept = others
        return sympy.And(*kept)

    def sample(self, expression: sympy.Basic) -> dict[sympy.Symbol, sympy.Expr]:
        """Return a value for each symbol, inside its domain and special in no way."""
        values = {}
        for k, x in enumerate(sorted(expression.free_symbols, key=sympy.default_sort_key)):
            low, high = self._range(x)
            share = sympy.Rational(61 + 37 * k**2 % 101, 211 + k)
            start = low if low.is_finite else high - 1 if high.is_finite else 0
            values[x] = start + share * (high - start if high.is_finite else 1)
        return values

    def settled(self, expression: sympy.Expr) -> sympy.Expr:
        """Return the expression with the switches that the signs decide taken out."""
        values: dict[sympy.Basic, sympy.Basic] = {}
        for part in expression.atoms(Relational, sympy.Heaviside, sympy.Pow):
            if part.is_Relational and (sign := self.sign(part.lhs - part.rhs)) is not None:
                values[part] = part.func(sign, 0)
            elif isinstance(part, sympy.Heaviside) and (sign := self.sign(part.args[0])):
                values[part] = sympy.Heaviside(sign)
            elif part.is_Pow and part.base == 0 and (sign := self.sign(part.exp)):
                values[part] = sympy.S.Zero**sign
        return expression.xreplace(values)

    def edges(self, *expressions: sympy.Basic) -> tuple[sympy.Basic, ...]:
        """Return what the interior assumes of the parameters in the expressions."""
        used = set().union(*(expression.free_symbols for expression in expressions))
        conditions = []
        for name in self.model.parameters:
            x, stated = self.model.symbols[name], self.model.domains[name]
            if x in used and stated.low.is_finite and not stated.low_open:
                conditions.append(sympy.StrictGreaterThan(x, stated.low, evaluate=False))
            if x in used and stated.high.is_finite and not stated.high_open:
                conditions.append(sympy.StrictLessThan(x, stated.high, evaluate=False))
        return tuple(conditions)

    def _threshold(self, polynomial: sympy.Expr) -> tuple[sympy.Expr, ...] | None:
        """Return a·β and b for a polynomial a·β - b, where the signs of a and b are known."""
        found = []
        for x in sorted(generators(polynomial), key=sympy.default_sort_key):
            parts = coefficients(polynomial, x)
            if (
                len(parts) == 2
                and (sign := self.sign(x * parts[1]))
                and self.sign(parts[0]) == -sign
            ):
                found.append((tidy(sign * x * parts[1]), tidy(-sign * parts[0]))[::sign])
        return min(found, key=lambda pair: sum(map(size, pair)), default=None)

    def _learn(self, positive: sympy.Expr) -> None:
        sign, unknown = self.split(positive)
        if len(unknown) == 1:
            self._signs = {f: s for f, s in self._signs.items() if s}
            self._signs[unknown[0]] = sign
            self._facts.append(sign * unknown[0])

    def _of_factor(self, factor: sympy.Expr) -> int | None:
        if factor not in self._signs:
            self._signs[factor] = self._by_coefficients(factor) or self._by_facts(factor)
        return self._signs[factor]

    def _by_coefficients(self, polynomial: sympy.Expr) -> int | None:
        """Map each domain onto the positive numbers, and see if all terms have the same sign."""
        if polynomial.is_number:
            return 1 if polynomial.is_positive else -1 if polynomial.is_negative else None
        ring = ring_of(polynomial)
        mapped = in_ring(polynomial, ring)
        for index, (symbol, u) in enumerate(zip(ring.symbols, ring.gens, strict=True)):
            low, high = self._range(symbol)
            if not (low.is_Rational or high.is_Rational):
                if any(powers[index] % 2 for powers in mapped):
                    return None
            elif (low, high) != (0, sympy.oo):
                above, below = (
                    (low + high * u, 1 + u)
                    if low.is_Rational and high.is_Rational
                    else (low + u if low.is_Rational else high - u, ring.one)
                )
                n = mapped.degree(index)
                mapped = ring.add(
                    *(
                        mapped.coeff_wrt(index, k) * above**k * below ** (n - k)
                        for k in range(n + 1)
                    )
                )
        signs = {1 if number > 0 else -1 for number in mapped.values()}
        return signs.pop() if len(signs) == 1 else None

    def _by_facts(self, polynomial: sympy.Expr) -> int | None:
        # Where a·β - b > 0 is known, β is (b + u)/a with some u > 0, which takes its name.
        for fact in self._facts if len(polynomial.args) <= MOST_TERMS else ():
            for x in sorted(generators(fact) & generators(polynomial), key=sympy.default_sort_key):
                parts = coefficients(fact, x)
                if len(parts) != 2 or self._range(x) != (0, sympy.oo) or not x.is_Symbol:
                    continue
                if self._by_coefficients(parts[1]) == 1 and self._by_coefficients(parts[0]) == -1:
                    powers = coefficients(polynomial, x)
                    n = len(powers) - 1
                    shifted = sympy.Add(
                        *(
                            c * (x - parts[0]) ** k * parts[1] ** (n - k)
                            for k, c in enumerate(powers)
                        )
                    )
                    if sign := self._by_coefficients(shifted):
                        return sign
        return None

    def _range(self, x: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        if x in self.domains:
            return self.domains[x].low, self.domains[x].high
        if isinstance(x, sympy.exp) and is_real(x):
            return sympy.S.Zero, sympy.S.One if self.sign(x.exp) == -1 else sympy.oo
        positive = x.is_nonnegative or (x.is_Pow and is_real(x) and self.sign(x.base) == 1)
        if isinstance(x, sympy.Piecewise):
            positive = {self.sign(value) for value, _ in x.args} <= {0, 1}
        return (sympy.S.Zero if positive else -sympy.oo), sympy.oo


def is_real(expression: sympy.Basic) -> bool:
    """Tell whether it is made of real symbols. SymPy would not say so of a/b, since b may be 0."""
    return not expression.has(sympy.I) and all(x.is_real for x in expression.free_symbols)


def counting_states(model: Model) -> list[str]:
    """Return the states that count something: those whose initial values may not be negative."""

    def counts(value: sympy.Expr) -> bool:
        signed = any(
            model.domains[x.name].low < 0 for x in value.free_symbols if x.name in model.domains
        )
        return not signed and not model.at_defaults(value).is_negative

    return [state for state in model.states if counts(model.initial[state])]
