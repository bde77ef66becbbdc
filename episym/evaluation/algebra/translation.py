"""From a SymPy expression to a graph, with the many functions of a model reduced to a few."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy

from episym.evaluation.algebra.graph import (
    ONE,
    ZERO,
    Node,
    call,
    constant,
    number,
    product,
    total,
    where,
)

SAME_NAME = (
    *("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "floor"),
    *("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh"),
    *("erf", "erfc", "erfi", "gamma", "lowergamma", "uppergamma", "kummer"),
)
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan"}
_RECIPROCALS |= {f"{name}h": f"{plain}h" for name, plain in _RECIPROCALS.items()}
_CONSTANTS = {
    sympy.pi: constant("pi"),
    sympy.E: call("exp", ONE),
    sympy.oo: constant("inf"),
    -sympy.oo: -constant("inf"),
    sympy.zoo: constant("nan"),
    sympy.nan: constant("nan"),
    sympy.true: constant("True"),
    sympy.false: constant("False"),
}


class Untranslatable(Exception):
    """The expression holds something that real arithmetic cannot do, such as an integral."""


def _joined(op: str) -> Callable[..., Node]:
    return lambda *args: reduce(lambda a, b: call(op, a, b), args)


def _logarithm(x: Node) -> Node:
    if x.op == "add" and ONE in x.args:
        return call("log1p", x.args[x.args[0] is ONE])
    if x.op == "sub" and x.args[0] is ONE:
        return call("log1p", -x.args[1])
    return call("log", x)


_REWRITES: dict[str, Callable[..., Node]] = {
    "log": _logarithm,
    "Abs": abs,
    "Min": _joined("minimum"),
    "Max": _joined("maximum"),
    "And": _joined("logical_and"),
    "Or": _joined("logical_or"),
    "Xor": _joined("logical_xor"),
    "Not": lambda a: call("logical_not", a),
    "Implies": lambda a, b: call("logical_or", call("logical_not", a), b),
    "ITE": where,
    "StrictLessThan": lambda a, b: call("less", a, b),
    "StrictGreaterThan": lambda a, b: call("less", b, a),
    "LessThan": lambda a, b: call("less_equal", a, b),
    "GreaterThan": lambda a, b: call("less_equal", b, a),
    "Equality": lambda a, b: call("equal", a, b),
    "Unequality": lambda a, b: call("logical_not", call("equal", a, b)),
    "ceiling": lambda x: -call("floor", -x),
    "Mod": lambda a, b: a - b * call("floor", a / b),
    "sign": lambda x: where(call("less", ZERO, x), ONE, where(call("less", x, ZERO), -ONE, ZERO)),
    "Heaviside": lambda x, middle: where(
        call("less", ZERO, x), ONE, where(call("less", x, ZERO), ZERO, middle)
    ),
    "factorial": lambda x: call("gamma", x + 1),
    "Ei": lambda x: call("expi", x),
    "LambertW": lambda x, branch=ZERO: call("lambertw", x, branch),
}


class Translation:
    """Translates expressions whose leaves are the keys of `known`."""

    def __init__(self, known: Mapping[Any, Node], named: Mapping[Any, Any] | None = None) -> None:
        self._done = {**_CONSTANTS, **known}
        # In order, so that a long chain of named quantities needs no deep recursion.
        for symbol, value in (named or {}).items():
            try:
                self._done[symbol] = self(value)
            except Untranslatable:
                continue

    def __call__(self, expression: Any) -> Node:
        if expression not in self._done:
            self._done[expression] = self._translate(expression)
        return self._done[expression]

    def _translate(self, expression: Any) -> Node:
        if expression.is_Rational or expression.is_Float:
            exact = sympy.Rational(expression)
            return number(Fraction(exact.p, exact.q))
        if expression.is_Add:
            return total(map(self, expression.args))
        if expression.is_Mul or expression.is_Pow:
            return self._product(sympy.Mul.make_args(expression))
        if isinstance(expression, sympy.Piecewise):
            result = constant("nan")
            for value, condition in reversed(expression.args):
                always = condition is sympy.true
                result = self(value) if always else where(self(condition), self(value), result)
            return result
        name = type(expression).__name__
        if isinstance(expression, sympy.core.function.AppliedUndef) or expression.is_Atom:
            raise Untranslatable(expression)
        if name in _REWRITES:
            return _REWRITES[name](*map(self, expression.args))
        if name in SAME_NAME:
            return call(name, *map(self, expression.args))
        if name in _RECIPROCALS:
            return 1 / call(_RECIPROCALS[name], self(expression.args[0]))
        if name[0] == "a" and name[1:] in _RECIPROCALS:
            return call("a" + _RECIPROCALS[name[1:]], 1 / self(expression.args[0]))
        raise Untranslatable(expression)

    def _product(self, factors: Any) -> Node:
        above, below = [], []
        for factor in factors:
            if not factor.is_Pow:
                above.append(self(factor))
            elif factor.exp.is_Number and factor.exp < 0:
                below.append(self(factor.base) ** self(-factor.exp))
            else:
                above.append(self(factor.base) ** self(factor.exp))
        return product(above, below)
