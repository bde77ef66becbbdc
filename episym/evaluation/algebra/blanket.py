"""One bound on the rounding error for a whole stretch of time, which spares the test at each time.

It is coarser than that of `rounding`. It serves growth curves, whose terms all have one sign.
"""

from collections.abc import Sequence

from episym.evaluation.algebra.graph import (
    ZERO,
    Node,
    call,
    constant,
    every,
    number,
    ordered,
    total,
    where,
)
from episym.evaluation.algebra.ranges import EARLY, LATE, Range, plain_ranges
from episym.evaluation.algebra.rounding import LIBRARY_ERROR, ROUNDOFF, relative_bounds

MOST_EXPONENT = number(300)  # so that two exponentials together neither overflow nor underflow
_COVERED = ("variable", "neg", "add", "sub", "mul", "div", "exp", "expm1", "exprel", "power")


def blanket(roots: Sequence[Node], conditions: Sequence[Node], tolerance: float) -> Node | None:
    """Return a test that the roots are accurate, and the conditions hold, throughout."""
    varying = [node for node in ordered(roots) if "t" in node.reads]
    if any(node.op not in _COVERED for node in varying):
        return None
    ranges = plain_ranges([*roots, *conditions], (EARLY, LATE))
    used = [*roots, *(arg for node in varying for arg in node.args)]
    fixed = [node for node in used if "t" not in node.reads]
    errors = dict(zip(fixed, relative_bounds(fixed), strict=True))
    tests = [ranges[condition][0] for condition in conditions]

    def absolute(x: Node) -> Node:
        if x.op in ("add", "sub", "neg") and "t" in x.reads:
            return total(map(absolute, x.args)) + _size(ranges[x])
        return errors[x] * _size(ranges[x])

    for node in varying:
        inner, sizes = [errors[x] for x in node.args], [_size(ranges[x]) for x in node.args]
        if node.op in ("variable", "neg"):
            errors[node] = inner[0] if inner else ZERO
        elif node.op in ("mul", "div"):
            errors[node] = inner[0] + inner[1] + 1
            tests += [call("isfinite", sizes[1])] * (node.op == "div")
        elif node.op in ("add", "sub"):
            (low, high), other = (ranges[x] for x in node.args)
            other = other if node.op == "add" else (-other[1], -other[0])
            above = call("less_equal", ZERO, call("minimum", low, other[0]))
            below = call("less_equal", call("maximum", high, other[1]), ZERO)
            alike = call("logical_or", above, below)
            errors[node] = where(alike, call("maximum", *inner) + 1, constant("inf"))
        else:
            exponent, error = sizes[0], absolute(node.args[0])
            if node.op == "power":
                low, high = (call("log", end) for end in ranges[node.args[0]])
                exponent = sizes[1] * _size((low, high))
                error = sizes[1] * inner[0] + exponent * inner[1]
            tests.append(call("less", exponent, MOST_EXPONENT))
            errors[node] = error + (inner[0] if node.op == "expm1" else ZERO) + LIBRARY_ERROR
    for root in roots:
        error = where(call("isfinite", _size(ranges[root])), errors[root], constant("inf"))
        tests.append(call("less", error, number(round(tolerance / ROUNDOFF))))
    return every(dict.fromkeys(tests))


def _size(span: Range) -> Node:
    return abs(span[0]) if span[0] is span[1] else call("maximum", -span[0], span[1])
