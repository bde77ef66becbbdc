"""The leading eigenvalue of a matrix whose characteristic polynomial is too long to write out."""

from collections.abc import Sequence
from math import isqrt
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from episym.solving.roots import ordered_roots

DIGITS = 30


class Abscissa(sympy.Function):
    """The largest real part of an eigenvalue of the square matrix with these entries, row by row.

    It turns into a number once the entries are numbers, so that an inequality in it is decided.
    """

    is_commutative = True
    is_real = True

    @classmethod
    def eval(cls, *entries: sympy.Expr) -> sympy.Expr | None:
        if any(entry.free_symbols for entry in entries):
            return None
        values = [entry if entry.is_Rational else entry.evalf(2 * DIGITS) for entry in entries]
        if not all(value.is_Number and value.is_finite for value in values):
            return None
        return sympy.Float(eigenvalues(values)[0].real, DIGITS)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        n = isqrt(len(self.args))
        matrix = printer._print(sympy.Matrix(n, n, self.args))
        shown = rf"\max\operatorname{{Re}}\operatorname{{eig}}{matrix}"
        return shown if exp is None else rf"\left({shown}\right)^{{{exp}}}"

    @staticmethod
    def _imp_(*entries: Any) -> Any:
        """Evaluate for `lambdify`: on mpmath's numbers, or on floats and arrays of them."""
        if any(isinstance(entry, mpmath.mpf) for entry in entries):
            return mpmath.mpf(eigenvalues([sympy.Float(x, mpmath.mp.dps) for x in entries])[0].real)
        n, stacked = isqrt(len(entries)), np.stack(np.broadcast_arrays(*entries), axis=-1)
        return np.linalg.eigvals(stacked.reshape(*stacked.shape[:-1], n, n)).real.max(axis=-1)


def eigenvalues(entries: Sequence[sympy.Expr]) -> tuple[Any, ...]:
    """Return the eigenvalues of a matrix of numbers, by descending real part."""
    n = isqrt(len(entries))
    matrix = DomainMatrix.from_Matrix(sympy.Matrix(n, n, list(map(sympy.Rational, entries))))
    polynomial = tuple(map(matrix.domain.to_sympy, matrix.charpoly()))
    return ordered_roots(polynomial, 4 * DIGITS)
