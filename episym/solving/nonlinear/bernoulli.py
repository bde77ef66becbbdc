"""x' = p·x + q·xⁿ, which takes in logistic and Richards growth and all pure powers."""

import sympy

from episym.solving.integrals.terms import ONE, ZERO, Shape, plain_exponentials, terms_of
from episym.solving.linear.tidying import tidy
from episym.solving.nonlinear.endings import first_zero, only_if
from episym.solving.nonlinear.scalar import Curve, Scalar
from episym.solving.varying import solve_first_order
from episym.solving.working import Unsolved, Working
from episym.steps import Equation


def bernoulli(equation: Scalar, working: Working) -> Curve:
    x, rate, first = equation
    terms = terms_of(rate, x)
    p = tidy(terms.pop(Shape(x), ZERO))
    if p.has(sympy.Add):  # a name may hide that it is 0, as at a threshold
        p = ZERO if working.is_zero(p) else p
    if len(terms) != 1:
        raise Unsolved
    ((shape, q),) = terms.items()
    base, n = shape.value.as_base_exp()
    if base != x or n.has(x, working.elapsed):
        raise Unsolved
    if not n.is_Integer:
        working.assume_nonnegative(first)
    if working.nonnegative(n - 1) or (n.is_Integer and not working.nonnegative(first)):
        return _relative_to_the_start(equation, p, tidy(q), n, working)
    return _by_a_power(equation, p, tidy(q), n, working)


def _relative_to_the_start(
    equation: Scalar, p: sympy.Expr, q: sympy.Expr, n: sympy.Expr, working: Working
) -> Curve:
    """Substitute (x₀/x)^(n−1), which keeps the sign of x and the solution x = 0."""
    x, _, first = equation
    m, steady = tidy(n - 1), not sympy.Tuple(p, q).has(working.elapsed)
    logistic = n == 2 and steady and _has_a_capacity(p, q, working)
    bounded = working.nonnegative(-m * q * first**m)  # before names hide the sign
    if logistic:
        capacity, p = tidy(-p / q), working.name("r r_eff", p, 1 if p.is_Add else 2)
        capacity = working.name("K K_eff", capacity, longer_than=1)
        working.define("Name the rate of growth and the level at which growth stops.", p, capacity)
        q = -p / capacity
        if (rewritten := p * x * (1 - x / capacity)) != equation.rate:
            shown = Equation(working.derivative(x), rewritten)
            working.step("The equation is logistic.", shown, detail=True)
    u, forcing = working.variable("uwyv"), -m * q * first**m
    _substitute(u, (first / x) ** m, -m * p * u + forcing, working)
    inner = solve_first_order(u, -m * p, forcing, ONE, working)
    form = plain_exponentials(first / inner ** (1 / m))
    if n == 2 and steady and p != 0:
        fading = sympy.exp(p * working.elapsed)
        if logistic:
            form = capacity * first / (first + (capacity - first) / fading)
        elif working.nonpositive(p):
            form = -p * first * fading / (-p - q * first * (1 - fading))
    working.assume_defined(inner)
    working.step("Return to {0}.", Equation(x, form), terms=(x,))
    end = None if bounded or working.nonnegative(forcing) else first_zero(inner, working)
    return Curve("logistic" if logistic else "Bernoulli", form, end)


def _has_a_capacity(p: sympy.Expr, q: sympy.Expr, working: Working) -> bool:
    limited = working.nonpositive(q) and not working.nonpositive(p)
    long = p.is_Add and q.has(sympy.Add)  # whatever their signs, these need names
    return limited or long or (p != 0 and working.nonnegative(tidy(-p / q)))


def _by_a_power(
    equation: Scalar, p: sympy.Expr, q: sympy.Expr, n: sympy.Expr, working: Working
) -> Curve:
    """Substitute x^(1−n). For 0 < n < 1, x can reach zero in finite time and then stays there."""
    x, _, first = equation
    m = tidy(1 - n)
    u = working.variable("uwyv")
    _substitute(u, x**m, m * p * u + m * q, working)
    inner = solve_first_order(u, m * p, m * q, first**m, working)
    if not working.nonpositive(q):
        working.assume_nonzero(first)  # from zero there are two solutions, and x = 0 is the one
    zero = None if working.nonnegative(m * q) else first_zero(inner, working)
    one_way = not q.has(working.elapsed) or working.nonpositive(q)
    if zero and one_way and not working.nonpositive(n) and not working.nonnegative(q):
        working.assume_nonzero(n)
        form = sympy.Max(0, inner) ** (1 / m)
        sentence = "Return to {0}. Once it is zero its rate is zero too, so it stays there."
        blows_up = sympy.false if working.nonpositive(q) else working.exceeds_zero(-m)
        end = only_if(zero, blows_up | working.exceeds_zero(-n))
    else:
        form, sentence, end = inner ** (1 / m), "Return to {0}.", zero
        if working.nonnegative(q):
            end = only_if(zero, working.exceeds_zero(-m))
    working.step(sentence, Equation(x, form), terms=(x,))
    if zero and form.has(sympy.Max) and zero[0] != working.elapsed:
        when = Equation(sympy.Dummy("t_0"), working.start + zero[0])
        working.step("If {0}, zero is reached in finite time.", when, terms=(zero[1],))
    return Curve("Bernoulli", form, end)


def _substitute(u: sympy.Symbol, power: sympy.Expr, rate: sympy.Expr, working: Working) -> None:
    sentence = "This is a Bernoulli equation. The substitution below makes it linear."
    working.step(sentence, Equation(u, power))
    working.step("Differentiate by the chain rule.", Equation(working.derivative(u), rate))
