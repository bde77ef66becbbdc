"""Derivatives of a graph by the chain rule, which keeps the products that were written."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from episym.evaluation.algebra.graph import ONE, ZERO, Node, call, constant, number, ordered, where

CONDITIONS = ("less", "less_equal", "equal")
LOGIC = ("logical_and", "logical_or", "logical_xor", "logical_not")
_GAUSS = 2 / call("sqrt", constant("pi"))


def _power(f: Node, x: Node, n: Node) -> tuple[Node, Node]:
    # x^n log x tends to 0 with x.
    return n * x ** (n - 1), where(call("equal", f, ZERO), ZERO, f * call("log", x))


def _incomplete(name: str, sign: int) -> Callable[..., tuple[Node, Node]]:
    return lambda f, s, x: (call(f"{name}_slope", s, x), sign * x ** (s - 1) * call("exp", -x))


# Operation → its derivatives with respect to its arguments, from its value and theirs.
_SLOPES: dict[str, Callable[..., tuple[Node, ...]]] = {
    "add": lambda f, a, b: (ONE, ONE),
    "sub": lambda f, a, b: (ONE, -ONE),
    "neg": lambda f, a: (-ONE,),
    "mul": lambda f, a, b: (b, a),
    "div": lambda f, a, b: (1 / b, -f / b),
    "power": _power,
    "powm1": lambda f, x, n: _power(call("power", x, n), x, n),
    "sqrt": lambda f, x: (number(0.5) / f,),
    "abs": lambda f, x: (where(call("less", x, ZERO), -ONE, ONE),),
    "exp": lambda f, x: (f,),
    "expm1": lambda f, x: (call("exp", x),),
    "log": lambda f, x: (1 / x,),
    "log1p": lambda f, x: (1 / (1 + x),),
    "sin": lambda f, x: (call("cos", x),),
    "cos": lambda f, x: (-call("sin", x),),
    "tan": lambda f, x: (1 + f * f,),
    "sinh": lambda f, x: (call("cosh", x),),
    "cosh": lambda f, x: (call("sinh", x),),
    "tanh": lambda f, x: ((1 / call("cosh", x)) ** 2,),
    "asin": lambda f, x: (1 / call("sqrt", (1 - x) * (1 + x)),),
    "acos": lambda f, x: (-1 / call("sqrt", (1 - x) * (1 + x)),),
    "atan": lambda f, x: (1 / (1 + x * x),),
    "atan2": lambda f, y, x: (x / (x * x + y * y), -y / (x * x + y * y)),
    "asinh": lambda f, x: (1 / call("sqrt", x * x + 1),),
    "acosh": lambda f, x: (1 / call("sqrt", (x - 1) * (x + 1)),),
    "atanh": lambda f, x: (1 / ((1 - x) * (1 + x)),),
    "erf": lambda f, x: (_GAUSS * call("exp", -x * x),),
    "erfc": lambda f, x: (-_GAUSS * call("exp", -x * x),),
    "erfi": lambda f, x: (_GAUSS * call("exp", x * x),),
    "expi": lambda f, x: (call("exp", x) / x,),
    "gamma": lambda f, x: (f * call("digamma", x),),
    "lambertw": lambda f, x, branch: (call("exp", -f) / (1 + f), ZERO),
    "kummer": lambda f, s, x: (call("kummer_slope", s, x), f - call("kummer", s + 1, x)),
    "lowergamma": _incomplete("lowergamma", 1),
    "uppergamma": _incomplete("uppergamma", -1),
}
STEPWISE = ("floor", *CONDITIONS, *LOGIC)


def slopes(node: Node) -> tuple[Node, ...]:
    """Return the derivatives of a smooth operation with respect to each of its arguments."""
    if node.op not in _SLOPES:
        # A second derivative of a gamma function, which only steers an implicit integrator.
        return (constant("nan"),) * len(node.args)
    return _SLOPES[node.op](node, *node.args)


def as_choice(node: Node) -> tuple[Node, Node, Node] | None:
    """Return the condition and the two branches of a `where`, a minimum or a maximum."""
    if node.op == "where":
        return node.args[0], node.args[1], node.args[2]
    if node.op in ("minimum", "maximum"):
        a, b = node.args
        return (call("less", a, b), a, b) if node.op == "minimum" else (call("less", a, b), b, a)
    return None


def gradients(
    roots: Iterable[Node], seeds: Mapping[Node, Mapping[Any, Node]]
) -> list[Mapping[Any, Node]]:
    """Return each root's derivatives, by direction, from those of the variables in `seeds`.

    A derivative that vanishes whatever the values are is absent.
    """
    roots = list(roots)
    found: dict[Node, Mapping[Any, Node]] = {}
    for node in ordered(roots):
        inner = [found[arg] for arg in node.args]
        if node.op in STEPWISE or not any(inner):
            found[node] = seeds.get(node, {})
            continue
        result: dict[Any, Node] = {}
        if choice := as_choice(node):
            condition, yes, no = choice[0], found[choice[1]], found[choice[2]]
            for key in {**yes, **no}:
                result[key] = where(condition, yes.get(key, ZERO), no.get(key, ZERO))
        else:
            for slope, gradient in zip(slopes(node), inner, strict=True):
                if slope is ONE and not result:
                    result = dict(gradient)
                    continue
                for key, value in gradient.items():
                    result[key] = result.get(key, ZERO) + slope * value
        found[node] = {key: value for key, value in result.items() if value is not ZERO}
    return [found[root] for root in roots]


def partials(roots: Iterable[Node], variables: Iterable[Node]) -> list[Mapping[int, Node]]:
    """Return each root's partial derivatives, by the position of the variable."""
    return gradients(roots, {node: {k: ONE} for k, node in enumerate(variables)})


def is_affine(root: Node, letter: str) -> bool:
    """Tell whether the root is a straight function of the variables with that first letter."""
    waiting = [root]
    while waiting:
        node = waiting.pop()
        inner = [arg for arg in node.args if letter in arg.reads]
        scaled = len(inner) == 1 and (
            node.op == "mul" or (node.op == "div" and inner[0] is node.args[0])
        )
        if inner and not scaled and node.op not in ("add", "sub", "neg", "where"):
            return False
        waiting += inner
    return True
