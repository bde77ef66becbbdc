"""Drawing charts for a document, which must not depend on Matplotlib."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from math import ceil, floor, isfinite, log10, nan

import numpy as np
import sympy

from episym.notation import Notation
from episym.reports.document import Chart, Curve, Figure, Math
from episym.reports.drawing.scene import (
    GRID,
    Dot,
    Label,
    Line,
    Point,
    Scene,
    Shape,
    label_width,
    style,
)

LEFT, PLOT_WIDTH, MAIN_HEIGHT, MINOR_HEIGHT, BETWEEN = 58, 260, 150, 56, 16


def figure_scene(figure: Figure, notation: Notation) -> Scene:
    shapes: list[Shape] = []
    top = 8.0
    for chart in figure.charts:
        height = MAIN_HEIGHT if chart is figure.charts[0] else MINOR_HEIGHT
        shapes += _chart(chart, top, height, chart is figure.charts[-1])
        top += height + BETWEEN
    named = [curve for curve in figure.charts[0].curves if curve.label]
    shapes += _legend(named)
    legend = max((34 + label_width(curve.label, notation) for curve in named), default=0)
    return Scene(LEFT + PLOT_WIDTH + 14 + legend, top + 14, tuple(shapes))


def ticks(values: Sequence[float], most: int) -> list[float]:
    """Return round numbers that span the values."""
    low, high = min(values, default=0), max(values, default=1)
    if high - low <= 1e-4 * max(abs(low), abs(high)):
        low, high = (min(low, 0), max(high, 0)) if high else (0, 1)
    low = 0 if 0 < low < high / 3 else low
    unit = 10.0 ** floor(log10((high - low) / most))
    step = next(unit * m for m in (1, 2, 5, 10) if (high - low) / (unit * m) <= most * 1.001)
    return [n * step for n in range(floor(low / step + 1e-3), ceil(high / step - 1e-3) + 1)]


def _chart(chart: Chart, top: float, height: float, lowest: bool) -> Iterator[Shape]:
    bottom = top + height
    xs = ticks([x for curve in chart.curves for x in curve.x if isfinite(x)], 6)
    all_x = [x for curve in chart.curves for x in curve.x if isfinite(x)] or xs
    is_time = len(all_x) > 1 and bool(np.all(np.diff(chart.curves[0].x) > 0))
    x_low, x_high = (min(all_x), max(all_x)) if is_time else (xs[0], xs[-1])
    rows = 6 if height == MAIN_HEIGHT else 3
    if chart.log_range:
        low, high = floor(log10(chart.log_range[0])), ceil(log10(chart.log_range[1]))
        ys = [10.0**n for n in range(low, high + 1, ceil((high - low) / rows))]
    else:
        ys = ticks([y for curve in chart.curves for y in curve.y if isfinite(y)], rows)

    def place(x: float, y: float) -> Point:
        if chart.log_range:
            share = (log10(y) - low) / (high - low) if y >= 10.0**low else nan
        else:
            share = (y - ys[0]) / (ys[-1] - ys[0])
        return LEFT + PLOT_WIDTH * (x - x_low) / (x_high - x_low), bottom - height * share

    for y in ys:
        level = place(x_low, y)[1]
        yield Line(((LEFT, level), (LEFT + PLOT_WIDTH, level)), GRID, 0.4)
        yield Label((LEFT - 4, level), (Math(_power_of_ten(y) if chart.log_range else y),), "end")
    for x in xs:
        across = place(x, ys[0])[0]
        if LEFT - 0.5 <= across <= LEFT + PLOT_WIDTH + 0.5:
            yield Line(((across, bottom), (across, bottom + 3)))
            if lowest:
                yield Label((across, bottom + 10), (Math(x),))
    yield Line(((LEFT, top), (LEFT, bottom), (LEFT + PLOT_WIDTH, bottom)))
    yield Label((7, top + height / 2), chart.y_label, upright=True)
    if lowest:
        yield Label((LEFT + PLOT_WIDTH / 2, bottom + 23), chart.x_label)
    for curve in chart.curves:
        yield from _curve(curve, place)


def _power_of_ten(value: float) -> sympy.Expr:
    exponent = round(log10(value))
    return (
        sympy.Float(value) if abs(exponent) < 3 else sympy.Pow(10, sympy.UnevaluatedExpr(exponent))
    )


def _curve(curve: Curve, place: Callable[[float, float], Point]) -> Iterator[Shape]:
    colour, dashes = style(curve.colour)
    points = map(place, curve.x, curve.y)
    for visible, stretch in groupby(points, lambda point: isfinite(sum(point))):
        if visible and curve.dots:
            yield from (Dot(point, colour) for point in stretch)
        elif visible:
            yield Line(tuple(stretch), colour, 1.2, dashes)


def _legend(curves: Sequence[Curve]) -> Iterator[Shape]:
    x = LEFT + PLOT_WIDTH + 12
    for row, curve in enumerate(curves):
        y = 14 + 13 * row
        colour, dashes = style(curve.colour)
        yield Line(((x, y), (x + 20, y)), colour, 1.2, dashes)
        yield Label((x + 25, y), curve.label, "start")
