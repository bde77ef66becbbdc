"""x' = g(t)·f(x), which is x' = f(x) on a clock that runs at the speed g."""

import sympy

from episym.solving.integrals.definite import integral, written_out
from episym.solving.integrals.terms import plain_exponentials, terms_of, total
from episym.solving.linear.tidying import tidy
from episym.solving.nonlinear.endings import earliest, first_zero, only_if
from episym.solving.nonlinear.scalar import Curve, Scalar, Solver
from episym.solving.working import End, Unsolved, Working
from episym.steps import Equation


def change_of_clock(equation: Scalar, working: Working, solve: Solver) -> Curve:
    x, rate, first = equation
    speed, f = _separate(equation, working)
    reading = integral(speed, working)
    clock = working.on_another_clock()
    shown = written_out(speed, working)
    working.step(
        "Time enters through one common factor. Use its integral as a new time.",
        Equation(clock.t, reading if reading.has(sympy.Integral) else Equation(shown, reading)),
        Equation(clock.derivative(x), f),
    )
    curve = solve(Scalar(x, f, first), clock)
    end = _read_on(curve.end, clock, reading, working)
    if not working.nonnegative(speed):
        # The clock may run backwards, and the solution can end in that direction too.
        if curve.form.has(sympy.Max, sympy.Min):
            raise Unsolved
        steps = len(working.steps)
        backwards = solve(Scalar(x, -f, first), clock)
        del working.steps[steps:]
        if backwards.form.has(sympy.Max, sympy.Min):
            raise Unsolved
        end = earliest(end, _read_on(backwards.end, clock, -reading, working), working)
    form = plain_exponentials(curve.form.xreplace({clock.elapsed: reading}))
    working.step("Put in the new time.", Equation(x, form))
    return Curve(curve.method, form, end)


def _separate(equation: Scalar, working: Working) -> tuple[sympy.Expr, sympy.Expr]:
    """Return g and f."""
    tau, x = working.elapsed, equation.x
    if not equation.rate.has(tau):
        raise Unsolved
    speed, f = equation.rate.as_independent(x, as_Add=False)
    if f.has(tau):
        terms = terms_of(equation.rate, x)
        speed = tidy(next(iter(terms.values())))
        f = total({shape: tidy(coefficient / speed) for shape, coefficient in terms.items()})
    if f.has(tau):
        raise Unsolved
    constant, speed = speed.as_independent(tau, as_Add=False)
    return (-speed, -constant * f) if working.nonpositive(speed) else (speed, constant * f)


def _read_on(end: End | None, clock: Working, reading: sympy.Expr, working: Working) -> End | None:
    if not end:
        return None
    duration, condition = end
    if duration == clock.elapsed:
        return working.elapsed, condition.xreplace({clock.elapsed: reading})
    return only_if(first_zero(duration - reading, working), condition)
