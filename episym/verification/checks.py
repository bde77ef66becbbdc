"""The three checks, each within its time: the proof, the printed formula and the evaluator."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import islice
from math import isfinite

import sympy

from episym.deadline import Budget, OutOfTime, within
from episym.errors import EpisymError
from episym.verification.formulas import Formulas
from episym.verification.identities import Identity
from episym.verification.numerics.comparison import Comparison, Values
from episym.verification.numerics.counterexample import Search
from episym.verification.numerics.edges import edges_in, on_edge, without_roots
from episym.verification.numerics.precise import Unsupported
from episym.verification.numerics.reference import Course, Reference
from episym.verification.numerics.samples import Sample, meets_assumptions, samples
from episym.verification.proof.prover import Prover
from episym.verification.proof.residues import CHANCE
from episym.verification.proof.ring import Unproved
from episym.verification.report import Check

SECONDS = 30
SAMPLES = 6
MOST_DRAWS = 30
EDGE_SECONDS = 0.3
# Shares of the whole time. More samples add little, so the cross-checks stop early where they can.
FIRST_TRY, PROOF, AMPLE, AMPLE_FOR_EDGES = 0.08, 0.75, 0.025, 0.06
BY_SUBSTITUTION = "by substitution into the equations and the initial values"
NO_TIME = "there was not time; pass a larger `seconds`"
NOT_ALL = " (there was not time for all)"


class Checks:
    """The checks of one set of formulas. They share the time, the samples and the reference."""

    def __init__(self, formulas: Formulas, seconds: float) -> None:
        if not (isinstance(seconds, int | float) and isfinite(seconds) and seconds >= 0):
            raise EpisymError(f"seconds is {seconds!r}", "Give a number of seconds, such as 60.")
        self._formulas, self._seconds, self.budget = formulas, seconds, Budget(seconds)
        self._courses: dict[frozenset, Course | None] = {}
        self._cut_short = False  # the cross-check in hand has left something out for lack of time

    @cached_property
    def _reference(self) -> Reference:
        return Reference(self._formulas.model)

    def proof(self, formulas: Formulas, pose: Callable[[], Sequence[Identity]], how: str) -> Check:
        """Prove the identities; failing that, look for values at which one of them is false."""
        prover = Prover(formulas)
        identities: list[Identity] = []
        budget = Budget(min(PROOF * self._seconds, self.budget.left))

        def attempt(seconds_each: float) -> str | None:
            try:
                identities[:] = identities or budget.within(budget.left, lambda: [*pose()])
                for identity in identities:
                    budget.within(seconds_each, partial(prover.prove, identity))
                return None
            except Unproved as reason:
                return str(reason)
            except (OutOfTime, RecursionError):
                return NO_TIME

        # A false identity can keep the algebra busy for long, and numbers expose it at once.
        obstacle = attempt(FIRST_TRY * self._seconds)
        if obstacle is None and not prover.stops_at_a_zero:
            return proved(how, prover)
        if self.budget.left <= 0:
            return Check("not checked", NO_TIME)
        search, remark = Search(formulas, self._reference), ""
        try:
            share = FIRST_TRY * self._seconds
            if found := self.budget.within(share, lambda: search.failure(prover.open(identities))):
                return Check("wrong", how, found.error, found.witness)
        except OutOfTime:
            remark = NOT_ALL
        except Unsupported as error:
            remark = f" ({error} cannot be evaluated)"
        points = f"{_count(search.count, 'point')}{remark}"
        if obstacle == NO_TIME:
            obstacle = attempt(budget.left)
        if obstacle is None:
            beyond = f"; past a zero of the formula, at {points}" if remark else ""
            return proved(how + beyond * prover.stops_at_a_zero, prover)
        if not search.count:
            return Check("not checked", obstacle)
        return Check("agrees numerically", f"{how}, to 20 digits at {points}. No proof: {obstacle}")

    def formula(self, share: float) -> Check:
        """Compare the formulas as they are printed, with many digits, with the reference."""
        formulas = self._formulas

        def compare(comparison: Comparison) -> None:
            for k, sample in enumerate(self._until_enough(comparison)):
                if meets_assumptions(formulas, sample) and (course := self._course(sample)):
                    comparison.formula(sample, course, special=k == 0)
            # A proof leaves out the edges between cases, such as the a = b of if(a < b, ...).
            for edge in edges_in(formulas, list(formulas.forms.values())):
                if comparison.witness:
                    return
                visit = None if edge.has(formulas.model.t) else self._visit(edge)
                if visit and meets_assumptions(formulas, visit[0]):
                    comparison.formula(*visit, special=True)

        return self._cross_check(compare, share, lambda: "")

    def evaluator(self, make: Callable[[], Callable[..., Values]], share: float) -> Check:
        """Compare the evaluator with the reference, also where each assumption fails."""
        assumptions = self._formulas.assumptions
        visited, pending = set(), list(assumptions)

        def compare(comparison: Comparison) -> None:
            f = make()
            for sample in self._until_enough(comparison):
                if course := self._course(sample):
                    comparison.evaluator(f, sample, course)
            ample, compared = Budget(AMPLE_FOR_EDGES * self._seconds), {}
            while pending and not comparison.witness and ample.left > 0:
                for gap in edges_in(self._formulas, pending[:1]):
                    if (edge := without_roots(self._formulas, gap)) not in compared:
                        visit = self._visit(edge)
                        compared[edge] = visit and comparison.evaluator(f, *visit)
                    visited.update(pending[:1] if compared[edge] else [])
                pending.pop(0)
            self._cut_short |= bool(pending)

        def coverage() -> str:
            cases = _count(len(assumptions), "degenerate case")
            return f", reaching {len(visited)} of {cases}" if assumptions else ""

        return self._cross_check(compare, share, coverage)

    def _cross_check(
        self, compare: Callable[[Comparison], None], share: float, coverage: Callable[[], str]
    ) -> Check:
        obstacle = "no sampled values gave both a solution and a value to compare it with"
        self._cut_short = False
        try:
            comparison = Comparison(
                self._formulas, within(self.budget.left, lambda: self._reference)
            )
        except OutOfTime:
            return Check("not checked", NO_TIME)
        try:
            self.budget.within(share * self._seconds, lambda: compare(comparison))
        except OutOfTime:
            obstacle, self._cut_short = NO_TIME, True
        except Unsupported as error:
            return Check("not checked", f"{error} cannot be evaluated")
        sets = _count(comparison.count, "set")
        detail = f"against {self._reference.method} at {sets} of values{coverage()}"
        if comparison.witness:
            return Check("wrong", detail, comparison.error, comparison.witness)
        if not comparison.count:
            return Check("not checked", obstacle)
        return Check("agrees numerically", detail + NOT_ALL * self._cut_short, comparison.error)

    def _until_enough(self, comparison: Comparison) -> Iterator[Sample]:
        ample = Budget(AMPLE * self._seconds)
        for sample in islice(samples(self._formulas), MOST_DRAWS):
            yield sample
            if comparison.witness or comparison.count >= (SAMPLES if ample.left > 0 else 3):
                return

    def _visit(self, edge: sympy.Expr) -> tuple[Sample, Course] | None:
        """Return values on an edge at which the model has a solution, and that solution."""
        for sample in self._generic:
            try:
                found = within(EDGE_SECONDS, partial(on_edge, self._formulas, edge, sample))
            except OutOfTime:
                self._cut_short = True
                return None
            if found and (course := self._course(found[0])):
                return found[0], course
        return None

    @cached_property
    def _generic(self) -> list[Sample]:
        return list(islice(samples(self._formulas), 1, 3))

    def _course(self, sample: Sample) -> Course | None:
        key = frozenset(sample.items())
        if key not in self._courses:
            self._courses[key] = self._reference.course(sample)
        return self._courses[key]


def proved(how: str, prover: Prover) -> Check:
    if prover.by_chance:
        how += (
            "; sums too long to multiply out were shown to be 0 by their exact value at a random "
            f"point, with a chance of error below {CHANCE}"
        )
    return Check("proved", how, 0.0)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
