"""The figures of a solution, as data that Matplotlib, TikZ and SVG all draw."""

from collections.abc import Callable, Mapping

import numpy as np
import sympy

from episym.errors import EpisymError
from episym.evaluation.evaluator import compile
from episym.reports.courses import Course, Curves
from episym.reports.document import Chart, Curve, Figure, Math, spans
from episym.solving.solve import solve
from episym.verification.numerics.reference import Reference

MOST_CURVES = 10
LOGARITHMIC = 300  # the ratio of two curves' heights past which the lower would not show
SMALLEST_ERROR = 1e-15
TIME = ("time ", Math(sympy.Symbol("t")))


def course_chart(t: np.ndarray, curves: Curves, dots: bool = False) -> Chart:
    """Return the curves against time, on a logarithmic axis if they differ that much in size."""
    drawn = tuple(
        Curve((Math(sympy.Symbol(name)),), t, y, index, dots)
        for index, (name, y) in enumerate(curves.items())
    )
    finite = [y[np.isfinite(y)] for y in curves.values()]
    heights = [np.abs(y).max() for y in finite if y.any()]
    label = drawn[0].label if len(drawn) == 1 else ("amount",)
    if not heights or max(heights) < LOGARITHMIC * min(heights):
        return Chart(TIME, label, drawn)
    if any(y.size and y.min() < -1e-9 * np.abs(y).max() for y in finite):
        return Chart(TIME, label, drawn)
    least = min(y[y > 0].min() for y in finite if y.any())
    return Chart(TIME, label, drawn, (max(least, min(heights) / 1e3), max(heights)))


def time_course(run: Course) -> Figure:
    chart = course_chart(run.t, _shown(run), run.solution.model.discrete and len(run.t) < 40)
    return Figure("time course", (chart,), ("The time course.",))


def comparison(run: Course) -> Figure:
    """Return the time course with dots from an independent integration, and the error beneath."""
    model, curves = run.solution.model, _shown(run)
    if run.solution.forms.keys().isdisjoint(curves.keys() & model.states):
        raise EpisymError("there is no closed form to compare", "Plot the time course instead.")
    reference = Reference(model)
    found = reference.course({**model.defaults, **run.values}, run.t)
    if found is None:
        cause = f"{reference.method} does not reach the end"
        raise EpisymError(cause, "Choose an earlier one with until.")
    numeric = found.values
    chart = course_chart(run.t, curves)
    every = np.unique(np.abs(run.t - np.linspace(run.t[0], run.t[-1], 13)[:, None]).argmin(axis=1))
    dots, errors = [], []
    for index, (name, y) in enumerate(curves.items()):
        if name in run.solution.forms and name in numeric:
            dots.append(Curve((), run.t[every], numeric[name][every], index, dots=True))
            error = np.abs(y - numeric[name]) / (np.abs(y).max() or 1)
            errors.append(Curve((), run.t, np.maximum(error, SMALLEST_ERROR), index))
    worst = max((np.nanmax(curve.y) for curve in errors), default=0)
    upper = Chart(chart.x_label, chart.y_label, (*chart.curves, *dots), chart.log_range)
    lower = Chart(TIME, ("error",), tuple(errors), (SMALLEST_ERROR, max(worst, 1e-6)))
    caption = (
        f"The closed form (lines) against {reference.method} (dots). Beneath, their "
        "difference as a share of each curve's largest value."
    )
    return Figure("time course", (upper, lower), (caption,))


def phase_plane(run: Course) -> Figure:
    x, y = _most_coupled(run)
    symbols = run.solution.model.symbols
    across, up = run.curves[x], run.curves[y]
    curves = (Curve((), across, up, 0), Curve((), across[:1], up[:1], 0, dots=True))
    chart = Chart((Math(symbols[x]),), (Math(symbols[y]),), curves)
    caption = spans("The path in the plane of {0}, from the dot.", [symbols[x], symbols[y]])
    return Figure("phase plane", (chart,), caption)


def reproduction(run: Course) -> Figure:
    """Return the reproduction number of a model whose rates vary in time."""
    from episym.analysis.r0 import r0  # slow to import, and `episym derive` must start at once

    model = run.solution.model
    value = model.expression(r0(model).value)
    # As a definition in a model at rest, the number is evaluated as carefully as any other.
    name = "R0" + "_" * max(map(len, model.symbols))
    at_rest = model.with_equations(dict.fromkeys(model.states, 0), definitions={name: value})
    values = {n: v for n, v in run.values.items() if n in (*at_rest.inputs, *at_rest.functions)}
    heights = compile(solve(at_rest), backend="numpy")(run.t, values)[name]
    label = (Math(sympy.Function("R_0")(model.t)),)
    curves = (Curve((), run.t, heights, 0), Curve((), run.t[[0, -1]], np.ones(2), 6))
    caption = spans(
        "The reproduction number at the rates of each moment, and the threshold {0}.", 1
    )
    return Figure("reproduction number", (Chart(TIME, label, curves),), caption)


KINDS: Mapping[str, Callable[[Course], Figure]] = {
    "course": time_course,
    "error": comparison,
    "phase": phase_plane,
    "r0": reproduction,
}


def _shown(run: Course) -> Curves:
    """Return the curves to draw. Where there are too many, the states go first."""
    states = [name for name in run.curves if name in run.solution.model.states]
    names = list(run.curves) if len(run.curves) <= MOST_CURVES or not states else states
    places = np.linspace(0, len(names) - 1, min(len(names), MOST_CURVES)).round().astype(int)
    return {names[place]: run.curves[names[place]] for place in places}


def _most_coupled(run: Course) -> tuple[str, str]:
    """Choose two states: best are those that read each other, as S and I do."""
    model = run.solution.model
    reads = {name: model.reads(name) for name in model.states}
    pairs = [(x, y) for i, x in enumerate(model.states[:30]) for y in model.states[i + 1 : 30]]
    if not pairs:
        raise EpisymError("a phase plane needs two states", "Plot the time course instead.")
    products = [x.free_symbols for rate in model.rates.values() for x in rate.atoms(sympy.Mul)]

    def coupling(pair: tuple[str, str]) -> tuple[bool, int]:
        multiplied = any({model.symbols[name] for name in pair} <= held for held in products)
        return multiplied, (pair[0] in reads[pair[1]]) + (pair[1] in reads[pair[0]])

    return max(pairs, key=coupling)
