"""The state of the population before the infection comes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy

from episym.analysis.algebra.elimination import Elimination, is_polynomial
from episym.analysis.algebra.factors import coefficients, factored, is_defined, is_zero
from episym.analysis.algebra.forms import tidy
from episym.analysis.infection.populations import Populations
from episym.analysis.infection.terms import Ledger, State, Term, reachable
from episym.errors import EpisymError, listed
from episym.steps import Equation, Step

Point = dict[State, sympy.Expr]


@dataclass(frozen=True)
class DiseaseFree:
    values: Point
    closed: tuple[State, ...] = ()  # the states that the equations left open, and that got everyone
    drains: bool = False  # the susceptible do not stay, even without infection

    def step(self, section: str, infected: Sequence[State], given: bool) -> Step:
        sentence = "For the disease-free state, set {0} to 0" + ", take the given values" * given
        if self.drains:
            sentence += (
                ". No steady state has anyone to infect, so take the start, with all in {1}."
            )
        else:
            sentence += " and the change of every other state to 0."
            sentence += " That leaves {1} open, so take everyone to be susceptible." * bool(
                self.closed
            )
        point = tuple(Equation(x, value) for x, value in self.values.items())
        return Step(section, sentence, (list(infected), list(self.closed)), point)


def disease_free(
    ledger: Ledger, infected: Sequence[State], given: Mapping[State, sympy.Expr]
) -> DiseaseFree:
    """Solve for the states that are neither infected nor given."""
    known = {**dict.fromkeys(infected, sympy.S.Zero), **given}
    unknowns = [x for x in ledger.states if x not in known]
    if not unknowns:
        return DiseaseFree({x: known[x] for x in ledger.states})
    populations = Populations(ledger, infected)
    gains = [term for x in infected for term in ledger.terms[x] if term.gain]
    exposed = {x for term in gains for x in term.needs | ledger.sources(term)}
    susceptible = [x for x in unknowns if x in exposed]
    # Those who can be infected again are not there before the first infection.
    recovered = reachable(populations.onward, infected)
    naive = [
        x
        for x in susceptible
        if x not in recovered
        or not any(x in reachable(populations.onward, [y]) for y in exposed - recovered)
    ]
    values = _steady(ledger, known, unknowns, naive)
    drains = values is None
    if values is None:
        _refuse_growth(ledger, gains, naive)
        routes = {x: after.difference(infected) for x, after in populations.onward.items()}
        first = [x for x in naive if not any(x in reachable(routes, [y]) for y in naive if y != x)]
        values = {x: x if x in (first or naive) else sympy.S.Zero for x in unknowns}
    free = [x for x in unknowns if values[x] == x]
    carriers = [x for x in free if any(values[y].has(x) for y in naive)]
    values = {**known, **values}
    chosen = _everyone_susceptible(populations, values, carriers, free)
    chosen |= _the_rest(populations, values, [x for x in free if x not in carriers], given, exposed)
    point = {x: given[x] if x in given else tidy(values[x].xreplace(chosen)) for x in ledger.states}
    closed = tuple(x for x in naive if values[x].has(*carriers))
    return DiseaseFree(point, closed, drains)


def _ask(cause: str, states: Sequence[State]) -> EpisymError:
    pairs = ", ".join(f'"{x}": ...' for x in states[:4])
    return EpisymError(
        cause, f"Give it: r0(model, at={{{pairs}}}), or --at {states[0]}=VALUE for each state."
    )


def _steady(
    ledger: Ledger, known: Point, unknowns: list[State], naive: list[State]
) -> Point | None:
    """Return the steady state with the most states present, or None if it has nobody to infect."""
    model = ledger.model
    read = {x for term in ledger for x in term.value.free_symbols if x != term.state}
    equations = []
    for x in unknowns:
        terms = [t.value for t in ledger.terms[x] if not any(known.get(y) == 0 for y in t.needs)]
        change = ledger.signs.settled(sympy.Add(*terms).xreplace(known))
        # A counter of births or deaths never rests, and nothing depends on it.
        if x in read or change.has(x):
            equations.append(change)
    found = []
    for case in Elimination(unknowns, ledger.signs).cases(equations):
        values = {x: x for x in unknowns} | case.values()
        if root := _positive_root(ledger, case.equations, unknowns):
            values = {x: value.xreplace(root) for x, value in values.items()}
        elif case.equations:
            raise _ask(
                f"the disease-free value of {listed(naive or unknowns)} has no plain formula",
                naive or unknowns,
            )
        if not any(ledger.signs.sign(value) == -1 for value in values.values()):
            found.append(({x for x in unknowns if not is_zero(values[x])}, values))
    fullest = [v for present, v in found if not any(present < other for other, _ in found)]
    if len(fullest) != 1:
        how_many = "several disease-free steady states" if found else "no disease-free steady state"
        raise _ask(f"the model has {how_many}", naive or unknowns)
    values = fullest[0]
    if varying := [x for x in unknowns if values[x].has(model.t)]:
        raise _ask(f"the disease-free value of {listed(varying)} changes with time", varying)
    return None if naive and all(values[x] == 0 for x in naive) else values


def _positive_root(ledger: Ledger, equations: Sequence[sympy.Expr], unknowns: list[State]) -> Point:
    """Solve a quadratic with one root of each sign, as for a supply beside logistic growth."""
    present = [x for x in unknowns if any(equation.has(x) for equation in equations)]
    if len(equations) != 1 or len(present) != 1 or not is_polynomial(equations[0], present[0]):
        return {}
    parts = coefficients(equations[0], present[0])
    if len(parts) != 3 or ledger.signs.sign(parts[0] * parts[2]) != -1:
        return {}
    c, b, a = (tidy(part * (ledger.signs.sign(parts[2]) or 0)) for part in parts)
    return {present[0]: (sympy.sqrt(b**2 - 4 * a * c) - b) / (2 * a)} if a != 0 else {}


def _refuse_growth(ledger: Ledger, gains: list[Term], naive: list[State]) -> None:
    """A population that grows has no one size, which matters unless only shares do."""
    growing = [x for x in naive if ledger.signs.sign(ledger.net(x, x)) in (1, None)]
    doubled = {x: 2 * x for x in ledger.states}
    if growing and not all(is_zero(t.value.xreplace(doubled) - 2 * t.value) for t in gains):
        raise _ask(f"{listed(growing)} has no steady value without the infection", growing)


def _everyone_susceptible(
    populations: Populations, values: Point, carriers: list[State], free: list[State]
) -> Point:
    """Give each closed population the sum of its initial values."""
    initial = populations.ledger.model.initial
    seeds = {x: [y for y, value in values.items() if value.has(x)] for x in carriers}
    groups = {x: populations.members(seeds[x]) for x in carriers}
    chosen = {}
    for x, members in groups.items():
        shared = [y for y in members if any(y in groups[z] for z in carriers if z != x)]
        if any(
            y in carriers or (y in populations.infected and initial[y.name] != 0) for y in shared
        ):
            raise _ask(
                f"the equations leave open how the people divide among {listed(carriers)}", carriers
            )
        own = [y for y in members if y not in shared]
        empty = {y: sympy.S.Zero for y in free if y != x}
        size = sympy.Add(*(values[y] for y in own)).xreplace(empty)
        if (slope := factored(size.diff(x))).has(x):
            raise _ask(f"the disease-free value of {x} has no plain formula", [x])
        chosen[x] = (sympy.Add(*(initial[y.name] for y in own)) - size.xreplace({x: 0})) / slope
    return chosen


def _the_rest(
    populations: Populations,
    values: Point,
    free: list[State],
    given: Mapping[State, sympy.Expr],
    exposed: set[State],
) -> Point:
    """Choose the open states that are not susceptible: nobody has recovered or died yet."""
    ledger, model = populations.ledger, populations.ledger.model
    people = populations.members(exposed) if exposed else []
    read = {x for y in populations.infected for x in model.rates[y.name].free_symbols}
    chosen = {
        x: model.initial[x.name] if x in read and x not in people else sympy.S.Zero for x in free
    }
    for x in exposed.intersection(given):
        members = populations.members([x])
        total = sympy.Add(*(model.initial[y.name] for y in members))
        others = [y for y in members if y in free]
        # Whoever a given value leaves over, of a population of known size, is immune.
        if len(others) == 1 and all(s.name in model.parameters for s in total.free_symbols):
            rest = total - sympy.Add(*(values[y] for y in members if y not in free))
            if is_defined(rest) and not rest.has(*ledger.states):
                chosen[others[0]] = rest
    return chosen
