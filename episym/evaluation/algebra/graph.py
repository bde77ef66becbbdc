"""A graph of arithmetic in which equal parts are one node.

Unlike a SymPy expression it is never rearranged, so the order of operations, on which the
rounding error depends, is the one that was written.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any
from weakref import WeakValueDictionary

_LESS_ONE = {"exp": "expm1", "power": "powm1"}  # f - 1, without cancelling where f is near 1


class Node:
    """A number, a variable such as `p[0]`, or an operation on other nodes."""

    __slots__ = ("__weakref__", "args", "op", "reads", "value")

    def __init__(self, op: str, args: tuple["Node", ...], value: Any) -> None:
        self.op, self.args, self.value = op, args, value
        own = frozenset([value[0]] if op == "variable" else [])
        # The first letters of the variables below: t, x (states), p (inputs), u, m.
        self.reads: frozenset[str] = own.union(*(arg.reads for arg in args))

    @property
    def is_number(self) -> bool:
        return self.op == "number"

    def __add__(self, other: Any) -> "Node":
        a, b = self, _node(other)
        if a.is_number and b.is_number:
            return number(a.value + b.value)
        if a is ZERO or b is ZERO:
            return b if a is ZERO else a
        if b.op == "neg":
            return a - b.args[0]
        return b - a.args[0] if a.op == "neg" else call("add", a, b)

    def __sub__(self, other: Any) -> "Node":
        a, b = self, _node(other)
        if a is b:
            return ZERO
        if a.is_number and b.is_number:
            return number(a.value - b.value)
        if a is ZERO or b is ZERO or b.op == "neg":
            return a + -b
        if a.op == "neg":
            return -(a.args[0] + b)
        if a.op in _LESS_ONE and b is ONE:
            return call(_LESS_ONE[a.op], *a.args)
        if a is ONE and b.op in _LESS_ONE:
            return -call(_LESS_ONE[b.op], *b.args)
        return call("sub", a, b)

    def __neg__(self) -> "Node":
        if self is ZERO:
            return self
        return self.args[0] if self.op == "neg" else call("neg", self)

    def __mul__(self, other: Any) -> "Node":
        a, b = self, _node(other)
        if a is ZERO or b is ZERO:
            return ZERO
        if a is ONE or b is ONE:
            return b if a is ONE else a
        if a.op == "neg" or b.op == "neg":
            return -(-a * b) if a.op == "neg" else -(a * -b)
        return number(a.value * b.value) if a.is_number and b.is_number else call("mul", a, b)

    def __truediv__(self, other: Any) -> "Node":
        a, b = self, _node(other)
        if b is ONE or (a is ZERO and b is not ZERO):
            return a
        if a.op == "neg" or b.op == "neg":
            return -(-a / b) if a.op == "neg" else -(a / -b)
        if a.is_number and b.is_number and b is not ZERO:
            return number(a.value / b.value)
        return call("div", a, b)

    def __pow__(self, other: Any) -> "Node":
        power = _node(other)
        if power.op == "neg" and power.args[0].is_number:
            return ONE / self ** power.args[0]
        if power.is_number and power.value == Fraction(1, 2):
            return call("sqrt", self)
        if not (power.is_number and power.value.denominator == 1 and power.value <= 64):
            return call("power", self, power)
        if power.value < 2:
            return self if power is ONE else ONE
        half = self ** (power.value // 2)
        return half * half * self if power.value % 2 else half * half

    def __abs__(self) -> "Node":
        if self.op == "neg":
            return abs(self.args[0])
        return self if self.op in ("number", "abs", "exp", "sqrt") else call("abs", self)

    __radd__ = __add__

    def __rmul__(self, other: Any) -> "Node":
        return _node(other) * self

    def __rsub__(self, other: Any) -> "Node":
        return _node(other) - self

    def __rtruediv__(self, other: Any) -> "Node":
        return _node(other) / self


_NODES: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()


def _intern(op: str, args: tuple[Node, ...], value: Any) -> Node:
    key = (op, value, *map(id, args))
    return _NODES.get(key) or _NODES.setdefault(key, Node(op, args, value))


def call(op: str, *args: Node) -> Node:
    return _intern(op, args, None)


def variable(name: str) -> Node:
    return _intern("variable", (), name)


def constant(name: str) -> Node:
    """Return `pi`, `inf`, `nan`, `True` or `False`."""
    return _intern("constant", (), name)


def number(value: Any) -> Node:
    """Return an exact number. A negative one is the negation of its size."""
    size = _intern("number", (), abs(Fraction(value)))
    return size if value >= 0 else call("neg", size)


def _node(value: Any) -> Node:
    return value if isinstance(value, Node) else number(value)


ZERO, ONE, TIME = number(0), number(1), variable("t")


def where(condition: Node, yes: Node, no: Node) -> Node:
    return yes if yes is no else call("where", condition, yes, no)


def total(terms: Iterable[Node]) -> Node:
    return reduce(Node.__add__, terms, ZERO)


def every(conditions: Iterable[Node]) -> Node:
    return reduce(lambda a, b: call("logical_and", a, b), conditions)


def product(above: Sequence[Node], below: Sequence[Node]) -> Node:
    """Return a fraction. What is constant in time comes first, so it can leave the time loop."""
    result = ONE
    for varying in (False, True):
        upper, lower = (
            reduce(Node.__mul__, (n for n in side if bool(n.reads - {"p"}) == varying), ONE)
            for side in (above, below)
        )
        result = result * upper / lower
    return result


def ordered(roots: Iterable[Node]) -> list[Node]:
    """Return every node below the roots once, each after its arguments."""
    done: dict[Node, None] = {}
    stack = list(roots)[::-1]
    while stack:
        waiting = [arg for arg in stack[-1].args if arg not in done]
        if waiting:
            stack += waiting[::-1]
        else:
            done[stack.pop()] = None
    return list(done)


_OPERATORS: dict[str, Callable[..., Node]] = {
    "add": Node.__add__,
    "sub": Node.__sub__,
    "mul": Node.__mul__,
    "div": Node.__truediv__,
    "neg": Node.__neg__,
    "where": where,
}


def rewrite(roots: Iterable[Node], rule: Callable[[Node], Node]) -> list[Node]:
    """Rebuild the roots from the leaves up, passing each rebuilt node through `rule`."""
    roots = list(roots)
    new: dict[Node, Node] = {}
    for node in ordered(roots):
        args = tuple(new[arg] for arg in node.args)
        if args == node.args:
            new[node] = rule(node)
        else:
            build = _OPERATORS.get(node.op)
            new[node] = rule(build(*args) if build else call(node.op, *args))
    return [new[root] for root in roots]


def substitute(roots: Iterable[Node], values: Mapping[Node, Node]) -> list[Node]:
    """Replace variables, all at once."""
    return rewrite(roots, lambda node: values.get(node, node) if not node.args else node)
