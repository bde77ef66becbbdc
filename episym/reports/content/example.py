"""A worked example: the numbers put in, a table of values, and the plots."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import cycle

import numpy as np
import sympy

from episym.deadline import OutOfTime, within
from episym.errors import EpisymError
from episym.models.model import Model
from episym.reports.content.model import as_typed, settings
from episym.reports.content.numbers import broken, quantity_values, valued
from episym.reports.content.omissions import left_out
from episym.reports.content.rounding import in_numbers
from episym.reports.courses import Course
from episym.reports.document import Block, Figure, Math, Paragraph, Table, heading, joined, say
from episym.reports.figures import comparison, phase_plane, reproduction, time_course
from episym.solving import summary
from episym.solving.solution import Solution
from episym.solving.solve import solve
from episym.steps import Equation

SECONDS = 1.5  # for each part that a document can do without
MOST_NUMBERS, MOST_COLUMNS = 30, 7
# Unlike each other, so that no two rates are equal by accident.
_RATES = "0.5 0.2 0.1 0.35 0.15 0.05 0.45 0.25 0.08 0.6 0.12"


def example_section(
    solution: Solution, given: Mapping[str, sympy.Expr], until: float | None
) -> Iterator[Block]:
    model = solution.model
    yield heading("A worked example")
    if chosen := dict(zip(model.functions, _falling(model), strict=False)):
        yield say("Let {0}.", [Equation(model.functions[name], x) for name, x in chosen.items()])
        solution = solve(model := model.subs(chosen))
    invented = illustrative(model, given)
    inputs = {**model.defaults, **invented, **given}
    if own := {**invented, **given}:
        rest = ", with the other defaults." if len(own) < len(inputs) else "."
        opening = "For illustration, take " if invented else "Take "
        yield Paragraph((opening, *settings(model, own), rest))
    elif inputs:
        yield say("Take the default values.")
    try:
        run = Course.of(solution, {name: float(value) for name, value in inputs.items()}, until)
    except EpisymError as error:
        yield say("These values give no curve: {0}.", error.cause)
        return
    try:
        yield from _numbers(run, inputs, named=not chosen)
    except OutOfTime:
        yield left_out("the formulas in numbers")
    yield _table(run)
    if run.hurried:
        yield left_out("the search for a time by which the curves have settled")
    yield from _figures(run)


def illustrative(model: Model, given: Mapping[str, sympy.Expr]) -> dict[str, sympy.Expr]:
    """Return a value inside its domain for each input that has none."""
    rates = cycle(map(sympy.Rational, _RATES.split()))
    values = {}
    for name in model.inputs:
        if name not in model.defaults and name not in given:
            domain = model.domains[name]
            value = next(rates) if name in model.parameters else sympy.S.One
            if not domain.contains(value):
                inside = [domain.low + 1, domain.high - 1, (domain.low + domain.high) / 2]
                value = next(x for x in inside if x.is_finite and domain.contains(x))
            values[name] = value
    return values


def _falling(model: Model) -> Iterator[sympy.Expr]:
    rates = cycle(map(sympy.Rational, _RATES.split()))
    return (2 * rate * sympy.exp((model.start - model.t) / 10) for rate in rates)


def _numbers(run: Course, inputs: Mapping[str, sympy.Expr], named: bool) -> Iterator[Block]:
    """Put the numbers in. The quantities are given only if the document has `named` them."""
    solution = run.solution
    values = quantity_values(solution, inputs)
    if failing := broken(solution, inputs, values):
        words = (
            "They break the assumption {0}. The table is computed in a way that holds there too."
        )
        yield from [say(words, failing)] * named
        return
    used = valued(summary.quantities(solution), values)
    if named and 0 < len(used) <= MOST_NUMBERS:
        yield Paragraph(("Then ", *joined([(Math(x),) for x in used], ", "), "."))
    if inputs:
        known = {solution.model.symbols[name]: x for name, x in inputs.items()} | values
        yield from within(SECONDS, lambda: list(in_numbers(solution, known, run.round_times())))


def _table(run: Course) -> Table:
    names = list(run.curves)
    names = names if len(names) <= MOST_COLUMNS else [*names[:4], *names[-3:]]
    times = run.round_times()
    values = run.at(times)
    symbols = run.solution.model.symbols
    # A value below the integrator's noise would differ from one machine to the next.
    numeric = {name: run.solution.kinds[name] == "numeric" for name in names}
    floors = {n: 1e-9 * np.abs(run.curves[n]).max() if numeric[n] else 0 for n in names}
    columns = [np.where(abs(values[n]) < floors[n], 0, values[n]) for n in names]
    # Large counts are given whole, as far as their digits are sure.
    sure = [1e8 if numeric[n] else 1e10 for n in names]
    cells = [
        [(Math(round(x) if 1e5 <= abs(x) < most else float(x)),) for x in column]
        for column, most in zip(columns, sure, strict=True)
    ]
    # To six digits, the times after a start in the year 2020 might all look alike.
    first = [(Math(as_typed(sympy.Rational(f"{time:.12g}"))),) for time in times]
    rows = tuple(zip(first, *cells, strict=True))
    return Table(tuple((Math(symbols[n]),) for n in ("t", *names)), rows, "r" * (1 + len(names)))


def _figures(run: Course) -> Iterator[Block]:
    """Return the figures that have something to show."""
    model = run.solution.model
    compared = _attempt(comparison, run, "the plot of the error")
    if not any(isinstance(block, Figure) for block in compared):
        yield time_course(run)
    yield from compared
    varying = any(rate.has(model.t) for rate in model.rates.values())
    if varying and (found := _attempt(reproduction, run, "the plot of R0")):
        yield from found
    # While every state only rises or only falls, the time course has shown it all.
    elif 1 < len(model.states) <= 4 and any(_turns(run.curves[name]) for name in model.states):
        yield phase_plane(run)


def _attempt(figure: Callable[[Course], Figure], run: Course, what: str) -> list[Block]:
    try:
        return [within(SECONDS, partial(figure, run))]
    except OutOfTime:
        return [left_out(what)]
    except EpisymError:
        return []  # the model has nothing of the kind


def _turns(curve: np.ndarray) -> bool:
    """Tell whether a curve both rises and falls, by more than rounding could make it."""
    finite = curve[np.isfinite(curve)]
    steps, noise = np.diff(finite), 1e-7 * np.abs(finite).max()
    return bool((steps > noise).any() and (steps < -noise).any())
