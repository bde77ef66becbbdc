"""A Riccati equation with varying coefficients, from one solution that can be guessed."""

from collections.abc import Iterator

import sympy

from episym.solving.integrals.terms import ONE, ZERO, collected, line, terms_of
from episym.solving.linear.tidying import tidy
from episym.solving.nonlinear.bernoulli import bernoulli
from episym.solving.nonlinear.riccati import quadratic
from episym.solving.nonlinear.scalar import Curve, Scalar
from episym.solving.working import Unsolved, Working
from episym.steps import Equation


def riccati_by_a_particular_solution(equation: Scalar, working: Working) -> Curve:
    x, rate, first = equation
    _, b, c = quadratic(equation)
    if not rate.has(working.elapsed) or rate.has(sympy.Integral):
        raise Unsolved
    known = _particular_solution(equation, working)
    working.step(
        "This is a Riccati equation. Trying simple functions finds one solution.",
        Equation(sympy.Dummy(f"{x.name}_p"), known),
    )
    v = working.variable("vwyu")
    rest = collected(b + 2 * c * known, working.elapsed) * v + c * v**2
    working.step(
        "Subtract it, which removes the term without {0}.",
        Equation(v, x - known),
        Equation(working.derivative(v), rest),
        terms=(x,),
    )
    gap = tidy(first - working.at_start(known))
    curve = bernoulli(Scalar(v, rest, gap), working) if gap != 0 else Curve("", ZERO)
    working.step("Add the particular solution again.", Equation(x, known + curve.form))
    return Curve("Riccati", known + curve.form, curve.end)


def _particular_solution(equation: Scalar, working: Working) -> sympy.Expr:
    tau = working.elapsed
    for basis in _bases(equation.rate, working):
        unknowns = sympy.symbols(f"c:{len(basis)}", cls=sympy.Dummy)
        guess = sympy.Add(*(c * f for c, f in zip(unknowns, basis, strict=True)))
        residual = guess.diff(tau) - equation.rate.xreplace({equation.x: guess})
        if any(p.exp.is_negative and p.base.has(tau) for p in residual.atoms(sympy.Pow)):
            residual = sympy.numer(sympy.together(residual))
        conditions = list(terms_of(_without_squared_cosines(residual, tau), tau).values())
        if any(not condition.has(*unknowns) for condition in conditions):
            continue
        for values in sympy.solve(conditions, unknowns, dict=True, simplify=False, check=False):
            known = guess.xreplace(values).xreplace(dict.fromkeys(unknowns, ZERO))
            checked = [
                c.xreplace(values).xreplace(dict.fromkeys(unknowns, ZERO)) for c in conditions
            ]
            if working.real(known) and all(map(working.is_zero, checked)):
                return collected(known, tau)
    raise Unsolved


def _bases(rate: sympy.Expr, working: Working) -> Iterator[list[sympy.Expr]]:
    """Yield lists of functions whose combinations are worth a try."""
    tau = working.elapsed
    yield [ONE, tau]
    yield [ONE, tau, tau**2]
    for part in sympy.ordered(rate.atoms(sympy.Pow, sympy.exp, sympy.sin, sympy.cos)):
        inside = part.args[0]
        if not inside.has(tau) or not line(inside, tau):
            continue
        if isinstance(part, sympy.exp):
            yield [ONE, part, 1 / part]
            yield [ONE, sympy.exp(inside / 2)]
        elif not part.is_Pow:
            yield [ONE, sympy.sin(inside), sympy.cos(inside)]
        elif part.exp.is_negative:
            yield [ONE, 1 / inside, inside]


def _without_squared_cosines(residual: sympy.Expr, tau: sympy.Symbol) -> sympy.Expr:
    return collected(residual, tau).replace(
        lambda e: e.is_Pow and isinstance(e.base, sympy.cos) and e.exp == 2,
        lambda e: 1 - sympy.sin(e.base.args[0]) ** 2,
    )
