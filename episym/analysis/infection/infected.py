"""The infected states: those on a cycle by which infection brings about more of itself."""

from collections import defaultdict

from sympy.utilities.iterables import strongly_connected_components

from episym.analysis.infection.new_infections import new_infections
from episym.analysis.infection.terms import Ledger, State, Term
from episym.errors import EpisymError

ASK = 'Name the infected states: r0(model, infected=["E", "I"]), or --infected E,I.'


class NoInfection(EpisymError):
    """Nothing in the model reproduces."""


def infected_states(ledger: Ledger) -> list[State]:
    gains = [term for term in ledger if term.gain and _is_lowest(ledger, term)]
    vanishing = _can_vanish(ledger)
    links = [(y, term) for term in gains for y in _drivers(ledger, term, vanishing)]
    edges = {(y, term.state) for y, term in links}
    cycles = []
    for part in strongly_connected_components((ledger.states, sorted(edges, key=str))):
        inside = [term for y, term in links if y in part and term.state in part]
        if inside and vanishing.issuperset(part):
            cycles.append((part, inside))
    # Hosts multiply too, so the cycles with the plainest sign of contagion are the ones.
    found = (
        [part for part, inside in cycles if any(_infects(ledger, term, part) for term in inside)]
        or [part for part, inside in cycles if any(map(ledger.saturation, inside))]
        or [part for part, _ in cycles if any(new_infections(ledger, part).values())]
    )
    if not found:
        if contact := next((term for term in gains if len(term.needs) > 1), None):
            raise NoInfection(
                f"no infection was found that could die out, or that {contact.state} passes on", ASK
            )
        raise NoInfection(
            "no state brings about more of itself, so nothing counts as infected", ASK
        )
    infected = {x for part in found for x in part}
    susceptible = {x for t in gains if len(t.needs) > 1 for x in ledger.sources(t)} - infected
    # What feeds the infected states must be empty as well, such as a pool of latent infection.
    while feed := next(
        (t for x in infected for t in ledger.terms[x] if not t.needs & infected), None
    ):
        more = _drivers(ledger, feed, vanishing) - susceptible
        if not more:
            raise EpisymError(
                f"there is no disease-free state: {feed.state} changes by "
                f"{ledger.model.notation.text(feed.value)} when nobody is infected",
                "Set that term to 0, with model.subs or --set.",
            )
        infected |= more
    return [x for x in ledger.states if x in infected]


def _infects(ledger: Ledger, gain: Term, part: list[State]) -> bool:
    """Tell a contact that draws on others from one within the cycle, as of enzyme and substrate."""
    sources = ledger.sources(gain)
    return len(gain.needs) > 1 and not (sources and sources.issubset(part))


def _is_lowest(ledger: Ledger, term: Term) -> bool:
    """Tell a contact S·I from a correction to it, such as the S·I·M of (1 - M)·S·I."""
    return not any(
        len(other.needs) > 1
        and other.monomial != term.monomial
        and (term.monomial / other.monomial).as_numer_denom()[1] == 1
        for other in ledger.terms[term.state]
    )


def _drivers(ledger: Ledger, term: Term, vanishing: set[State]) -> set[State]:
    """Return the states that bring a gain about: in a contact, those that it does not use up."""
    present = vanishing & term.needs
    return set(present - ledger.sources(term) or present) if len(term.needs) > 1 else set(present)


def _can_vanish(ledger: Ledger) -> set[State]:
    """Return the largest set of states that stay 0 once they all are."""
    states = set(ledger.states)
    fed: dict[State, list[Term]] = defaultdict(list)
    for term in ledger:
        if term.gain:
            fed[term.state].append(term)
    while lost := {x for x in states if any(not term.needs & states for term in fed[x])}:
        states -= lost
    return states
