"""The steady states of a model, each with the conditions that it exists and that it is stable."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from episym.analysis.algebra.forms import size
from episym.analysis.rest.search import Rest, Search
from episym.analysis.result import (
    Result,
    checked,
    fresh,
    holds_at_defaults,
    in_time,
    labelled,
    listed,
    with_number,
)
from episym.errors import EpisymWarning, NoClosedForm
from episym.models.model import Model
from episym.steps import Equation, Step

SECONDS = 8
SECTION = "Equilibria"
READABLE = 120  # names and numbers in a formula that a step still shows


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Result):
    """A steady state, or a whole line or plane of them with the coordinates `free`.

    `exists` holds where it is real and has no negative count. `stable` holds where it exists and
    attracts all that starts nearby with the same totals; for a line, where the line does. It is
    None where the Jacobian cannot tell, and `remark` then says why.
    """

    model: Model
    state: Mapping[str, sympy.Expr]
    exists: sympy.Basic
    stable: sympy.Basic | None
    free: tuple[sympy.Symbol, ...]
    remark: str
    steps: tuple[Step, ...]
    summary: tuple[Step, ...]


class Equilibria(Result, list[Equilibrium]):
    """All equilibria where `conditions` hold, unless `missing` names some without a formula."""

    kind: str  # "closed", or "numeric": for the defaults alone
    conditions: tuple[sympy.Basic, ...]
    missing: str


def equilibria(model: Model) -> Equilibria:
    """Return the equilibria that have no negative count, those with the most zeros first."""
    found = find_equilibria(checked(model, "equilibria"), SECONDS)
    if found.kind == "numeric":
        warnings.warn(
            "the equilibria have no short formulas: these are at the defaults", EpisymWarning, 2
        )
    if found.missing:
        warnings.warn(found.missing, EpisymWarning, 2)
    return found


def find_equilibria(model: Model, seconds: float) -> Equilibria:
    """Derive them in symbols if that can be done in time, and otherwise at the defaults."""
    if varying := [name for name, rate in model.rates.items() if rate.has(model.t)]:
        raise NoClosedForm(
            f"the rate of {listed(varying)} changes with time, so there is no fixed equilibrium",
            "Make the rates constant, with model.subs or --set.",
        )
    if switching := [
        n
        for n, rate in model.rates.items()
        if rate.has(sympy.Piecewise, sympy.Min, sympy.Max, sympy.Abs)
    ]:
        raise NoClosedForm(
            f"the rate of {listed(switching)} switches between formulas",
            "Declare each branch as a model of its own to find its equilibria.",
        )
    try:
        return in_time(seconds, "the equilibria", lambda: _derive(model, model))
    except NoClosedForm:
        if not model.defaults:
            raise
        special = model.subs(model.defaults)
        return in_time(seconds, "the equilibria", lambda: _derive(special, model))


def _derive(model: Model, general: Model) -> Equilibria:
    search = Search(model)
    rests = sorted(search, key=lambda rest: sum(value != 0 for value in rest.values.values()))
    conditions = search.signs.edges(*search.changes.values())
    found = Equilibria(
        _described(model, search, rest, k, conditions) for k, rest in enumerate(rests, 1)
    )
    found.model, found.kind = general, "closed" if model is general else "numeric"
    found.conditions = tuple(map(model.restore, conditions))
    equations = [
        f"{model.notation.text(e)} = 0" for case in search.unsolved for e in case.equations
    ]
    found.missing = (
        f"there may be further equilibria, without a formula, where {listed(equations)}"
        * bool(equations)
    )
    scope = [Step(SECTION, "No formulas were found in time, so these are at the defaults.")] * (
        model is not general
    )
    closing = [Step(SECTION, "There is none.")] * (not rests and not equations)
    closing += [Step(SECTION, "Beyond these, {0}.", (found.missing,))] * bool(equations)
    if conditions and rests:
        closing.append(
            Step(
                SECTION,
                "This takes each parameter strictly inside its domain: a rate of 0 is a case of its own.",
            )
        )
    found.steps = labelled(
        [*scope, *_setting(search), *(s for e in found for s in e.steps), *closing]
    )
    found.summary = labelled([*scope, *(s for e in found for s in e.summary), *closing])
    return found


def _setting(search: Search) -> list[Step]:
    zeros = tuple(Equation(change, sympy.S.Zero) for change in search.changes.values())
    steps = [Step(SECTION, "At an equilibrium no state changes.", (), zeros)]
    if search.laws:
        sentence = "The changes cancel in each sum below, so it keeps its initial value."
        steps.append(Step(SECTION, sentence, (), tuple(Equation(*law) for law in search.laws)))
    return steps


def _described(
    model: Model, search: Search, rest: Rest, number: int, conditions: tuple[sympy.Basic, ...]
) -> Equilibrium:
    state = {x: rest.unfold(value) for x, value in rest.values.items()}
    stable = None if rest.stable is None else rest.exists & _at_root(rest)
    section = f"Equilibrium {number}"
    # The formulas are not those of the defaults if a default lies on the edge of its domain.
    regular = holds_at_defaults(model, sympy.And(*conditions)) is not False
    exists = holds_at_defaults(model, rest.exists) if regular else None
    shown = []
    for x, value in rest.values.items():
        if value != search.stars[x] and value != 0:
            shown.append(_value(model, search.stars[x], value, state[x] if exists else None))
    root, steps = [], _elimination(section, search, rest)
    if rest.root:
        x, polynomial, value = rest.root
        names = [fresh(model, f"a_{k}") for k in range(len(polynomial))][::-1]
        named = value.func(value.args[0], *names) if len(names) > 3 else _quadratic(names, rest)
        root = [
            _value(model, x, named, value if exists else None),
            *map(Equation, names, polynomial),
        ]
    zeros = [search.stars[x] for x, value in rest.values.items() if value == 0]
    shape = ("", " is a line, along {1}", " is a plane, along {1}", " is a family, along {1}")[
        min(len(rest.free), 3)
    ]
    opening = section + shape + (", with {0} at 0." if zeros else ".")
    verdicts = _verdicts(
        section,
        model,
        rest,
        exists,
        holds_at_defaults(model, stable) if exists and stable is not None else None,
    )
    summary = (
        Step(section, opening, (zeros, list(rest.free)), (*root[:1], *shown, *root[1:])),
        *verdicts,
    )
    if rest.jacobian and size(sympy.Tuple(*rest.jacobian)) < 3 * READABLE:
        sentence = "Differentiate the changes of {0} by these states at the equilibrium"
        sentence += ", with {1} written through the totals" * bool(search.fixed)
        rule = (
            "lie in the circle of radius 1 about -1"
            if model.discrete
            else "have negative real parts"
        )
        sentence += (
            f". It is stable if the eigenvalues {rule}"
            + ", but for a 0 along each free direction" * bool(rest.free)
        )
        jacobian = Step(
            section,
            sentence + ".",
            (search.moving, list(search.fixed)),
            (Equation(fresh(model, "J"), rest.jacobian),),
        )
        steps = [*steps, summary[0], jacobian, *verdicts]
    else:
        steps = [*steps, *summary]
    return Equilibrium(
        model,
        {x.name: model.restore(value) for x, value in state.items()},
        model.restore(rest.exists),
        model.restore(stable),
        rest.free,
        rest.remark,
        labelled(steps),
        labelled(summary),
    )


def _at_root(rest: Rest) -> sympy.Basic:
    # Where a root is not real, SymPy would refuse to compare it.
    if not rest.root:
        return rest.stable
    return rest.stable.xreplace({rest.root[0]: sympy.re(rest.root[2], evaluate=False)})


def _quadratic(names: list[sympy.Symbol], rest: Rest) -> sympy.Expr:
    a, b, c = names
    return (rest.side * sympy.sqrt(b**2 - 4 * a * c) - b) / (2 * a)


def _value(
    model: Model, left: sympy.Symbol, shown: sympy.Expr, whole: sympy.Expr | None
) -> Equation:
    numbered = None if whole is None else with_number(model, left, whole).right
    if isinstance(numbered, Equation):
        return Equation(left, Equation(shown, numbered.right, "≈"))
    return Equation(left, shown)


def _elimination(section: str, search: Search, rest: Rest) -> list[Step]:
    case, steps = rest.case, []
    if case.chosen:
        chosen = tuple(Equation(factor, sympy.S.Zero) for factor in case.chosen)
        steps.append(
            Step(section, "A product is 0 when one of its factors is. Take this case.", (), chosen)
        )
    solved = tuple(Equation(x, value) for x, value in case.solved.items())
    if solved and all(size(value) < READABLE for value in case.solved.values()):
        sentence = "Solve one equation for one state and put it into the others, in this order."
        steps.append(Step(section, sentence, (), solved, detail=True))
    if rest.root:
        x, polynomial, _ = rest.root
        left = sympy.Add(*(c * x**k for k, c in enumerate(reversed(polynomial))))
        steps.append(
            Step(
                section,
                "What remains is one equation for {0}.",
                (x,),
                (Equation(left, sympy.S.Zero),),
            )
        )
    return steps


def _verdicts(
    section: str, model: Model, rest: Rest, exists: bool | None, stable: bool | None
) -> list[Step]:
    def verdict(adjective: str, condition: sympy.Basic, now: bool | None) -> Step:
        remark = (
            "" if now is None else " (so at the defaults)" if now else " (not so at the defaults)"
        )
        if condition.has(sympy.re) and size(condition) > READABLE / 2:
            what = (
                "the eigenvalues of its Jacobian allow"
                if adjective == "is stable"
                else "that root is real and no count is negative"
            )
            return Step(section, f"It {adjective} where {what}{remark}.")
        return Step(section, f"It {adjective} if{remark}:", (), (Equation(None, condition),))

    steps = [] if rest.exists is sympy.true else [verdict("exists", rest.exists, exists)]
    because = ": {0}." if rest.remark else "."
    if rest.stable is None:
        return [*steps, Step(section, "Its stability is not decided" + because, (rest.remark,))]
    if rest.stable is sympy.false:
        return [*steps, Step(section, "It is never stable" + because, (rest.remark,))]
    if rest.stable is sympy.true:
        return [*steps, Step(section, "It is stable" + " wherever it exists" * bool(steps) + ".")]
    return [*steps, verdict("is stable", rest.stable, stable)]
