"""Which gains of the infected states are new infections, and which only move the infected on."""

from collections.abc import Collection, Sequence
from itertools import combinations

import sympy

from episym.analysis.algebra.factors import denominator
from episym.analysis.algebra.forms import shortest
from episym.analysis.infection.terms import Ledger, State, Term
from episym.errors import EpisymError


def new_infections(ledger: Ledger, infected: Sequence[State]) -> dict[State, sympy.Expr]:
    """Return the rate of new infections into each infected state."""
    gains = [
        term
        for x in infected
        for term in ledger.terms[x]
        if term.gain and len(term.needs.intersection(infected)) == 1
    ]
    verdicts = [_is_new(ledger, term, infected) for term in gains]
    new = [term for term, verdict in zip(gains, verdicts, strict=True) if verdict]
    sourceless = [term for term, verdict in zip(gains, verdicts, strict=True) if verdict is None]
    entries = {term.state for term in new}
    if entries:
        # What comes from nowhere into a state that infection never enters is shed, like a virus.
        sourceless = [term for term in sourceless if term.state in entries]
        if ledger.model.discrete:
            sourceless = [term for term in sourceless if not _is_survival(ledger, term)]
    for term in sourceless:
        if not term.flow and _may_be_a_move(ledger, term, sourceless, bool(entries)):
            shown = ledger.model.notation.text(term.value)
            cause = (
                f"the term {shown} of {term.state} may be new infections, or the infected moving"
            )
            raise _ask(cause, term)
    for term in new:
        if any(not _is_part_of(loss, term) for loss in _reversals(ledger, term)):
            shown = ledger.model.notation.text(
                ledger.net(term.state, term.monomial) * term.monomial
            )
            raise _ask(f"{shown} in {term.state} may be one rate of infection, or two flows", term)
    return {x: _rate(ledger, [t for t in new + sourceless if t.state == x]) for x in infected}


def _ask(cause: str, term: Term) -> EpisymError:
    return EpisymError(
        cause,
        "Declare the model by flows, or name the new infections of each state: "
        f'r0(model, new_infections={{"{term.state}": ...}}), or --new {term.state}=TERM.',
    )


def _reversals(ledger: Ledger, gain: Term) -> list[Term]:
    """Return the losses by the same contact that may be part of its rate, as in b·S·I - c·S·I."""
    if gain.flow or len(gain.needs) < 2:
        return []
    x, contact = gain.state, gain.monomial
    losses = [term for term in ledger.terms[x] if not term.gain and term.monomial == contact]
    # If the susceptible lose the gain and no less, what the infected lose is their own affair.
    returned = any(
        term.gain and term.monomial == contact and term.state in gain.needs - {x} for term in ledger
    )
    return [loss for loss in losses if returned or _is_part_of(loss, gain)]


def _is_part_of(loss: Term, gain: Term) -> bool:
    """Tell u·β beside β, which is (1 - u)·β multiplied out."""
    return not denominator(loss.coefficient / gain.coefficient)


def _is_survival(ledger: Ledger, gain: Term) -> bool:
    """Tell p·I, or γ·μ·I from (1 - γ)·(1 - μ)·I, from a birth in the step I + q·I - γ·I."""
    own = [term for term in ledger.terms[gain.state] if term.monomial == gain.state]
    losses = [t.coefficient for t in own if not t.gain and not t.coefficient.is_Number]
    return gain in own and (
        all(term.coefficient != 1 for term in own)
        or any(not denominator(gain.coefficient / (a * b)) for a, b in combinations(losses, 2))
    )


def _is_new(ledger: Ledger, gain: Term, infected: Collection[State]) -> bool | None:
    """Return None for a gain that no state loses and that needs no contact."""
    if sources := ledger.sources(gain):
        return not sources.issubset(infected)
    if len(gain.needs) > 1 or ledger.saturation(gain):
        return True
    return False if _undoes_a_loss(ledger, gain, infected) or ledger.stays(gain) else None


def _undoes_a_loss(ledger: Ledger, gain: Term, infected: Collection[State]) -> bool:
    """Tell a part of a rate of leaving, as in γ·(1 - u(t)) or μ₀ + (μ₁ - μ₀)·b/(b + I)."""
    ratios = [
        -gain.coefficient / loss.coefficient
        for loss in ledger.terms[gain.state]
        if not loss.gain and loss.monomial == gain.monomial and loss.flow is gain.flow
    ]
    if gain.coefficient.has(*infected):
        return any(r.xreplace(dict.fromkeys(infected, sympy.S.Zero)) == 1 for r in ratios)
    # Without contacts, μ·R(t)·I - μ·I is infection and recovery.
    contacts = any(term.gain and len(term.needs) > 1 for term in ledger)
    present = gain.coefficient.free_symbols
    return contacts and any(r.has(ledger.model.t) and r.free_symbols < present for r in ratios)


def _may_be_a_move(ledger: Ledger, gain: Term, sourceless: list[Term], contacts: bool) -> bool:
    """Tell whether an equation may hide the gain's source in a loss that sums several rates."""
    (driver,) = gain.needs
    if driver == gain.state:
        stays = [t for t in ledger.terms[driver] if t.gain and t.monomial == driver]
        return ledger.model.discrete and all(term in sourceless for term in stays)
    elsewhere = sum(ledger.net(x, driver) for x in ledger.states if x != gain.state)
    if ledger.signs.sign(elsewhere) in (0, 1):
        return False  # all who leave arrive somewhere else
    shares = [ledger.model.at_defaults(share - 1) for share in ledger.shares(gain, driver)]
    several = len({term.state for term in sourceless}) > 1
    return contacts or several or not all(excess.is_positive for excess in shares)


def _rate(ledger: Ledger, gains: list[Term]) -> sympy.Expr:
    flows = {
        id(term.flow): term.flow.change(term.state.name) * term.flow.rate
        for term in gains
        if term.flow
    }
    terms = [term for term in gains if not term.flow]
    slowing = dict.fromkeys(
        loss for term in terms for loss in (*ledger.saturation(term), *_reversals(ledger, term))
    )
    written = sympy.Add(*(term.value for term in (*terms, *slowing)))
    return shortest(sympy.Add(*flows.values(), written))
