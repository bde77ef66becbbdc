"""x' = a + b·x + c·x² with constant coefficients."""

import sympy
from sympy import atan, atanh, exp, pi, sqrt

from episym.solving.integrals.terms import ZERO, Shape, collected, line, masked, terms_of
from episym.solving.linear.tidying import size, tidy
from episym.solving.nonlinear.endings import ending
from episym.solving.nonlinear.scalar import Curve, Scalar
from episym.solving.working import End, Unsolved, Working
from episym.steps import Equation

MOST_TO_FACTOR = 30  # symbols in the rate


def quadratic(equation: Scalar) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
    """Return a, b and c, or raise `Unsolved`."""
    terms = terms_of(equation.rate, equation.x)
    a, b, c = (tidy(terms.pop(Shape(equation.x**k), ZERO)) for k in range(3))
    if terms or c == 0:
        raise Unsolved
    return a, b, c


def riccati(equation: Scalar, working: Working) -> Curve:
    a, b, c = quadratic(equation)
    if equation.rate.has(working.elapsed) or working.is_zero(b**2 - 4 * a * c):
        raise Unsolved  # a double root leaves a pure power, after a shift
    lines = [line(factor, equation.x) for factor in _factors_in_x(equation)]
    roots = [tidy(-linear[1] / linear[0]) for linear in lines if linear]
    if len(roots) == 2:
        return _between_two_roots(equation, c, roots, working)
    if b == 0 and working.nonnegative(a) and working.nonpositive(c):
        return _toward_a_limit(equation, a, c, working)
    return _by_the_tangent(equation, a, b, c, working)


def _factors_in_x(equation: Scalar) -> list[sympy.Expr]:
    if size(equation.rate) > MOST_TO_FACTOR:
        return []
    factored = masked(sympy.factor, equation.rate)
    return [factor for factor in sympy.Mul.make_args(factored) if factor.has(equation.x)]


def _toward_a_limit(equation: Scalar, a: sympy.Expr, c: sympy.Expr, working: Working) -> Curve:
    x, _, first = equation
    limit = working.name(f"{x.name}_inf", sqrt(-a / c), longer_than=0)
    working.define("This is a Riccati equation. Name the level at which the rate is zero.", limit)
    working.step("Rewrite the rate.", Equation(working.derivative(x), -c * (limit**2 - x**2)))
    angle = -c * limit * working.elapsed
    turn = sympy.tanh(angle)
    working.step(
        "Separate the variables and integrate from the start.",
        Equation(atanh(x / limit) - atanh(first / limit), angle),
    )
    form = limit * (first + limit * turn) / (limit + first * turn)
    working.step("Solve for {0} by the addition formula.", Equation(x, form), terms=(x,))
    if working.nonnegative(first):
        return Curve("Riccati", form)
    return Curve("Riccati", form, ending(atanh(limit / first) / (c * limit), first < -limit))


def _between_two_roots(
    equation: Scalar, c: sympy.Expr, roots: list[sympy.Expr], working: Working
) -> Curve:
    x, _, first = equation
    if working.nonnegative(c * (roots[0] - roots[1])):
        roots = roots[::-1]  # so that the exponential fades
    near, far = (working.name(f"{x.name}_{k}", root) for k, root in enumerate(roots, 1))
    working.define("The rate is zero at two levels.", near, far)
    working.step("Factor the rate.", Equation(working.derivative(x), c * (x - near) * (x - far)))
    working.assume_nonzero(near - far)
    u, k = working.variable("uwyv"), tidy(c * (near - far))
    working.step(
        "The ratio of the distances from the two levels changes exponentially.",
        Equation(u, (x - near) / (x - far)),
        Equation(working.derivative(u), k * u),
    )
    fading, now, then = exp(k * working.elapsed), first - near, first - far
    if now.could_extract_minus_sign() and then.could_extract_minus_sign():
        now, then = -now, -then
    above, below = near * then - far * now * fading, then - now * fading
    if (common := sympy.denom(sympy.together(then))) != 1:
        above, below = (collected(side * common, working.elapsed) for side in (above, below))
    form = sympy.factor_terms(above) / below
    working.step(
        "Start it at its initial value, and solve for {0}.",
        Equation(u, now / then * fading),
        Equation(x, form),
        terms=(x,),
    )
    outside = working.exceeds_zero(c * (first - near)) & working.exceeds_zero(c * (first - far))
    end = (
        None if _trapped(equation, c, working) else ending(sympy.log(tidy(then / now)) / k, outside)
    )
    return Curve("Riccati", form, end)


