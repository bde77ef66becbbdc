"""A fit's data, with its curves and their 95% bands."""

from typing import Any

import numpy as np

from episym.fitting.result import Fit

POINTS = 200
MARKERS = "os^Dv"


def plot_fit(fit: Fit, ax: Any) -> Any:
    data, calendar = fit.data, fit.data.calendar
    first, last = data.times[0], data.times[-1]
    times = np.arange(first, last + 1) if fit.model.discrete else np.linspace(first, last, POINTS)

    def along(t: np.ndarray) -> np.ndarray:
        return calendar.instants(t) if calendar else t

    for number, (name, values) in enumerate(data.series.items()):
        band = fit.estimate(name, times)
        label = name.replace("$", r"\$")
        (curve,) = ax.plot(along(times), band.value, label=f"{label}, fitted, with its 95% band")
        colour, marker = curve.get_color(), MARKERS[number % len(MARKERS)]
        ax.plot(
            along(data.times),
            values,
            marker,
            color=colour,
            ms=3.5,
            mfc="none",
            label=f"{label}, observed",
        )
        # A wide band must not shrink the data out of sight, and an open one fills the axes.
        height = 10 * np.nanmax(np.abs(values))
        ax.fill_between(
            along(times),
            *np.clip([band.low, band.high], -height, height),
            color=colour,
            alpha=0.25,
            lw=0,
        )
    lowest = min(np.nanmin(values) for values in data.series.values())
    highest = max(np.nanmax(values) for values in data.series.values())
    margin = 0.08 * (highest - min(lowest, 0) or 1)
    ax.set_ylim(min(lowest, 0) - margin / 3, highest + margin)
    ax.set_xlabel("date" if calendar else "t")
    ax.set_ylabel(", ".join(data.series), parse_math=False)
    ax.set_title(fit.model.title, parse_math=False)
    if calendar:
        from matplotlib.dates import ConciseDateFormatter

        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.legend(frameon=False)
    return ax
