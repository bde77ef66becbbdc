"""The exponential and the principal logarithm of polynomials. Every power is made of the two."""

from fractions import Fraction

import sympy

from episym.verification.proof.polynomials import (
    ONE,
    ZERO,
    Monomial,
    Polynomial,
    Rational,
    number,
    power,
    product,
    term,
    total,
)
from episym.verification.proof.ring import Generator, Ring, varies
from episym.verification.proof.signs import Signs

LARGEST_TRIAL_DIVISOR = 10_000


class Exponentials:
    """`by_cases` lets a logarithm choose the signs of its factors, in order to part them."""

    def __init__(self, ring: Ring, signs: Signs, by_cases: bool) -> None:
        self._ring, self._signs, self._by_cases = ring, signs, by_cases
        self._minus_one = ring.standing_for(number(-1))
        self.i = power(self._minus_one, Fraction(1, 2))
        self.pi = power(ring.generator("pi", Generator(sign=1)))

    def exp(self, p: Polynomial) -> Polynomial:
        return product(self._exp(m, c) for m, c in self._ring.reduced(p).terms.items())

    def _exp(self, monomial: Monomial, q: Rational) -> Polynomial:
        if term(monomial) == self.i * self.pi:
            return self._half_turns(q)
        if len(monomial) == 1 and monomial[0][1] == 1:
            generator = self._ring[monomial[0][0]]
            if generator.base is not None:
                return power(generator.base, q)
            if generator.exponential is not None and q % 1 == 0:
                return generator.exponential ** int(q)
        exponent = term(monomial)
        key = ("exp", monomial)
        return power(self._ring.generator(key, Generator(logarithm=exponent), varies(exponent)), q)

    def _half_turns(self, q: Rational) -> Polynomial:
        """Return exp(iπq), in the square roots that SymPy writes for sin(π/3) and sin(π/4)."""
        if 12 % q.denominator or 2 % q.denominator == 0:
            return power(self._minus_one, q % 2)
        half = number(Fraction(1, 2))
        root_2, root_3 = (power(self._ring.standing_for(number(n)), Fraction(1, 2)) for n in (2, 3))
        eighth, twelfth = half * root_2 * (ONE + self.i), half * (root_3 + self.i)
        # Of a whole turn. 1/24 = 1/8 - 1/12, and -1/12 = 11/12.
        turns = int(12 * q) % 24
        return self._ring.reduced(eighth ** (turns % 8) * twelfth ** (-turns % 12))

    def log(self, single: Polynomial, any_branch: bool = False) -> Polynomial:
        """Return the logarithm of one term. Only positive factors may leave it.

        With `any_branch` the result may be off by a multiple of 2πi, and every factor leaves.
        """
        monomial, coefficient = single.term
        parts = [self._log_of_number(abs(Fraction(coefficient)))]
        negative, rest = coefficient < 0, ONE
        for g, e in monomial:
            sign = self._signs.of_generator(g, self._by_cases and not any_branch)
            if sign > 0 or any_branch:
                parts.append(number(e) * self._log_of_generator(g))
            elif sign < 0 and e % 1 == 0:
                parts.append(number(e) * self._log_of_generator(self._opposite(g)))
                negative ^= e % 2 == 1
            else:
                rest *= power(g, e)
        if rest == ONE or any_branch:
            return total([*parts, self.i * self.pi if negative else ZERO])
        whole = self._ring.standing_for(-rest if negative else rest)
        return total([*parts, self._log_of_generator(whole)])

    def _opposite(self, g: int) -> int:
        opposite = self._ring.standing_for(-power(g))
        self._ring[opposite].sign = 1
        return opposite

    def _log_of_generator(self, g: int) -> Polynomial:
        if (logarithm := self._ring[g].logarithm) is not None:
            return logarithm
        if g == self._minus_one:
            return self.i * self.pi
        if self._ring[g].family and self._ring[g].value is None:
            g = self._ring.standing_for(power(g))
        generator = Generator(base=g, real=self._signs.of_generator(g) > 0)
        return power(self._ring.generator(("log", g), generator, varies(power(g))))

    def _log_of_number(self, value: Fraction) -> Polynomial:
        if value == 1:
            return ZERO
        primes = sympy.factorrat(sympy.Rational(value), limit=LARGEST_TRIAL_DIVISOR)
        return total(
            number(int(count)) * self._log_of_generator(self._ring.standing_for(number(int(prime))))
            for prime, count in primes.items()
        )
