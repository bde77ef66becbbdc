"""Whether a polynomial is zero, from its exact value at a random point, modulo a random prime.

That twenty states satisfy their characteristic polynomial has a few thousand terms in named
quantities, and more than any memory holds when they are written out. A rational function of degree
d that is not zero vanishes at a random point with a chance of at most d/prime (Schwartz-Zippel).
"""

from functools import cache
from random import SystemRandom

import sympy

from episym.verification.proof.polynomials import Polynomial

BITS = 256
CHANCE = "1e-50"  # that a polynomial passes for zero and is not, up to a degree of 1e20
# Not seeded, or a formula could be made to fit the point. The answer is the same every time.
_random = SystemRandom()


class Residues:
    """The value of each generator that is a rational function of the free ones."""

    def __init__(self) -> None:
        self._prime = _prime()
        self._values: dict[int, int] = {}

    def add(self, generator: int, value: Polynomial | None) -> None:
        """Take in a generator that is free, or that stands for a polynomial in earlier ones."""
        residue = _random.randrange(self._prime) if value is None else self.of(value)
        if residue is not None:
            self._values[generator] = residue

    def of(self, p: Polynomial) -> int | None:
        """Return the value, or None if it needs a root or a division by zero."""
        prime, values, total = self._prime, self._values, 0
        for monomial, coefficient in p.terms.items():
            product = coefficient.numerator * pow(coefficient.denominator, -1, prime)
            for g, e in monomial:
                if g not in values or e % 1 or (e < 0 and not values[g]):
                    return None
                product = product * pow(values[g], int(e), prime) % prime
            total += product
        return total % prime


@cache
def _prime() -> int:
    return int(sympy.nextprime(2**BITS + _random.getrandbits(BITS)))
