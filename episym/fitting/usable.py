"""Which observations a loss can use. Whatever is left out is reported."""

from dataclasses import replace

import numpy as np

from episym.errors import EpisymError
from episym.fitting.observations import Observations
from episym.fitting.quantity import quantity
from episym.models.model import Model


def usable(
    model: Model, data: Observations, loss: str, unknowns: int
) -> tuple[Observations, list[str]]:
    """Return the data with a gap for each observation that cannot be used, and notes on those."""
    series, notes = {}, []
    for name, given in data.series.items():
        values = given.copy()
        if quantity(model, name).increase:
            early = data.times - data.step < float(model.start) - 1e-9 * data.step
            if np.isfinite(values[early]).any():
                notes.append(
                    f"The first value of {name} is left out: its step begins before the model's "
                    f"start. With first_time = {float(model.start) + data.step:g} it is used."
                )
            values[early] = np.nan
            counts = values[np.isfinite(values)]
            rises = np.diff(counts)
            if (rises > 0).sum() >= 15 and (rises >= 0).all() and not (counts % 1).any():
                notes.append(
                    f"The data for {name} never fall. If they are a running total, observe their "
                    "increase, as in new(confirmed)."
                )
            if not np.allclose(np.diff(np.unique(data.times)), data.step):
                notes.append(f"The rows are uneven: {name} is the rise over {data.step:g} in t.")
        if loss != "squares" and (values < 0).any():
            row = int(np.argmax(values < 0))
            raise EpisymError(
                f"the series for {name} is negative ({values[row]:g} at "
                f"{data.when(data.times[row])}), which the {loss} loss cannot fit",
                "Make that value a gap, end the data before it, or use the squares loss.",
            )
        if loss in ("poisson", "negative_binomial") and (values % 1 > 0).any():
            notes.append(
                f"The data for {name} are not whole numbers. The intervals of this loss hold "
                "only for counts, not for shares, rates or means."
            )
        if loss == "log" and (zeros := int((values == 0).sum())):
            notes.append(f"Zeros have no logarithm: {zeros} of the values of {name} are left out.")
            values[values == 0] = np.nan
        if np.isnan(values).all():
            raise EpisymError(
                f"the series for {name} has no value that can be used",
                "Check its column and dates.",
            )
        series[name] = values

    count = sum(int(np.isfinite(values).sum()) for values in series.values())
    if count < unknowns:
        raise EpisymError(
            f"{unknowns} values are free, but the data hold only {count}",
            "Give more data, or fix some parameters.",
        )
    return replace(data, series=series), notes
