"""The printed formulas and the evaluator, each against the reference solution."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from episym.errors import EpisymError
from episym.verification.formulas import Formulas
from episym.verification.numerics.precise import DIGITS, Precise, Undefined
from episym.verification.numerics.reference import FINE_RTOL, Course, Reference
from episym.verification.numerics.samples import Sample, as_floats
from episym.verification.report import Witness, apart

TOLERANCE = 1e-6  # of the size that a state has had; smaller errors are the proof's to find
SUSPICIOUS = 1e-9  # an error past this may be the reference's own
Values = Mapping[str, np.ndarray]


@dataclass
class Comparison:
    """Compares at one sample after another, and keeps the count, the worst error and a witness."""

    formulas: Formulas
    reference: Reference
    count: int = 0
    error: float = 0.0
    witness: Witness | None = None
    _digits: tuple[int, ...] = field(default=DIGITS, init=False)

    def formula(self, sample: Sample, course: Course, special: bool) -> None:
        """Compare the formulas. At `special` values they need not have a value, as at 0/0."""
        earlier = None
        for digits in self._digits:
            values = self._printed(sample, course, digits)
            if special and not all(np.isfinite(v).all() for v in values.values()):
                return
            if _worst(values, course)[0] <= TOLERANCE:
                # The next sample will cancel as much as this one did.
                self._digits = DIGITS[min(DIGITS.index(digits), len(DIGITS) - 2) :]
                break
            if earlier and _same(values, earlier):
                break
            earlier = values
        else:
            return  # it cancels beyond the digits, so nothing can be said
        self._judge("the formula", values, sample, course)

    def evaluator(self, f: Callable[..., Values], sample: Sample, course: Course) -> bool:
        """Compare an evaluator, and tell whether there was anything to compare."""
        try:
            values = dict(f(course.times, as_floats(sample)))
        except EpisymError as error:
            defined = all(np.isfinite(v).all() for v in course.values.values())
            if not (defined and self.reference.begins(sample) and self._confirmed(sample, course)):
                return False
            name, time = self.formulas.model.states[0], float(course.times[-1])
            sentence = (
                f"{self.reference.method} finds a solution, but the evaluator says: {error.cause}"
            )
            expected = float(course.values[name][-1])
            self.witness = Witness(name, as_floats(sample), time, np.nan, expected, sentence)
            return True
        return self._judge("the evaluator", values, sample, course)

    def _judge(self, source: str, values: Values, sample: Sample, course: Course) -> bool:
        error, name, k = _worst(values, course)
        if error > SUSPICIOUS:
            if not (finer := self._confirmed(sample, course)):
                return False
            error, name, k = _worst(values, finer)
            if error > TOLERANCE:
                error, name, k = _worst(values, finer, rough=course)
            course = finer
        self.count += 1
        self.error = max(self.error, error)
        if error > TOLERANCE:
            found, expected = complex(values[name][k]), float(course.values[name][k])
            real = found.real if abs(found.imag) <= TOLERANCE * abs(found) else np.nan
            ours, theirs = apart(real, expected)
            sentence = f"{name} is {ours} by {source}, and {theirs} by {self.reference.method}"
            self.witness = Witness(
                name, as_floats(sample), float(course.times[k]), real, expected, sentence
            )
        return True

    def _confirmed(self, sample: Sample, course: Course) -> Course | None:
        """Return the course solved more closely, unless that shows it to mean nothing."""
        finer = self.reference.course(sample, course.times, FINE_RTOL)
        return finer if finer and _worst(course.values, finer)[0] < 1e-2 else None

    def _printed(self, sample: Sample, course: Course, digits: int) -> Values:
        model, precise = (
            self.formulas.model,
            Precise(self.formulas, sample, digits, digits > DIGITS[0]),
        )
        values = {name: np.full(len(course.times), np.nan, complex) for name in self.formulas.forms}
        for k, time in reversed(list(enumerate(course.times))):
            states = {model.symbols[x]: float(course.values[x][k]) for x in model.states}
            scope = precise.at(float(time), states)
            for name, form in self.formulas.forms.items():
                try:
                    values[name][k] = complex(precise.value(form, scope))
                except Undefined:
                    continue
        return values


def _worst(values: Values, course: Course, rough: Course | None = None) -> tuple[float, str, int]:
    """Return the largest relative error, and the name and the index of the time at which it is.

    Where a `rough` course differs from this one, the reference is in doubt by that much.
    """
    worst = (0.0, "", 0)
    for name, found in values.items():
        expected = course.values[name]
        sizes = np.fmax.accumulate(abs(expected))
        sizes = np.append(sizes[1:], sizes[-1])  # a state may be passing through 0
        doubt: Any = 0
        if rough is not None:
            doubt = 1e3 * np.fmax.accumulate(abs(expected - rough.values[name]))
        with np.errstate(all="ignore"):
            errors = abs(found - expected) / (sizes + (course.floor + doubt) / TOLERANCE)
        errors = np.where(
            np.isfinite(expected), np.nan_to_num(errors, nan=np.inf, posinf=np.inf), 0
        )
        k = int(errors.argmax())
        worst = max(worst, (float(errors[k]), name, k), key=lambda entry: entry[0])
    return worst


def _same(values: Values, earlier: Values) -> bool:
    pairs: Iterable[tuple[np.ndarray, np.ndarray]] = ((v, earlier[n]) for n, v in values.items())
    return all(
        np.allclose(a, b, 1e-9, 1e-12 * np.abs(a[np.isfinite(a)]).max(initial=1e-9), equal_nan=True)
        for a, b in pairs
    )