def _by_the_tangent(
    equation: Scalar, a: sympy.Expr, b: sympy.Expr, c: sympy.Expr, working: Working
) -> Curve:
    x, _, first = equation
    square = tidy(b**2 / 4 - a * c)
    oscillating = working.nonpositive(square)
    if square.has(sympy.Add):
        square = working.name("Delta", tidy(4 * square), longer_than=1) / 4
    omega = working.name("omega", sqrt(-square if oscillating else square), longer_than=1)
    if omega.has(sympy.Pow):
        omega = working.name("omega", omega, longer_than=0)
    working.define(
        "This is a Riccati equation. Its discriminant sets the rate of change.", 4 * square, omega
    )
    working.assume_nonzero(square)
    u, lean = working.variable("uwyv"), tidy(c * first + b / 2)
    working.step(
        "Complete the square.",
        Equation(u, c * x + b / 2),
        Equation(working.derivative(u), u**2 + (omega**2 if oscillating else -(omega**2))),
    )
    turn = (sympy.tan if oscillating else sympy.tanh)(omega * working.elapsed)
    pull = omega * turn if oscillating else -omega * turn
    phase = working.variable(["c", "C", "phi"])
    general = pull.xreplace({turn: turn.func(omega * working.elapsed + phase)})
    working.step("Separate the variables, and integrate.", Equation(u, general), detail=True)
    working.step(
        "Expand this by the addition formula, and let the initial value fix the constant.",
        Equation(u, omega * (lean + pull) / (omega - lean * turn)),
    )
    form = (omega * first + tidy(a + b * first / 2) * turn) / (omega - lean * turn)
    working.step("Return to {0}.", Equation(x, form), terms=(x,))
    if not oscillating and not working.nonnegative(square):
        angle = sympy.Dummy("theta", real=True)
        identity = Equation(sympy.tanh(sympy.I * angle, evaluate=False), sympy.I * sympy.tan(angle))
        working.step("Where {0} is imaginary, the formula is still real.", identity, terms=(omega,))
    end = None if _trapped(equation, c, working) else _blow_up(square, lean, working)
    return Curve("Riccati", form, end)


def _blow_up(square: sympy.Expr, lean: sympy.Expr, working: Working) -> End | None:
    """Return when u' = u² − square, which starts at `lean`, reaches infinity."""
    circular = (pi / 2 - atan(lean / sqrt(-square))) / sqrt(-square)
    if working.nonpositive(square):
        return circular, sympy.true
    hyperbolic = atanh(sqrt(square) / lean) / sqrt(square) if lean != 0 else sympy.oo
    above = working.exceeds_zero(lean) & working.exceeds_zero(
        tidy(lean**2 - working.unfold(square))
    )
    no_rest = working.exceeds_zero(-square)
    if above == sympy.false:
        return ending(circular, no_rest)
    return ending(sympy.Piecewise((circular, no_rest), (hyperbolic, True)), no_rest | above)


def _trapped(equation: Scalar, c: sympy.Expr, working: Working) -> bool:
    """Tell whether x cannot cross zero, on the far side of which lies its only way to infinity."""
    at_zero = equation.rate.xreplace({equation.x: ZERO})
    return working.nonpositive(c) and all(map(working.nonnegative, (at_zero, equation.first)))
