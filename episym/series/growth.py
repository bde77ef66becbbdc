"""The growth constant k(t), after Tong (2020), "Mathematical Analysis, Model and Prediction of
COVID-19 Data". Rates are per step of the series, which is usually a day.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from episym.errors import EpisymError
from episym.series.timeline import (
    aligned,
    finite,
    following,
    pandas,
    position,
    regular,
    time_label,
    timed,
    whole,
)
from episym.tables.names import one_or_more

if TYPE_CHECKING:
    from pandas import Series


def centred_mean(values: Any, window: int = 7) -> "Series":
    """Return the mean over the window around each time: NaN near the ends and near a gap."""
    if whole("the window", window, 1) % 2 == 0:
        raise EpisymError(f"a window of {window} has no centre", "Give an odd number.")
    series = regular(values)
    # Summed afresh for each window: a running sum would leave rounding where the mean is 0.
    padded = np.pad(series.to_numpy(), window // 2, constant_values=np.nan)
    means = np.lib.stride_tricks.sliding_window_view(padded, window).mean(axis=1)
    if np.isnan(means).all():
        raise EpisymError(f"no {window} values in a row are known", "Take a smaller window.")
    return pandas().Series(means, series.index, name=series.name)


def growth_constant(values: Any) -> "Series":
    """Return k(t) = (ln C(t+1) − ln C(t−1))/2: NaN where either is missing or not positive."""
    series = regular(values)
    logarithm = np.log(series.where(series > 0))
    return ((logarithm.shift(-1) - logarithm.shift(1)) / 2).rename("k")


def reconstruct(values: Any, k: Any = None, anchors: Any = None) -> "Series":
    """Rebuild a series from k(t) and its value at each anchor, by default at its maximum.

    Two anchors hand over at the lowest value between them. Beyond a gap in k all is NaN.
    """
    series = regular(values)
    if k is None:
        k = growth_constant(series)
    rate = (
        aligned(k, series if hasattr(k, "iloc") else values, "k").reindex(series.index).to_numpy()
    )
    observed = series.to_numpy()
    given = one_or_more(() if anchors is None else anchors)
    rows = sorted({position(series, time) for time in given}) or [int(np.nanargmax(observed))]
    for row in rows:
        if not observed[row] > 0:
            at = time_label(series.index[row])
            raise EpisymError(f"the series is not positive at {at}", "Choose another anchor.")
    troughs = [
        a + int(np.nanargmin(observed[a:b])) + 1 for a, b in zip(rows, rows[1:], strict=False)
    ]
    exponent, level = np.zeros(len(series)), np.zeros(len(series))
    for first, anchor, end in zip([0, *troughs], rows, [*troughs, len(series)], strict=True):
        exponent[first:anchor] = -np.cumsum(rate[first:anchor][::-1])[::-1]
        exponent[anchor + 1 : end] = np.cumsum(rate[anchor + 1 : end])
        level[first:end] = observed[anchor]
    return pandas().Series(level * np.exp(exponent), series.index, name=series.name)


def nrmsd(observed: Any, approximation: Any, by: str = "range") -> float:
    """Return the root-mean-square deviation in percent of the observed range, maximum or mean."""
    series = timed(observed)
    deviation = (aligned(approximation, observed, "the approximation") - series).dropna()
    compared = series.loc[deviation.index]
    scales = {
        "range": compared.max() - compared.min(),
        "max": compared.max(),
        "mean": compared.mean(),
    }
    if by not in scales:
        raise EpisymError(f"by cannot be {by!r}", 'Choose "range", "max" or "mean".')
    if not scales[by] > 0:
        raise EpisymError(f"the {by} of the compared values is not positive, so NRMSD is undefined")
    return float(100 * np.sqrt(np.mean(deviation**2)) / scales[by])


def project(values: Any, k: Any) -> "Series":
    """Continue a series from its last value, by one step for each k of a scenario."""
    series = regular(values)
    last = series.last_valid_index()
    rates = timed(k, "the scenario for k").to_numpy()
    with np.errstate(over="ignore"):
        projected = series.loc[last] * np.exp(np.cumsum(rates))
    times = series.index.append(following(series.index, len(rates)))
    return pandas().Series(projected, times[times > last][: len(rates)], name=series.name)


def growth_factor(k: Any, days: float) -> Any:
    """Return G = e^(k·days), by which the series grows in so many days."""
    return np.exp(_rates(k) * finite("days", days))


def doubling_time(k: Any) -> Any:
    """Return ln 2/k. A negative result is the time in which the series halves."""
    with np.errstate(divide="ignore"):
        return np.log(2) / _rates(k)


@dataclass(frozen=True)
class SirRates:
    """The daily SIR model ΔI = (B − A)·I that grows with the constant k."""

    growth: Any  # B − A = e^k − 1
    spreading: Any  # B
    reproduction_number: Any  # B/A, the infections that one case causes
    period_growth: Any  # G′ = e^(k/A), which Tong calls the effective reproduction number


def sir_rates(k: Any, removal: float) -> SirRates:
    """Return the rates that go with k when the share A = `removal` is removed each day."""
    if not 0 < finite("the removal rate", removal) <= 1:
        raise EpisymError(f"the removal rate is {removal}", "Give 1/(infectious days), at most 1.")
    growth = np.expm1(_rates(k))
    return SirRates(growth, growth + removal, 1 + growth / removal, growth_factor(k, 1 / removal))


def _rates(k: Any) -> Any:
    if hasattr(k, "to_numpy"):
        return k
    try:
        return np.asarray(k, dtype=float)[()]
    except (TypeError, ValueError):
        raise EpisymError("k is not a number or a series of numbers") from None


def death_ratio(deaths: Any, cases: Any, delay: int = 0, days: int = 10) -> float:
    """Return the mean, over the last days, of daily deaths over the cases `delay` days before."""
    dead = regular(deaths, "the deaths")
    ratios = (dead / _delayed(cases, delay).reindex(dead.index)).loc[: dead.last_valid_index()]
    ratios = ratios.loc[: ratios.last_valid_index()].iloc[-whole("days", days, 1) :]
    if len(ratios) < days or not np.isfinite(ratios).all():
        raise EpisymError(
            f"the last {days} days lack deaths, or cases {delay} days before them",
            "Use centred means, fewer days or a shorter delay.",
        )
    return float(ratios.mean())


def project_deaths(cases: Any, ratio: float, delay: int = 0) -> "Series":
    """Return the deaths that observed or projected cases lead to, `delay` days later."""
    return (finite("the ratio", ratio) * _delayed(cases, delay)).rename("deaths")


def _delayed(cases: Any, delay: int) -> "Series":
    series = regular(cases, "the cases")
    later = following(series.index, whole("the delay", delay, 0))
    return series.set_axis(series.index.append(later)[delay:])
