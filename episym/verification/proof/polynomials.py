"""Sparse polynomials with rational coefficients, whose exponents may be any rational numbers.

SymPy's own rings fix their generators in advance and store an exponent for each of them in every
term. A proof meets thousands of generators, one by one, and a few of them in each term.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from typing import TypeVar

Rational = int | Fraction
Monomial = tuple[tuple[int, Rational], ...]  # (generator, exponent), by rising generator
Group = TypeVar("Group", bound=Hashable)


class Polynomial:
    """A sum of terms, each a rational number times a monomial. Generators are numbered."""

    __slots__ = ("_generators", "terms")

    def __init__(self, terms: Iterable[tuple[Monomial, Rational]] = ()) -> None:
        sums: dict[Monomial, Rational] = {}
        for monomial, coefficient in terms:
            sums[monomial] = sums.get(monomial, 0) + coefficient
        self.terms = {monomial: _plain(c) for monomial, c in sums.items() if c}
        self._generators: frozenset[int] | None = None

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __add__(self, other: "Polynomial") -> "Polynomial":
        return total((self, other))

    def __neg__(self) -> "Polynomial":
        return Polynomial((monomial, -c) for monomial, c in self.terms.items())

    def __sub__(self, other: "Polynomial") -> "Polynomial":
        return self + -other

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        return Polynomial(
            (_times(first, second), a * b)
            for first, a in self.terms.items()
            for second, b in other.terms.items()
        )

    def __pow__(self, exponent: int) -> "Polynomial":
        """Raise to a whole power, which may be negative only for a single term."""
        if exponent == 0:
            return ONE
        if exponent < 0 or len(self.terms) == 1:
            monomial, c = self.term
            return term(
                tuple((g, _plain(e * exponent)) for g, e in monomial), Fraction(c) ** exponent
            )
        return product([self] * exponent)

    @property
    def term(self) -> tuple[Monomial, Rational]:
        """The monomial and the coefficient of a polynomial that has one term."""
        (only,) = self.terms.items()
        return only

    @property
    def generators(self) -> frozenset[int]:
        if self._generators is None:
            self._generators = frozenset(g for g, _ in set().union(*self.terms))
        return self._generators

    def collect(
        self, split: Callable[[Monomial], tuple[Group, Monomial]]
    ) -> dict[Group, "Polynomial"]:
        """Group the terms: `split` gives a monomial's group and what remains of it there."""
        groups = defaultdict(list)
        for monomial, c in self.terms.items():
            group, rest = split(monomial)
            groups[group].append((rest, c))
        return {group: Polynomial(terms) for group, terms in groups.items()}

    def powers(self, generator: int) -> dict[Rational, "Polynomial"]:
        """Return the coefficient of each power of one generator."""
        return self.collect(
            lambda m: (dict(m).get(generator, 0), tuple(f for f in m if f[0] != generator))
        )

    def content(self) -> "Polynomial":
        """Return the term that divides this into a monic polynomial without a common factor."""
        exponents = [dict(monomial) for monomial in self.terms]
        lowest = ((g, min(e.get(g, 0) for e in exponents)) for g in sorted(self.generators))
        common = term(tuple((g, e) for g, e in lowest if e))
        rest = self * common**-1
        return common * number(rest.terms[max(rest.terms)])


def term(monomial: Monomial, coefficient: Rational = 1) -> Polynomial:
    return Polynomial([(monomial, coefficient)])


def number(value: Rational) -> Polynomial:
    return term((), value)


def power(generator: int, exponent: Rational = 1) -> Polynomial:
    return term(((generator, _plain(exponent)),) if exponent else ())


def total(polynomials: Iterable[Polynomial]) -> Polynomial:
    return Polynomial(item for p in polynomials for item in p.terms.items())


def product(polynomials: Iterable[Polynomial]) -> Polynomial:
    result = ONE
    for p in sorted(polynomials, key=lambda p: len(p.terms)):
        result = p if result is ONE else result * p
    return result


def _times(first: Monomial, second: Monomial) -> Monomial:
    if not first or not second:
        return first or second
    exponents = dict(first)
    for g, e in second:
        exponents[g] = _plain(exponents[g] + e) if g in exponents else e
    return tuple(sorted(item for item in exponents.items() if item[1]))


def _plain(value: Rational) -> Rational:
    """Return a whole number as an int, with which arithmetic is far faster."""
    return value if type(value) is int or value.denominator != 1 else value.numerator


ZERO = Polynomial()
ONE = number(1)
