"""The slow, sure route: the closed form in as many digits as it takes."""

from collections.abc import Callable, Sequence
from functools import cache  # noqa: F401 (for generated code)
from itertools import count
from typing import Any

import numpy as np

from episym.evaluation.runtime.batch import Batch, Grid

MOST_DIGITS = 2_500
AGREEMENT = 1e-14
SATURATING = ("gammainc", "hyp1f1", "erf", "erfc", "tanh")


class Exact:
    """`forms(mp, p)` gives a function of t for the rows, which gives None where they do not hold.

    At a degenerate point the form is 0/0 and the solution is its limit, which is found by
    moving the `parameters` by far less than a double can tell, if `admits(mp, p)` allows it.
    """

    def __init__(
        self, forms: Callable[..., Any], admits: Callable[..., Any], parameters: Sequence[int]
    ) -> None:
        self.forms, self.admits, self.parameters = forms, admits, parameters

    def __call__(self, batch: Batch, grid: Grid, out: np.ndarray) -> bool:
        import mpmath

        if batch.lenient or grid.direction < 0:
            return False
        mp = mpmath.MPContext()  # of its own, since other threads may be using the global one
        for name in SATURATING:
            setattr(mp, name, _shaken(mp, getattr(mp, name)))
        for index, rows in enumerate(out):
            p = batch.p[:, index]
            sizes = np.abs(np.concatenate([p, grid.elapsed, [1.0]]))
            spread = int(np.ptp(np.log10(sizes[sizes > 0])))
            mp.dps = 40 + 2 * spread
            outside = _attempt(mp, self.admits, mp, list(map(mp.mpf, p))) is False
            for nudge in () if outside else (0, 30 + 2 * spread):
                columns = np.flatnonzero(np.isnan(rows).any(axis=0))
                if columns.size:
                    shape = (len(rows), len(columns))
                    digits = 40 + 2 * spread + 2 * nudge
                    rows[:, columns] = self.converged(mp, p, grid.t[columns], digits, nudge, shape)
        return not np.isnan(out).any()

    def converged(self, mp: Any, p: Any, t: Any, digits: int, nudge: int, shape: Any) -> Any:
        """Double the digits until two results agree. A zero may be all cancellation: it needs 3."""
        found = np.full(shape, np.nan)
        rounds: dict[int, list[Any]] = {column: [] for column in range(len(t))}
        while rounds and digits <= MOST_DIGITS:
            mp.dps = digits
            # Each round moves them another way, so a limit that depends on the way is not taken.
            moved = [mp.mpf(value) for value in p]
            for k, j in enumerate(self.parameters if nudge else ()):
                shift = mp.mpf(10) ** -nudge / mp.sqrt(k * digits + 2)
                moved[j] = moved[j] * (1 - shift) if moved[j] else shift
            at = _attempt(mp, self.forms, mp, moved)
            for column, earlier in list(rounds.items()):
                values = at and _attempt(mp, at, mp.mpf(t[column]))
                if not values or not all(map(mp.isfinite, values)):
                    del rounds[column]
                elif earlier and all(map(_agree, zip(values, *earlier[::-1], strict=True))):
                    found[:, column] = [float(mp.re(value)) for value in values]
                    del rounds[column]
                else:
                    earlier.append(values)
            digits *= 2
        return found


def _attempt(mp: Any, function: Callable[..., Any], *args: Any) -> Any:
    try:
        return function(*args)
    except (ArithmeticError, ValueError, TypeError, MemoryError, RecursionError, mp.NoConvergence):
        return None


def _agree(rounds: Sequence[Any]) -> bool:
    """Tell from a value in each round, newest first, whether it is settled and real."""
    new, old = rounds[:2]
    if abs(new) < 5e-324:
        return len(rounds) > 2 and all(abs(value) < 5e-324 for value in rounds[:3])
    return abs(new - old) + abs(new.imag) <= AGREEMENT * abs(old)


def _shaken(mp: Any, function: Callable[..., Any]) -> Callable[..., Any]:
    """Change the last digits, differently at each call.

    erf(99) - erf(98) would otherwise be 0 in round after round, and pass for having converged.
    """
    calls = count(1)
    return lambda *args, **more: function(*args, **more) * (1 + 4 * next(calls) * mp.eps)


def polynomial_roots(mp: Any, *coefficients: Any) -> list[Any]:
    """Return the roots by descending real part, then by descending imaginary part."""
    roots = mp.polyroots(coefficients, maxsteps=4 * mp.prec, extraprec=mp.prec, cleanup=False)
    grain = max(map(abs, roots)) * mp.sqrt(mp.eps) or 1
    return sorted(roots, key=lambda root: (-mp.nint(mp.re(root) / grain), -mp.im(root)))
