"""The transmission rate β(t) from incidence, and the daily SEIQDR model that it drives.

After Cao, Jiang and Zhao (2020), doi:10.19080/AIBM.2020.15.555916.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from episym.errors import EpisymError
from episym.series.minimum import lowest
from episym.series.timeline import finite, following, pandas, regular, time_label, unbroken, whole
from episym.tables.names import warn

if TYPE_CHECKING:
    from pandas import DataFrame, Series

    from episym.evaluation.evaluator import Evaluator

_TRIED = np.geomspace(0.01, 10, 19)  # the values of k that are scanned


def transmission_rate(
    daily: Any, k: float, incubation: int = 7, isolation: int = 1, as_printed: bool = False
) -> "Series":
    """Return β(t): the infections of day t, over the ill and k times the latent of that day.

    All three are read from the daily diagnoses F, which follow infection by d₁ days of
    `incubation` and d₂ until `isolation`. So the last d₁ + d₂ days are NaN, as are those that
    need a negative count. The paper sums the ill over d₁ days, not d₂, which counts the latent
    twice; `as_printed` does so too.
    """
    if finite("k", k) < 0:
        raise EpisymError(f"k is {k}", "Give a number that is not negative.")
    d1, d2 = whole("incubation", incubation, 1, 1000), whole("isolation", isolation, 1, 1000)
    cases = regular(daily)
    cases = cases.where(cases >= 0)
    ill: Any = sum(cases.shift(-j) for j in range(d1 if as_printed else d2))
    latent = sum(cases.shift(-j) for j in range(d2, d1 + d2))
    infectious = ill + k * latent
    return (cases.shift(-d1 - d2) / infectious.where(infectious > 0)).rename("beta")


@dataclass(frozen=True, eq=False, repr=False)
class SeiqdrFit:
    values: dict[str, float]  # all that the model takes but β, with the fitted k and E(0)
    beta: "Series"
    observed: "Series"

    @property
    def reproduction_number(self) -> "Series":
        """R(t), by the next-generation matrix of the linear model, at each day's β."""
        from episym.analysis.r0 import r0
        from episym.models.loading import load

        model = load("seiqdr_linear")
        per_beta = r0(model.subs({"beta": 1})).value
        value = per_beta.subs({s: self.values[s.name] for s in per_beta.free_symbols})
        return (float(value) * self.beta).rename("R")

    @property
    def squared_error(self) -> float:
        return float(np.sum((self.simulate()["confirmed"] - self.observed) ** 2))

    def simulate(self, ahead: int = 0, /, **changes: float) -> "DataFrame":
        """Return the compartments, β and the confirmed total, with any rates changed.

        Where its estimates end, β follows their straight-line trend down to 0. It never rises.
        """
        if "beta" in changes:
            raise EpisymError("beta comes from the data", "Change one of the other rates.")
        times = self.observed.index.append(following(self.observed.index, whole("ahead", ahead, 0)))
        known, days = self.beta.to_numpy(), np.arange(len(times))
        slope, intercept = np.polyfit(days[: len(known)], known, 1)
        trend = intercept + slope * (days if slope < 0 else np.minimum(days, len(known) - 1))
        beta = np.append(known, np.maximum(trend[len(known) :], 0))
        return pandas().DataFrame({**_run({**self.values, **changes}, beta), "beta": beta}, times)

    def __repr__(self) -> str:
        deviation = np.sqrt(self.squared_error / len(self.observed))
        return (
            f"Daily SEIQDR: k = {self.values['k']:.4g}, E(0) = {self.values['E(0)']:.4g}\n"
            f"RMS error {deviation:.4g}, mean R(t) {self.reproduction_number.mean():.3g}"
        )


def fit_seiqdr(
    confirmed: Any,
    incubation: int = 7,
    isolation: int = 1,
    fixed: Mapping[str, float] | None = None,
    as_printed: bool = False,
) -> SeiqdrFit:
    """Fit k and E(0) of `seiqdr_daily` to a running total of diagnoses, by least squares.

    Each k brings its own β(t), from `transmission_rate`. `fixed` overrides the model's defaults,
    and may hold k or E(0).
    """
    delay = whole("incubation", incubation, 1) + whole("isolation", isolation, 1)
    observed = unbroken(confirmed, delay + 4)
    if observed.index.dtype.kind == "M" and (observed.index[1] - observed.index[0]).days != 1:
        raise EpisymError(
            "the rates of SEIQDR are daily, but the rows are not", "Give daily totals."
        )
    given = {str(name): finite(str(name), value) for name, value in (fixed or {}).items()}
    if "beta" in given:
        raise EpisymError("beta comes from the data", "Leave it out of the fixed values.")
    daily = observed.diff().fillna(observed.iloc[0])
    if (daily < 0).any():
        raise EpisymError(
            f"the series falls at {time_label((daily < 0).idxmax())}",
            "Give a running total, and cut it before it falls (--to).",
        )
    start = {**_defaults(), "D(0)": float(observed.iloc[0]), **given}

    def fit_at(k: float) -> SeiqdrFit:
        beta = transmission_rate(daily, k, incubation, isolation, as_printed).iloc[:-delay]
        if beta.isna().any():
            raise EpisymError(
                f"beta is undefined, since {delay} days pass without a new case",
                "Choose a stretch in which cases keep coming (--from, --to).",
            )
        fit = SeiqdrFit({**start, "k": float(k)}, beta, observed)
        if "E(0)" in given:
            return fit
        # The model is linear, so the best E(0) is a projection.
        none, one = (fit.simulate(**{"E(0)": e})["confirmed"] for e in (0, 1))
        seed = (one - none) @ (observed - none) / np.sum((one - none) ** 2)
        return SeiqdrFit({**fit.values, "E(0)": max(float(seed), 0)}, beta, observed)

    k = given["k"] if "k" in given else lowest(lambda k: fit_at(k).squared_error, _TRIED)
    if "k" not in given and k in (_TRIED[0], _TRIED[-1]):
        warn("SEIQDR", f"k sits on its bound, {k:g}: these data do not determine it.")
    return fit_at(k)


def _run(values: dict[str, float], beta: np.ndarray) -> dict[str, np.ndarray]:
    from episym.evaluation.table import Table

    days = np.arange(len(beta))
    states = dict(_evaluator()(days, values, beta=Table(days, beta, "previous")))
    diagnoses = values["d_qd"] * states["Q"] + values["d_id"] * states["I"]
    return {**states, "confirmed": values["D(0)"] + np.append(0, np.cumsum(diagnoses[:-1]))}


@cache
def _evaluator() -> "Evaluator":
    from episym.evaluation.evaluator import compile
    from episym.models.loading import load
    from episym.solving.solve import solve

    return compile(solve(load("seiqdr_daily").subs({"beta": "beta(t)"})), backend="numpy")


def _defaults() -> dict[str, float]:
    from episym.models.loading import load

    defaults = load("seiqdr_daily").defaults
    return {name: float(value) for name, value in defaults.items() if name != "beta"}
