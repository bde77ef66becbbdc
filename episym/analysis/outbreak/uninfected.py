"""The root of the final-size relation with several susceptible classes, as a SymPy function."""

from collections.abc import Sequence
from functools import lru_cache
from math import isqrt
from typing import Any

import mpmath
import numpy as np
import sympy

GUARD_BITS = 80


class Uninfected(sympy.Function):
    """`Uninfected(i, s, c, K)`, with all entries in a row, is the i-th of the x that solve

        ln(s_i/x_i) = c_i + Σ_j K_ij·(s_j - x_j).

    Nothing is negative. Of the roots it is the one that an outbreak reaches: a class that no
    chain of infection leads to keeps its size.
    """

    is_commutative = True
    is_real = True

    @classmethod
    def eval(cls, index: sympy.Expr, *entries: sympy.Expr) -> sympy.Expr | None:
        return sympy.nan if any(entry.has(sympy.nan, sympy.zoo) for entry in entries) else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        if argindex == 1:
            return sympy.S.Zero
        index, *entries = self.args
        marks = [sympy.Dummy() for _ in entries]
        s, c, K = _parts(marks)
        x, n = sympy.Matrix([sympy.Dummy() for _ in s]), len(s)
        # Differentiate x_i = s_i·exp(-force_i). At the root, the right side is x_i again.
        forces = sympy.Matrix(c) + sympy.Matrix(K) * (sympy.Matrix(s) - x)
        mark = marks[argindex - 2]
        direct = [
            s[i].diff(mark) * sympy.exp(-forces[i]) - x[i] * forces[i].diff(mark) for i in range(n)
        ]
        feedback = sympy.eye(n) - sympy.diag(*x) * sympy.Matrix(K)
        slopes = feedback.LUsolve(sympy.Matrix(direct), iszerofunc=lambda entry: entry == 0)
        roots = {unknown: Uninfected(k, *entries) for k, unknown in enumerate(x, 1)}
        return slopes[int(index) - 1].xreplace(roots | dict(zip(marks, entries, strict=True)))

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        values = [entry.evalf((prec + GUARD_BITS) // 3) for entry in self.args[1:]]
        if not all(value.is_Number and value.is_finite for value in values):
            return None
        return sympy.Float(_solve(tuple(values), prec)[int(self.args[0]) - 1], precision=prec)

    @staticmethod
    def _imp_(index: Any, *entries: Any) -> Any:
        """Evaluate for `lambdify`: on mpmath's numbers, or on floats and arrays of them."""
        k = int(index) - 1
        if any(isinstance(entry, mpmath.mpf) for entry in entries):
            return mpmath.mpf(_solve(entries, mpmath.mp.prec)[k])
        return np.vectorize(lambda *values: float(_solve(tuple(map(float, values)), 53)[k]))(
            *entries
        )[()]


def _parts(entries: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any], list[Sequence[Any]]]:
    n = isqrt(len(entries) + 1) - 1
    return entries[:n], entries[n : 2 * n], [entries[(2 + i) * n : (3 + i) * n] for i in range(n)]


@lru_cache(maxsize=256)
def _solve(entries: tuple[Any, ...], bits: int) -> list[Any]:
    """Solve for z = ln(s/x). The relation is convex in z, so Newton's method converges."""
    context = mpmath.MPContext()  # of its own, because other threads may be using the global one
    context.prec = bits + GUARD_BITS
    values = [context.convert(entry) for entry in entries]
    s, c, K = _parts(values)
    classes = range(len(s))
    if not all(0 <= value < context.inf for value in values):
        return [context.nan for _ in classes]
    hit = [i for i in classes if c[i]]
    for j in hit:
        hit += [i for i in classes if i not in hit and K[i][j] * s[j]]
    z = {i: c[i] + sum(K[i][j] * s[j] for j in hit) for i in hit}
    for _ in range(context.prec if hit else 0):
        gaps = [z[i] - c[i] + sum(K[i][j] * s[j] * context.expm1(-z[j]) for j in hit) for i in hit]
        slopes = [[(i == j) - K[i][j] * s[j] * context.exp(-z[j]) for j in hit] for i in hit]
        steps = context.lu_solve(context.matrix(slopes), context.matrix(gaps))
        z = {i: z[i] - step for i, step in zip(hit, steps, strict=True)}
        if context.norm(steps) < context.ldexp(1, -bits - 10):
            break
    return [s[i] * context.exp(-z.get(i, 0)) for i in classes]
