"""The identities that make formulas the solution of a model."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import sympy
from sympy.core.relational import Relational

from episym.verification.formulas import Formulas

Kind = Literal["start", "slope", "step", "switch", "jump", "value", "link"]
MOST_SINGLE_STEPS = 200


@dataclass(frozen=True, eq=False)
class Identity:
    """`left` = `right`: for all t past `time` if `onward`, and else at `time`, which is put in."""

    name: str
    kind: Kind
    left: sympy.Expr
    right: sympy.Expr
    time: sympy.Expr
    onward: bool = False
    premise: sympy.Basic = sympy.true  # it is claimed only where this holds


def identities(formulas: Formulas) -> list[Identity]:
    """Return the initial values, the equations, the joins at switches and the definitions."""
    model, found = formulas.model, []
    for x, form in formulas.states.items():
        first = form if model.discrete else _beside(form, model.t, model.start, 1)
        first = formulas.at_start(first)
        found.append(Identity(x.name, "start", first, model.initial[x.name], model.start))
        if model.discrete:
            later = {model.t: model.t + 1} | {y: formulas.rate(y) for y in formulas.unknown}
            found += always(formulas, x.name, "step", form.xreplace(later), formulas.rate(x))
            continue
        slope = sympy.Derivative(form, model.t)
        found += always(formulas, x.name, "slope", slope, formulas.rate(x))
        for time in switches(form, model.t).values():
            if time is not None:
                before, after = (_beside(form, model.t, time, side) for side in (-1, 1))
                found.append(
                    Identity(
                        x.name,
                        "switch",
                        after,
                        before,
                        time,
                        premise=sympy.Gt(time, model.start, evaluate=False),
                    )
                )
    for name, form in formulas.forms.items():
        if formulas.states.get(model.symbols[name]) is not form:
            sides = (e.xreplace(formulas.states) for e in (form, formulas.meaning(name)))
            found += always(formulas, name, "value", *sides)
    return found


def always(
    formulas: Formulas,
    name: str,
    kind: Kind,
    left: sympy.Expr,
    right: sympy.Expr,
) -> Iterator[Identity]:
    """Yield an identity for all times. Whole times up to the last switch are taken one by one."""
    t, time = formulas.model.t, formulas.model.start
    if formulas.model.discrete:
        left, right = (_on_steps(side, formulas) for side in (left, right))
        times = [s for side in (left, right) for s in switches(side, t).values() if s is not None]
        last = min(max((s for s in times if s.is_Rational), default=time), time + MOST_SINGLE_STEPS)
        while True:
            yield Identity(name, kind, left.xreplace({t: time}), right.xreplace({t: time}), time)
            if time >= last:
                break
            time += 1
    yield Identity(name, kind, left, right, time, onward=True)


def switches(expression: sympy.Expr, t: sympy.Symbol) -> dict[Relational, sympy.Expr | None]:
    """Return each condition on time, with the time at which it turns if it is linear in t."""
    times = {}
    for relation in sorted(_as_pieces(expression).atoms(Relational), key=sympy.default_sort_key):
        if t in relation.free_symbols:
            difference = relation.lhs - relation.rhs
            slope = difference.diff(t)
            linear = slope != 0 and not slope.has(t)
            times[relation] = -difference.xreplace({t: 0}) / slope if linear else None
    return times


def _on_steps(expression: sympy.Expr, formulas: Formulas) -> sympy.Expr:
    """Round the time of each switch to a step, in the way that leaves each whole t on its side."""
    model, t, rounded = formulas.model, formulas.model.t, {}
    for relation, turn in switches(expression, t).items():
        slope = (relation.lhs - relation.rhs).diff(t)
        if model.start.is_Integer and slope.is_Rational and turn is not None and turn.free_symbols:
            turn = formulas.unfold(turn)
            before, after = t < sympy.ceiling(turn), t > sympy.floor(turn)
            below, above = (before, after) if slope > 0 else (after, before)
            meanings = {"<": below, ">": above, "<=": ~above, ">=": ~below}
            meanings |= {"==": ~below & ~above, "!=": below | above}
            rounded[relation] = meanings[relation.rel_op]
    return expression.xreplace(rounded)


def _beside(form: sympy.Expr, t: sympy.Symbol, time: sympy.Expr, side: int) -> sympy.Expr:
    """Return the limit of a form at `time`, from the left (-1) or from the right (1)."""
    limits = {}
    for relation, turn in switches(form, t).items():
        if turn is not None:
            approach = relation.func(side * (relation.lhs - relation.rhs).diff(t), 0)
            there = relation.xreplace({t: time})
            tied, apart = sympy.Eq(time, turn), sympy.Ne(time, turn)
            limits[relation] = sympy.Or(sympy.And(tied, approach), sympy.And(apart, there))
    return (_as_pieces(form) if limits else form).xreplace({t: time, **limits})


def _as_pieces(expression: sympy.Expr) -> sympy.Expr:
    """Write the functions that jump as pieces, so that their jumps are seen."""
    jumping = expression.atoms(sympy.sign, sympy.Heaviside)
    return expression.xreplace(
        {
            f: sympy.Piecewise(
                (f.func(1), f.args[0] > 0), (f.func(-1), f.args[0] < 0), (f.func(0), True)
            )
            for f in jumping
        }
    )
