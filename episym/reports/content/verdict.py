"""What was verified, and how closely."""

from collections.abc import Iterator

import sympy

from episym.reports.document import Block, Table, say, spans
from episym.verification.report import Check, Report

_CHECKS = {"proof": "Proof", "formula": "Formulas", "evaluator": "Evaluator"}
# The last digits of an error differ between machines, and a document should not.
_BOUNDS = (-9, -6, -3)


def verdict_section(report: Report) -> Iterator[Block]:
    yield say("Verdict: {0}.", report.verdict)
    rows = tuple(
        ((_CHECKS.get(name, name),), spans(*_outcome(check)))
        for name, check in report.checks.items()
    )
    yield Table((("Check",), ("Outcome",)), rows, "lp")


def _outcome(check: Check) -> tuple[str, str, sympy.Expr | None]:
    bound = next((n for n in _BOUNDS if (check.error or 0) < 10.0**n), None)
    if check.verdict != "agrees numerically" or check.error is None or bound is None:
        return "{0}", " ".join(str(check).split()), None
    said = f"{check.verdict}: {check.detail}"
    return "{0}, worst relative error below {1}", said, sympy.Float(10.0**bound)
