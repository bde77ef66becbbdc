"""The means, variances and covariances of first-order flows, read as a random process."""

from collections.abc import Callable
from itertools import combinations_with_replacement

import sympy
from sympy.core.relational import Relational

from episym.analysis.algebra.forms import shortest
from episym.analysis.derived import DerivedModel, titled
from episym.analysis.result import checked, fresh, in_time, symbols
from episym.errors import EpisymError, listed
from episym.models.model import Model
from episym.steps import Equation, Step

SECONDS = 20
MOST_STATES = 43  # they have 989 moments, and a model has at most 1,000 states
SECTION = "Moments"
Affine = tuple[sympy.Expr, dict[str, sympy.Expr]]  # a constant, and the weight of each state


def moments(model: Model) -> DerivedModel:
    """Return the exact equations of `mean_X`, `var_X` and `cov_X_Y`, from a known start.

    Each flow is an event that happens at random, at its rate. A definition that is linear in the
    states gets a mean and a variance as well.
    """
    _check(checked(model, "moments"))
    return in_time(SECONDS, "the moments", lambda: _derive(model))


def _check(model: Model) -> None:
    moved = {name for flow in model.flows for name in (*flow.sources, *flow.targets)}
    if model.discrete:
        raise EpisymError("moments needs a model in continuous time, declared by flows")
    if bare := [name for name in model.states if name not in moved]:
        raise EpisymError(
            f"there are no flows for {listed(bare)}, and a net equation determines no variance",
            "Declare each kind of event, as in `-> {0} : a*{0}` and `{0} -> : b*{0}`.".format(
                *bare
            ),
        )
    if len(model.states) > MOST_STATES:
        raise EpisymError(
            f"the moments of more than {MOST_STATES} states are past the limit of 1,000"
        )
    for flow in model.flows:
        if _affine(model, flow.rate) is None:
            raise EpisymError(
                f"the rate {model.notation.text(flow.written)} is not of first order, "
                "so the equations of the moments do not close",
                "For the early phase, take moments(linearize(model)).",
            )
    names = [_mean(x) for x in model.states]
    names += [_covariance(x, y) for x, y in combinations_with_replacement(model.states, 2)]
    if taken := [
        n for n in names if n in model.parameters or n in model.functions or names.count(n) > 1
    ]:
        raise EpisymError(
            f"the name {taken[0]} would have two meanings", "Rename a state or a parameter."
        )


def _derive(model: Model) -> DerivedModel:
    order = {name: k for k, name in enumerate(model.states)}

    def covariance(x: str, y: str) -> sympy.Symbol:
        return sympy.Symbol(_covariance(*sorted((x, y), key=order.__getitem__)), real=True)

    means = {model.symbols[x]: sympy.Symbol(_mean(x), real=True) for x in model.states}
    slope = {x: (_affine(model, rate) or (0, {}))[1] for x, rate in model.rates.items()}
    first = {_mean(x): rate.xreplace(means) for x, rate in model.rates.items()}
    second = {}
    for x, y in combinations_with_replacement(model.states, 2):
        drift = [a * covariance(z, v) for u, v in ((x, y), (y, x)) for z, a in slope[u].items()]
        noise = [f.change(x) * f.change(y) * f.rate.xreplace(means) for f in model.flows]
        second[_covariance(x, y)] = _collected(sympy.Add(*drift, *noise), model)
    initial = {_mean(x): value for x, value in model.initial.items()} | dict.fromkeys(
        second, sympy.S.Zero
    )
    definitions = _of_definitions(model, means, covariance)
    definitions = {
        n: value for n, value in definitions.items() if n not in {*initial, *model.parameters}
    }
    made = model.with_equations(
        first | second, initial=initial, definitions=definitions, title=titled(model, "moments")
    )

    def shown(rates: dict[str, sympy.Expr]) -> tuple[Equation, ...]:
        return tuple(
            Equation(sympy.Function(n)(model.t).diff(model.t), rate) for n, rate in rates.items()
        )

    a, u, v = (fresh(model, name) for name in ("w", "u", "v"))
    x, y = (fresh(model, name) for name in "XY")
    steps = [
        Step(
            SECTION,
            "Read each flow as an event that happens at random, at its rate. The rates are of "
            "first order, so the mean of a rate is the rate at the means, and the means obey the "
            "model's own equations.",
            (),
            shown(first),
        ),
        Step(
            SECTION,
            "An event at rate {0} that changes {3} by {1} and {4} by {2} changes their product by "
            "{5}. Take the mean, sum over the events and subtract the derivative of the product "
            "of the means. Each event leaves {1} times the covariance of {0} with {4}, {2} times "
            "that of {0} with {3}, and {6} times the mean of {0}.",
            (a, u, v, x, y, u * y + v * x + u * v, u * v),
            shown(second),
        ),
        Step(
            SECTION,
            "The start is known: each mean begins at its initial value, and every variance and "
            "covariance at 0.",
        ),
    ]
    return DerivedModel.of(
        made, model, steps, [Step(SECTION, "{0}", (made.title,), shown(first | second))]
    )


def _of_definitions(
    model: Model,
    means: dict[sympy.Symbol, sympy.Symbol],
    covariance: Callable[[str, str], sympy.Symbol],
) -> dict[str, sympy.Expr]:
    found = {}
    for name, value in model.definitions.items():
        if (affine := _affine(model, value)) and (weights := affine[1]):
            found[_mean(name)] = value.xreplace(means)
            found[_covariance(name, name)] = sympy.Add(
                *(a * b * covariance(x, y) for x, a in weights.items() for y, b in weights.items())
            )
    return found


def _affine(model: Model, expression: sympy.Expr) -> Affine | None:
    states = symbols(model, model.states)
    weights = {x.name: shortest(expression.diff(x)) for x in states if expression.has(x)}
    switches = expression.atoms(Relational, sympy.sign, sympy.floor, sympy.ceiling)
    if any(part.has(*states) for part in (*weights.values(), *switches)):
        return None
    return expression.xreplace(dict.fromkeys(states, 0)), weights


def _collected(rate: sympy.Expr, model: Model) -> sympy.Expr:
    """Return the rate with one term for each moment."""
    known = set(model.symbols.values())
    present = [x for x in rate.free_symbols if x not in known or x.name in model.states]
    rest = rate.xreplace(dict.fromkeys(present, sympy.S.Zero))
    return sympy.Add(rest, *(shortest(rate.diff(x)) * x for x in present))


def _mean(x: str) -> str:
    return f"mean_{x}"


def _covariance(x: str, y: str) -> str:
    return f"var_{x}" if x == y else f"cov_{x}_{y}"
