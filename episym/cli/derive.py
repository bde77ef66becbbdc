"""episym derive: a model's closed forms, and the verdict on them."""

import argparse
import textwrap
from typing import Any

from episym.cli.arguments import add_model, emit, model_from, print_json
from episym.errors import EpisymError
from episym.notation.alphabets import in_ascii
from episym.reports.derivation import FILE_WIDTH, suffix_of
from episym.reports.explain import Options, derivation_of
from episym.reports.formats.text import as_text, needs_ascii, window_width
from episym.reports.summary import at_defaults, summary
from episym.solving.solution import Solution
from episym.solving.solve import solve
from episym.verification.report import Report
from episym.verification.verify import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="save the derivation: .tex .pdf .md .html .ipynb .txt",
    )
    instead = parser.add_mutually_exclusive_group().add_argument
    instead("--json", action="store_true", help="print the result as JSON")
    instead("--latex", action="store_true", help="print the result as LaTeX")
    instead("--steps", action="store_true", help="print the whole derivation")
    add("--brief", action="store_true", help="derive with the main steps only")
    add("--worksheet", action="store_true", help="leave the steps blank, and add an answer key")
    add("--analysis", action="store_true", help="derive R0, equilibria, final size and peak too")
    add("--fragment", action="store_true", help="write LaTeX to \\input into a paper")
    add("--until", type=float, metavar="T", help="the time at which the worked example ends")
    add("--ascii", action="store_true", help="print ASCII only")


def run(arguments: argparse.Namespace) -> int:
    suffix = arguments.output is not None and suffix_of(arguments.output)
    if arguments.fragment and suffix != ".tex":
        raise EpisymError("--fragment needs a LaTeX file", "Add -o FILE.tex.")
    solution = solve(model_from(arguments))
    report = verify(solution)
    options = Options(
        brief=arguments.brief,
        worksheet=arguments.worksheet,
        analysis=arguments.analysis,
        until=arguments.until,
    )
    ascii, width = arguments.ascii or needs_ascii(), window_width()
    if suffix:
        derivation = derivation_of([solution], options, report)
        if suffix == ".txt" and arguments.ascii:
            emit(derivation.text(FILE_WIDTH, ascii=True), arguments.output)
        else:
            derivation.save(arguments.output, arguments.fragment)
    if arguments.json:
        print_json(_as_json(solution, report))
    elif arguments.latex:
        emit(solution.latex(), None)
    elif arguments.steps or (options != Options() and not suffix):
        emit(derivation_of([solution], options, report).text(width, ascii), None)
    else:
        result = as_text(summary(solution), width, ascii, compact=True)
        verdict = _refilled(in_ascii(str(report)) if ascii else str(report), width)
        emit(f"{result}\n{verdict}", None)
    return 0 if report.ok else 1


def _refilled(verdict: str, width: int) -> str:
    """Fit the verdict to a window that is narrower than its lines."""
    if max(map(len, verdict.splitlines())) <= width:
        return verdict
    entries = verdict.replace("\n" + " " * 13, " ").splitlines()
    return "\n".join(textwrap.fill(entry, width, subsequent_indent=" " * 13) for entry in entries)


def _as_json(solution: Solution, report: Report) -> dict[str, Any]:
    model, notation = solution.model, solution.model.notation
    values, late = at_defaults(solution)

    def written(formula: Any) -> dict[str, str]:
        return {"formula": notation.text(formula, ascii=True), "latex": notation.latex(formula)}

    def number(value: Any) -> float | list[float] | None:
        if value is None:
            return None
        real, imaginary = map(float, value.as_real_imag())
        return [real, imaginary] if imaginary else real

    return {
        "title": model.title,
        "closed": solution.closed,
        "kinds": dict(solution.kinds),
        "reasons": dict(solution.reasons),
        "quantities": {
            notation.text(name, ascii=True): {**written(x), "value": number(values.get(name))}
            for name, x in solution.quantities.items()
        },
        "solution": {name: written(form) for name, form in solution.forms.items()},
        "conditions": [notation.text(c, ascii=True) for c in solution.assumptions],
        "ends": {
            name: {"time": notation.text(t, ascii=True), "condition": notation.text(c, ascii=True)}
            for name, (t, c) in solution.ends.items()
        },
        "late": [*solution.late, *["the values of the quantities ran out of time"] * late],
        "verification": report.to_dict(),
    }
