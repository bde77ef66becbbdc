"""The least and greatest value that a graph takes over a stretch of time: interval arithmetic."""

from collections.abc import Callable, Iterable
from functools import partial, reduce
from itertools import product

from episym.evaluation.algebra.derivatives import STEPWISE, partials
from episym.evaluation.algebra.graph import (
    ONE,
    TIME,
    ZERO,
    Node,
    call,
    constant,
    ordered,
    variable,
    where,
)

Range = tuple[Node, Node]
EARLY, LATE = variable("early"), variable("late")
_least, _greatest = partial(call, "minimum"), partial(call, "maximum")


class Ranges:
    """Bounds on the nodes below some roots, for t from `early` to `late`."""

    def __init__(self, roots: Iterable[Node]) -> None:
        roots, early, late = list(roots), EARLY, LATE
        sums = [node for node in ordered(roots) if _may_cancel(node)]
        found = partials(sums, [TIME])
        self._slopes = {node: row.get(0, ZERO) for node, row in zip(sums, found, strict=True)}
        self._plain = plain_ranges(self._slopes.values(), (early, late))
        self._radius, middle = (late - early) / 2, (early + late) / 2
        # A few last digits of t stir the terms of a sum as much as rounding does.
        blur = abs(middle) / 2**49
        self._middle = plain_ranges(roots, (middle - blur, middle + blur))
        self.of = plain_ranges(roots, (early, late), self._narrowed)

    def noise(self, node: Node) -> Node:
        """Return how far from zero rounding alone may take the node."""
        low, high = self._middle[node]
        return where(call("isfinite", high - low), high - low, ZERO)

    def _narrowed(self, node: Node, plain: Range) -> Range:
        """Apply the mean value theorem: the terms of t² - 2t + 1 vary far more than their sum."""
        if node not in self._slopes:
            return plain
        change = self._radius * _greatest(*map(abs, self._plain[self._slopes[node]]))
        low, high = self._middle[node][0] - change, self._middle[node][1] + change
        return (
            where(call("less", plain[0], low), low, plain[0]),
            where(call("less", high, plain[1]), high, plain[1]),
        )


def _may_cancel(node: Node) -> bool:
    varying = {part.op for part in ordered([node]) if "t" in part.reads}
    return node.op in ("add", "sub") and bool(varying) and varying.isdisjoint(STEPWISE)


def plain_ranges(
    roots: Iterable[Node], time: Range, narrowed: Callable[[Node, Range], Range] | None = None
) -> dict[Node, Range]:
    found = {TIME: time}
    for node in ordered(roots):
        if "t" not in node.reads:
            found[node] = (node, node)
        elif node is not TIME:
            plain = _range(node, [found[arg] for arg in node.args])
            found[node] = narrowed(node, plain) if narrowed else plain
    return found


def _range(node: Node, args: list[Range]) -> Range:
    op, (low, high), (other_low, other_high) = node.op, args[0], args[-1]
    if op == "add":
        return low + other_low, high + other_high
    if op in ("sub", "neg"):
        return (low - other_high, high - other_low) if op == "sub" else (-high, -low)
    if op in ("sin", "cos"):
        value, radius = call(op, (low + high) / 2), (high - low) / 2
        return _greatest(value - radius, -ONE), _least(value + radius, ONE)
    if op == "sqrt":
        return call(op, _greatest(low, ZERO)), call(op, _greatest(high, ZERO))
    # The rest is monotonic in each argument, at least on either side of zero.
    corners = [list(dict.fromkeys(arg)) for arg in args]
    is_square = op == "mul" and node.args[0] is node.args[1]
    if is_square or op in ("abs", "cosh", "power", "powm1"):
        corners[0].append(_greatest(low, _least(high, ZERO)))
    values = [x * x for x in corners[0]] if is_square else [call(op, *x) for x in product(*corners)]
    least, greatest = reduce(_least, values), reduce(_greatest, values)
    if op == "div" and other_low is not other_high:
        apart = call("less", ZERO, other_low * other_high)
    elif op == "tan":
        apart = call("less", (high - low) / 2, abs(call("cos", (low + high) / 2)))
    else:
        return least, greatest
    return where(apart, least, -constant("inf")), where(apart, greatest, constant("inf"))
