"""The part of a block's solution that belongs to one mode, by partial fractions.

Transformed, the solution is adj(s − A)·F(s)/p(s), where F holds the initial values or the input.
Its terms 1/(s − μ)ᵏ⁺¹ are the amplitudes of the mode μ. This covers repeated eigenvalues and
resonance, and divides by nothing but differences of eigenvalues.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import mul

import sympy

from episym.solving.linear.board import Board
from episym.solving.linear.characteristic import Polynomial
from episym.solving.linear.eigenvalues import LARGEST_BY_COFACTORS, Factor
from episym.solving.linear.modes import IMAGINARY, ONE, ZERO, Mode, Pair, total
from episym.solving.linear.tidying import MOST_LEAVES
from episym.solving.problem import Declined
from episym.solving.roots import written

S = sympy.Dummy("s")
SHORT_IN_A_SUM = 8
LITTLE_EFFORT = 8


@dataclass(frozen=True)
class Resolvent:
    matrix: sympy.Matrix
    polynomial: Polynomial  # the product of the factors, each to its `order`
    factors: list[Factor]
    board: Board

    def numerators(self, vector: list[Pair]) -> list[Pair]:
        """Return adj(s − A)·vector, whose components are polynomials in `S`."""
        if self.matrix.rows <= LARGEST_BY_COFACTORS:
            return [_dot(row, vector) for row in self._adjugate]
        # Horner's rule with named coefficients, where the cofactors would be too long.
        coefficients = [vector]
        for p in self.polynomial[1:-1]:
            rows = zip(self.matrix.tolist(), vector, strict=True)
            coefficients.append([self._kept(_dot(r, coefficients[-1]) + x * p) for r, x in rows])
        powers = [S**n for n in reversed(range(len(coefficients)))]
        return [_dot(powers, column) for column in zip(*coefficients, strict=True)]

    def amplitudes(self, mode: Mode, numerators: dict[int, list[Pair]]) -> list[list[Pair]]:
        """Return each state's amplitudes of `mode`, from the numerators of F = Σ Fₙ/(s − μ)ⁿ."""
        at = self.board.clock.eigenvalue(mode)
        multiplicity = sum(f.order for f in self.factors if mode in f.modes)
        powers = max(numerators) + multiplicity
        inverse, effort = self._inverse(mode, powers), self._effort(at)
        found = []
        for state in range(self.matrix.rows):
            terms: list[list[Pair]] = [[] for _ in range(powers)]
            for pole, vector in numerators.items():
                order = pole + multiplicity
                for i, above in enumerate(_taylor(vector[state], at, order)):
                    for j, below in enumerate(inverse[: order - i]):
                        terms[order - 1 - i - j].append(above * below)
            found.append([self.board.simplest(total(parts), effort) for parts in terms])
        return found

    @cached_property
    def _adjugate(self) -> list[list[sympy.Expr]]:
        shifted = S * sympy.eye(self.matrix.rows) - self.matrix
        places = range(self.matrix.rows)
        return [[_cofactor(shifted.tolist(), j, i) for j in places] for i in places]

    def _inverse(self, mode: Mode, length: int) -> list[Pair]:
        """Return the Taylor series about the mode of 1/p(s), with the mode's own root left out."""
        clock = self.board.clock
        at = clock.eigenvalue(mode)
        series, effort = [ONE] + [ZERO] * (length - 1), self._effort(at)
        for factor in self.factors:
            divisors = [_taylor(Pair(written(factor.polynomial, S)), at, length)]
            # Two named roots make a shorter product than their quadratic does.
            shorter = len(factor.modes) == 2 and at.im == 0 and not clock.is_constant(mode)
            if mode in factor.modes or shorter:
                roots = [clock.eigenvalue(other) for other in factor.modes if other != mode]
                roots += [root.conjugate() for root in [*roots, at] if root.im != 0]
                divisors = [[at - root, ONE] for root in roots]
            for divisor in divisors * factor.order:
                if self.board.probe.is_zero(divisor[0].number()):
                    raise Declined("two of its rates are equal, but not both have a formula")
                first = self.board.reciprocal(self.board.simplest(divisor[0], effort))
                for k in range(length):
                    known = (d * series[k - i] for i, d in enumerate(divisor[1 : k + 1], 1))
                    series[k] = (series[k] - total(known)) * first
                    if k or series[k].im:
                        series[k] = self._kept(series[k])
        return [self._kept(series[0]), *series[1:]]

    def _effort(self, at: Pair) -> int:
        """Return how long an expression is worth tidying: little cancels around a mere name."""
        named = not at.number().free_symbols.isdisjoint(self.board.quantities.values)
        return (
            LITTLE_EFFORT
            if named or len(self.polynomial) > LARGEST_BY_COFACTORS + 1
            else MOST_LEAVES
        )

    def _kept(self, value: Pair) -> Pair:
        return self.board.simplest(value, LITTLE_EFFORT).each(
            lambda v: self.board.short(v, limit=SHORT_IN_A_SUM)
        )


def _dot(row: Sequence[sympy.Expr], vector: Sequence[Pair]) -> Pair:
    return total(x * a for a, x in zip(row, vector, strict=True) if a != 0)


def _cofactor(rows: list[list[sympy.Expr]], i: int, j: int) -> sympy.Expr:
    """Expand by minors and multiply nothing out, as one would by hand."""
    minor = [row[:j] + row[j + 1 :] for k, row in enumerate(rows) if k != i]
    terms = [a * _cofactor(minor, 0, k) for k, a in enumerate(minor[0]) if a != 0] if minor else [1]
    return (-1) ** (i + j) * sympy.Add(*terms)


def _taylor(polynomial: Pair, at: Pair, length: int) -> list[Pair]:
    series = []
    for k in range(length):
        if k:
            polynomial = polynomial.each(lambda part: part.diff(S)) * sympy.Rational(1, k)
        series.append(_value(polynomial.re, at) + _value(polynomial.im, at) * IMAGINARY)
    return series


def _value(polynomial: sympy.Expr, at: Pair) -> Pair:
    if at.im == 0 or not polynomial.has(S):
        return Pair(polynomial.xreplace({S: at.re}))
    if polynomial.is_Add:
        return total(_value(term, at) for term in polynomial.args)
    if polynomial.is_Mul:
        return reduce(mul, (_value(factor, at) for factor in polynomial.args))
    return _value(polynomial.base, at) ** int(polynomial.exp) if polynomial.is_Pow else at
