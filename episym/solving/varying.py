"""One linear equation whose rates vary in time, by an integrating factor."""

import sympy

from episym.solving.balance import by_balance
from episym.solving.integrals.definite import Piece, integral_pieces, written_out
from episym.solving.integrals.terms import (
    collected,
    line,
    plain_exponentials,
    shortest,
    times_constant,
)
from episym.solving.linear.tidying import tidy
from episym.solving.problem import Problem, Solved
from episym.solving.working import Unsolved, Working, switches_in
from episym.steps import Equation


def solve_varying(problem: Problem) -> Solved | None:
    """Solve x' = p(t)·x + q(t)."""
    if len(problem.rates) != 1:
        return None
    ((name, rate),) = problem.rates.items()
    x, first = problem.model.symbols[name], problem.initial[name]
    working = Working(problem)
    with working.attempt():
        linear = line(rate, x)
        if not linear or switches_in(rate, problem.model.t):
            raise Unsolved
        p, q = (working.since_start(part) for part in linear)
        state_equation(x, rate, "linear" if p != 0 else "ready to integrate", working)
        form = solve_first_order(x, p, q, first, working)
        if p == 0 and (balanced := by_balance(name, problem)):
            length = sympy.count_ops(balanced.forms[name])
            if length < sympy.count_ops(form) or _integrals(form) > _integrals(
                balanced.forms[name]
            ):
                return balanced
        return working.solved("integrating factor" if p != 0 else "integration", {name: form})
    return None


def _integrals(form: sympy.Expr) -> int:
    return len(form.atoms(sympy.Integral))


def state_equation(x: sympy.Symbol, rate: sympy.Expr, kind: str, working: Working) -> None:
    """Record the equation that is about to be solved, with the solved states put in."""
    read = [working.model.symbols[n] for n in working.problem.solved if n in working.model.states]
    read = [state for state in read if rate.has(state)]
    if read:
        equation = Equation(working.derivative(x), working.since_start(rate))
        working.step(
            f"Put in {{1}}. The equation of {{0}} is then {kind}.", equation, terms=(x, read)
        )
    else:
        equation = Equation(working.derivative(x), rate)
        working.step(f"The equation of {{0}} is {kind}.", equation, terms=(x,), detail=True)


def solve_first_order(
    x: sympy.Symbol, p: sympy.Expr, q: sympy.Expr, first: sympy.Expr, working: Working
) -> sympy.Expr:
    """Return the solution of x' = p·x + q that starts at `first`, and record the steps."""
    if not sympy.Tuple(p, q).has(working.elapsed):
        return _with_constant_rates(x, p, q, first, working)
    if p == 0:
        whole = Equation(x, first + written_out(q, working))
        working.step("Integrate both sides from the start.", whole, detail=True)
        pieces = _integrate(q, working)
        form = first + sympy.Add(*(piece.value for piece in pieces))
        if any(isinstance(piece.now, sympy.Integral) for piece in pieces):
            working.step(working.steps.pop().sentence, Equation(x, form))
        else:
            working.step(
                "Together with the initial value, this gives {0}.", Equation(x, form), terms=(x,)
            )
        return form
    level = tidy(sympy.factor_terms(-q) / sympy.factor_terms(p))
    if level != 0 and not level.has(working.elapsed):
        gap = working.variable("vwyu")
        working.assume_defined(level)
        working.step(
            "Measure from the level at which the rate is zero.",
            Equation(gap, x - level),
            Equation(working.derivative(gap), p * gap),
        )
        form = level + solve_first_order(gap, p, sympy.S.Zero, first - level, working)
        working.step("Return to {0}.", Equation(x, form), terms=(x,))
        return form
    growth = _growth(x, p, working)
    forcing = collected(q / growth, working.elapsed)
    working.step(
        "Multiply the equation by the integrating factor, the exponential of minus that integral."
        " By the product rule, the terms in {0} become one derivative.",
        Equation(working.derivative(x * plain_exponentials(1 / growth)), forcing),
        terms=(x,),
    )
    if q == 0:
        sentence = "So the product keeps its initial value. Divide by the integrating factor."
        form = first * growth
    else:
        sentence = "Add the initial value, and divide by the integrating factor."
        form = _assemble(growth, first, _integrate(forcing, working), working)
    working.step(sentence, Equation(x, form))
    return form


def _with_constant_rates(
    x: sympy.Symbol, p: sympy.Expr, q: sympy.Expr, first: sympy.Expr, working: Working
) -> sympy.Expr:
    if p == 0:
        form, sentence = first + q * working.elapsed, "The rate is constant."
    else:
        level = tidy(-q / p)
        form = level + (first - level) * sympy.exp(p * working.elapsed)
        sentence = (
            "This is linear with constant coefficients, so {0} approaches or leaves "
            "its steady value exponentially."
        )
    working.assume_defined(form)
    working.step(sentence, Equation(x, form), terms=(x,))
    return form


def _growth(x: sympy.Symbol, p: sympy.Expr, working: Working) -> sympy.Expr:
    """Return the exponential of the integral of p."""
    pieces = integral_pieces(p, working)
    powers, exponent = [], []
    for piece in pieces:
        if isinstance(piece.now, sympy.log):
            powers.append(piece.now.args[0] ** piece.coefficient)
        elif isinstance(piece.now, sympy.exp) and piece.before == 1 and len(pieces) <= 3:
            z = working.name("z zeta", piece.coefficient, 0 if piece.coefficient.is_Add else 1)
            exponent.append(piece._replace(coefficient=z))
        else:
            exponent.append(piece)
    value, whole = sympy.Add(*(piece.value for piece in pieces)), written_out(p, working)
    shown = Equation(None, value) if isinstance(value, sympy.Integral) else Equation(whole, value)
    working.step("Integrate the coefficient of {0}.", shown, terms=(x,))
    named = [piece.coefficient for piece in exponent if piece not in pieces]
    working.define("To keep the formulas short, write", *named)
    return sympy.Mul(*powers) * sympy.exp(sympy.Add(*(piece.value for piece in exponent)))


def _integrate(f: sympy.Expr, working: Working) -> list[Piece]:
    position, late = len(working.steps), len(working.problem.late)
    pieces = integral_pieces(f, working)
    value = sympy.Add(*(piece.value for piece in pieces))
    if any(isinstance(piece.now, sympy.Integral) for piece in pieces):
        lack = "ran out of time" if working.problem.late[late:] else "has no formula for this"
        working.step(f"The table of integrals {lack}, so an integral stays.", Equation(None, value))
    else:
        worked = len(working.steps) > position
        sentence = "Put in the limits." if worked else "Work out the integral."
        working.step(sentence, Equation(written_out(f, working), value), detail=True)
    return pieces


def _assemble(
    growth: sympy.Expr, first: sympy.Expr, pieces: list[Piece], working: Working
) -> sympy.Expr:
    """Return growth·(first + the pieces), with the growth cancelled wherever it can be."""
    elementary = [piece for piece in pieces if piece.elementary]
    forced = sympy.Add(*(piece.coefficient * piece.now for piece in elementary))
    constant = first - tidy(sympy.Add(*(piece.coefficient * piece.before for piece in elementary)))
    bracket = constant + sympy.Add(*(piece.value for piece in pieces if not piece.elementary))
    return shortest(collected(growth * forced, working.elapsed)) + times_constant(bracket, growth)
