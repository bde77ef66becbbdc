"""The signs of polynomials in one case of a proof by cases.

A case is an open set of inputs and times: an input that may be 0 counts as positive, and two
things that are not identically equal count as different. The edges are visited in numbers.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from math import lcm

from episym.verification.proof.polynomials import (
    ONE,
    Monomial,
    Polynomial,
    number,
    power,
    term,
    total,
)
from episym.verification.proof.ring import Ring, Unproved

HIGHEST_DEGREE, MOST_TERMS = 24, 6


class Signs:
    """What is known to be positive. A sign that does not follow from it is chosen.

    The first choices are those of `path`, the rest are +1. `choices` records them all, so that
    the caller can go through the other cases.
    """

    def __init__(self, ring: Ring, path: Sequence[int]) -> None:
        self._ring, self._path = ring, path
        self.choices: list[int] = []
        self.positive: list[Polynomial] = []

    def of(self, p: Polynomial) -> int:
        """Return the sign of a real polynomial, choosing where it is open."""
        if self._ring.vanishes(p):
            return 0
        if sign := self.shown(p):
            return sign
        monomial, coefficient = self._ring.factored(p).term
        sign = 1 if coefficient > 0 else -1
        for g, e in monomial:
            if e % 2 == 0 and self._is_real(g):
                continue
            factor = self.of_generator(g, choose=True)
            if not factor or (factor < 0 and e % 1):
                raise Unproved("the sign of a number that may be complex is needed")
            sign *= factor ** (e % 2 == 1)
        return sign

    def of_generator(self, g: int, choose: bool = False) -> int:
        """Return a generator's sign, or 0 where it is not known and may not be chosen."""
        generator = self._ring[g]
        if generator.sign:
            return generator.sign
        value = power(g) if generator.value is None else generator.value
        if choose and generator.value is not None:
            for radicand in sorted({h for m in value.terms for h, e in m if e % 1}):
                self.of_generator(radicand, choose)
        if not self._is_real(g):
            return 0
        sign = self._follows(value, g)
        if not sign and choose:
            made = len(self.choices)
            sign = self._path[made] if made < len(self._path) else 1
            self.choices.append(sign)
            self.positive.append(value * number(sign))
        generator.sign = sign
        return sign

    def is_real(self, p: Polynomial) -> bool:
        return all(
            self.of_generator(g) > 0 if e % 1 else self._is_real(g) for m in p.terms for g, e in m
        )

    def _is_real(self, g: int) -> bool:
        generator = self._ring[g]
        inner = generator.logarithm if generator.value is None else generator.value
        generator.real |= bool(generator.sign) or (inner is not None and self.is_real(inner))
        return generator.real

    def _follows(self, value: Polynomial, g: int) -> int:
        if self._ring[g].logarithm is not None:
            return 1
        return self.shown(value, unknown=g)

    def shown(self, p: Polynomial, unknown: int | None = None) -> int:
        """Return the sign that follows by taking each monomial as a variable of its own."""
        for g in sorted(p.generators - {unknown}):
            self.of_generator(g)
        if sign := self._of_all_terms(p) or self._of_all_terms(self._as_growth(p)):
            return sign
        facts = list(self._scaled_to(p))
        monomials = set(p.terms).union(*(f.terms for f in facts))
        while near := [f for f in self.positive if f not in facts and monomials & set(f.terms)]:
            facts += near
            monomials.update(*(f.terms for f in near))
        if not facts:
            return 0
        # The generators inside a fact may be the very ones whose sign is being asked for.
        facts += [term(m, s) for m in sorted(monomials) if (s := self._known(m))]
        return next((s for s in (1, -1) if _contradictory([*facts, p * number(-s)])), 0)

    def _scaled_to(self, p: Polynomial) -> Iterator[Polynomial]:
        """Yield the facts that a positive factor brings to share terms with p, as k does 1 - a."""
        for fact in self.positive:
            for ours, theirs in product(list(p.terms)[:MOST_TERMS], list(fact.terms)[:MOST_TERMS]):
                factor = term(ours) * term(theirs) ** -1
                if ours != theirs and self._known(factor.term[0]) > 0:
                    scaled = fact * factor
                    if len(scaled.terms.keys() & p.terms.keys()) > 1:
                        yield scaled

    def _of_all_terms(self, p: Polynomial) -> int:
        signs = {self._known(m) * (1 if c > 0 else -1) for m, c in p.terms.items()}
        return signs.pop() if len(signs) == 1 else 0

    def _as_growth(self, p: Polynomial) -> Polynomial:
        """Write e^x, for x > 0, as 1 + something positive. That shows the sign of 1 - e^(-x)."""
        for g in sorted(p.generators):
            exponent = self._ring[g].logarithm
            if exponent and self.shown(exponent) > 0 and (powers := p.powers(g)):
                scale, lowest = lcm(*(e.denominator for e in powers)), min(powers)
                if (max(powers) - lowest) * scale <= HIGHEST_DEGREE:
                    grown = ONE + power(g)
                    p = total(c * grown ** int((e - lowest) * scale) for e, c in powers.items())
        return p

    def _known(self, monomial: Monomial) -> int:
        sign = 1
        for g, e in monomial:
            generator = self._ring[g]
            if e % 1:
                sign *= generator.sign > 0
            else:
                sign *= generator.sign if e % 2 else generator.real or generator.sign != 0
        return sign


def _contradictory(positive: list[Polynomial]) -> bool:
    """Tell whether a sum of positive multiples of these is zero (Fourier-Motzkin elimination)."""
    rows = set(positive)
    while rows and all(rows):
        variables = sorted({m for row in rows for m in row.terms})
        sides = {
            m: [[row for row in rows if row.terms.get(m, 0) * s > 0] for s in (1, -1)]
            for m in variables
        }
        m = min(variables, key=lambda m: len(sides[m][0]) * len(sides[m][1]))
        above, below = sides[m]
        rows = {row for row in rows if m not in row.terms} | {
            a * number(-b.terms[m]) + b * number(a.terms[m]) for a in above for b in below
        }
    return bool(rows)
