"""The search for values at which an identity fails, however slightly."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice, repeat
from math import floor
from random import Random
from typing import NamedTuple

import sympy

from episym.verification.formulas import Formulas
from episym.verification.identities import Identity
from episym.verification.numerics.edges import edges_in, on_edge
from episym.verification.numerics.precise import DIGITS, Number, Precise, Undefined
from episym.verification.numerics.reference import Reference
from episym.verification.numerics.samples import (
    SEED,
    Sample,
    as_floats,
    exact,
    meets_assumptions,
    rounded,
    samples,
)
from episym.verification.numerics.turns import Turns
from episym.verification.report import Witness, apart

SAMPLES, SAMPLES_AT_TURNS = 60, 8
SPREADS = (3, 10, 100, 10_000)
SIDES = (Fraction(1, 2), Fraction(999, 1000), Fraction(1001, 1000), Fraction(2))
# At a turn, a difference between two pieces that is not a jump shrinks along with these.
NUDGES = (Fraction(1, 10**10), Fraction(1, 10**14), Fraction(1, 10**18))
SENTENCES = {
    "start": "{name} starts at {left} by the formula, and at {right} by the model",
    "slope": "{name}' is {left} by the formula, and {right} by the equation",
    "step": "the next {name} is {left} by the formula, and {right} by the equation",
    "switch": "the formula for {name} jumps from {right} to {left}",
    "jump": "the formula for {name} jumps by {left}",
    "value": "{name} is {left} by the formula, and {right} by the model",
    "link": "the change of {name} is {right} by the first model, and {left} by the second",
}


class Failure(NamedTuple):
    error: float  # relative
    witness: Witness
    sample: Sample


class Search:
    """Tries samples near and far, and on both sides of every condition in the formulas."""

    def __init__(self, formulas: Formulas, reference: Reference) -> None:
        self._formulas, self._reference = formulas, reference
        self.count = 0  # the points at which every identity held
        self._reached: dict[tuple[frozenset, float], bool | None] = {}

    def failure(self, identities: Sequence[Identity]) -> Failure | None:
        formulas, random = self._formulas, Random(SEED)
        testable = [found for identity in identities if (found := self._testable(identity))]
        sides = [side for identity in testable for side in (identity.left, identity.right)]
        edges = [edge for edge in edges_in(formulas, sides) if not edge.has(formulas.model.t)]
        turns = Turns(formulas, sides)
        for k, sample in enumerate(islice(samples(formulas, SPREADS), SAMPLES)):
            # Not a round number, at which a switch might be.
            elapsed = rounded(10 ** random.uniform(-1, 1 + k % 3), 2) + Fraction(1, 1000)
            points = [(sample, self._time(elapsed))]
            for edge in edges if 1 <= k <= 4 else ():
                points += self._around(edge, sample, elapsed)
            for values in [sample] * (k < SAMPLES_AT_TURNS) + [self._slowed(sample)] * (k == 1):
                if failure := self._at_turns(testable, turns, values):
                    return failure
            failures = (one for point in points for one in self._failures(testable, *point))
            if failure := next(filter(self._exists, failures), None):
                return failure
        return None

    def _slowed(self, sample: Sample) -> Sample:
        """Return tiny parameters, with which growth does not drown an error at a late turn."""
        model = self._formulas.model
        tiny = {name: sample[name] / 10**12 for name in model.parameters}
        return sample | {name: x for name, x in tiny.items() if model.domains[name].holds(float(x))}

    def _at_turns(self, identities: list[Identity], turns: Turns, sample: Sample) -> Failure | None:
        """Look on both sides of each switch and step in time."""
        formulas, precise = self._formulas, self._precise(sample)
        onward = [identity for identity in identities if identity.onward]

        def failures(*elapsed: Fraction) -> list[Failure]:
            times = (self._time(rounded(float(x), 15)) for x in elapsed if x >= 0)
            return [one for time in times for one in self._failures(onward, sample, time)]

        for turn in turns.times(precise[0]) if meets_assumptions(formulas, sample) else ():
            if formulas.model.discrete:
                before, after, further = failures(turn - 2), failures(turn - 1, turn, turn + 1), []
            else:
                half, earlier, later, double = (rounded(float(turn), 4) * side for side in SIDES)
                before, after, further = failures(earlier), failures(later), failures(half, double)
                after[:0] = self._jumps(turns, turn, precise, sample)
            for failure in (*before, *after, *further):
                # What held until the turn fails because of it, even if it is too late to integrate.
                if self._exists(failure, if_too_far=not before and failure in after):
                    return failure
        return None

    def _jumps(
        self, turns: Turns, turn: Fraction, precise: list[Precise], sample: Sample
    ) -> Iterator[Failure]:
        times = [self._time(turn * (1 + nudge)) for nudge in NUDGES]
        with suppress(Undefined):
            for jump in turns.jumps(precise[0], turn):
                if failure := refutation(jump, precise, sample, times):
                    time = float(self._time(turn))
                    yield failure._replace(witness=replace(failure.witness, time=time))

    def _failures(
        self, identities: list[Identity], sample: Sample, time: Fraction
    ) -> Iterator[Failure]:
        if not meets_assumptions(self._formulas, sample):
            return
        precise, start, held = self._precise(sample), exact(self._formulas.model.start), 0
        for identity in identities:
            with suppress(Undefined):
                when = time
                if not identity.onward:
                    when = Fraction(str(precise[0].value(identity.time).real))
                idle = identity.kind == "switch" and when <= start
                if not idle and (failure := refutation(identity, precise, sample, repeat(when))):
                    yield failure
                else:
                    held += 1
        self.count += held == len(identities)

    def _precise(self, sample: Sample) -> list[Precise]:
        return [Precise(self._formulas, sample, digits, noisy=True) for digits in DIGITS]

    def _exists(self, failure: Failure, if_too_far: bool = False) -> bool:
        """Tell whether the model has a solution to speak of, which it has not past a blow-up."""
        sample, time = failure.sample, failure.witness.time
        if time == float(self._formulas.model.start):
            return self._reference.course(sample) is not None
        if (key := (frozenset(sample.items()), time)) not in self._reached:
            self._reached[key] = self._reference.reaches(sample, time)
        reached = self._reached[key]
        return if_too_far if reached is None else reached

    def _testable(self, identity: Identity) -> Identity | None:
        """Return the identity, or its part at the start if it holds states without a formula."""
        formulas, model = self._formulas, self._formulas.model
        if not (identity.left.free_symbols | identity.right.free_symbols) & formulas.unknown:
            return identity
        if identity.time != model.start:
            return None
        tangents = {
            x: model.initial[x.name] + formulas.at_start(formulas.rate(x)) * (model.t - model.start)
            for x in formulas.unknown
        }
        left, right = (side.xreplace(tangents) for side in (identity.left, identity.right))
        return Identity(identity.name, identity.kind, left, right, model.start)

    def _around(
        self, edge: sympy.Expr, sample: Sample, elapsed: Fraction
    ) -> Iterator[tuple[Sample, Fraction]]:
        if found := on_edge(self._formulas, edge, sample):
            there, name = found
            values = [there[name] * s for s in SIDES] if there[name] else [-sample[name]]
            for value in (there[name], *(rounded(float(v), 6) for v in values)):
                if self._formulas.model.domains[name].holds(float(value)):
                    # Early, for a far edge may make the solution grow past all floats.
                    for x in (elapsed, 1 / (1 + abs(value)) / 7):
                        yield there | {name: value}, self._time(rounded(float(x), 4))

    def _time(self, elapsed: Fraction) -> Fraction:
        model = self._formulas.model
        return exact(model.start) + (floor(elapsed) if model.discrete else elapsed)


def refutation(
    identity: Identity, precise: Sequence[Precise], sample: Sample, times: Iterable[Fraction]
) -> Failure | None:
    """Return what shows that the identity is false at this point, with a time for each precision.

    A difference counts when it stays the same as the digits grow, which rounding never does.
    """
    rough = None
    for p, time in zip(precise, times, strict=False):
        scope = p.at(time)
        left, right = p.value(identity.left, scope), p.value(identity.right, scope)
        difference, size = left - right, max(abs(left), abs(right))
        if rough is not None and abs(difference - rough) < 1e-2 * abs(difference):
            ours, theirs = apart(left, right)
            sentence = SENTENCES[identity.kind].format(name=identity.name, left=ours, right=theirs)
            found = (float(time), _real(left), _real(right), sentence)
            witness = Witness(identity.name, as_floats(sample), *found)
            return Failure(float(abs(difference) / size), witness, sample)
        if rough is not None and abs(difference) <= max(1e-20 * size, 1e-50):
            break
        rough = difference
    return None


def _real(z: Number) -> float:
    return float(z.real) if abs(z.imag) <= 1e-20 * abs(z) else float("nan")
