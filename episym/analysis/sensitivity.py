"""Elasticities: by how many per cent a quantity changes when an input rises by one per cent."""

from typing import Any

import sympy

from episym.analysis.algebra.abscissa import Abscissa
from episym.analysis.algebra.forms import size, tidy
from episym.analysis.defaults import with_number
from episym.analysis.r0 import ReproductionNumber
from episym.analysis.result import (
    Result,
    checked,
    fresh,
    in_own_symbols,
    in_time,
    labelled,
    symbols,
)
from episym.by_name import ByName
from episym.errors import EpisymError, Place, suggest
from episym.models.model import Model
from episym.solving.solve import solve
from episym.steps import Equation, Step

SECONDS = 20
TIDIED = 250  # names and numbers in the longest elasticity that is still factored
BRIEF = 20  # and in the longest that a summary shows beside its number
SECTION = "Sensitivity"


class Sensitivity(Result, ByName[sympy.Expr]):
    """Input → elasticity, for those in the quantity. Any other input of the model gives 0."""

    def __missing__(self, key: Any) -> sympy.Expr:
        if key in self:
            return super().__missing__(key)
        if (name := self.model.name_of(key)) not in self.model.inputs:
            raise EpisymError(
                f"{name} is not a parameter or an initial value", suggest(name, self.model.inputs)
            )
        return sympy.S.Zero


def sensitivity(expression: Any, model: Model) -> Sensitivity:
    """Return (p/Q)·∂Q/∂p for each input p of Q: SymPy, text, or a result with a `value`."""
    checked(model, "sensitivity")
    quantity = getattr(expression, "value", expression)
    name = "R_0" if isinstance(expression, ReproductionNumber) else "Q"
    if isinstance(quantity, sympy.Float):
        raise EpisymError(
            "this is a number at the defaults, with no formula to differentiate",
            "Use the jacobian of episym.compile(solution).",
        )
    if not isinstance(quantity, sympy.Expr):
        quantity = model.expression(quantity, place=Place("the quantity"))
    quantity = in_own_symbols(model, quantity)
    fixed = [x for x in quantity.free_symbols if x.name in model.written.keys() - model.states]
    named = {x: model.expression(x.name) for x in fixed}
    quantity = quantity.xreplace(named)
    # A state depends on the inputs through its course.
    if states := [x for x in symbols(model, model.states) if quantity.has(x)]:
        solution = solve(model)
        quantity = quantity.xreplace({x: in_own_symbols(model, solution[x.name]) for x in states})
    return in_time(SECONDS, "the elasticities", lambda: _derive(quantity, model, name))


def _derive(quantity: sympy.Expr, model: Model, name: str) -> Sensitivity:
    if quantity.is_zero:
        raise EpisymError("the quantity is 0, so it has no relative change")
    if quantity.has(Abscissa):
        raise EpisymError(
            "the quantity is an eigenvalue of a large matrix, with no formula to differentiate",
            "Give some parameters numbers with model.subs, so that its polynomial is short.",
        )
    inputs = [model.symbols[name] for name in model.inputs if quantity.has(model.symbols[name])]
    values = {p: _elasticity(quantity, p) for p in inputs}
    found = Sensitivity({p.name: model.restore(value) for p, value in values.items()})
    Q, p = fresh(model, name), fresh(model, "p")
    rule = Equation(
        fresh(model, "e_p"),
        sympy.UnevaluatedExpr(p / Q) * sympy.UnevaluatedExpr(sympy.Derivative(Q, p)),
    )
    equations = tuple(with_number(model, fresh(model, f"e_{x}"), e) for x, e in values.items())
    sentence = "Differentiate with respect to each input." if values else "It depends on no input."
    result = Step(SECTION, sentence, (), equations)
    brief = Step(
        SECTION, "Elasticities:" if values else sentence, (), tuple(map(_brief, equations))
    )
    found.model, found.summary = model, labelled([brief])
    found.steps = (
        Step(SECTION, "Take this quantity.", (), (Equation(Q, quantity),)),
        Step(
            SECTION,
            "Its elasticity to an input {0} is its relative change for a small relative "
            "change in {0}.",
            (p,),
            (rule,),
        ),
        result,
    )
    return found


def _brief(line: Equation) -> Equation:
    """Return the number alone in place of a long formula."""
    if isinstance(line.right, Equation) and size(line.right.left) > BRIEF:
        return Equation(line.left, line.right.right, "≈")
    return line


def _elasticity(quantity: sympy.Expr, p: sympy.Symbol) -> sympy.Expr:
    """Use the rules for products, powers and branches, which keep the result short."""
    if not quantity.has(p):
        return sympy.S.Zero
    if isinstance(quantity, sympy.Max | sympy.Min):
        best = sympy.Ge if isinstance(quantity, sympy.Max) else sympy.Le
        parts = quantity.args
        tests = [
            sympy.And(*(best(part, other) for other in parts[k + 1 :]))
            for k, part in enumerate(parts)
        ]
        return sympy.Piecewise(
            *((_elasticity(part, p), test) for part, test in zip(parts, tests, strict=True))
        )
    if isinstance(quantity, sympy.Piecewise):
        return sympy.Piecewise(*((_elasticity(value, p), test) for value, test in quantity.args))
    if quantity.is_Mul:
        value = sympy.Add(*(_elasticity(part, p) for part in quantity.args))
    elif quantity.is_Pow and not quantity.exp.has(p):
        value = quantity.exp * _elasticity(quantity.base, p)
    else:
        value = p * quantity.diff(p) / quantity
    return min(tidy(value), value, key=size) if size(value) < TIDIED else value
