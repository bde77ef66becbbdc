"""x' = f(x) in general: integrate 1/f, then undo the result one function at a time."""

import sympy
from sympy import acos, asin, asinh, atan, cos, log, pi, sin, sinh, sqrt, tan

from episym.solving.integrals.rules import DEEPEST, antiderivative
from episym.solving.integrals.terms import Shape, collected, line, terms_of
from episym.solving.linear.tidying import tidy
from episym.solving.nonlinear.endings import earliest, first_zero
from episym.solving.nonlinear.scalar import Curve, Scalar
from episym.solving.working import End, Unsolved, Working
from episym.steps import Equation


def separable(equation: Scalar, working: Working) -> Curve:
    x, rate, first = equation
    if rate.has(working.elapsed):
        raise Unsolved
    slowness = 1 / tidy(rate)
    if any(
        p.base.is_Add and p.base.has(x) and p.exp.is_Integer and p.exp < 0
        for p in slowness.atoms(sympy.Pow)
    ):
        raise Unsolved  # it would give a sum of logarithms, which nothing here can undo
    time = collected(antiderivative(slowness, x, working, depth=DEEPEST), x)
    terms = terms_of(time, x)
    terms.pop(Shape(), None)
    working.step(
        "Separate the variables, and integrate.", Equation(sympy.Integral(1 / rate, x), time)
    )
    end = None
    if terms.keys() == {Shape(x), Shape(1 / x)}:
        form = _by_the_quadratic_formula(equation, terms[Shape(x)], terms[Shape(1 / x)], working)
    elif len(terms) == 1:
        ((shape, weight),) = terms.items()
        left, gain = shape.value, working.elapsed / weight
        if isinstance(left, log):
            left, value = left.args[0], left.args[0].xreplace({x: first}) * sympy.exp(gain)
        else:
            value = left.xreplace({x: first}) + gain
        working.step(
            "That equals the time, plus a constant that the start fixes.", Equation(left, value)
        )
        form, end = _undo(left, value, equation, working)
    else:
        raise Unsolved
    working.step(
        "Solve for {0}, on the branch through its initial value.", Equation(x, form), terms=(x,)
    )
    return Curve("separable", form, end)


def _undo(
    left: sympy.Expr, value: sympy.Expr, equation: Scalar, working: Working
) -> tuple[sympy.Expr, End | None]:
    """Solve left(x) = value(t), which holds at the start, for x."""
    x, _, first = equation
    if linear := line(left, x):
        return (value - linear[1]) / linear[0], None
    if not left.is_Function:
        raise Unsolved
    inside, bound = left.args[0], None
    angle, before = inside.xreplace({x: first}), left.xreplace({x: first})
    if isinstance(left, sinh | asinh):
        value = asinh(value) if isinstance(left, sinh) else sinh(value)
    elif isinstance(left, tan):
        working.assume_nonzero(cos(angle))
        value = angle + atan(value) - atan(before)
    elif isinstance(left, atan):
        value, bound = tan(value), (value, pi / 2)
    elif isinstance(left, asin):
        # At ±1 the rate is zero, and the solution stays.
        working.assume_nonzero(1 - angle**2)
        if working.nonnegative(value - before):
            value = sin(sympy.Min(value, pi / 2))
        elif working.nonpositive(value - before):
            value = sin(sympy.Max(value, -pi / 2))
        else:
            raise Unsolved
    elif isinstance(left, sin | cos):
        inverse, side = (asin, cos(angle)) if isinstance(left, sin) else (acos, sin(angle))
        change = inverse(value) - inverse(before, evaluate=before.is_number)
        value, bound = angle + sympy.Piecewise((change, side > 0), (-change, True)), (value, 1)
    else:
        raise Unsolved
    form, end = _undo(inside, value, equation, working)
    if bound:
        reached, limit = bound
        for sign in (1, -1):
            end = earliest(end, first_zero(limit - sign * reached, working), working)
    return form, end


def _by_the_quadratic_formula(
    equation: Scalar, a: sympy.Expr, b: sympy.Expr, working: Working
) -> sympy.Expr:
    """Solve a·x + b/x = const + t, whose two roots never meet if a and b differ in sign."""
    x, _, first = equation
    product = tidy(b / a)
    if not working.nonpositive(product) or not working.nonnegative(first):
        raise Unsolved
    total = first + product / first + working.elapsed / a
    working.step(
        "That equals the time, plus a constant that the start fixes.",
        Equation(x + product / x, total),
    )
    return (total + sqrt(total**2 - 4 * product)) / 2
