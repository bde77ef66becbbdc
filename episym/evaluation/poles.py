"""Where a rate is undefined at some times only. A closed form would run on past them."""

from collections.abc import Collection, Iterator
from functools import partial
from typing import NamedTuple

from episym.evaluation.algebra.graph import (
    ONE,
    ZERO,
    Node,
    call,
    every,
    ordered,
)
from episym.evaluation.algebra.ranges import Ranges

_either, _both = partial(call, "logical_or"), partial(call, "logical_and")
_KEEPING_SIGN = ("add", "mul", "div", "sqrt", "log1p", "expm1", "sinh", "tanh", "atan", "erf")


class Need(NamedTuple):
    """`value` must be "nonzero", "nonnegative", or a fit "base" for `exponent`."""

    kind: str
    value: Node
    exponent: Node = ONE
    branches: tuple[tuple[Node, bool], ...] = ()  # the conditions under which it must

    @property
    def parts(self) -> list[Node]:
        return [self.value, self.exponent, *dict(self.branches)]

    @property
    def is_timed(self) -> bool:
        """Tell whether time and the inputs alone decide it."""
        return all(part.reads <= {"t", "p"} for part in self.parts)


def needs(rate: Node, nonnegative: Collection[Node]) -> list[Need]:
    """Return what the varying parts of a rate must be, unless signs alone show that they are."""
    found: dict[Node, dict[Need, None]] = {}
    for node in ordered([rate]):
        found[node] = dict.fromkeys(
            need
            for need in _own_needs(node)
            if need.value.reads & {"t", "x"} and not keeps_sign(need.value, nonnegative)
        )
        args = list(node.args)
        if node.op == "div":  # the cotangent has no pole where the tangent has
            args[1:] = [f.args[0] if f.op == "tan" else f for f in factors(args[1])]
        for k, arg in enumerate(args):
            branch = ((args[0], k == 1),) if node.op == "where" and k else ()
            found[node] |= {n._replace(branches=n.branches + branch): None for n in found[arg]}
    return list(found[rate])


def _own_needs(node: Node) -> Iterator[Need]:
    op, x = node.op, node.args[0] if node.args else node
    if op == "div":
        yield from _nonzero(node.args[1])
    elif op == "tan":
        yield Need("nonzero", call("cos", x))
    elif op in ("power", "powm1"):
        yield Need("base", x, node.args[1])
    elif op in ("log", "log1p", "sqrt", "asin", "acos", "atanh", "acosh"):
        inside = {"log": x, "sqrt": x, "log1p": 1 + x, "acosh": x - 1}.get(op, 1 - x * x)
        yield Need("nonnegative", inside)
        yield from _nonzero(inside) if op in ("log", "log1p", "atanh") else ()


def _nonzero(divisor: Node) -> Iterator[Need]:
    for factor in factors(divisor):
        if factor.op != "where":
            yield Need("nonzero", call("sin", *factor.args) if factor.op == "tan" else factor)
            continue
        condition, yes, no = factor.args
        for taken, value in ((True, yes), (False, no)):
            for need in _nonzero(value):
                yield need._replace(branches=(*need.branches, (condition, taken)))


def factors(node: Node) -> list[Node]:
    return [f for arg in node.args for f in factors(arg)] if node.op == "mul" else [node]


def keeps_sign(root: Node, nonnegative: Collection[Node]) -> bool:
    """Tell whether the root is positive at all times after the start, or else zero at all."""
    keeps: dict[Node, bool] = {}
    for node in ordered([root]):
        inner = [keeps[arg] for arg in node.args]
        keeps[node] = (
            node in nonnegative
            or node.op in ("number", "exp", "cosh")
            or (node.op == "power" and inner[0])
            or (node.op in _KEEPING_SIGN and all(inner))
        )
    return keeps[root]


def are_met(wanted: list[Need]) -> Node:
    """Return a condition under which the needs are surely met from time `early` to `late`."""
    roots = [part for need in wanted for part in need.parts]
    ranges = Ranges(roots)
    return every(_is_met(need, ranges) for need in wanted)


def _is_met(need: Need, ranges: Ranges) -> Node:
    (low, high), (least, greatest) = ranges.of[need.value], ranges.of[need.exponent]
    noise = ranges.noise(need.value)
    # A root may touch zero, where rounding can take it to either side.
    met = call("less_equal", -4 * noise, low)
    nonzero = _either(call("less", noise, low), call("less", high, -noise))
    if need.kind == "nonzero":
        met = nonzero
    elif need.kind == "base":
        real = _either(met, call("equal", call("floor", least), greatest))
        met = _both(real, _either(nonzero, call("less_equal", ZERO, least)))
    for condition, taken in need.branches:
        always, ever = ranges.of[condition]
        met = _either(met, call("logical_not", ever) if taken else always)
    return met
