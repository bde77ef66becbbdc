"""Many linear systems on an uneven grid: e^(At)x = Σ Poisson(k; σt)·(1 + A/σ)ᵏx, for any σ.

The Poisson weights serve every set, so the sum is one large product of matrices, where the
exponentials would be many small ones. If σ is the fastest outflow, no term is negative.
"""

import numpy as np

from episym.evaluation.runtime.batch import Grid

LEAST_SETS, MOST_UNIFORM_STATES = 8, 12
MOST_JUMPS = 400  # on average, in the whole span: beyond it, squaring is quicker
JUMPS_A_STRETCH = 20  # shorter stretches need fewer terms for each time, but more powers in all
STRIDE = 8  # powers that are found at once


def uniformized(
    a: np.ndarray, x: np.ndarray, inside: np.ndarray, terms: int, grid: Grid, out: np.ndarray
) -> bool:
    """Fill `out` from `a[row, column, set]` and `x[row, set]`, unless another way is better.

    `inside` marks the entries within strongly connected blocks, which alone set the pace.
    """
    size, count = x.shape
    if count < LEAST_SETS or size > MOST_UNIFORM_STATES or grid.step is not None:
        return False
    identity = np.eye(size)[:, :, None]
    rate = max(-np.einsum("iis->is", a).min(), 1 / grid.span)
    jump = a / rate + identity
    within = jump * inside[:, :, None]
    growth = np.minimum(within.sum(axis=0).max(axis=0), within.sum(axis=1).max(axis=0)).max()
    mean = max(growth, 1) * rate * grid.span
    if not (mean <= MOST_JUMPS and within.min() >= 0):
        return False
    stretches = max(1, round(mean / JUMPS_A_STRETCH))
    length, mean = grid.span / stretches * (1 + 1e-9), mean / stretches
    # Beyond this many terms the weights are below the roundoff, also behind the longest path.
    needed = int(mean + 8.2 * mean**0.5) + terms - 4
    powers = np.empty((STRIDE * (needed // STRIDE + 1), size, count))
    leaps = [jump]
    while 2 ** len(leaps) <= STRIDE:
        leaps.append(np.einsum("ijs,jks->iks", leaps[-1], leaps[-1]))
    places, remainders = np.divmod(grid.elapsed, length)
    weights = _poisson(rate * np.append(remainders, length), len(powers))
    first = 0
    for last in places.searchsorted(np.arange(stretches), "right"):
        powers[0], known = x, 1
        while known < len(powers):
            leap = min(known, STRIDE)
            earlier, later = powers[known - leap : known], powers[known : known + leap]
            np.einsum("ijs,kjs->kis", leaps[leap.bit_length() - 1], earlier, out=later)
            known += leap
        shown = powers.transpose(1, 2, 0)[: out.shape[1]]
        np.matmul(shown, weights[:, first:last], out.swapaxes(0, 1)[:, :, first:last])
        x, first = (weights[:, -1] @ powers.reshape(len(powers), -1)).reshape(x.shape), last
    return True


def _poisson(means: np.ndarray, terms: int) -> np.ndarray:
    weights = np.empty((terms, len(means)))
    weights[0] = np.exp(-means)
    np.divide(means, np.arange(1, terms)[:, None], weights[1:])
    return weights.cumprod(axis=0, out=weights)
