"""The definitions of the special functions that a first course does not teach."""

from collections.abc import Iterable, Iterator
from typing import Any

import sympy
from sympy import Integral, exp, oo

from episym.reports.document import Block, Formulas, Heading, say
from episym.steps import Equation


def with_definitions(blocks: Iterable[Block]) -> Iterator[Block]:
    """Define each special function at the end of the first section that shows it."""
    waiting = _definitions()
    due: list[Block] = []
    for block in blocks:
        if isinstance(block, Heading):
            yield from due
            due = []
        yield block
        if isinstance(block, Formulas):
            for function in [f for f in waiting if any(_shows(x, f) for x in block.equations)]:
                name, equation = waiting.pop(function)
                due += [say(f"{name} is defined by"), Formulas((equation,))]
    yield from due


def _shows(x: Any, function: sympy.FunctionClass) -> bool:
    if isinstance(x, Equation):
        return _shows(x.left, function) or _shows(x.right, function)
    return isinstance(x, sympy.Basic | sympy.MatrixBase) and x.has(function)


def _definitions() -> dict[sympy.FunctionClass, tuple[str, Equation]]:
    s, x, u = sympy.symbols("s x u", cls=sympy.Dummy)
    density, scale, W = u ** (s - 1) * exp(-u), 2 / sympy.sqrt(sympy.pi), sympy.LambertW(x)
    upper, lower = sympy.uppergamma(s, x), sympy.lowergamma(s, x)
    entries = [
        ("The upper incomplete gamma function", upper, Integral(density, (u, x, oo))),
        ("The lower incomplete gamma function", lower, Integral(density, (u, 0, x))),
        ("The error function", sympy.erf(x), scale * Integral(exp(-(u**2)), (u, 0, x))),
        ("The function erfi", sympy.erfi(x), scale * Integral(exp(u**2), (u, 0, x))),
        ("The exponential integral", sympy.Ei(x), Integral(exp(u) / u, (u, -oo, x))),
    ]
    defined = {call.func: (name, Equation(call, meaning)) for name, call, meaning in entries}
    return defined | {W.func: ("Lambert's W function", Equation(W * exp(W), x))}
