"""When a solution ceases to exist."""

import sympy

from episym.solving.integrals.terms import ONE, ZERO, Shape, line, terms_of, times_constant
from episym.solving.linear.tidying import tidy
from episym.solving.working import End, Unsolved, Working


def first_zero(u: sympy.Expr, working: Working) -> End | None:
    """Return when a function that starts above zero first reaches it, if it ever can."""
    tau = working.elapsed
    if working.nonnegative(u):
        return None
    u = sympy.Mul(*(f for f in sympy.Mul.make_args(u) if not isinstance(f, sympy.exp)))
    terms = terms_of(u, tau)
    if len(terms) == 2 and Shape() not in terms and all(shape.factor == 1 for shape in terms):
        terms = terms_of(u / next(iter(terms)).value, tau)
    level = tidy(terms.pop(Shape(), ZERO))
    if len(terms) == 1:
        ((shape, weight),) = terms.items()
        span = times_constant(ONE, tidy(-level / weight))
        base, power = shape.value.as_base_exp()
        if base == tau and working.nonnegative(power):
            return ending(span ** (1 / power), working.exceeds_zero(-weight))
        if shape.factor == 1 and (linear := line(shape.exponent, tau)):
            # It has to be falling at the start, and still falling where it is zero.
            k = linear[0]
            falls = working.exceeds_zero(-k * weight) & working.exceeds_zero(k * level)
            return ending(sympy.log(span) / k, falls)
    gammas = u.atoms(sympy.lowergamma, sympy.uppergamma)
    if not working.real(u) or not all(working.nonnegative(gamma.args[1]) for gamma in gammas):
        raise Unsolved  # a value that is real only up to rounding cannot be compared with zero
    return tau, sympy.Le(u, 0)


def ending(duration: sympy.Expr, condition: sympy.Basic) -> End | None:
    never = condition == sympy.false or duration.has(sympy.zoo, sympy.nan)
    return None if never else (duration, condition)


def only_if(end: End | None, condition: sympy.Basic) -> End | None:
    return end and ending(end[0], end[1] & condition)


def earliest(first: End | None, second: End | None, working: Working) -> End | None:
    if not first or not second:
        return first or second
    tau = working.elapsed
    if tau in (first[0], second[0]):
        return tau, sympy.Or(*(met & (tau >= when) for when, met in (first, second)))
    when = sympy.Piecewise(
        (second[0], ~first[1]), (first[0], ~second[1]), (sympy.Min(first[0], second[0]), True)
    )
    return when, first[1] | second[1]
