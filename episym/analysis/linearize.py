"""The early phase of an epidemic: the model to first order about the disease-free state."""

from collections.abc import Sequence
from typing import Any

import sympy

from episym.analysis.algebra.factors import is_defined
from episym.analysis.algebra.forms import shortest, tidy
from episym.analysis.algebra.interior import Interior
from episym.analysis.algebra.spectrum import blocks, characteristic, largest, leading_eigenvalue
from episym.analysis.derived import DerivedModel, titled
from episym.analysis.infection.arguments import Arguments
from episym.analysis.infection.disease_free import disease_free
from episym.analysis.infection.infected import NoInfection, infected_states
from episym.analysis.infection.slopes import slopes
from episym.analysis.infection.terms import Ledger, State
from episym.analysis.result import (
    checked,
    fresh,
    in_time,
    labelled,
    number_at_defaults,
    symbols,
    with_number,
)
from episym.errors import EpisymError, NoClosedForm
from episym.models.model import Model
from episym.solving.roots import Root
from episym.steps import Equation, Step

SECONDS = 10
SECTION = "The early phase"


class LinearModel(DerivedModel):
    """The states keep their names and their meaning: they are not deviations from `at`."""

    at: dict[str, sympy.Expr]
    growth_rate: sympy.Expr  # r, where the infection grows as exp(r·t), in discrete time too
    doubling_time: sympy.Expr  # ln 2 / r; where it is negative, its size is the halving time


def linearize(model: Model, at: Any = None) -> LinearModel:
    """Return the linear model about the disease-free state, or about the state `at`.

    `at` maps states to values, as in `r0`, or is one of `equilibria(model)`.
    """
    checked(model, "linearize")
    return in_time(SECONDS, "the linear model", lambda: _derive(model, at))


def _derive(model: Model, at: Any) -> LinearModel:
    arguments, states = Arguments(model), symbols(model, model.states)
    point, growing, opening = _point(model, arguments.point(at))
    signs = Interior(model)

    def linear(expression: sympy.Expr) -> sympy.Expr:
        gradient = slopes([expression], states, point, signs)
        value = signs.settled(expression.xreplace(point))
        if not is_defined(value):
            raise NoClosedForm(f"{model.notation.text(expression)} has no value at that state")
        rest = tidy(
            value - sympy.Add(*(g * point[x] for g, x in zip(gradient, states, strict=True)))
        )
        return sympy.Add(rest, *(g * x for g, x in zip(gradient, states, strict=True)))

    flows = [(flow.sources, flow.targets, linear(flow.rate)) for flow in model.flows]
    moved = {name for flow in model.flows for name in (*flow.sources, *flow.targets)}
    rates = {name: linear(rate) for name, rate in model.rates.items() if name not in moved}
    made = model.with_equations(
        rates,
        flows=flows,
        definitions=model.definitions,
        discrete=model.discrete,
        title=titled(model, "linearized"),
    )
    J = slopes([model.rates[x.name] for x in growing], growing, point, signs)
    rate = _growth_rate(J, signs.with_shares(), model.discrete)
    doubling = sympy.log(2) / rate if rate != 0 else sympy.oo
    r = fresh(model, ("r_early" if "r" in model.symbols else "r") + "(t)" * rate.has(model.t))
    results = [with_number(model, r, rate)]
    # A negative doubling time would puzzle, so a falling curve gets its halving time.
    falls = (number := number_at_defaults(model, rate)) is not None and number < 0
    if rate != 0:
        sign, name = (-1, "T_half") if falls else (1, "T_double")
        time = number and sign * float(sympy.log(2)) / number
        shown = sign * sympy.log(2) / r
        results.append(Equation(fresh(model, name), Equation(shown, time, "≈") if time else shown))
    equations = Step(
        SECTION,
        "Replace each rate by its value and its first derivatives there.",
        (),
        tuple(made.equations()),
    )
    what = (
        "logarithm of the largest size of an eigenvalue"
        if model.discrete
        else "largest real part of an eigenvalue"
    )
    frozen = ", with the rates held at their values of the moment" * rate.has(model.t)
    steps = [
        opening,
        equations,
        Step(
            SECTION,
            "Collect the coefficients of {0} in their own equations.",
            (growing,),
            (Equation(fresh(model, "J"), J),),
        ),
        Step(
            SECTION,
            f"The growth rate is the {what}{frozen}. It sets the time in which they {'halve' if falls else 'double'}.",
            (),
            tuple(results),
        ),
    ]
    growth = Step(
        SECTION,
        f"Growth rate and {'halving' if falls else 'doubling'} time{frozen}:",
        (),
        tuple(results),
    )
    summary = [Step(SECTION, "", (), equations.equations), growth]
    restore = arguments.restore
    return LinearModel.of(
        made,
        model,
        labelled(steps),
        labelled(summary),
        at={x.name: restore(value) for x, value in point.items()},
        growth_rate=restore(rate),
        doubling_time=restore(doubling),
    )


def _point(
    model: Model, given: dict[State, sympy.Expr]
) -> tuple[dict[State, sympy.Expr], Sequence[State], Step]:
    """Return the state to expand about, the states whose growth counts, and the step that says so."""
    states = symbols(model, model.states)
    try:
        infected = infected_states(Ledger(model))
    except EpisymError as error:
        is_linear = not any(
            rate.diff(x).has(*states) for rate in model.rates.values() for x in states
        )
        if is_linear:
            given = dict.fromkeys(states, sympy.S.Zero) | given
        elif len(given) < len(states):
            hint = f'Give every state a value: linearize(model, at={{"{states[0]}": ..., ...}}).'
            raise (NoInfection if isinstance(error, NoInfection) else EpisymError)(
                error.cause, hint
            ) from None
        infected = []
    if infected and all(given.get(x, 0) == 0 for x in infected):
        before = disease_free(Ledger(model, infected), infected, given)
        return before.values, infected, before.step(SECTION, infected, bool(given))
    if missing := [x.name for x in states if x not in given]:
        raise EpisymError(
            f"at is not free of disease, and has no value for {missing[0]}",
            "Give every state a value.",
        )
    read = [x for x in states if any(rate.has(x) for rate in model.rates.values())]
    step = Step(SECTION, "Take this state.", (), tuple(Equation(x, given[x]) for x in states))
    return given, read or states, step


def _growth_rate(J: sympy.Matrix, signs: Interior, discrete: bool) -> sympy.Expr:
    rates = []
    for block in blocks(J):
        value = leading_eigenvalue(block)
        across = [block[i, j] for i in range(block.rows) for j in range(block.rows) if i != j]
        # Where states only feed each other, the leading eigenvalue is real (Perron and Frobenius).
        is_real = all(signs.sign(entry) in (0, 1) for entry in across)
        if not discrete:
            rates.append(value if is_real else sympy.re(value, evaluate=value.is_number))
        elif is_real and all(signs.sign(entry) in (0, 1) for entry in block.diagonal()):
            rates.append(sympy.log(value))
        elif is_real and block.rows == 2:
            a, b, c, d = block
            spread = sympy.sqrt(shortest(a - d) ** 2 + shortest(4 * b * c))
            rates.append(sympy.log((abs(shortest(a + d)) + spread) / 2))
        else:
            polynomial = [shortest(c) for c in characteristic(block)]
            roots = (
                [value]
                if block.rows == 1
                else [Root(k, *polynomial) for k in range(1, block.rows + 1)]
            )
            rates += [sympy.log(sympy.Abs(root, evaluate=root.is_number)) for root in roots]
    return largest(rates)
