"""The basic reproduction number, as the spectral radius of the next-generation matrix."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy

from episym.analysis.algebra.abscissa import Abscissa
from episym.analysis.algebra.factors import is_zero
from episym.analysis.algebra.interior import Interior
from episym.analysis.algebra.spectrum import (
    blocks,
    characteristic,
    largest,
    spectral_radius,
)
from episym.analysis.defaults import with_number
from episym.analysis.infection.arguments import Arguments
from episym.analysis.infection.disease_free import DiseaseFree, disease_free
from episym.analysis.infection.generation import ASK_FOR_TERMS, SECTION, next_generation
from episym.analysis.infection.herd import herd_immunity
from episym.analysis.infection.infected import ASK, infected_states
from episym.analysis.infection.new_infections import new_infections as infer_new_infections
from episym.analysis.infection.terms import Ledger, State
from episym.analysis.result import Result, checked, fresh, in_time, labelled
from episym.by_name import FixedByName
from episym.errors import EpisymError, listed
from episym.models.model import Model
from episym.steps import Step

SECONDS = 10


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
    # The share to immunise so that a few cases cannot spread, where R0 is above 1.
    herd_immunity: sympy.Expr | None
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
    if named is None:
        infected = infected_states(Ledger(model))
    else:
        infected = arguments.states(named, "infected")
    ledger = Ledger(model, infected)
    _check(ledger, infected, stated or {}, given)
    if stated is None:
        new = infer_new_infections(ledger, infected)
    else:
        new = {x: stated.get(x, sympy.S.Zero) for x in infected}
    if stated is None and not any(new.values()):
        raise EpisymError(f"no new infections were found in {listed(infected)}", ASK_FOR_TERMS)
    generation = next_generation(ledger, new, disease_free(ledger, infected, given))
    parts = [block for block in blocks(generation.K) if any(block)] if generation.entries else []
    radii = [spectral_radius(block) for block in parts]
    value = largest(radii or [sympy.S.Zero])
    herd = herd_immunity(generation, ledger.signs, parts, radii)
    conditions = _conditions(ledger, generation.V, generation.before, value)
    result = _result(model, value, conditions)
    steps = generation.steps(named is None, stated is None, bool(given))
    summary = [replace(result, sentence=""), *generation.summary(named is None)]
    summary += [Step(SECTION, "Assumes {0}.", (list(conditions),))] * bool(conditions)
    restore = arguments.restore
    return ReproductionNumber(
        model,
        restore(value),
        restore(generation.F.as_immutable()),
        restore(generation.V.as_immutable()),
        FixedByName({x.name: restore(v) for x, v in generation.before.values.items()}),
        tuple(x.name for x in infected),
        FixedByName({x.name: restore(v) for x, v in new.items()}),
        None if herd is None else restore(herd),
        tuple(map(restore, conditions)),
        (*steps, result),
        labelled(summary),
    )


def _result(model: Model, value: sympy.Expr, conditions: tuple[sympy.Basic, ...]) -> Step:
    K, varies = fresh(model, "K"), value.has(model.t)
    sentence = "The basic reproduction number is the largest eigenvalue of {0}"
    sentence += ", with the rates held at their values of time {1}." if varies else "."
    sentence += " It assumes {2}." * bool(conditions)
    shown = sympy.Function("rho")(K) if value.has(Abscissa) else value
    equation = with_number(model, fresh(model, "R_0" + "(t)" * varies), shown, value)
    return Step(SECTION, sentence, (K, model.t, list(conditions)), (equation,))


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
    ledger: Ledger, V: sympy.Matrix, before: DiseaseFree, value: sympy.Expr
) -> tuple[sympy.Basic, ...]:
    """Return what the domains leave open: the infected leave, and no count or rate is negative."""
    signs, model = ledger.signs, ledger.model
    minors = [block[:k, :k] for block in blocks(V) for k in range(1, min(block.rows, 6) + 1)]
    needed = [signs.positive((-1) ** m.rows * characteristic(m)[-1]) for m in minors]
    if sympy.false in needed:
        raise EpisymError(
            "the infected multiply even without the new infections, so some of these are missing",
            ASK_FOR_TERMS,
        )
    needed += [
        signs.positive(v, strict=False)
        for v in before.values.values()
        if v.free_symbols <= value.free_symbols
        if all(
            power.exp.is_Integer for power in v.atoms(sympy.Pow)
        )  # a root was chosen by its sign
    ]
    stated = Interior(model).with_shares()
    needed += [
        stated.positive(sign * rate, strict=rate in ledger.removal_rates)
        for rate, sign in ledger.contact_rates.items()
        if not rate.has(model.t)
    ]
    return tuple(dict.fromkeys(c for c in needed if c is not sympy.true))
