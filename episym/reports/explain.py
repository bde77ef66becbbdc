"""From results to a derivation: which sections a document has, and in what order."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import sympy

from episym.deadline import Budget
from episym.errors import EpisymError, suggest
from episym.models.model import Model
from episym.reports.content.example import example_section, illustrative
from episym.reports.content.functions import with_definitions
from episym.reports.content.limits import limits_section
from episym.reports.content.model import model_section, settings
from episym.reports.content.result import result_section
from episym.reports.content.verdict import verdict, verdict_section
from episym.reports.content.working import stated, working
from episym.reports.courses import by_name, check_end
from episym.reports.derivation import Derivation
from episym.reports.document import Block, Document, NewPage, Paragraph, heading, say
from episym.solving import summary
from episym.solving.reasons import listed
from episym.solving.solution import Solution
from episym.solving.solve import solve
from episym.steps import Equation, Step
from episym.verification.report import Report
from episym.verification.verify import verify

UNASKED_SECONDS = 1.5
ORDER, GAPS = "The order of solving", "What was not derived"  # sections of recorded steps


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
    numbers = {name: _number(model, name, x) for name, x in by_name(model, values).items()}
    return derivation_of(
        results, Options(detail == "brief", worksheet, False, numbers, until, title)
    )


def derivation_of(
    results: Sequence[Any], options: Options, report: Report | None = None
) -> Derivation:
    """`report` is the verdict on the solution among the results, where that is at hand."""
    model = results[0].model
    check_end(model, options.until)
    blocks = with_definitions(
        [*model_section(model, options.brief), *_body(results, options, report)]
    )
    title = str(options.title or model.title) or f"A model of {listed(model.states)}"
    inputs = {**model.defaults, **illustrative(model, options.values), **options.values}
    values = {name: float(inputs[name]) for name in model.inputs}
    return Derivation(Document(title, tuple(blocks), model.notation), model, values)


def _body(results: Sequence[Any], options: Options, report: Report | None) -> Iterator[Block]:
    brief = options.brief
    solution = next((one for one in results if isinstance(one, Solution)), None)
    others = [one for one in results if one is not solution]
    solving, analysis, closing = _steps(solution, others, options)
    yield from _on_numbers(results[0].model, [*solving, *analysis], brief)
    if options.worksheet:
        yield from working([*solving, *analysis], brief, blank=True)
        yield from (NewPage(), heading("Answer key"), say("The steps are numbered as above."))
    yield from working(solving, brief)
    if solution is not None:
        yield from result_section(solution, solving, brief)
        report = verify(solution) if report is None else report
        yield from verdict(report) if brief else limits_section(solution)
    yield from (*working(analysis, brief, first=len(solving) + 1), *closing)
    if solution is not None and (not brief or options.values or options.until is not None):
        yield from example_section(solution, options.values, options.until)
    for one in others if brief else (report, *others):
        if isinstance(one, Report):
            yield from verdict(one) if brief else verdict_section(one)


def _steps(
    solution: Solution | None, others: Sequence[Any], options: Options
) -> tuple[list[Step], list[Step], list[Block]]:
    """Return the steps of solving, those of the analyses, and what follows the last of them."""
    solving = list(solution.steps) if solution is not None else []
    analysis = [step for one in others for step in one.steps]
    closing: list[Block] = []
    if solution is None:
        results = [step for one in others for step in getattr(one, "summary", ())]
        closing = [heading("The result"), *stated(results)] * bool(results and not options.brief)
    elif not others and (options.analysis or "numeric" in solution.kinds.values()):
        analysis, closing = _overview(solution, options)
    if solution is not None:
        analysis = list(_unrepeated(analysis, solution))
        if options.brief or not summary.forms(solution):
            solving = [step for step in solving if step.section != ORDER]
    if options.brief:
        solving, analysis = ([s for s in part if not s.detail] for part in (solving, analysis))
    return solving, analysis, closing


def _unrepeated(steps: Sequence[Step], solution: Solution) -> Iterator[Step]:
    """Leave out the steps and the named quantities that an analysis has from the solution."""
    solving, defined = set(map(id, solution.steps)), summary.quantities(solution)
    for step in steps:
        new = tuple(equation for equation in step.equations if equation not in defined)
        if id(step) not in solving and (new or not step.equations):
            yield replace(step, equations=new)


def _overview(solution: Solution, options: Options) -> tuple[list[Step], list[Block]]:
    """A model without a closed form still has an R0, equilibria or a final size to derive."""
    from episym.analysis.overview import SECONDS, overview

    seconds = SECONDS if options.analysis else UNASKED_SECONDS
    budget = Budget(seconds)
    found = overview(solution.model, solution, seconds=seconds)
    hurried = budget.left <= 0 and not options.analysis
    advice = [say("EPISYM_PATIENCE=10 or the option --analysis allows more time.")] * hurried
    if options.brief and not options.worksheet:
        return [], [heading("Analysis"), *stated(found.summary), *advice]
    gaps = [step for step in found.steps if step.section == GAPS]
    steps = [step for step in found.steps if step.section != GAPS]
    return steps, [heading(GAPS), *stated(gaps), *advice] * bool(gaps)


def _on_numbers(model: Model, steps: Sequence[Step], brief: bool) -> Iterator[Block]:
    """Say which values the numbers in the steps are for. A brief document has no table of them."""
    sides = (side for step in steps for x in step.equations for side in (x, x.right))
    near = (side.right for side in sides if isinstance(side, Equation) and side.relation == "≈")
    if model.defaults and any(
        not isinstance(x, sympy.Expr) or x.is_number or x.has(sympy.Float) for x in near
    ):
        values = (": ", *settings(model, model.defaults)) if brief else ()
        yield Paragraph(("Approximate numbers in the steps are at the defaults", *values, "."))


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
