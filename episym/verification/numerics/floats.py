"""A model's own expressions as plain Python functions of floats."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from episym.models.model import Model

FloatFunction = Callable[[float, Any, list[Any]], np.ndarray]

FUNCTIONS: dict[str, Callable[..., float]] = {
    # These overflow to infinity, where those of math would raise: 1/(1 + e^1000) is 0.
    "exp": np.exp,
    "cosh": np.cosh,
    "sinh": np.sinh,
    "lowergamma": lambda s, x: float(mpmath.gammainc(s, 0, x)),
    "uppergamma": lambda s, x: float(mpmath.gammainc(s, x)),
    "LambertW": lambda x, branch=0: float(mpmath.lambertw(x, branch)),
    "erfi": lambda x: float(mpmath.erfi(x)),
    "Ei": lambda x: float(mpmath.ei(x)),
    "factorial": lambda x: math.gamma(x + 1),
    "call": lambda f, t: float(f(t)),
    # A state that has run out is a little below 0 in the next step, and its root must stay 0.
    "state_power": lambda x, p: math.pow(0 if -1e-9 < x < 0 else x, p),
}


def in_floats(model: Model, expressions: Sequence[sympy.Expr]) -> FloatFunction:
    """Return (t, states, inputs then arbitrary functions) → values, NaN where one is not real."""
    # No name of the user's reaches the generated code.
    t, x, p = sympy.Symbol("t"), sympy.DeferredVector("x"), sympy.DeferredVector("p")
    states = {model.symbols[name]: x[k] for k, name in enumerate(model.states)}
    inputs = {name: p[k] for k, name in enumerate((*model.inputs, *model.functions))}
    names = {model.t: t, **states, **{model.symbols[name]: inputs[name] for name in model.inputs}}

    def plain(e: sympy.Basic) -> sympy.Basic:
        if not e.args:
            return names.get(e, e)
        arguments = [plain(argument) for argument in e.args]
        if isinstance(e, AppliedUndef):
            return sympy.Function("call")(inputs[e.name], *arguments)
        if e.is_Pow and not e.exp.is_Integer and e.base.free_symbols & states.keys():
            return sympy.Function("state_power")(*arguments)
        if type(e).__name__ in FUNCTIONS:
            return sympy.Function(type(e).__name__)(*arguments)
        return e.func(*arguments)

    plains = [plain(expression) for expression in expressions]
    f = sympy.lambdify((t, x, p), plains, [FUNCTIONS, "math"], docstring_limit=0)

    def values(time: float, state: Any, given: list[Any]) -> np.ndarray:
        try:
            with np.errstate(over="ignore", under="ignore", divide="raise", invalid="raise"):
                return np.array(f(float(time), np.asarray(state).tolist(), given), dtype=float)
        except (ArithmeticError, ValueError, TypeError):
            return np.full(len(expressions), np.nan)

    return values
