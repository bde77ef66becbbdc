"""Generators with their relations, and the test whether a polynomial in them is zero.

Denominators, radicands and named quantities are all generators that stand for a polynomial in
earlier ones. The test removes them from the newest down, so that a long recursion of named
quantities is unfolded only as far as the identity needs.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from math import floor, lcm, prod

import sympy
from sympy.polys.rings import PolyElement, PolyRing

from episym.verification.proof.families import Family
from episym.verification.proof.polynomials import (
    ONE,
    ZERO,
    Monomial,
    Polynomial,
    number,
    power,
    product,
    term,
    total,
)
from episym.verification.proof.residues import Residues

# Generators that vary with time are numbered above all constants, and so are removed first.
VARYING = 10**9
MOST_TERMS = 3000  # that are written on the way to one zero, if a residue can decide instead
SHORTEST_RUN = 8
MOST_DEGREE = 300  # for SymPy's dense polynomials, in which x^0.12345678 has one of millions


class Unproved(Exception):
    """The algebra has met something that it has no rule for."""


@dataclass
class Generator:
    """One complex number, or function of time. A fractional power of it is the principal one."""

    value: Polynomial | None = None  # what it stands for
    family: Family | None = None  # it is one of these roots, or a difference of two
    logarithm: Polynomial | None = None  # its q-th power is exp(q·logarithm)
    exponential: Polynomial | None = None  # exp of it
    base: int | None = None  # it is the principal logarithm of this generator
    sign: int = 0  # 0 where unknown
    real: bool = False
    whole: bool = False  # a floor or a ceiling


class Ring:
    def __init__(self) -> None:
        self._generators: dict[int, Generator] = {}
        self._numbers: dict[Hashable, int] = {}
        self._zeros: set[Polynomial] = set()
        self._residues: Residues | None = None
        self._with_residues = 0  # how many generators have been handed to it
        self.by_chance = False  # a residue has shown a polynomial to be zero

    def __getitem__(self, g: int) -> Generator:
        return self._generators[g]

    def generator(self, key: Hashable, generator: Generator, varies: bool = False) -> int:
        """Return the number of the generator with this key, which is `generator` if it is new."""
        if key not in self._numbers:
            self._numbers[key] = g = len(self._generators) + VARYING * varies
            self._generators[g] = generator
        return self._numbers[key]

    def standing_for(self, p: Polynomial) -> int:
        return self.generator(("value", p), Generator(value=p), varies(p))

    def vanishes(self, p: Polynomial) -> bool:
        """Tell whether p is shown to be zero, wherever its denominators are not."""
        pending = [(p, 0)]
        while pending:
            p, written = pending.pop()
            if not p:
                continue
            run = self._plain_run(p)
            written += sum(prod(len(run[g].terms) for g, _ in m if g in run) for m in p.terms)
            if written > MOST_TERMS and (residue := self._residue(p)) is not None:
                if residue:
                    return False
                self.by_chance = True
                continue
            generators = p.generators
            bound = [g for g in generators if self[g].value is not None or self[g].family]
            if not bound:
                return False
            newest = max(bound)
            if newest < max(generators):
                pending += [(c, 0) for c in _coefficients_above(p, newest)]
            elif (summed := self._summed_over_roots(p, newest)) is not None:
                pending.append((summed, written))
            elif run:
                pending.append((_written_out(p, run), written))
            elif self[newest].value is None:
                # Each root of a polynomial leaves the same remainder, so it is shown once.
                for coefficient in self._without(p, newest):
                    if coefficient not in self._zeros and not self.vanishes(coefficient):
                        return False
                    self._zeros.add(coefficient)
            else:
                pending += [(rest, written) for rest in self._without(p, newest)]
        return True

    def _residue(self, p: Polynomial) -> int | None:
        self._residues = self._residues or Residues()
        for g, generator in islice(self._generators.items(), self._with_residues, None):
            if not generator.family:
                self._residues.add(g, generator.value)
            self._with_residues += 1
        return self._residues.of(p)

    def _plain_run(self, p: Polynomial) -> dict[int, Polynomial]:
        """Return the newest generators that can go in one pass: mere factors, none in another."""
        raised = {g for g, e in set().union(*p.terms) if e != 1}
        run = {}
        for g in sorted(p.generators, reverse=True):
            if g in raised or self[g].value is None or self[g].family:
                break
            run[g] = self._value(g)
            raised |= run[g].generators
        # One by one is slower, but drops a generator that turns out to be a common factor.
        return run if len(run) >= SHORTEST_RUN else {}

    def _summed_over_roots(self, p: Polynomial, g: int) -> Polynomial | None:
        """Work out a sum over all the roots of a polynomial, before g's removal would spoil it."""
        for h in sorted(self._value(g).generators):
            family = self[h].family
            if family and p.generators.issuperset(family.gaps.values()):
                values = {k: self._value(k) or power(k) for k in p.generators}
                summed = family.summed(family.rationalized(p, values, self.as_term))
                return summed if summed.generators.isdisjoint(family.gaps.values()) else None
        return None

    def _without(self, p: Polynomial, g: int) -> list[Polynomial]:
        """Return polynomials without g, such that p is zero if they all are."""
        value, family = self[g].value, self[g].family
        powers = p.powers(g)
        results = []
        for fraction in {e % 1 for e in powers}:
            whole = {floor(e): c for e, c in powers.items() if e % 1 == fraction}
            falling = [whole.get(e, ZERO) for e in range(max(whole), min(whole) - 1, -1)]
            if value is not None:
                if not value:
                    if min(whole) < 0:
                        raise Unproved("a denominator is zero")
                    results.append(ZERO if fraction else whole.get(0, ZERO))
                    continue
                result = ZERO
                for coefficient in falling:
                    result = result * value + coefficient
                results.append(result)
            elif family:
                results += family.remainder(falling, p.generators - {g})
        return results

    def as_term(self, p: Polynomial) -> Polynomial:
        """Return p as a single term, with a generator for what is left beside its content."""
        if not p:
            raise Unproved("a denominator is zero")
        if len(p.terms) == 1:
            return p
        content = p.content()
        return content * power(self.standing_for(p * content**-1))

    def factored(self, p: Polynomial) -> Polynomial:
        """Return p as a single term, with a generator for each irreducible factor."""
        if len(p.terms) <= 1:
            return self.as_term(p)
        numerator, denominator = self._fraction(p)
        if len(numerator.terms) <= 1 or _Dense(numerator).degree > MOST_DEGREE:
            return self.as_term(numerator) * denominator**-1
        content = numerator.content()
        dense = _Dense(numerator * content**-1)
        constant, factors = dense.of(numerator * content**-1).factor_list()
        parts = [self.as_term(dense.back(factor)) ** count for factor, count in factors]
        return product([content, number(_fraction(constant)), *parts, denominator**-1])

    def reduced(self, p: Polynomial) -> Polynomial:
        """Return p in a form that equal polynomials nearly always share, for use as an argument.

        A fraction gives up its polynomial part, so that n/(1 - n) and 1/(1 - n) differ by 1.
        """
        p = self._expanded(p)
        below = self._denominators(p)
        if not below:
            return p
        inside = set(below).union(*(self._value(g).generators for g in below))
        groups = p.collect(
            lambda m: (
                tuple(f for f in m if f[0] not in inside),
                tuple(f for f in m if f[0] in inside),
            )
        )
        return total(term(outer) * self._divided(inner) for outer, inner in groups.items())

    def _divided(self, p: Polynomial) -> Polynomial:
        if not self._denominators(p):
            return p
        numerator, denominator = self._fraction(p)
        if not numerator:
            return ZERO
        negative = tuple((g, e) for g, e in numerator.content().term[0] if e < 0)
        above, below = (self._expanded(q * term(negative) ** -1) for q in (numerator, denominator))
        if self._denominators(above + below) or any(e < 0 for m in below.terms for _, e in m):
            return p
        dense = _Dense(above, below)
        if dense.degree > MOST_DEGREE:
            return p
        dividend, divisor = dense.of(above).cancel(dense.of(below))
        quotient, remainder = dividend.div(divisor)
        inverse = self.as_term(dense.back(divisor)) ** -1
        return dense.back(quotient) + dense.back(remainder) * inverse

    def _fraction(self, p: Polynomial) -> tuple[Polynomial, Polynomial]:
        """Return a numerator without hidden denominators, and the one term that divides it."""
        denominator, p = ONE, self._expanded(p)
        while below := self._denominators(p):
            g = max(below)
            factor = power(g, -floor(min(p.powers(g))))
            p, denominator = self._expanded(p * factor), denominator * factor
        return p, denominator

    def _denominators(self, p: Polynomial) -> set[int]:
        return {g for m in p.terms for g, e in m if e < 0 and self[g].value is not None}

    def _expanded(self, p: Polynomial) -> Polynomial:
        """Write out each whole positive power of a generator that stands for a polynomial."""
        while whole := {g for m in p.terms for g, e in m if e >= 1 and self[g].value is not None}:
            g = max(whole)
            p = total(
                c * (self._value(g) ** floor(e) * power(g, e % 1) if e >= 1 else power(g, e))
                for e, c in p.powers(g).items()
            )
        return p

    def _value(self, g: int) -> Polynomial:
        return self[g].value or ZERO


