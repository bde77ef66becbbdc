"""The order in which the methods for one equation are tried."""

from functools import partial

import sympy

from episym.solving.integrals.terms import line
from episym.solving.nonlinear.bernoulli import bernoulli
from episym.solving.nonlinear.clocks import change_of_clock
from episym.solving.nonlinear.lambert import lambert
from episym.solving.nonlinear.particular import riccati_by_a_particular_solution
from episym.solving.nonlinear.riccati import riccati
from episym.solving.nonlinear.scalar import Curve, Scalar, Solver
from episym.solving.nonlinear.separable import separable
from episym.solving.nonlinear.substitutions import substitution
from episym.solving.positivity import nonnegative_states
from episym.solving.problem import Problem, Solved
from episym.solving.varying import solve_first_order, state_equation
from episym.solving.working import Unsolved, Working, switches_in
from episym.steps import Equation

MOST_SUBSTITUTIONS = 2


def solve_nonlinear(problem: Problem) -> Solved | None:
    """Solve x' = f(t, x) along the branch that passes through the initial value."""
    if len(problem.rates) != 1:
        return None
    ((name, rate),) = problem.rates.items()
    x, working = problem.model.symbols[name], Working(problem)
    if switches_in(rate, x) and nonnegative_states(working):
        size = sympy.Dummy(nonnegative=True)
        rate = rate.xreplace({x: size}).xreplace({size: x})  # |x| and max(x, 0) are then x
    if switches_in(rate, problem.model.t) or switches_in(rate, x):
        return None
    with working.attempt():
        state_equation(x, rate, "nonlinear", working)
        curve = solve_scalar(Scalar(x, working.since_start(rate), problem.initial[name]), working)
        working.assume_defined(curve.form)
        if curve.end:
            _state_the_end(x, curve, working)
        return working.solved(curve.method, {name: curve.form}, {name: curve.end})
    return None


def solve_scalar(equation: Scalar, working: Working, substitutions: int = 0) -> Curve:
    methods: list[Solver] = [
        _constant,
        _linear,
        partial(change_of_clock, solve=partial(solve_scalar, substitutions=substitutions)),
        bernoulli,
        riccati,
        lambert,
    ]
    if substitutions < MOST_SUBSTITUTIONS:
        solve = partial(solve_scalar, substitutions=substitutions + 1)
        methods += [partial(substitution, solve=solve), riccati_by_a_particular_solution]
    for method in (*methods, separable):
        with working.attempt():
            return method(equation, working)
    raise Unsolved


def _constant(equation: Scalar, working: Working) -> Curve:
    x, rate, first = equation
    at_first = rate.xreplace({x: first})
    if at_first.has(sympy.nan, sympy.zoo) or not working.is_zero(at_first):
        raise Unsolved
    working.step("The rate is zero at the initial value, so nothing moves.", Equation(x, first))
    return Curve("constant", first)


def _linear(equation: Scalar, working: Working) -> Curve:
    linear = line(equation.rate, equation.x)
    if not linear:
        raise Unsolved
    return Curve("substitution", solve_first_order(equation.x, *linear, equation.first, working))


def _state_the_end(x: sympy.Symbol, curve: Curve, working: Working) -> None:
    assert curve.end
    duration, condition = curve.end
    if duration == working.elapsed:
        sentence = "The solution ends at the first time, if there is one, at which"
        working.step(sentence, Equation(None, condition))
        return
    when = Equation(sympy.Dummy("t_end"), working.start + duration)
    if condition == sympy.true:
        working.step("The solution {0} ends in finite time.", when, terms=(x,))
    else:
        working.step("If {1}, the solution {0} ends in finite time.", when, terms=(x, condition))
