"""The part of a block's solution that belongs to one mode, by partial fractions.

Transformed, the solution is adj(s − A)·F(s)/p(s), where F holds the initial values or the input.
Its terms 1/(s − μ)ᵏ⁺¹ are the amplitudes of the mode μ. This covers repeated eigenvalues and
resonance, and divides by nothing but differences of eigenvalues.
"""

from dataclasses import dataclass
from math import comb

import sympy

from episym.solving.linear.board import Board
from episym.solving.linear.characteristic import Polynomial
from episym.solving.linear.eigenvalues import Factor
from episym.solving.linear.modes import ONE, ZERO, Mode, Pair, total
from episym.solving.linear.tidying import tidy

Vector = list[Pair]
SHORT_IN_A_SUM = 8


@dataclass(frozen=True)
class Resolvent:
    matrix: sympy.Matrix
    polynomial: Polynomial
    factors: list[Factor]
    board: Board

    def numerators(self, vector: Vector) -> list[Vector]:
        """Return the coefficients of adj(s − A)·vector, from the highest power of s down."""
        found = [vector]
        for coefficient in self.polynomial[1:-1]:
            sums = [
                total(
                    [own * coefficient, *(x * a for a, x in zip(row, found[-1], strict=True) if a)]
                )
                for row, own in zip(self.matrix.tolist(), vector, strict=True)
            ]
            found.append([self._kept(value) for value in sums])
        return found

    def amplitudes(self, mode: Mode, numerators: dict[int, list[Vector]]) -> list[list[Pair]]:
        """Return each state's amplitudes of `mode`, for F = Σ vectorₙ/(s − μ)ⁿ with these numerators."""
        at = self.board.clock.eigenvalue(mode)
        multiplicity = sum(f.multiplicity for f in self.factors if mode in f.modes)
        powers = max(numerators) + multiplicity
        inverse = self._inverse(mode, powers)
        found = []
        for state in range(self.matrix.rows):
            terms: list[list[Pair]] = [[] for _ in range(powers)]
            for pole, vectors in numerators.items():
                order = pole + multiplicity
                series = _taylor([vector[state] for vector in vectors], at, order)
                for i, above in enumerate(series):
                    for j, below in enumerate(inverse[: order - i]):
                        terms[order - 1 - i - j].append(above * below)
            found.append([self.board.simplest(total(parts)) for parts in terms])
        return found

    def _inverse(self, mode: Mode, length: int) -> list[Pair]:
        """Return the Taylor series about the mode of 1/p(s), with the mode's own root left out."""
        clock = self.board.clock
        at = clock.eigenvalue(mode)
        series = [ONE] + [ZERO] * (length - 1)
        for factor in self.factors:
            divisors = [_taylor([Pair(a) for a in factor.polynomial], at, length)]
            if mode in factor.modes:
                roots = [clock.eigenvalue(other) for other in factor.modes if other != mode]
                roots += [root.conjugate() for root in [*roots, at] if root.im != 0]
                divisors = [[at - root, ONE] for root in roots]
            for divisor in divisors * factor.multiplicity:
                first = self.board.reciprocal(divisor[0].each(tidy))
                for k in range(length):
                    known = (d * series[k - i] for i, d in enumerate(divisor[1 : k + 1], 1))
                    series[k] = (series[k] - total(known)) * first
                    if k or series[k].im:
                        series[k] = self._kept(series[k])
        return [self._kept(series[0]), *series[1:]]

    def _kept(self, value: Pair) -> Pair:
        return self.board.simplest(value).each(lambda v: self.board.short(v, limit=SHORT_IN_A_SUM))


def _taylor(polynomial: list[Pair], at: Pair, length: int) -> list[Pair]:
    rising = polynomial[::-1]
    return [
        total(a * at ** (n - k) * comb(n, k) for n, a in enumerate(rising) if n >= k and a)
        for k in range(length)
    ]
