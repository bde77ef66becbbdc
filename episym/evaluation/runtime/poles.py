"""Finding the first time at which a rate is undefined, however briefly."""

from collections.abc import Callable
from typing import Any

import numpy as np

from episym.errors import EpisymError

MOST_STRIDES = 4_000


def first_pole(is_defined: Callable[..., Any], p: np.ndarray, start: float, last: float) -> Any:
    """Return that time for each set, or inf.

    `is_defined(early, late, p)` holds only if the rate is defined throughout. Where it is, that
    shows once the stretch is short enough, so the stretches shrink to nothing only at a pole.
    """
    if last <= start or np.all(is_defined(start, last, p)[0]):
        return np.inf
    p = p if p.ndim == 2 else p[:, None]
    ends, live = np.full(p.shape[1], np.inf), np.arange(p.shape[1])
    now = np.full(len(live), start)
    # A pole at the start itself is left to the formula. Rounding can make it a little wide.
    for share in (1e-16, 1e-13, 1e-10, 1e-7, 1e-4):
        now = np.where(is_defined(now, now, p)[0], now, start + share * (last - start))
    pieces = np.arange(max(8, 512 // len(live)) + 1)[:, None]
    width = (last - now) / pieces[-1]
    for _ in range(MOST_STRIDES):
        least = np.maximum(np.abs(now), abs(start) or 1e-290) * 2.0**-47  # above rounding's blur
        edges = np.minimum(now + np.maximum(width, least) * pieces, last)
        clear = np.logical_and.accumulate(is_defined(edges[:-1], edges[1:], p[:, live])[0])
        now = edges[clear.sum(axis=0), np.arange(len(live))]
        stuck = ~clear[-1] & (width <= least)
        ends[live[stuck]] = np.minimum(now + least, last)[stuck]
        going = ~stuck & ~(clear[-1] & (now == last))
        live, now, width = live[going], now[going], (width * np.where(clear[-1], 2, 0.25))[going]
        if not live.size:
            return ends if len(ends) > 1 else ends[0]
    raise EpisymError(
        f"the search for poles of the rates got no further than t = {now.min():.6g}",
        "Ask for earlier times.",
    )
