"""Rewriting two common expressions that lose digits: (e^(bt) - 1)/b, and k - p·k."""

from collections.abc import Iterable, Sequence

from episym.evaluation.algebra.graph import ONE, Node, call, product, rewrite


def without_removable(roots: Sequence[Node]) -> list[Node]:
    """Write (e^(bt) - 1)/b as t·exprel(bt), where exprel(x) = (e^x - 1)/x and exprel(0) = 1."""
    return rewrite(roots, _cancelled)


def _cancelled(node: Node) -> Node:
    if node.op not in ("mul", "div"):
        return node
    above, below = _factors(node)
    for growth in [factor for factor in above if factor.op == "expm1"]:
        upper, lower = _factors(growth.args[0])
        if shared := [factor for factor in dict.fromkeys(upper) if factor in below]:
            above.remove(growth)
            for factor in shared:
                upper.remove(factor)
                below.remove(factor)
            above += [*upper, call("exprel", growth.args[0])]
            return product(above, below + lower)
    return node


def with_common_factors(roots: Iterable[Node]) -> list[Node]:
    """Write k - p·k as k·(1 - p), in which nothing is rounded before it cancels."""
    return rewrite(roots, _factored)


def _factored(node: Node) -> Node:
    if node.op != "sub":
        return node
    left, right = map(_factors, node.args)
    shared: tuple[list[Node], list[Node]] = ([], [])
    for ours, theirs, both in zip(left, right, shared, strict=True):
        for factor in ours.copy():
            if factor in theirs:
                ours.remove(factor)
                theirs.remove(factor)
                both.append(factor)
    if not any(shared):
        return node
    return product([*shared[0], product(*left) - product(*right)], shared[1])


def _factors(node: Node) -> tuple[list[Node], list[Node]]:
    """Return the factors of the numerator and of the denominator."""
    if node.op == "neg":
        above, below = _factors(node.args[0])
        return [-ONE, *above], below
    if node.op not in ("mul", "div"):
        return [node], []
    (above, below), right = _factors(node.args[0]), _factors(node.args[1])
    upper, lower = right if node.op == "mul" else right[::-1]
    return above + upper, below + lower
