"""The functions that a formula may call."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy

from episym.errors import EpisymError
from episym.models.arithmetic import apply


@dataclass(frozen=True)
class Function:
    """`takes` has a letter for each argument, n for a number and c for a condition."""

    build: Callable[..., sympy.Basic]
    takes: str = "n"  # a regular expression
    usage: str = "x"


def _checked(function: Callable[..., sympy.Basic], takes: str = "n", usage: str = "x") -> Function:
    return Function(lambda *arguments: apply(function, *arguments), takes, usage)


def _piecewise(*parts: sympy.Basic) -> sympy.Expr:
    return sympy.Piecewise(*zip(parts[:-1:2], parts[1::2], strict=True), (parts[-1], True))


def _ratio(x: sympy.Expr, y: sympy.Expr) -> sympy.Expr:
    return apply(sympy.Mul, x, apply(sympy.Pow, y, sympy.S.NegativeOne))


def _quotient(x: sympy.Expr, y: sympy.Expr) -> sympy.Expr:
    """Divide and round toward zero, as SBML does."""
    ratio = _ratio(x, y)
    return sympy.Piecewise((sympy.floor(ratio), ratio >= 0), (sympy.ceiling(ratio), True))


def _root(degree: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
    exponent = _ratio(sympy.S.One, degree)
    if degree.is_odd:
        return sympy.sign(x) * apply(sympy.Pow, sympy.Abs(x), exponent)
    return apply(sympy.Pow, x, exponent)


def _lambertw(x: sympy.Expr, branch: sympy.Expr = sympy.S.Zero) -> sympy.Expr:
    if branch not in (0, -1):
        raise EpisymError("lambertw has no such real branch", "The branches are 0 and -1.")
    return apply(sympy.LambertW, x, branch) if branch else apply(sympy.LambertW, x)


_CIRCULAR = ("sin", "cos", "tan", "sec", "csc", "cot")
_TRIGONOMETRIC = (*_CIRCULAR, *(f"{name}h" for name in _CIRCULAR))
_AS_IN_SYMPY = (
    *("exp", "log", "floor", "ceiling", "sign", "factorial", "erf", "erfc", "erfi", "Ei"),
    *_TRIGONOMETRIC,
    *(f"a{name}" for name in _TRIGONOMETRIC),
)
# SymPy's classes, by the name that a model file gives them.
CLASSES: dict[str, type] = {
    **{name: getattr(sympy, name) for name in _AS_IN_SYMPY},
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "mod": sympy.Mod,
    "lowergamma": sympy.lowergamma,
    "uppergamma": sympy.uppergamma,
    "lambertw": sympy.LambertW,
    "xor": sympy.Xor,
    "implies": sympy.Implies,
}
COMPARISONS: dict[str, type] = {
    "<": sympy.Lt,
    "<=": sympy.Le,
    ">": sympy.Gt,
    ">=": sympy.Ge,
    "==": sympy.Eq,
    "!=": sympy.Ne,
}

FUNCTIONS: dict[str, Function] = {
    **{name: _checked(CLASSES[name]) for name in (*_AS_IN_SYMPY, "abs")},
    **{f"arc{name}": _checked(CLASSES[f"a{name}"]) for name in _TRIGONOMETRIC},
    "ln": _checked(sympy.log),
    "log10": Function(lambda x: apply(sympy.log, x) / sympy.log(10)),
    "log2": Function(lambda x: apply(sympy.log, x) / sympy.log(2)),
    "ceil": _checked(sympy.ceiling),
    "sqrt": Function(lambda x: apply(sympy.Pow, x, sympy.S.Half)),
    "root": Function(_root, "nn", "degree, x"),
    "pow": _checked(sympy.Pow, "nn", "x, y"),
    "power": _checked(sympy.Pow, "nn", "x, y"),
    "min": _checked(sympy.Min, "nn+", "x, y, ..."),
    "max": _checked(sympy.Max, "nn+", "x, y, ..."),
    "mod": Function(lambda x, y: x - y * sympy.floor(_ratio(x, y)), "nn", "x, y"),
    "quotient": Function(_quotient, "nn", "x, y"),
    "rem": Function(lambda x, y: x - y * _quotient(x, y), "nn", "x, y"),
    "lowergamma": _checked(sympy.lowergamma, "nn", "s, x"),
    "uppergamma": _checked(sympy.uppergamma, "nn", "s, x"),
    "lambertw": Function(_lambertw, "nn?", "x"),
    "if": Function(lambda test, x, y: _piecewise(x, test, y), "cnn", "t < t1, x, y"),
    "piecewise": Function(_piecewise, "(nc)+n", "x, t < t1, y, t < t2, z"),
    "xor": Function(sympy.Xor, "cc+", "a < b, c < d"),
    "implies": Function(sympy.Implies, "cc", "a < b, c < d"),
    "pi": Function(lambda: sympy.pi, "", ""),
}
# Formulas that are pasted from SymPy's output.
FUNCTIONS |= {CLASSES[n].__name__: FUNCTIONS[n] for n in ("abs", "min", "max", "mod", "lambertw")}
