"""What was verified, and how closely."""

from collections.abc import Iterator

import sympy

from episym.reports.document import Block, Table, heading, say, spans
from episym.verification.report import Check, Report

_CHECKS = {"proof": "Proof", "formula": "Formulas", "evaluator": "Evaluator"}
# The last digits of an error differ between machines, and a document should not.
_BOUNDS = (-9, -6, -3)


def verdict_section(report: Report) -> Iterator[Block]:
    yield from (heading("What was verified"), say("Verdict: {0}.", report.verdict), _table(report))


def verdict(report: Report) -> Iterator[Block]:
    """Return the verdict in a line, unless there is a failure to show."""
    yield from [say("Verdict: {0}.", report.verdict)] if report.ok else verdict_section(report)


def _table(report: Report) -> Table:
    rows = tuple(
        ((_CHECKS.get(name, name),), spans(*_outcome(check)))
        for name, check in report.checks.items()
    )
    return Table((("Check",), ("Outcome",)), rows, "lp")


def _outcome(check: Check) -> tuple[str, str, sympy.Expr | None]:
    bound = next((n for n in _BOUNDS if (check.error or 0) < 10.0**n), None)
    if check.verdict != "agrees numerically" or check.error is None or bound is None:
        return "{0}", " ".join(str(check).split()), None
    said = f"{check.verdict}: {check.detail}"
    return "{0}, worst relative error below {1}", said, sympy.Float(10.0**bound)
