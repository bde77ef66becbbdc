"""A running bound on the rounding error of a graph: the test of how much a formula cancels.

The bound is first-order, and counted in units of the roundoff 2⁻⁵³. Its part that is a fixed
multiple of the value is kept apart as a plain number, so products and sums of positive terms
cost nothing at run time.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from episym.evaluation.algebra.derivatives import CONDITIONS, LOGIC, as_choice, slopes
from episym.evaluation.algebra.graph import ONE, ZERO, Node, call, number, ordered, total, where

ROUNDOFF = 2.0**-53
LIBRARY_ERROR = 4  # of a function such as exp, whose last digit or two may be wrong
SPECIAL_ERROR = 200  # of SciPy's special functions
_SPECIAL = ("lowergamma", "uppergamma", "gamma", "erfi", "expi", "lambertw")
UNDERFLOW = number(2.0**-1000)  # what an exponential may lose when it underflows
NEGLIGIBLE = number(1e-280)  # in the same units: smaller values have no relative accuracy


class _Error(NamedTuple):
    relative: int = 0
    absolute: Node = ZERO
    nonnegative: bool = False


def vouched(
    roots: Sequence[Node],
    tolerance: float,
    nonnegative: Collection[Node] = (),
    inexact: Mapping[Node, int] | None = None,
) -> list[Node]:
    """Return, for each root, the condition that it is finite and within a relative `tolerance`.

    `inexact` gives the relative errors of variables; all others are exact.
    """
    errors = _errors(roots, nonnegative, inexact or {})
    conditions = []
    for root in roots:
        relative, absolute, _ = errors[root]
        room = number(round(tolerance / ROUNDOFF) - relative) * abs(root)
        # Zero times the value is NaN where the value is infinite, and then the test fails.
        conditions.append(call("less", absolute + call("mul", ZERO, root), room + NEGLIGIBLE))
    return conditions


def bounds(roots: Sequence[Node]) -> list[Node]:
    """Return, for each root, the most that rounding may change it by."""
    errors = _errors(roots, (), {})
    return [ROUNDOFF * (errors[r].relative * abs(r) + errors[r].absolute) for r in roots]


def relative_bounds(roots: Sequence[Node]) -> list[Node]:
    """Return the same as a share of each root, in units of the roundoff."""
    errors = _errors(roots, (), {})
    return [errors[r].relative + errors[r].absolute / abs(r) for r in roots]


def _errors(
    roots: Sequence[Node], nonnegative: Collection[Node], inexact: Mapping[Node, int]
) -> dict[Node, _Error]:
    errors: dict[Node, _Error] = {}
    for node in ordered(roots):
        if node.op == "variable":
            errors[node] = _Error(inexact.get(node, 0), ZERO, node in nonnegative)
        else:
            errors[node] = _error(node, errors)
    return errors


def _error(node: Node, errors: Mapping[Node, _Error]) -> _Error:
    def size(x: Node) -> Node:
        x = x.args[0] if x.op == "neg" else x
        return x if errors.get(x, _Error()).nonnegative else abs(x)

    def whole(x: Node) -> Node:
        return errors[x].relative * size(x) + errors[x].absolute

    op, args = node.op, node.args
    inner = [errors[arg] for arg in args]
    nonnegative = all(error.nonnegative for error in inner)
    if op == "number":
        return _Error(int(node.value.denominator.bit_count() > 1 or node.value > 2**53), ZERO, True)
    if op in ("constant", "floor", *CONDITIONS, *LOGIC):
        return _Error(int(op == "constant"))
    if op in ("neg", "abs"):
        return inner[0]._replace(nonnegative=op == "abs")
    if choice := as_choice(node):
        condition, yes, no = choice[0], errors[choice[1]], errors[choice[2]]
        absolute = where(condition, yes.absolute, no.absolute)
        return _Error(max(yes.relative, no.relative), absolute, yes.nonnegative and no.nonnegative)
    if op == "add" and nonnegative:
        absolute = total(error.absolute for error in inner)
        return _Error(max(error.relative for error in inner) + 1, absolute, True)
    if op in ("add", "sub"):
        return _Error(1, total(map(whole, args)))
    if op in ("mul", "div"):
        (a, b), (left, right) = args, inner
        if op == "mul":
            absolute = left.absolute * size(b) + right.absolute * size(a)
        else:
            value = node if nonnegative else abs(node)
            absolute = (left.absolute + right.absolute * value) / size(b)
        return _Error(left.relative + right.relative + 1, absolute, nonnegative or a is b)
    if op == "exprel":
        # Its condition number is below 1 for x < 0, and below x for x > 1.
        share = inner[0].relative * call("maximum", args[0], ONE) + inner[0].absolute
        return _Error(LIBRARY_ERROR + 1, share * node, True)
    if op in ("kummer", "kummer_slope"):
        # For x ≤ 0, its condition number in each argument is below 3.
        shares = [e.relative + e.absolute / abs(x) for e, x in zip(inner, args, strict=True)]
        return _Error(SPECIAL_ERROR, 3 * total(shares) * abs(node), op == "kummer")
    absolute = total(abs(slope) * whole(x) for slope, x in zip(slopes(node), args, strict=True))
    if op in ("power", "sqrt") and args[0].op == "maximum":
        # Once a tank is empty its level is exact, and the root's infinite slope does not count.
        absolute = where(call("equal", args[0], ZERO), ZERO, absolute)
    if op == "sqrt" and inner[0].absolute is ZERO:
        return _Error(inner[0].relative // 2 + 2, ZERO, True)
    if op in ("exp", "power", "erfc", "lowergamma", "uppergamma"):
        absolute += UNDERFLOW
    positive = op in ("exp", "sqrt", "cosh", "erfc") or (op == "power" and inner[0].nonnegative)
    return _Error(SPECIAL_ERROR if op in _SPECIAL else LIBRARY_ERROR, absolute, positive)
