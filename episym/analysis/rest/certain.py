"""A proof that an equilibrium is stable wherever it exists, as papers give it.

Each entry of the Jacobian is kept as a sum of terms of known sign. If the conditions of Routh and
Hurwitz then come out as sums of positive terms, nothing long has to be factored.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix
from sympy.polys.rings import PolyRing

from episym.analysis.algebra.factors import factors
from episym.analysis.algebra.interior import Interior
from episym.analysis.rest.edges import minimal

Terms = Sequence[Sequence[Sequence[sympy.Expr]]]  # row → column → the terms of that entry
MOST_TERMS = 40


def positive_sums(
    matrix: Terms, signs: Interior, needed: Callable[[list[Any]], Iterable[Any]]
) -> list[sympy.Expr] | None:
    """Show that all is positive that `needed` makes of the characteristic polynomial.

    Return what must not be 0 for that, or None if it was not shown.
    """
    terms = [term for row in matrix for entry in row for term in entry]
    parts = sorted({f for term in terms for f in factors(term)[1]}, key=sympy.default_sort_key)
    if len(terms) > MOST_TERMS or not all(map(signs.sign, terms)):
        return None
    ring = PolyRing(sympy.symbols(f"x:{len(parts) + 1}"), sympy.QQ)

    def monomial(term: sympy.Expr) -> Any:
        # A symbol stands for the size of each factor. Sums and products allow negative powers.
        number, powers = factors(term)
        weight = sympy.QQ.from_sympy(sympy.Rational(abs(number))) * signs.sign(term)
        return ring.from_dict({(*(powers.get(f, 0) for f in parts), 0): weight})

    rows = [[ring.add(*map(monomial, entry)) for entry in row] for row in matrix]
    polynomial = DomainMatrix(rows, (len(rows), len(rows)), ring.to_domain()).charpoly()
    inside = Interior(signs.model)
    # Only these can be 0 at the end of a domain.
    sizes = {k: sign * f for k, f in enumerate(parts) if (sign := inside.sign(f))}
    nonzero = []
    for total in needed(polynomial):
        if not total or min(total.values()) < 0:
            return None
        nonzero += [f for k, f in sizes.items() if min(powers[k] for powers in total) != 0]
        lowest = [min(column) for column in zip(*total, strict=True)]
        sets = (frozenset(k for k in sizes if powers[k] > lowest[k]) for powers in total)
        nonzero.append(sympy.Add(*(sympy.Mul(*map(sizes.get, one)) for one in minimal(sets))))
    return nonzero
