"""Which states hold the same people."""

from collections.abc import Collection

from episym.analysis.infection.terms import Ledger, State, reachable


class Populations:
    """The moves between states, leaving out counters such as all cases so far."""

    def __init__(self, ledger: Ledger, infected: Collection[State]) -> None:
        self.ledger, self.infected = ledger, infected
        self.onward: dict[State, set[State]] = {x: set() for x in ledger.states}
        self.back: dict[State, set[State]] = {x: set() for x in ledger.states}
        self._read = {x for term in ledger for x in term.value.free_symbols if x != term.state}
        self._read |= {
            t.state
            for t in ledger
            if not t.gain and t.state in t.needs and not ledger.model.discrete
        }
        for term in ledger:
            sources = ledger.sources(term) if term.gain else set()
            # In T + V -> I the cell is infected and the virus is spent.
            for source in sources.difference(infected) or sources:
                self.onward[source].add(term.state)
                self.back[term.state].add(source)

    def members(self, seeds: Collection[State]) -> list[State]:
        """Return the states that those of the seeds come from or go to."""
        ledger, model = self.ledger, self.ledger.model
        uninfected = {x: before.difference(self.infected) for x, before in self.back.items()}
        found = reachable(self.onward, reachable(uninfected, seeds))
        # S(0) := N - I(0) says so outright.
        counted = {y for x in seeds for y in model.initial[x.name].free_symbols}
        sure = {
            x
            for x in ledger.states
            if model.initial[x.name] in counted
            and model.initial[x.name].name.startswith(f"{x.name}(")
        }
        members = sure | (found & {*self._read, *seeds})
        for x in ledger.states:
            if x in found and x not in members and self._receives_a_loss(x, members):
                members.add(x)
        return [x for x in ledger.states if x in members]

    def _receives_a_loss(self, x: State, members: set[State]) -> bool:
        """Tell whether the members lose what x gains. If not, x counts them a second time."""
        ledger = self.ledger
        gains = {t.monomial for t in ledger.terms[x] if t.gain and t.monomial != x}
        return all(ledger.signs.sign(sum(ledger.net(y, m) for y in members)) == -1 for m in gains)
