"""The definitions of the special functions that a first course does not teach."""

from collections.abc import Iterable, Iterator

import sympy
from sympy import Integral, exp, oo

from episym.reports.document import Block, Formulas, say
from episym.steps import Equation

_s, _x, _u = sympy.symbols("s x u", cls=sympy.Dummy)
_GAUSS = 2 / sympy.sqrt(sympy.pi)
_W = sympy.LambertW(_x)


def glossary(formulas: Iterable[sympy.Basic]) -> Iterator[Block]:
    used = {type(call) for formula in formulas for call in formula.atoms(sympy.Function)}
    for name, call, meaning in _entries():
        if type(call) in used:
            yield say(f"{name} is defined by")
            yield Formulas((Equation(meaning, _x) if call is _W else Equation(call, meaning),))


def _entries() -> list[tuple[str, sympy.Expr, sympy.Expr]]:
    density = _u ** (_s - 1) * exp(-_u)
    upper, lower = sympy.uppergamma(_s, _x), sympy.lowergamma(_s, _x)
    return [
        ("The upper incomplete gamma function", upper, Integral(density, (_u, _x, oo))),
        ("The lower incomplete gamma function", lower, Integral(density, (_u, 0, _x))),
        ("The error function", sympy.erf(_x), _GAUSS * Integral(exp(-(_u**2)), (_u, 0, _x))),
        (
            "The function erfi",
            sympy.erfi(_x),
            _GAUSS * Integral(exp(_u**2), (_u, 0, _x)),
        ),
        ("The exponential integral", sympy.Ei(_x), Integral(exp(_u) / _u, (_u, -oo, _x))),
        ("Lambert's W function", _W, _W * exp(_W)),
    ]
