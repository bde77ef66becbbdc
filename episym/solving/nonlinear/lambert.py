"""x' = (a + b·x)/(c + d·x), as in Michaelis-Menten kinetics, by the Lambert W function."""

import sympy
from sympy import LambertW, exp, log

from episym.solving.integrals.terms import line
from episym.solving.linear.tidying import tidy
from episym.solving.nonlinear.endings import ending
from episym.solving.nonlinear.scalar import Curve, Scalar
from episym.solving.working import Unsolved, Working
from episym.steps import Equation


def lambert(equation: Scalar, working: Working) -> Curve:
    x, rate, first = equation
    if rate.has(working.elapsed) or not rate.is_rational_function(x):
        raise Unsolved
    above, below = (line(part, x) for part in sympy.fraction(sympy.together(rate)))
    if not above or not below or 0 in (above[0], below[0]):
        raise Unsolved
    (b, a), (d, c) = above, below
    determinant = tidy(b * c - a * d)
    if working.is_zero(determinant):
        raise Unsolved
    scale, level = tidy(determinant / (b * d)), tidy(-a / b)
    scale, level = working.name("kappa", scale), working.name(f"{x.name}_e", level)
    k, y0 = working.name("k", tidy(b**2 / determinant)), (first - level) / scale
    y0 = working.name("y_0", tidy(y0))
    working.define("To keep the formulas short, write", level, scale, k, y0)
    y = working.variable("yuwv")
    working.step(
        "Rescale {0}, which leaves one constant in the equation.",
        Equation(y, (x - level) / scale),
        Equation(working.derivative(y), k * y / (1 + y)),
        terms=(x,),
    )
    argument = y0 * exp(y0 + k * working.elapsed)
    working.step(
        "Separate the variables and integrate from the start.",
        Equation(log(y / y0) + y - y0, k * working.elapsed),
    )
    working.step("Take the exponential of both sides.", Equation(y * exp(y), argument))
    # W has two real branches, which meet at y = -1. The solution cannot cross it.
    lower = working.exceeds_zero(tidy(-b * (c + d * first) / determinant))
    if lower != sympy.false and working.nonpositive(b * (c + d * first) / determinant):
        lower = sympy.true
    form = level + scale * sympy.Piecewise(
        (LambertW(argument, -1), lower), (LambertW(argument), True)
    )
    working.step(
        "Lambert's W undoes the left side. Take the branch on which the initial value lies.",
        Equation(x, form),
    )
    working.assume_defined(sympy.Tuple(*(working.unfold(q) for q in (level, scale, k, y0))))
    turns = working.exceeds_zero(-y0) & working.exceeds_zero(k)
    return Curve("Lambert W", form, ending((-1 - y0 - log(-y0)) / k, turns))
