"""Daily counts and running totals, and what is worth reporting about a series."""

import numpy as np

from episym.tables.names import listed, shown, warn, words
from episym.tables.times import label

_CUMULATIVE = {"cumulative", "cumulated", "cum", "cumul", "cumulatief", "kumulativ", "acumulado"}
_CURRENT = {"new", "daily", "weekly", "active", "current", "currently", "change", "increase"}
_CURRENT |= {"rate", "nuovi", "neue", "nuevos", "infectious", "susceptible", "hospitalized", "icu"}
_CURRENT |= {"population", "pop"}
JITTER = 0.11  # a step that is off by this share is still one step, as February is one month


def is_running_total(name: str, changes: np.ndarray) -> bool:
    """Tell a running total by its name, or else by how rarely or how little it falls."""
    if words(name) & (_CUMULATIVE | _CURRENT):
        return bool(words(name) & _CUMULATIVE)
    rises, falls = changes[changes > 0], -changes[changes < 0]
    rare = len(falls) <= max(1, len(rises) / 6) and len(falls) <= len(rises) / 2
    return bool(len(rises)) and (rare or falls.sum() < rises.sum() / 20)


def usual_step(times: np.ndarray) -> float:
    """Return the commonest step between numbers, or 1 if there is none."""
    steps = np.diff(np.unique(times))
    if not len(steps):
        return 1.0
    # Single precision hides the rounding in steps such as 0.1.
    _, first, counts = np.unique(steps.astype(np.float32), return_index=True, return_counts=True)
    return float(steps[first[counts.argmax()]])


def spacing(times: np.ndarray) -> np.ndarray:
    """Return the steps between times, in units of the commonest step. Months count as equal."""
    if times.dtype.kind == "M":
        months = times.astype("datetime64[M]")
        day, month = np.timedelta64(1, "D"), np.timedelta64(1, "M")
        monthly = (times == months).all() or (times + day == months + month).all()
        times = (months if monthly else times).astype(np.int64)
    return np.round(np.diff(times) / usual_step(times), 6)


def daily_counts(times: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Return the increase over one step: unknown at first, and after a longer or shorter one."""
    usual = np.abs(spacing(times) - 1) <= JITTER
    return np.append(np.nan, np.where(usual, np.diff(totals), np.nan))


def running_total(name: str, times: np.ndarray, counts: np.ndarray, source: str) -> np.ndarray:
    """Return the sum from the first value on, which is unknown from the first gap after it."""
    changes = np.diff(counts[~np.isnan(counts)])
    if is_running_total(name, changes) and (len(changes) > 9 or words(name) & _CUMULATIVE):
        warn(source, f"{shown(name)} is added up as asked, but looks like a running total already.")
    begun = np.maximum.accumulate(~np.isnan(counts))
    totals = np.cumsum(np.where(begun, counts, 0))
    if np.isnan(totals[-1]):
        gap = label(times[np.argmax(np.isnan(totals))])
        warn(source, f"{shown(name)} has a gap at {gap}, so its total is unknown from there on.")
    return np.where(begun, totals, np.nan)


def report_steps(
    times: np.ndarray, shown_rows: np.ndarray, daily: bool, cumulative: bool, source: str
) -> None:
    """Warn of missing rows, and of uneven ones, where they touch what the user has asked for."""
    steps = spacing(times)
    longer, shorter = steps > 1 + JITTER, steps < 1 - JITTER
    if cumulative:
        touched = np.maximum.accumulate(shown_rows[::-1])[::-1][1:]
    else:
        touched = shown_rows[1:] & (shown_rows[:-1] | daily)
    even = 2 * np.sum(longer | shorter) <= len(steps)
    if (even or daily) and (after := [label(time) for time in times[:-1][longer & touched]]):
        outcome = "The totals count nothing for them" if cumulative else "The gaps are not filled"
        warn(source, f"rows are missing after {listed(after)}. {outcome}.")
    if daily and (early := [label(time) for time in times[1:][shorter & touched]]):
        warn(source, f"rows come sooner than usual at {listed(early)}, so the increase is a gap.")


def report_falls(
    times: np.ndarray, series: dict[str, np.ndarray], shown_rows: np.ndarray, source: str
) -> None:
    """Warn of falling totals, among the rows that the user has asked for."""
    for name, values in series.items():
        known = np.flatnonzero(~np.isnan(values))
        changes = np.diff(values[known])
        falls = np.flatnonzero((changes < 0) & shown_rows[known[1:]])
        if len(falls) and is_running_total(name, changes):
            drops = listed(
                [f"by {-changes[n]:.10g} at {label(times[known[n + 1]])}" for n in falls]
            )
            warn(source, f"the total {shown(name)} falls {drops}. It is kept as published.")
