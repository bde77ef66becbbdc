"""Plots, by Matplotlib."""

import io
import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from episym.errors import EpisymError, Place, printable, require, suggest
from episym.files import StrPath, path_of, write_atomically
from episym.notation import Notation
from episym.reports.courses import Course, by_name
from episym.reports.document import Chart, Math, Spans
from episym.reports.drawing.scene import style
from episym.reports.figures import KINDS, course_chart
from episym.solving.solution import Solution

MOST_IN_LEGEND = 16


def plot(
    result: Any,
    ax: Any = None,
    *,
    kind: str = "course",
    values: Mapping[Any, Any] | None = None,
    until: float | None = None,
) -> Any:
    """Draw a solution or a fit, and return the Matplotlib axes.

    For a solution, `kind` is "course", "error" (against solve_ivp), "phase" or "r0". `values`
    override the defaults, and the curves run to the time `until`.
    """
    if not isinstance(result, Solution):
        return _plot_fit(result, ax)
    if not isinstance(kind, str) or kind not in KINDS:
        raise EpisymError(f"there is no plot of the kind {kind}", suggest(str(kind), KINDS))
    model = result.model
    main, *beneath = KINDS[kind](Course.of(result, by_name(model, values), until)).charts
    ax = _axes(ax)
    _draw(main, ax, model.notation)
    ax.set_title(_label((model.title,), model.notation), wrap=True)
    for chart in beneath:
        divider = require("mpl_toolkits.axes_grid1", "plot", "A plot").make_axes_locatable(ax)
        lower = divider.append_axes("bottom", size="35%", pad=0.15, sharex=ax)
        _draw(chart, lower, model.notation)
        ax.set_xlabel("")
        ax.tick_params(labelbottom=False)
    return ax


def save_curves(
    t: np.ndarray, curves: Mapping[str, np.ndarray], path: StrPath, notation: Notation
) -> None:
    """Save curves against time, in the format that the suffix names."""
    order = np.argsort(t)
    chart = course_chart(t[order], {name: y[order] for name, y in curves.items()}, len(t) == 1)
    save_drawing(lambda ax: _draw(chart, ax, notation), path)


def save_drawing(draw: Callable[[Any], Any], path: StrPath) -> None:
    """Save what `draw` puts on new axes, without opening a window."""
    suffix = path_of(path).suffix.lower()
    if suffix not in (".png", ".svg", ".pdf"):
        hint = "End the name with .png, .svg or .pdf."
        raise EpisymError("the suffix names no format of a plot", hint, Place(os.fspath(path)))
    figure = require("matplotlib.figure", "plot", "A plot").Figure(layout="constrained")
    draw(figure.add_subplot())
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=suffix[1:], dpi=150)
    write_atomically(path, picture.getvalue())


def _plot_fit(result: Any, ax: Any) -> Any:
    from episym.fitting.result import Fit
    from episym.reports.fit_plot import plot_fit

    if not isinstance(result, Fit):
        raise EpisymError(
            f"plot takes a solution or a fit, not {type(result).__name__}",
            "Write, for example, plot(solve(model)).",
        )
    return plot_fit(result, _axes(ax))


def _axes(ax: Any) -> Any:
    if hasattr(ax, "set_xlabel"):
        return ax
    if ax is not None:
        hint = "Leave ax out, or take it from matplotlib.pyplot.subplots()."
        raise EpisymError(f"ax takes Matplotlib axes, not {type(ax).__name__}", hint)
    return require("matplotlib.pyplot", "plot", "A plot").figure(layout="constrained").add_subplot()


def _draw(chart: Chart, ax: Any, notation: Notation) -> None:
    named = []
    for curve in chart.curves:
        colour, dashes = style(curve.colour)
        dashed = (0, dashes) if dashes else "-"
        look = {"linestyle": "", "marker": "o", "markersize": 4} if curve.dots else {"ls": dashed}
        label = _label(curve.label, notation)
        (line,) = ax.plot(curve.x, curve.y, color=f"#{colour}", label=label, **look)
        named += [line] * bool(label)
    if chart.log_range:
        ax.set_yscale("log")
        ax.set_ylim(chart.log_range[0] / 2, chart.log_range[1] * 2)
    ax.set(xlabel=_label(chart.x_label, notation), ylabel=_label(chart.y_label, notation))
    ax.grid(color="0.9")
    if 0 < len(named) <= MOST_IN_LEGEND:
        ax.legend(named, [line.get_label() for line in named], ncols=1 + len(named) // 9)


def _label(spans: Spans, notation: Notation) -> str:
    return "".join(_math(s.value, notation) if isinstance(s, Math) else _plain(s) for s in spans)


def _math(value: Any, notation: Notation) -> str:
    latex = notation.latex(value, browser=True)
    # Matplotlib's own mathematics has no letters of other scripts.
    return _plain(notation.text(value)) if r"\text{" in latex else f"${latex}$"


def _plain(text: str) -> str:
    return printable(text).replace("$", r"\$")
