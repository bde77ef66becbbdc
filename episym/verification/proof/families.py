"""All the roots of one polynomial, and the identities between them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from episym.verification.proof.polynomials import (
    ONE,
    ZERO,
    Polynomial,
    number,
    power,
    product,
    term,
    total,
)


@dataclass(frozen=True, eq=False)
class Family:
    """The roots of P(z) = zⁿ + coefficients[0]·zⁿ⁻¹ + ..., and their differences, as generators."""

    coefficients: Sequence[Polynomial]
    roots: Sequence[int]
    gaps: dict[tuple[int, int], int]  # (later root, earlier root) → their difference

    def remainder(self, falling: list[Polynomial], others: frozenset[int]) -> list[Polynomial]:
        """Reduce a polynomial in one root, given by its coefficients from the highest power down.

        That root is a zero of P divided by the factors of the roots that are among `others`.
        """
        divisor = list(self.coefficients)
        for other in others.intersection(self.roots):
            quotient = [ONE]
            for a in divisor[:-1]:
                quotient.append(quotient[-1] * power(other) + a)
            divisor = quotient[1:]
        while len(falling) > len(divisor):
            leading = falling.pop(0)
            for k, a in enumerate(divisor):
                falling[k] -= leading * a
        return falling

    def rationalized(
        self,
        p: Polynomial,
        values: Mapping[int, Polynomial],
        as_term: Callable[[Polynomial], Polynomial],
    ) -> Polynomial:
        """Return p without the denominators λ - c. `values` says what its generators stand for."""
        shifted: dict[Polynomial, dict[int, int]] = {}  # c → generator → its root
        for g, value in values.items():
            roots = list(value.generators.intersection(self.roots))
            if len(roots) == 1 and roots[0] not in (c := power(roots[0]) - value).generators:
                shifted.setdefault(c, {})[g] = roots[0]
        for c, members in shifted.items():
            # Horner's rule gives P(c), and the quotient Q for which P(c) = (c - λ)·Q(λ).
            horner = [ONE]
            for a in self.coefficients:
                horner.append(horner[-1] * c + a)
            *quotient, at_c = horner
            below = as_term(at_c) ** -1
            terms = []
            for monomial, coefficient in p.terms.items():
                part = term(monomial, coefficient)
                under = {g: int(-e) for g, e in monomial if g in members and e < 0 and e % 1 == 0}
                if len(under) == len(self.roots):  # all of them: their product is ±P(c)
                    part *= product(-power(g) for g in under) * below
                    under = {g: count - 1 for g, count in under.items()}
                for g, count in under.items():
                    q = total(b * power(members[g], k) for k, b in enumerate(reversed(quotient)))
                    part *= (-power(g) * q * below) ** count
                terms.append(part)
            p = total(terms)
        return p

    def summed(self, p: Polynomial) -> Polynomial:
        """Return p with Σ N(λ)/P′(λ) replaced by the coefficient of zⁿ⁻¹ in N mod P (Euler).

        Clearing the denominators of that sum would take n! terms. N is read off the last root.
        """
        gaps = set(self.gaps.values())
        by_gaps = p.collect(
            lambda m: (
                tuple(f for f in m if f[0] in gaps),
                tuple(f for f in m if f[0] not in gaps),
            )
        )
        last = self.roots[-1]
        powers = by_gaps.get(self._weight(last).term[0], ZERO).powers(last)
        if not powers or any(e < 0 or e % 1 for e in powers):
            return p
        over_roots = total(
            total(c * power(root, e) for e, c in powers.items()) * self._weight(root)
            for root in self.roots
        )
        degree = max(int(max(powers)), len(self.roots) - 1)
        falling = [powers.get(e, ZERO) for e in range(degree, -1, -1)]
        return p - over_roots + self.remainder(falling, frozenset())[0]

    def _weight(self, root: int) -> Polynomial:
        """Return 1/P′(root), the inverse of the product of its differences from the others."""
        return product(
            power(gap, -1) * number(1 if root == pair[0] else -1)
            for pair, gap in self.gaps.items()
            if root in pair
        )
