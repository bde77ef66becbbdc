"""Changes of the unknown that lead to an equation which another method solves."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy
from sympy import exp, log

from episym.solving.integrals.rules import in_positive
from episym.solving.integrals.terms import ONE, ZERO, collected, line, shortest, terms_of
from episym.solving.linear.tidying import factors, tidy
from episym.solving.nonlinear.endings import earliest, first_zero
from episym.solving.nonlinear.scalar import Curve, Scalar, Solver
from episym.solving.working import Unsolved, Working
from episym.steps import Equation

_U = sympy.Dummy("u", real=True)
_POSITIVE_U = sympy.Dummy("u", positive=True)


class Change(NamedTuple):
    u: sympy.Dummy
    new: sympy.Expr  # u, in terms of x
    old: sympy.Expr  # x, in terms of u
    singular: bool = False  # u = 0 is the edge of where the change holds


def substitution(equation: Scalar, working: Working, solve: Solver) -> Curve:
    kinds = (_shifts, _logarithms, _exponentials, _powers)
    changes = dict.fromkeys(change for kind in kinds for change in kind(equation, working))
    rates = {change: _changed_rate(equation, change, working) for change in changes}
    # A power that leaves a root of u behind has only disguised the equation.
    rates = {c: r for c, r in rates.items() if not (c.new.is_Pow and _has_root(r, c.u))}
    for change in sorted(rates, key=lambda change: _difficulty(rates[change], change.u)):
        with working.attempt():
            return _solve_changed(equation, change, rates[change], working, solve)
    raise Unsolved


def _solve_changed(
    equation: Scalar, change: Change, rate: sympy.Expr, working: Working, solve: Solver
) -> Curve:
    x, _, first = equation
    u = working.variable("vyuw")
    rate = rate.xreplace({change.u: u})
    working.step("Substitute a new unknown.", Equation(u, change.new))
    working.step("Differentiate by the chain rule.", Equation(working.derivative(u), rate))
    if change.u.is_positive and change.new.is_Pow:
        working.assume_nonnegative(first)
    start = tidy(working.at_start(change.new).xreplace({x: first}))
    working.assume_defined(start)
    curve = solve(Scalar(u, rate, start), working)
    if change.singular:
        curve = _kept_off_zero(equation, change, Scalar(u, rate, start), curve, working)
    form = change.old.xreplace(
        {change.u: shortest(curve.form) if change.new.is_Pow else curve.form}
    )
    working.step("Return to {0}.", Equation(x, form), terms=(x,))
    return curve._replace(form=form)


def _kept_off_zero(
    equation: Scalar, change: Change, changed: Scalar, curve: Curve, working: Working
) -> Curve:
    """Deal with the new unknown reaching zero, past which it stands for no value of the old."""
    inflow = tidy(changed.rate).xreplace({changed.x: ZERO})
    if inflow == 0 or inflow.has(sympy.zoo, sympy.nan):
        return curve  # it never gets there, or its own solution ends there
    if not change.u.is_positive:
        raise Unsolved
    edge = change.old.xreplace({change.u: ZERO})
    rests = edge.is_finite and tidy(equation.rate.xreplace({equation.x: edge})) == 0
    if rests and not working.nonpositive(inflow):
        working.assume_nonzero(changed.first)
    if working.nonnegative(inflow):
        return curve
    if not rests:
        return curve._replace(end=earliest(curve.end, first_zero(curve.form, working), working))
    # Cutting off at zero is right unless the formula comes back to positive values.
    may_return = curve.end and not working.nonnegative(changed.rate.diff(changed.x, 2))
    if may_return or changed.rate.has(working.elapsed):
        raise Unsolved
    return curve._replace(form=sympy.Max(0, curve.form))


def _changed_rate(equation: Scalar, change: Change, working: Working) -> sympy.Expr:
    x, u = equation.x, change.u
    back = {x: change.old}
    rate = equation.rate.xreplace({change.new: u}).xreplace(back)
    rate = rate * change.new.diff(x).xreplace(back) + change.new.diff(working.elapsed).xreplace(
        back
    )
    rate = rate.replace(
        lambda e: e.is_Add and e.has(u) and e.is_polynomial(u), lambda e: collected(e, u)
    )
    if u.is_positive:
        rate = rate.replace(lambda e: isinstance(e, exp) and e.has(u), lambda e: collected(e, u))
        rate = in_positive(rate, u)
    return collected(rate, u) if len(terms_of(rate, u)) <= 3 else tidy(rate)


def _has_root(rate: sympy.Expr, u: sympy.Symbol) -> bool:
    return any(power.base == u and not power.exp.is_Integer for power in rate.atoms(sympy.Pow))


def _difficulty(rate: sympy.Expr, u: sympy.Symbol) -> tuple[bool, int]:
    return not line(rate, u), sympy.count_ops(rate)


def _shifts(equation: Scalar, working: Working) -> Iterator[Change]:
    """u = α·x + β, where that stands under a power, or centres a polynomial."""
    x, rate, _ = equation
    powers = [(power.base, power.exp) for power in sympy.ordered(rate.atoms(sympy.Pow))]
    inner = [base for base, power in (*powers, *factors(rate)) if power != 1]
    calls = sympy.ordered(rate.atoms(sympy.Function) - rate.atoms(sympy.Piecewise))
    inner += [f.args[0] for f in calls if f.has(working.elapsed)]
    if rate.is_polynomial(x) and 2 < (polynomial := sympy.Poly(rate, x)).degree() <= 9:
        leading, second, *_ = polynomial.all_coeffs()
        inner.append(x + tidy(second / (leading * polynomial.degree())))
    for new in inner:
        if new != x and new.has(x) and (linear := line(new, x)) and linear[0] != 0:
            yield Change(_U, new, (_U - linear[1]) / linear[0])


def _logarithms(equation: Scalar, working: Working) -> Iterator[Change]:
    """u = log(x/K), as for Gompertz growth."""
    x = equation.x
    for new in sympy.ordered(equation.rate.atoms(log)):
        for power in (1, -1):
            if new.has(x) and (linear := line(new.args[0] ** power, x)):
                yield Change(_U, new, (exp(power * _U) - linear[1]) / linear[0])


def _exponentials(equation: Scalar, working: Working) -> Iterator[Change]:
    """u = exp(k·x)."""
    x = equation.x
    for part in sympy.ordered(equation.rate.atoms(exp)):
        if part.has(x) and (linear := line(part.exp, x)) and not linear[0].has(working.elapsed):
            for k in (-linear[0], linear[0]):
                yield Change(_POSITIVE_U, exp(k * x), log(_POSITIVE_U) / k, singular=True)


def _powers(equation: Scalar, working: Working) -> Iterator[Change]:
    """u = x^m, for a root or a power that the rate is a function of."""
    x, rate, _ = equation
    powers = [p.exp for p in sympy.ordered(rate.atoms(sympy.Pow)) if p.base == x]
    for m in powers:
        m = ONE / m.q if m.is_Rational and not m.is_Integer else m
        if m != -1 and not m.has(x, working.elapsed) and not rate.is_polynomial(x):
            yield Change(_POSITIVE_U, x**m, _POSITIVE_U ** (1 / m), singular=True)
    if rate.is_polynomial(x) and (x, 2) in factors(rate):
        yield Change(_U, 1 / x, 1 / _U, singular=True)
