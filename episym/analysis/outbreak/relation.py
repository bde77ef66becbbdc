"""Limits without the time course: where only infection is nonlinear, and nobody comes back.

With S' = -S·(b·x) for each susceptible class and x' = -P·S' - V·x for the stages in between, both
can be integrated over all time (Arino and others 2007, doi:10.3934/mbe.2007.4.159).
"""

from dataclasses import dataclass

import sympy

from episym.analysis.algebra.factors import factored, is_zero
from episym.analysis.algebra.forms import oriented, shortest, size, tidy
from episym.analysis.algebra.interior import Interior, counting_states
from episym.analysis.algebra.spectrum import blocks, characteristic, dot, inverse
from episym.analysis.infection.terms import State
from episym.analysis.outbreak.uninfected import Uninfected
from episym.analysis.rest.edges import off_the_edges
from episym.analysis.rest.stability import decay
from episym.analysis.result import fresh, symbols
from episym.analysis.totals import with_totals
from episym.models.model import Model
from episym.models.statements import initial_name
from episym.steps import Equation, Step

SECTION = "The final size"
SHORT = 8  # names and numbers in a rate of leaving whose sign is asked for


@dataclass(frozen=True)
class Outbreak:
    """The model in the form above. `linear` holds what is left of each change beside infection."""

    model: Model
    forces: dict[State, sympy.Expr]  # susceptible class → its rate of infection
    shares: dict[State, list[sympy.Expr]]  # other state → its share of each class's infections
    linear: dict[State, sympy.Expr]
    stages: list[State]


@dataclass(frozen=True)
class Relation:
    ends: dict[State, sympy.Symbol]  # susceptible class → the symbol of its limit
    roots: dict[sympy.Symbol, sympy.Expr]  # that symbol, or S(0) → its value
    limits: dict[State, sympy.Expr]  # in those symbols
    condition: sympy.Basic
    may_grow: bool  # as a linear model may, where the condition fails
    invariants: tuple[sympy.Expr, ...]
    steps: tuple[Step, ...]
    equations: tuple[Equation, ...]  # the roots as they are shown


def _outbreak(model: Model) -> Outbreak | None:
    change = with_totals(model)
    states = set(change)
    if any(rate.has(model.t, sympy.Piecewise, sympy.Min, sympy.Max) for rate in change.values()):
        return None
    signs, forces = Interior(model).with_shares(), {}
    for x in symbols(model, counting_states(model)) if not model.discrete else ():
        force = factored(-change[x] / x)
        infectors = force.free_symbols & states
        if not infectors or x in infectors or not _is_linear(force, states):
            continue
        if all(signs.sign(force.diff(y)) == 1 for y in infectors):
            forces[x] = force
    others = [x for x in change if x not in forces]
    shares = {
        y: [factored(change[y].diff(x) / force) for x, force in forces.items()] for y in others
    }
    if any(e.has(*forces) for e in forces.values()) or any(
        e.has(*states) for row in shares.values() for e in row
    ):
        return None
    linear = {y: change[y].xreplace(dict.fromkeys(forces, sympy.S.Zero)) for y in others}
    if not all(_is_linear(rest, states) for rest in linear.values()):
        return None
    stages = [y for y in others if any(e.has(y) for e in (*forces.values(), *linear.values()))]
    return Outbreak(model, forces, shares, linear, stages) if stages else None


