"""A fit's data, with its curves and their 95% bands."""

from typing import Any

import numpy as np

from episym.errors import printable
from episym.fitting.result import Fit
from episym.reports.drawing.scene import style

POINTS = 200
MARKERS = "os^Dv"


def plot_fit(fit: Fit, ax: Any) -> Any:
    data, calendar = fit.data, fit.data.calendar
    first, last = data.times[0], data.times[-1]
    times = np.arange(first, last + 1) if fit.model.discrete else np.linspace(first, last, POINTS)
    along, seen = (calendar.instants(t) if calendar else t for t in (times, data.times))

    # The data and the curves set the height: a wide band must not shrink them out of sight.
    bands = {name: fit.estimate(name, times) for name in data.series}
    shown = np.concatenate([[0], *data.series.values(), *(band.value for band in bands.values())])
    margin = 0.08 * (np.nanmax(shown) - np.nanmin(shown) or 1)
    limits = np.nanmin(shown) - margin / 3, np.nanmax(shown) + margin
    earlier = ax.get_ylim() if ax.lines else limits

    for number, (name, band) in enumerate(bands.items(), start=len(ax.lines) // 2):
        look = {"color": f"#{style(number)[0]}"}
        dots = {"marker": MARKERS[number % len(MARKERS)], "markersize": 3.5, "fillstyle": "none"}
        ax.plot(seen, data.series[name], ls="", label=f"{name}, data", **look, **dots)
        ax.plot(along, band.value, label=f"{name}, fit (95%)", **look)
        low, high = np.clip([band.low, band.high], limits[0] - 100 * margin, 100 * margin)
        ax.fill_between(along, low, high, alpha=0.25, linewidth=0, **look)

    ax.set_ylim(min(limits[0], earlier[0]), max(limits[1], earlier[1]))
    ax.set_xlabel("date" if calendar else "t")
    ax.set_ylabel("value")
    ax.set_title(printable(fit.model.title).replace("$", r"\$"), wrap=True)
    if calendar:
        from matplotlib.dates import ConciseDateFormatter

        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.grid(color="0.9")
    for label in ax.legend().get_texts():
        label.set_parse_math(False)
    return ax
