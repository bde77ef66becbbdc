"""The report that a fit prints."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from episym.errors import listed
from episym.fitting.estimates import Estimate
from episym.fitting.losses import LOSSES

if TYPE_CHECKING:
    from episym.fitting.result import Fit

WIDTH = 88


def summary(fit: "Fit", derived: Iterable[Estimate] = ()) -> str:
    data, loss = fit.data, LOSSES[fit.loss]
    count = sum(int(np.isfinite(values).sum()) for values in data.series.values())
    span = f"t = {data.times[0]:g} to {data.times[-1]:g}"
    if data.calendar:
        span = f"{data.when(data.times[0])} to {data.when(data.times[-1])} ({span})"
    title = "".join(c if c.isprintable() else " " for c in fit.model.title)
    lines = [title] if title else []
    lines += [f"Fitted to {listed(data.series)} by {loss.title}: {count} values, {span}", ""]

    method = "" if fit.method == "wald" else f" ({fit.method})"
    rows = [["", "value", "std. error", f"95% interval{method}", ""]]
    rows += [_row(fit.estimate(name), number(fit.errors[name], 3)) for name in fit.free]
    rows += [_row(estimate, "") for estimate in derived]
    lines += [*aligned(rows), ""]

    held = [f"{name} = {value:.6g}" for name, value in fit.values.items() if name not in fit.free]
    sentences = [f"Held: {', '.join(held)}."] if held else []
    sentences += [
        f"The variance of {name} is m + m^2/k with k = {size:.4g}."
        for name, size in fit.dispersion.items()
    ]
    starts = f"{fit.search.agreeing} of {fit.search.starts} starts reached this minimum"
    sentences.append(
        f"{'Converged' if fit.converged else 'Not converged'}, with {loss.total} {fit.misfit:.6g}"
        + (f"; {starts}." if fit.search.starts > 1 else ", from one start.")
    )
    sentences += [f"Warning: {warning}" for warning in fit.warnings]
    sentences += [f"Note: {note}" for note in fit.notes]
    wrapped = (textwrap.fill(text, WIDTH, subsequent_indent="  ") for text in sentences)
    return "\n".join([*lines, *wrapped])


def rolling_summary(fits: Mapping[Any, "Fit"], derived: Mapping[Any, Sequence[Estimate]]) -> str:
    """Return a table with a row of values for each fit."""
    rows = []
    for end, fit in fits.items():
        shown = {name: number(fit.values[name]) for name in fit.free}
        for estimate in derived[end]:
            date = f" ({estimate.dates[0]})" if estimate.in_dates() else ""
            shown[estimate.name] = number(estimate.value) + date
        rows.append({"data to": fit.data.when(fit.data.times[-1]), **shown})
    header = list(dict.fromkeys(name for row in rows for name in row))
    return "\n".join(aligned([header, *([row.get(name, "") for name in header] for row in rows)]))


def number(value: float, digits: int = 6) -> str:
    """Return a number to so many digits, but a count of up to ten digits in full."""
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e10 else f"{value:.{digits}g}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _row(estimate: Estimate, error: str) -> list[str]:
    # An interval needs enough digits for its ends to differ.
    width = (estimate.high - estimate.low) / (abs(estimate.value) or 1)
    digits = 4 if width > 0.02 else 6
    ends = f"{number(estimate.low, digits)} to {number(estimate.high, digits)}"
    return [estimate.name, number(estimate.value), error, ends, estimate.in_dates()]