def final_size_relation(model: Model) -> Relation | None:
    if not (form := _outbreak(model)):
        return None
    stages = form.stages
    signs = Interior(model).with_shares()
    V = sympy.Matrix([[signs.shortest(-form.linear[x].diff(y)) for y in stages] for x in stages])
    stays, fades = inverse(V), decay(-V, signs, model.discrete)
    if stays is None or fades.neutral or fades.condition is sympy.false:
        return None
    fading = signs.given(fades.condition)
    entering = [[form.shares[y][k] for y in stages] for k in range(len(form.forces))]

    def harvest(rate: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
        """Return the rate's integral for one who starts in each stage, and for a new case."""
        each = [
            shortest(dot([rate.diff(y) for y in stages], stays.col(j))) for j in range(len(stages))
        ]
        return each, [shortest(dot(shares, each)) for shares in entering]

    def weighted(weights: list[sympy.Expr], values: list[sympy.Expr]) -> sympy.Expr:
        return sympy.Add(*(w * value for w, value in zip(weights, values, strict=True)))

    seeds = [model.at_start(y) for y in stages]
    starts = [model.at_start(x) for x in form.forces]
    ends = {x: at_the_end(model, x.name) for x in form.forces}
    each, K = ([part[k] for part in map(harvest, form.forces.values())] for k in (0, 1))
    if any(signs.sign(entry) not in (0, 1) for row in (*each, *K) for entry in row):
        return None
    c = [shortest(weighted(row, seeds)) for row in each]
    limits: dict[State, sympy.Expr] = {**dict.fromkeys(stages, sympy.S.Zero), **ends}
    for y in form.linear.keys() - stages:
        own, per_case = harvest(form.linear[y])
        per_case = [shortest(a + b) for a, b in zip(per_case, form.shares[y], strict=True)]
        first, seeded = model.at_start(y), shortest(weighted(own, seeds))
        lost = [_start(model, x) - end for x, end in ends.items()]
        gained = first + oriented(seeded, fading.looks_negative) + weighted(per_case, lost)
        whole = first + seeded + weighted(per_case, starts)
        whole = tidy(whole) if size(factored(whole)) < 2 * size(whole) else whole
        limits[y] = (
            min(gained, whole - weighted(per_case, list(ends.values())), key=size)
            if ends
            else gained
        )
    invariants = []
    for k, x in enumerate(form.forces):
        scale = K[k][k] or sympy.S.One
        weights = [shortest(w / scale) for w in (*K[k], *each[k])]
        invariants.append(
            weighted(weights, [*form.forces, *stages]) - shortest(1 / scale) * sympy.log(x)
        )
    roots, equations, steps = _roots(form, list(ends.values()), starts, c, K)
    roots |= {_start(model, x): first for x, first in zip(ends, starts, strict=True)}
    # Where a rate of leaving is 0 people stay for ever, although that rate may cancel in the end.
    # And without damping, waves go on for ever.
    exits = [characteristic(block)[-1] for block in blocks(-V)]
    # The 1 - R of a rate of leaving may not be the share that it was taken for.
    stated = Interior(model).given(fades.condition)
    shares = [stated.positive(leaving) for leaving in exits if size(leaving) < SHORT]
    ending = sympy.And(fades.condition, *shares)
    condition = ending & off_the_edges(model, [*exits, *fades.nonzero], ending)
    opening = _opening(form, V, stays, list(ends.values()))
    kept = tuple(
        Equation(h, h.xreplace({x: _start(model, x) for x in [*ends, *stages]})) for h in invariants
    )
    sentence = "Stopped at any time, the same sums give a quantity that keeps its initial value."
    steps[1:1] = [Step(SECTION, sentence, (), kept, detail=True)] * bool(kept)
    may_grow = not ends and ending is not sympy.true
    return Relation(
        ends, roots, limits, condition, may_grow, tuple(invariants), (*opening, *steps), equations
    )


def at_the_end(model: Model, name: str) -> sympy.Symbol:
    # A name with an index of its own has no room for another.
    return fresh(model, f"{name}_inf" if name.isalpha() else f"{name}(∞)", real=True)


def _is_linear(expression: sympy.Expr, states: set[State]) -> bool:
    present = expression.free_symbols & states
    at_zero = expression.xreplace(dict.fromkeys(present, sympy.S.Zero))
    return is_zero(at_zero) and not any(factored(expression.diff(x)).has(*states) for x in present)


def _start(model: Model, x: State) -> sympy.Expr:
    value = model.at_start(x)
    return value if value.is_Atom else model.symbols[initial_name(x.name, model.start)]


def _opening(
    form: Outbreak,
    V: sympy.Matrix,
    stays: sympy.Matrix,
    ends: list[sympy.Symbol],
) -> list[Step]:
    model, stages, classes = form.model, form.stages, list(form.forces)
    lost = [_start(model, x) - end for x, end in zip(classes, ends, strict=True)]
    total = sympy.Sum if model.discrete else sympy.Integral
    areas = {
        y: total(sympy.Function(y.name)(model.t), (model.t, model.start, sympy.oo)) for y in stages
    }
    arrivals = [
        _start(model, y) + sympy.Add(*(p * n for p, n in zip(form.shares[y], lost, strict=True)))
        for y in stages
    ]
    balances = tuple(
        Equation(-form.linear[y].xreplace(areas), n) for y, n in zip(stages, arrivals, strict=True)
    )
    solved = tuple(
        Equation(
            areas[y],
            sympy.Add(*(shortest(w) * n for w, n in zip(stays.row(i), arrivals, strict=True))),
        )
        for i, y in enumerate(stages)
    )
    first = "In the end nobody is left in {0}. Add up each change over all time"
    first += ", writing the new infections as the fall of {1}." if classes else "."
    steps = [
        Step(SECTION, first, (stages, classes), balances),
        Step(SECTION, "Solve these linear equations.", (), solved, detail=True),
    ]
    if classes:
        logs = tuple(
            Equation(sympy.log(_start(model, x) / end), force.xreplace(areas))
            for (x, force), end in zip(form.forces.items(), ends, strict=True)
        )
        steps.append(
            Step(
                SECTION,
                "Divide the equation of {0} by the state itself, and integrate over all time.",
                (classes,),
                logs,
            )
        )
    return steps


def _roots(
    form: Outbreak,
    ends: list[sympy.Symbol],
    starts: list[sympy.Expr],
    c: list[sympy.Expr],
    K: list[list[sympy.Expr]],
) -> tuple[dict[sympy.Symbol, sympy.Expr], tuple[Equation, ...], list[Step]]:
    model = form.model
    named = [_start(model, x) for x in form.forces]
    lost = [start - end for start, end in zip(named, ends, strict=True)]
    relations = tuple(
        Equation(
            sympy.log(start / end),
            sympy.Add(seed, *(k * n for k, n in zip(row, lost, strict=True))),
        )
        for start, end, seed, row in zip(named, ends, c, K, strict=True)
    )
    steps = [
        Step(SECTION, "Put in the integrals. This is the final-size relation.", (), relations)
    ] * bool(ends)
    if len(ends) != 1:
        entries = [*starts, *c, *(k for row in K for k in row)]
        return {end: Uninfected(i, *entries) for i, end in enumerate(ends, 1)}, relations, steps
    (end,), (start,), (seed,), ((k,),) = ends, starts, c, K
    if k == 0:
        return {end: start * sympy.exp(-seed)}, (Equation(end, named[0] * sympy.exp(-seed)),), steps

    def root(start: sympy.Expr, k: sympy.Expr, seed: sympy.Expr) -> sympy.Expr:
        return -sympy.LambertW(-k * start * sympy.exp(-shortest(seed + k * start))) / k

    k_, c_, w = fresh(model, "k"), fresh(model, "c"), fresh(model, "w")
    shown: tuple[Equation, ...] = (Equation(end, root(named[0], k, seed)),)
    if size(k) > 4 or len(form.stages) > 1:
        shown = (Equation(end, root(named[0], k_, c_)), Equation(k_, k), Equation(c_, seed))
    rearranged = Equation(w * sympy.exp(w), -k_ * named[0] * sympy.exp(-c_ - k_ * named[0]))
    steps.append(
        Step(
            SECTION,
            "With the names below, and {2}, the relation takes the form that Lambert's W solves. "
            "Since {3} falls, take the branch above -1.",
            (k_, c_, Equation(w, -k_ * end), list(form.forces)),
            (Equation(k_, k), Equation(c_, seed), rearranged),
        )
    )
    # Without a first case nothing happens, while W would give the outbreak of a vanishing one.
    seeded = sympy.Ne(sympy.fraction(shortest(seed))[0], 0)
    return {end: sympy.Piecewise((root(start, k, seed), seeded), (start, True))}, shown, steps
