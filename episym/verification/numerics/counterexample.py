"""The search for values at which an identity fails, however slightly."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from math import floor
from random import Random

import sympy

from episym.verification.formulas import Formulas
from episym.verification.identities import Identity
from episym.verification.numerics.edges import edges_in, on_edge, zero_of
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
from episym.verification.report import Witness, apart

SAMPLES = 60
SPREADS = (3, 10, 100, 10_000)
SIDES = (Fraction(1, 2), Fraction(999, 1000), Fraction(1001, 1000), Fraction(2))
SENTENCES = {
    "start": "{name} starts at {left} by the formula, and at {right} by the model",
    "slope": "{name}' is {left} by the formula, and {right} by the equation",
    "step": "the next {name} is {left} by the formula, and {right} by the equation",
    "switch": "the formula for {name} jumps from {right} to {left}",
    "value": "{name} is {left} by the formula, and {right} by the model",
    "link": "the change of {name} is {right} by the first model, and {left} by the second",
}


class Search:
    """Tries samples near and far, and on both sides of every condition in the formulas."""

    def __init__(self, formulas: Formulas, reference: Reference) -> None:
        self._formulas, self._reference = formulas, reference
        self.count = 0  # the points at which every identity held
        self.error = 0.0

    def witness(self, identities: Sequence[Identity]) -> Witness | None:
        testable = [found for identity in identities if (found := self._testable(identity))]
        for sample, time in self._points(testable):
            if not meets_assumptions(self._formulas, sample):
                continue
            precise = [Precise(self._formulas, sample, digits, noisy=True) for digits in DIGITS]
            held = 0
            for identity in testable:
                try:
                    witness = self._test(identity, precise, sample, time)
                except Undefined:
                    continue
                if witness and self._exists(sample, witness.time):
                    return witness
                held += not witness
            self.count += held == len(testable)
        return None

    def _test(
        self, identity: Identity, precise: list[Precise], sample: Sample, time: Fraction
    ) -> Witness | None:
        when = time if identity.onward else Fraction(str(precise[0].value(identity.time).real))
        if identity.kind == "switch" and when <= exact(self._formulas.model.start):
            return None
        self.error, witness = refutation(identity, precise, sample, when) or (0.0, None)
        return witness

    def _exists(self, sample: Sample, time: float) -> bool:
        """Tell whether the model has a solution to speak of, which it has not past a blow-up."""
        if time == float(self._formulas.model.start):
            return self._reference.course(sample) is not None
        return self._reference.reaches(sample, time)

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

    def _points(self, identities: Sequence[Identity]) -> Iterator[tuple[Sample, Fraction]]:
        formulas, random = self._formulas, Random(SEED)
        edges = edges_in(formulas, [side for i in identities for side in (i.left, i.right)])
        for k, sample in enumerate(islice(samples(formulas, SPREADS), SAMPLES)):
            # Not a round number, at which a switch might be.
            elapsed = rounded(10 ** random.uniform(-1, 1 + k % 3), 2) + Fraction(1, 1000)
            yield sample, self._time(elapsed)
            for edge in edges if 1 <= k <= 4 else ():
                yield from self._around(edge, sample, elapsed)

    def _around(
        self, edge: sympy.Expr, sample: Sample, elapsed: Fraction
    ) -> Iterator[tuple[Sample, Fraction]]:
        formulas, model = self._formulas, self._formulas.model
        if edge.has(model.t):
            precise, start = Precise(formulas, sample, DIGITS[0]), exact(model.start)
            turn = zero_of(lambda x: precise.value(edge, precise.at(start + x)), elapsed)
            if turn is not None and turn > 0:
                steps = (turn - 1, turn, turn + 1) if model.discrete else (turn * s for s in SIDES)
                yield from ((sample, self._time(rounded(float(x), 7))) for x in steps if x >= 0)
        elif found := on_edge(formulas, edge, sample):
            there, name = found
            values = [there[name] * s for s in SIDES] if there[name] else [-sample[name]]
            for value in (there[name], *(rounded(float(v), 6) for v in values)):
                if model.domains[name].holds(float(value)):
                    # Early, for a far edge may make the solution grow past all floats.
                    for x in (elapsed, 1 / (1 + abs(value)) / 7):
                        yield there | {name: value}, self._time(rounded(float(x), 4))

    def _time(self, elapsed: Fraction) -> Fraction:
        model = self._formulas.model
        return exact(model.start) + (floor(elapsed) if model.discrete else elapsed)


def refutation(
    identity: Identity, precise: Sequence[Precise], sample: Sample, time: Fraction
) -> tuple[float, Witness] | None:
    """Return the relative error and the witness, if the identity is false at this point.

    A difference counts when it stays the same as the digits grow, which rounding never does.
    """
    rough = None
    for p in precise:
        scope = p.at(time)
        left, right = p.value(identity.left, scope), p.value(identity.right, scope)
        difference, size = left - right, max(abs(left), abs(right))
        if rough is not None and abs(difference - rough) < 1e-2 * abs(difference):
            ours, theirs = apart(left, right)
            sentence = SENTENCES[identity.kind].format(name=identity.name, left=ours, right=theirs)
            found = (float(time), _real(left), _real(right), sentence)
            return float(abs(difference) / size), Witness(identity.name, as_floats(sample), *found)
        if rough is not None and abs(difference) <= max(1e-20 * size, 1e-50):
            break
        rough = difference
    return None


def _real(z: Number) -> float:
    return float(z.real) if abs(z.imag) <= 1e-20 * abs(z) else float("nan")
