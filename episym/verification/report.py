"""What `verify`, `check` and `link` return: each check's verdict, and what shows a failure."""

import textwrap
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from math import isfinite, nan
from typing import Any, Literal

import mpmath

from episym.models.model import Model
from episym.steps import Step

Verdict = Literal["proved", "agrees numerically", "not checked", "wrong"]
WIDTH = 96


@dataclass(frozen=True)
class Witness:
    """The values and the time at which two things that should be equal are not."""

    name: str  # the state or definition
    values: Mapping[str, Any]  # input → float; arbitrary function → callable
    time: float
    found: float  # NaN where there is no real number
    expected: float
    sentence: str  # with as many digits as show the difference, which floats may not hold

    def __str__(self) -> str:
        values = {"t": self.time, **self.values}
        where = ", ".join(f"{name} = {_short(value)}" for name, value in values.items())
        return f"{self.sentence}\nat {where}"

    def to_dict(self) -> dict[str, Any]:
        values = {name: str(v) if callable(v) else v for name, v in self.values.items()}
        numbers = {"found": _finite(self.found), "expected": _finite(self.expected)}
        return {**asdict(self), "values": values, **numbers}


@dataclass(frozen=True)
class Check:
    """The outcome of one of the independent checks."""

    verdict: Verdict
    detail: str  # what was done, or why it could not be
    error: float | None = None  # the worst relative error; 0 for a proof
    witness: Witness | None = None

    def __str__(self) -> str:
        if self.witness:
            return f"{self.verdict}: {self.witness}"
        error = f", worst error {self.error:.0e}" if self.error else ""
        return f"{self.verdict}: {self.detail}{error}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "detail": self.detail,
            "error": _finite(self.error),
            "witness": self.witness and self.witness.to_dict(),
        }


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The checks that apply, by name: "proof", "formula" and "evaluator"."""

    model: Model
    checks: Mapping[str, Check]
    steps: tuple[Step, ...] = ()

    @property
    def verdict(self) -> Verdict:
        verdicts = {check.verdict for check in self.checks.values()}
        order: tuple[Verdict, ...] = ("wrong", "not checked", "proved")
        return next((verdict for verdict in order if verdict in verdicts), "agrees numerically")

    @property
    def ok(self) -> bool:
        """Whether every check was made and none failed."""
        return self.verdict in ("proved", "agrees numerically")

    @property
    def witness(self) -> Witness | None:
        """The values and time that show a failure: of a value if there is one, else of a slope."""
        checks = sorted(self.checks.items(), key=lambda item: item[0] == "proof")
        return next((check.witness for _, check in checks if check.witness), None)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        lines = [f"Verdict: {self.verdict}"]
        for name, check in self.checks.items():
            lead = f"  {name:<11}"
            for paragraph in str(check).splitlines():
                # A no-break space keeps "a = 1" on one line.
                tied = paragraph.replace(" = ", "\xa0=\xa0")
                lines += textwrap.wrap(tied, WIDTH, initial_indent=lead, subsequent_indent=" " * 13)
                lead = " " * 13
        return "\n".join(lines).replace("\xa0", " ")

    def _repr_markdown_(self) -> str:
        return textwrap.indent(repr(self), "    ")  # a block of code, in which names stay text

    def to_dict(self) -> dict[str, Any]:
        """Return the report in the types that JSON has."""
        checks = {name: check.to_dict() for name, check in self.checks.items()}
        return {"ok": self.ok, "verdict": self.verdict, "checks": checks}


def apart(found: Any, expected: Any) -> tuple[str, str]:
    """Return two floats, or two numbers of mpmath's, with as many digits as tell them apart."""
    numbers = [z.real if abs(z.imag) <= 1e-20 * abs(z) else nan for z in (found, expected)]
    digits = 6
    if numbers[0] != numbers[1] and all(map(mpmath.isfinite, numbers)):
        gap = abs(numbers[0] - numbers[1]) / max(map(abs, numbers))
        digits = max(digits, 3 - int(mpmath.log10(gap)))
    first, second = (
        mpmath.nstr(mpmath.mpf(x) if isinstance(x, float) else x, digits).removesuffix(".0")
        if x == x
        else "no real number"
        for x in numbers
    )
    return first, second


def _short(value: Any) -> str:
    return str(value) if callable(value) else repr(float(value)).removesuffix(".0")


def _finite(value: float | None) -> float | None:
    return value if value is not None and isfinite(value) else None
