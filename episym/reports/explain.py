"""From results to a derivation: which sections a document has, and in what order."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import sympy

from episym.errors import EpisymError, suggest
from episym.models.model import Model
from episym.reports.content.example import example_section, illustrative
from episym.reports.content.limits import limits_section
from episym.reports.content.model import model_section
from episym.reports.content.result import result_section
from episym.reports.content.verdict import verdict_section
from episym.reports.content.working import stated, working
from episym.reports.courses import check_end
from episym.reports.derivation import Derivation
from episym.reports.document import Block, Document, NewPage, heading, say
from episym.solving.reasons import listed
from episym.solving.solution import Solution
from episym.solving.solve import solve
from episym.steps import Step
from episym.verification.report import Report
from episym.verification.verify import verify

UNASKED_SECONDS = 1.5


@dataclass(frozen=True)
class Options:
    brief: bool = False
    worksheet: bool = False
    analysis: bool = False
    values: Mapping[str, sympy.Expr] = field(default_factory=dict)
    until: float | None = None
    title: str | None = None


def explain(
    result: Any,
    *more: Any,
    detail: Literal["full", "brief"] = "full",
    worksheet: bool = False,
    values: Mapping[Any, float] | None = None,
    until: float | None = None,
    title: str | None = None,
) -> Derivation:
    """Return the derivation of a solution, or of what a function of analysis returned.

    `more` results of the same model follow in the same document. A `worksheet` leaves the steps
    blank and ends in an answer key. The worked example takes `values` in place of the defaults,
    and runs to the time `until`.
    """
    if detail not in ("full", "brief"):
        raise EpisymError(f"there is no detail {detail!r}", 'Choose "full" or "brief".')
    results = [_explicable(one) for one in (result, *more)]
    model = results[0].model
    if any(one.model != model for one in results):
        raise EpisymError("the results are of different models", "Explain each by itself.")
    given = {model.name_of(key): value for key, value in (values or {}).items()}
    numbers = {name: _number(model, name, value) for name, value in given.items()}
    return derivation_of(
        results, Options(detail == "brief", worksheet, False, numbers, until, title)
    )


def derivation_of(
    results: Sequence[Any], options: Options, report: Report | None = None
) -> Derivation:
    """`report` is the verdict on the solution among the results, where that is at hand."""
    model = results[0].model
    check_end(model, options.until)
    blocks = [*model_section(model), *_body(results, options, report)]
    title = options.title or model.title or f"A model of {listed(model.states)}"
    inputs = {**model.defaults, **illustrative(model, options.values), **options.values}
    values = {name: float(inputs[name]) for name in model.inputs}
    return Derivation(Document(title, tuple(blocks), model.notation), model, values)


def _body(results: Sequence[Any], options: Options, report: Report | None) -> Iterator[Block]:
    model = results[0].model
    solution = next((one for one in results if isinstance(one, Solution)), None)
    if solution is not None and len(results) == 1:
        results = [solution, *_analyses(solution, options)]
    parts = [[s for s in one.steps if not (options.brief and s.detail)] for one in results]
    # An analysis may repeat steps of the solution that it starts from.
    steps: list[Step] = [s for i, part in enumerate(parts) for s in part if not _in(s, parts[:i])]
    solving = len(parts[0]) if results[0] is solution else len(steps)
    sides = (side for step in steps for x in step.equations for side in (x, x.right))
    if model.defaults and any(getattr(side, "relation", "") == "≈" for side in sides):
        yield say("Approximate numbers in the steps are at the defaults.")
    if options.worksheet:
        yield from working(steps, blank=True)
        yield from (NewPage(), heading("Answer key"), say("The steps are numbered as above."))
    yield from working(steps[:solving])
    if solution is not None:
        yield heading("The result" if solution.forms else "Why there is no closed form")
        yield from result_section(solution, options.brief)
        if not options.brief:
            yield from limits_section(solution)
    yield from working(steps[solving:], first=solving + 1)
    if solution is not None:
        yield from example_section(solution, options.values, options.until, options.brief)
        report = verify(solution) if report is None else report
    elif summaries := [step for one in results for step in getattr(one, "summary", ())]:
        yield heading("The result")
        yield from stated(summaries)
    for verdict in (report, *results):
        if isinstance(verdict, Report):
            yield heading("What was verified")
            yield from verdict_section(verdict)


def _analyses(solution: Solution, options: Options) -> list[Any]:
    """A model without a closed form still has an R0, equilibria or a final size to derive."""
    if not options.analysis and "numeric" not in solution.kinds.values():
        return []
    from episym.analysis.overview import overview

    limit = {} if options.analysis else {"seconds": UNASKED_SECONDS}
    return [overview(solution.model, solution, **limit)]


def _in(step: Step, parts: Sequence[Sequence[Step]]) -> bool:
    return any(step is other for part in parts for other in part)


def _explicable(result: Any) -> Any:
    if isinstance(getattr(result, "model", None), Model) and hasattr(result, "steps"):
        return result
    if isinstance(result, Model):
        return solve(result)
    raise EpisymError(
        f"explain takes a solution or the result of an analysis, not {type(result).__name__}",
        'Write, for example, explain(solve(load("seird"))) or explain(r0(model)).',
    )


def _number(model: Model, name: str, value: Any) -> sympy.Expr:
    if name not in model.inputs:
        raise EpisymError(f"the model takes no value for {name}", suggest(name, model.inputs))
    number, domain = model.expression(value), model.domains[name]
    if not number.is_number or not domain.contains(number):
        raise EpisymError(f"{name} = {value} is not a number with {domain.describe(name)}")
    return number
