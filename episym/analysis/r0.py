"""The basic reproduction number, as the spectral radius of the next-generation matrix."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from episym.analysis.algebra.abscissa import Abscissa
from episym.analysis.algebra.factors import is_zero
from episym.analysis.algebra.forms import shortest
from episym.analysis.algebra.interior import Interior
from episym.analysis.algebra.spectrum import (
    blocks,
    characteristic,
    dot,
    inverse,
    largest,
    period,
    spectral_radius,
)
from episym.analysis.defaults import with_number
from episym.analysis.infection.arguments import Arguments
from episym.analysis.infection.disease_free import DiseaseFree, disease_free
from episym.analysis.infection.infected import ASK, infected_states
from episym.analysis.infection.new_infections import new_infections as infer_new_infections
from episym.analysis.infection.slopes import slopes
from episym.analysis.infection.terms import Ledger, State
from episym.analysis.result import Result, changes, checked, fresh, in_time, labelled, listed
from episym.errors import EpisymError, NoClosedForm
from episym.models.model import Model
from episym.steps import Equation, Step

SECONDS = 10
SECTION = "The basic reproduction number"


@dataclass(frozen=True, eq=False, repr=False)
class ReproductionNumber(Result):
    """R0, with what it was derived from. The rows of `F` and `V` follow `infected`."""

    model: Model
    value: sympy.Expr
    F: sympy.ImmutableMatrix
    V: sympy.ImmutableMatrix
    disease_free: Mapping[str, sympy.Expr]
    infected: tuple[str, ...]
    new_infections: Mapping[str, sympy.Expr]
    # The share to immunise so that a few cases cannot spread; below 0 if none is needed.
    herd_immunity: sympy.Expr
    conditions: tuple[sympy.Basic, ...]
    steps: tuple[Step, ...]
    summary: tuple[Step, ...]


def r0(
    model: Model, infected: Any = None, new_infections: Any = None, at: Any = None
) -> ReproductionNumber:
    """Derive R0. What is not given is inferred where that is unambiguous, or else asked for.

    `infected` lists states, `new_infections` maps them to terms of their rates, and `at` maps
    states to disease-free values, which may bring new symbols.
    """
    checked(model, "r0")
    return in_time(SECONDS, "R0", lambda: _derive(model, infected, new_infections, at))


def _derive(model: Model, named: Any, terms: Any, at: Any) -> ReproductionNumber:
    arguments = Arguments(model)
    given = arguments.point(at)
    stated = None if terms is None else arguments.by_state(terms, "new_infections", False)
    infected = (
        infected_states(Ledger(model)) if named is None else arguments.states(named, "infected")
    )
    ledger = Ledger(model, infected)
    _check(ledger, infected, stated or {}, given)
    if stated is None:
        new = infer_new_infections(ledger, infected)
    else:
        new = {x: stated.get(x, sympy.S.Zero) for x in infected}
    before = disease_free(ledger, infected, given)
    change = changes(model)
    F = slopes(list(new.values()), infected, before.values, ledger.signs)
    J = slopes([change[x] for x in infected], infected, before.values, ledger.signs)
    V = (F - J).applyfunc(ledger.signs.shortest)
    if stated is None and not any(new.values()):
        raise EpisymError(
            f"no new infections were found in the rates of {listed(infected)}",
            f'Name them: r0(model, new_infections={{"{infected[0]}": ...}}), or --new {infected[0]}=TERM.',
        )
    if (stays := inverse(V)) is None:
        raise NoClosedForm(f"R0 is not finite, because some never leave {listed(infected)}")
    entries = [i for i in range(F.rows) if any(F.row(i))]
    K = sympy.Matrix([[shortest(dot(F.row(i), stays.col(j))) for j in entries] for i in entries])
    parts = [block for block in blocks(K) if any(block)] if entries else []
    radii = [spectral_radius(block) for block in parts]
    value = largest(radii or [sympy.S.Zero])
    # Where infection alternates between hosts and vectors, one side alone is immunised.
    cycles = [radius ** period(block) for radius, block in zip(radii, parts, strict=True)]
    herd = 1 - 1 / largest(cycles) if cycles else sympy.S.NegativeInfinity
    conditions = _conditions(ledger.signs, V, before, value)

    symbol = fresh(model, "R_0(t)" if value.has(model.t) else "R_0")
    shown = sympy.Function("rho")(fresh(model, "K")) if value.has(Abscissa) else value
    intro = _inferred(model, infected, new, before, named is None, stated is None, given)
    result = Step(
        SECTION,
        "The basic reproduction number is the largest eigenvalue of {0}"
        + (", with the rates held at their values of time {1}." if value.has(model.t) else ".")
        + (" It assumes {2}." if conditions else ""),
        (fresh(model, "K"), model.t, list(conditions)),
        (with_number(model, symbol, shown, value),),
    )
    steps = (*intro, *_matrix_steps(model, infected, F, V, stays, K, entries), result)
    summary = (
        Step(SECTION, "", (), result.equations),
        *_brief(model, infected, new, before, named is None, conditions),
    )
    restore = arguments.restore
    return ReproductionNumber(
        model,
        restore(value),
        restore(F.as_immutable()),
        restore(V.as_immutable()),
        {x.name: restore(v) for x, v in before.values.items()},
        tuple(x.name for x in infected),
        {x.name: restore(v) for x, v in new.items()},
        restore(herd),
        tuple(map(restore, conditions)),
        tuple(steps),
        labelled(summary),
    )


def _check(
    ledger: Ledger,
    infected: list[State],
    stated: Mapping[State, sympy.Expr],
    given: Mapping[State, sympy.Expr],
) -> None:
    model, empty = ledger.model, dict.fromkeys(infected, sympy.S.Zero)
    if not infected:
        raise EpisymError("no infected state is named", ASK)
    for x, term in stated.items():
        if x not in infected and term != 0:
            raise EpisymError(
                f"{x} has new infections, but the infected are {listed(infected)}", ASK
            )
        if not is_zero(ledger.signs.settled(term.xreplace(empty))):
            raise EpisymError(
                f"the new infections of {x} do not vanish where {listed(infected)} do",
                "Give the whole term, such as beta*S*I/N, and name every infected state.",
            )
    for x in infected:
        if given.get(x, 0) != 0:
            raise EpisymError(
                f"{x} is infected, so its disease-free value is 0", "Leave it out of at."
            )
        feeds = [t.value for t in ledger.terms[x] if not t.needs.intersection(infected)]
        if not is_zero(rest := sympy.Add(*feeds).xreplace(given)):
            raise EpisymError(
                f"{x} changes by {model.notation.text(rest)} where {listed(infected)} = 0, so that "
                "state is not free of disease",
                "Name every infected state, and set imported cases to 0 with model.subs or --set.",
            )


def _conditions(
    signs: Interior, V: sympy.Matrix, before: DiseaseFree, value: sympy.Expr
) -> tuple[sympy.Basic, ...]:
    """Return what the domains do not show: that the infected leave, and someone is there."""
    minors = [block[:k, :k] for block in blocks(V) for k in range(1, min(block.rows, 6) + 1)]
    needed = [signs.positive((-1) ** m.rows * characteristic(m)[-1]) for m in minors]
    if sympy.false in needed:
        raise EpisymError(
            "the infected multiply even without the new infections, so some of these are missing",
            "Name them all: r0(model, new_infections={...}), or --new STATE=TERM.",
        )
    needed += [
        signs.positive(v, strict=False)
        for v in before.values.values()
        if v.free_symbols <= value.free_symbols
    ]
    return tuple(dict.fromkeys(c for c in needed if c is not sympy.true))


def _inferred(
    model: Model,
    infected: list[State],
    new: Mapping[State, sympy.Expr],
    before: DiseaseFree,
    inferred: bool,
    inferred_terms: bool,
    given: Mapping[State, sympy.Expr],
) -> list[Step]:
    terms = tuple(Equation(fresh(model, f"f_{x}"), term) for x, term in new.items())
    why = (
        ", since through them an infection brings about further ones" if inferred else ", as given"
    )
    what = (
        "the gains that do not come from another infected state" if inferred_terms else "as given"
    )
    return [
        Step(SECTION, "Count {0} as infected" + why + ".", (infected,)),
        Step(SECTION, f"The new infections of each are {what}.", (), terms),
        before.step(SECTION, infected, bool(given)),
    ]


def _matrix_steps(
    model: Model,
    infected: list[State],
    F: sympy.Matrix,
    V: sympy.Matrix,
    stays: sympy.Matrix,
    K: sympy.Matrix,
    entries: list[int],
) -> list[Step]:
    f, v, k = (fresh(model, name) for name in "FVK")
    inverted = sympy.Inverse(sympy.MatrixSymbol("V", *V.shape))
    kept = [infected[i] for i in entries]
    smaller = " Only {2} can be entered by infection, so the other rows are 0 and are left out with their columns."
    return [
        Step(
            SECTION,
            "Differentiate the new infections by {0}, one column for each, at that state.",
            (infected,),
            (Equation(f, F),),
        ),
        Step(
            SECTION,
            "Differentiate all other terms of their changes in the same way, and reverse the sign.",
            (),
            (Equation(v, V),),
        ),
        Step(
            SECTION,
            "Invert {0}. Each column holds the time that one who enters its state spends in each.",
            (v,),
            (Equation(inverted, stays),),
            detail=True,
        ),
        Step(
            SECTION,
            "Multiply {0} by the inverse of {1} for the next-generation matrix: the infections of each kind that one case of each kind causes."
            + (smaller if 0 < len(kept) < len(infected) else ""),
            (f, v, kept),
            (Equation(k, K if entries else sympy.S.Zero),),
        ),
    ]


def _brief(
    model: Model,
    infected: list[State],
    new: Mapping[State, sympy.Expr],
    before: DiseaseFree,
    inferred: bool,
    conditions: tuple[sympy.Basic, ...],
) -> list[Step]:
    present = [Equation(x, value) for x, value in before.values.items() if value != 0]
    state = "{0}, all else 0" if present else "all states 0"
    state += (
        " (everyone susceptible at the start)"
        if before.drains
        else " (everyone susceptible)" * bool(before.closed)
    )
    steps = [
        Step(SECTION, "Infected" + " (inferred)" * inferred + ": {0}.", (infected,)),
        *(
            Step(SECTION, "New infections of {0}: {1}.", (x, term))
            for x, term in new.items()
            if term != 0
        ),
        Step(SECTION, f"Disease-free state: {state}.", (present,)),
    ]
    return steps + [Step(SECTION, "Assumes {0}.", (list(conditions),))] * bool(conditions)
