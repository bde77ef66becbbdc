"""Integrals from the start to now: by the table where it can, and otherwise left standing."""

from functools import partial
from typing import NamedTuple

import sympy

from episym.deadline import OutOfTime
from episym.solving.attempts import limited
from episym.solving.integrals.rules import SIMPLER_DERIVATIVE, integrate_terms
from episym.solving.integrals.terms import (
    Shape,
    Terms,
    collected,
    masked,
    merge_powers,
    shortest,
    terms_of,
    times_constant,
)
from episym.solving.linear.tidying import size, tidy
from episym.solving.problem import Problem
from episym.solving.working import Unsolved, Working, is_monomial, switches_in
from episym.steps import Step

TABLE_SECONDS = 2.0  # less than a method has, which can then leave the integral standing
MOST_TO_CANCEL = 50  # symbols in a coefficient


class Piece(NamedTuple):
    """One term of a definite integral: coefficient·(now - before)."""

    coefficient: sympy.Expr
    now: sympy.Expr
    before: sympy.Expr

    @property
    def value(self) -> sympy.Expr:
        return times_constant(self.coefficient, self.now - self.before)

    @property
    def elementary(self) -> bool:
        return not self.now.has(sympy.Integral, sympy.Piecewise, *SIMPLER_DERIVATIVE)


def definite_integral(
    integrand: sympy.Expr, problem: Problem
) -> tuple[sympy.Expr, tuple[Step, ...], tuple[sympy.Basic, ...]]:
    """Return the integral from the start to t, the steps that find it, and what they assume."""
    working = Working(problem, "The integrals")
    value = integral(working.since_start(integrand), working)
    return working.in_time(value), tuple(working.steps), tuple(working.assumptions)


def integral(f: sympy.Expr, working: Working) -> sympy.Expr:
    return sympy.Add(*(piece.value for piece in integral_pieces(f, working)))


def integral_pieces(f: sympy.Expr, working: Working) -> list[Piece]:
    cases = [part for part in f.atoms(sympy.Piecewise) if part.has(working.elapsed)]
    if len(cases) == 1 and not switches_in(f, working.elapsed):
        forms = [(f.xreplace({cases[0]: form}), case) for form, case in cases[0].args]
        return [_case_by_case(forms, working)]
    with working.attempt():
        try:
            look_up = partial(_from_the_table, f, working)
            return limited(TABLE_SECONDS, "the table of integrals", working.problem, look_up)
        except OutOfTime:
            raise Unsolved from None
    return [_left_standing(f, working)]


def written_out(f: sympy.Expr, working: Working) -> sympy.Integral:
    """Return the integral from the start to now, unevaluated."""
    inner = {variable.name for i in f.atoms(sympy.Integral) for variable in i.variables}
    taken = {*working.model.symbols, *inner, *(s.name for s in working.problem.quantities.values)}
    names = ["tau", "sigma", "xi", *(f"tau_{k}" for k in range(1, len(taken) + 2))]
    name = next(name for name in names if name not in taken)
    variable = sympy.Dummy(name, real=True)
    start = working.start
    limits = (variable, start, start + working.elapsed)
    return sympy.Integral(f.xreplace({working.elapsed: variable - start}), limits)


def _from_the_table(f: sympy.Expr, working: Working) -> list[Piece]:
    known, unknown = integrate_terms(f, working.elapsed, working)
    pieces = _between(terms_of(known, working.elapsed), working)
    for piece in pieces:
        working.assume_defined(sympy.Tuple(*piece))
    if unknown == 0:
        return pieces
    return [*pieces, _left_standing(unknown if pieces else f, working)]


def _between(terms: Terms, working: Working) -> list[Piece]:
    pieces = []
    for shape, coefficient in terms.items():
        if shape == Shape():
            continue
        now, before = shape.value, working.at_start(shape.value)
        if isinstance(now, sympy.log):
            now, before = sympy.log(_relative(now.args[0], working)), sympy.S.Zero
        pieces.append(
            Piece(_with_names(_merged(_cancelled(coefficient, working)), working), now, before)
        )
    return pieces


def _relative(u: sympy.Expr, working: Working) -> sympy.Expr:
    """Return u over its first value: positive, whatever the sign of u, until u has a zero."""
    first = tidy(working.at_start(u))
    whole = times_constant(1 / first, collected(u, working.elapsed) if u.is_Add else u)
    return min(collected(u / first, working.elapsed), whole, u / first, key=sympy.count_ops)


def _cancelled(coefficient: sympy.Expr, working: Working) -> sympy.Expr:
    """Cancel the sums below the line, also where a named square root such as ω hides them."""
    below = [p.base for p in coefficient.atoms(sympy.Pow) if p.exp.is_negative and p.base.is_Add]
    if not below or size(coefficient) > MOST_TO_CANCEL:
        return tidy(coefficient)
    ways = [coefficient, masked(sympy.cancel, coefficient)]
    squared = {p.base for p in sympy.Tuple(*below).atoms(sympy.Pow) if p.exp == 2}
    if not squared.isdisjoint(working.problem.quantities.values):
        ways.append(masked(sympy.cancel, working.unfold(ways[-1], most=3 * MOST_TO_CANCEL)))
    return min(map(tidy, ways), key=size)


def _merged(coefficient: sympy.Expr) -> sympy.Expr:
    """Write z^(s - 1)·z^(-s) as one power, but keep z^(-s)/z apart for `_with_names`."""
    factors = sympy.Mul.make_args(coefficient)
    symbolic = sympy.Mul(*(f for f in factors if f.is_Pow and not f.exp.is_number))
    merged = merge_powers(symbolic)
    return coefficient if merged == symbolic else merge_powers(coefficient)


def _with_names(coefficient: sympy.Expr, working: Working) -> sympy.Expr:
    """Use a named ratio, such as s = μ/b, or its value, wherever that shortens the coefficient."""
    values = working.problem.quantities.values
    for factor in sympy.Mul.make_args(coefficient):
        base, power = factor.as_base_exp()
        if base in values and power.is_Integer and is_monomial(values[base]):
            coefficient = min(coefficient, coefficient / factor * values[base] ** power, key=size)
    for symbol, value in values.items():
        if value.is_Mul and is_monomial(value) and value.free_symbols <= coefficient.free_symbols:
            coefficient = min(coefficient, coefficient / value * symbol, key=size)
    return coefficient


def _case_by_case(forms: list[tuple[sympy.Expr, sympy.Basic]], working: Working) -> Piece:
    """Integrate a formula that has cases for different values of the inputs."""
    value = sympy.Piecewise(*((integral(form, working), case) for form, case in forms))
    for _, case in forms:
        if isinstance(case, sympy.Eq):
            working.withdraw(~case)
    return Piece(sympy.S.One, value, sympy.S.Zero)


def _left_standing(f: sympy.Expr, working: Working) -> Piece:
    constant, varying = shortest(f).as_independent(working.elapsed, as_Add=False)
    return Piece(constant, written_out(varying, working), sympy.S.Zero)
