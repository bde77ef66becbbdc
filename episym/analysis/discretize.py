"""A model in steps of time, by Euler's forward method."""

from typing import Any

import sympy

from episym.analysis.derived import DerivedModel, titled
from episym.analysis.result import checked, fresh, symbols
from episym.errors import EpisymError, Place
from episym.models.model import Model
from episym.steps import Equation, Step

SECTION = "Steps of time"


def discretize(model: Model, step: Any = 1) -> DerivedModel:
    """Return the model X(t+1) = X + step·X′. Its t counts steps, from the same start.

    `step` is a positive number, or an expression that may bring a new name.
    """
    if checked(model, "discretize").discrete:
        raise EpisymError("the model is in discrete time already")
    h = model.expression(step, new_names=True, place=Place("step"))
    if h.has(model.t, *symbols(model, model.states)) or h.is_positive is False:
        raise EpisymError(f"the step {h} is not a positive constant", "Give one, such as step=0.5.")
    if model.functions and h != 1:
        raise EpisymError(
            f"{next(iter(model.functions))}(t) is given by time, and t would count steps",
            "Use step=1, or give the function a formula with model.subs first.",
        )
    clock = {model.t: model.start + h * (model.t - model.start)}
    rates = {
        name: sympy.Add(
            model.symbols[name], *(h * term for term in sympy.Add.make_args(rate.xreplace(clock)))
        )
        for name, rate in model.rates.items()
    }
    definitions = {name: value.xreplace(clock) for name, value in model.definitions.items()}
    title = titled(model, f"in steps of {h}")
    made = model.with_equations(rates, definitions=definitions, discrete=True, title=title)
    X = sympy.Function(fresh(model, "X").name)
    quotient = Equation(X(model.t).diff(model.t), (X(model.t + 1) - X(model.t)) / h, "≈")
    counting = " From here on {1} counts the steps." * (h != 1)
    equations = tuple(made.equations())
    steps = [
        Step(
            SECTION,
            "Replace each derivative by the change over one step of length {0}." + counting,
            (h, model.t),
            (quotient,),
        ),
        Step(SECTION, "Solve each equation for the next value.", (), equations),
    ]
    return DerivedModel.of(made, model, steps, [Step(SECTION, "{0}", (title,), equations)])