def varies(*polynomials: Polynomial) -> bool:
    return any(m and m[-1][0] >= VARYING for p in polynomials for m in p.terms)


def _written_out(p: Polynomial, values: dict[int, Polynomial]) -> Polynomial:
    """Put in the values of generators that p holds only to the power 1."""
    groups = p.collect(
        lambda m: (tuple(g for g, _ in m if g in values), tuple(f for f in m if f[0] not in values))
    )
    return total(product([rest, *(values[g] for g in gs)]) for gs, rest in groups.items())


def _coefficients_above(p: Polynomial, g: int) -> list[Polynomial]:
    """Return the coefficients of p as a polynomial in the generators that are newer than g."""

    def split(m: Monomial) -> tuple[Monomial, Monomial]:
        older = sum(h <= g for h, _ in m)
        return m[older:], m[:older]

    return list(p.collect(split).values())


class _Dense:
    """A ring of SymPy's that holds some polynomials, for its factoring and division."""

    def __init__(self, *polynomials: Polynomial) -> None:
        self._scales: dict[int, int] = {}
        powers = sorted(f for p in polynomials for m in p.terms for f in m)
        for g, e in powers:
            self._scales[g] = lcm(self._scales.get(g, 1), e.denominator)
        self.degree = max((abs(int(e * self._scales[g])) for g, e in powers), default=0)
        self._ring = PolyRing([f"x{k}" for k in range(len(self._scales) or 1)], sympy.QQ)

    def of(self, p: Polynomial) -> PolyElement:
        def exponents(m: Monomial) -> tuple[int, ...]:
            return tuple(int(dict(m).get(g, 0) * n) for g, n in self._scales.items()) or (0,)

        return self._ring.from_dict(
            {exponents(m): sympy.QQ(c.numerator, c.denominator) for m, c in p.terms.items()}
        )

    def back(self, element: PolyElement) -> Polynomial:
        scales = self._scales.items()
        return total(
            number(_fraction(c))
            * product(power(g, Fraction(e, n)) for (g, n), e in zip(scales, m, strict=False))
            for m, c in element.items()
        )


def _fraction(value: sympy.QQ.dtype) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))
