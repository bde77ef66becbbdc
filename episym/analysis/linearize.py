"""The early phase of an epidemic: the model to first order about the disease-free state."""

from collections.abc import Sequence
from typing import Any

import sympy

from episym.analysis.algebra.abscissa import Abscissa
from episym.analysis.algebra.factors import is_defined
from episym.analysis.algebra.forms import shortest, size, tidy
from episym.analysis.algebra.interior import Interior
from episym.analysis.algebra.spectrum import blocks, characteristic, largest, leading_eigenvalue
from episym.analysis.defaults import number_at_defaults, with_number
from episym.analysis.derived import DerivedModel, titled
from episym.analysis.infection.arguments import Arguments
from episym.analysis.infection.disease_free import disease_free
from episym.analysis.infection.infected import NoInfection, infected_states
from episym.analysis.infection.slopes import slopes
from episym.analysis.infection.terms import Ledger, State
from episym.analysis.result import checked, fresh, in_time, labelled, symbols
from episym.by_name import FixedByName
from episym.errors import EpisymError, NoClosedForm
from episym.models.model import Model
from episym.solving.roots import Root
from episym.steps import Equation, Step

SECONDS = 10
READABLE = 70  # names and numbers in the longest polynomial whose root is shown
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
    pairs = zip(made.written, made.equations(), strict=True)
    equations = tuple(equation for name, equation in pairs if name in made.rates)
    growth = _growth_step(model, rate)
    collecting = "Collect the coefficients of {0} in their own equations. The growth rate is the "
    if model.discrete:
        collecting += "logarithm of the largest size of an eigenvalue."
    else:
        collecting += "largest real part of an eigenvalue."
    steps = [
        opening,
        Step(SECTION, "Expand each rate to first order about the steady state.", (), equations),
        Step(SECTION, collecting, (growing,), (Equation(fresh(model, "J"), J),)),
        growth,
    ]
    restore = arguments.restore
    return LinearModel.of(
        made,
        model,
        steps,
        labelled([Step(SECTION, "{0}", (made.title,), equations), growth]),
        at=FixedByName({x.name: restore(value) for x, value in point.items()}),
        growth_rate=restore(rate),
        doubling_time=restore(doubling),
    )


def _growth_step(model: Model, rate: sympy.Expr) -> Step:
    varies, number = rate.has(model.t), number_at_defaults(model, rate)
    r = fresh(model, ("r_early" if "r" in model.symbols else "r") + "(t)" * varies)
    is_long = rate.has(Abscissa) or (
        rate.has(Root) and size(rate) > READABLE and not model.discrete
    )
    shown = sympy.Function("abscissa")(fresh(model, "J")) if is_long else rate
    lines = [with_number(model, r, shown, rate)]
    # A negative doubling time would puzzle, so a falling curve gets its halving time.
    sign, name, word = (
        (-1, "T_half", "halving") if (number or 0) < 0 else (1, "T_double", "doubling")
    )
    if rate != 0:
        time = sign * sympy.log(2)
        lines.append(with_number(model, fresh(model, name), time / r, time / rate))
    frozen = ", with the rates held at their values of the moment" * varies
    what = " (the largest real part of an eigenvalue of the Jacobian)" * is_long
    sentence = f"The growth rate{what}, and the {word} time that it sets{frozen}:"
    return Step(SECTION, sentence, (), tuple(lines))


def _point(
    model: Model, given: dict[State, sympy.Expr]
) -> tuple[dict[State, sympy.Expr], Sequence[State], Step]:
    """Return the state to expand about, the states whose growth counts, and the step for it."""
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
