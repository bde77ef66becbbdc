"""What a fitted time-series model tells: its forecasts, and how well it has done so far."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from episym.errors import EpisymError, require
from episym.series.timeline import finite, following, pandas, whole

if TYPE_CHECKING:
    from pandas import DataFrame, Series


class LjungBox(NamedTuple):
    lags: int
    q: float
    p: float  # small when the residuals still hold a pattern


@dataclass(frozen=True, eq=False, repr=False)
class Forecaster(ABC):
    """The statistics are defined as in Cao, Jiang and Zhao's Tables 2 and 3."""

    name: str
    parameters: dict[str, float]
    observed: "Series"
    residuals: "Series"  # errors one step ahead, of the logarithms if `log`
    differences: int  # how often the model takes differences to make the series stationary
    estimated: int  # how many parameters were fitted
    dynamic: int  # how many of those shape the autocorrelation
    log: bool

    @abstractmethod
    def _ahead(self, steps: int, regressors: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the next values, and ψ: how much of a shock is left after 0, 1, ... steps."""

    @property
    def _modelled(self) -> "Series":
        return np.log(self.observed) if self.log else self.observed

    @property
    def _variance(self) -> float:
        return float(np.sum(self.residuals**2) / (len(self.residuals) - self.estimated))

    @property
    def fitted(self) -> "Series":
        """The expected value at each time, given the values before it."""
        centre = (self._modelled - self.residuals).dropna()
        # The mean of a log-normal value lies above the exponential of its logarithm's mean.
        return np.exp(centre + self._variance / 2) if self.log else centre

    @property
    def _squared_error(self) -> float:
        return float(np.sum((self.observed - self.fitted).dropna() ** 2))

    @property
    def r2(self) -> float:
        """R² of the levels, which is near 1 for any model of a running total."""
        return _explained(self._squared_error, self.observed.loc[self.residuals.index].to_numpy())

    @property
    def stationary_r2(self) -> float:
        """R² of the differenced series: negative if the mean difference would predict better."""
        stationary = np.diff(self._modelled.to_numpy(), self.differences)
        return _explained(float(np.sum(self.residuals**2)), stationary)

    @property
    def normalized_bic(self) -> float:
        """ln(SSE/(n − m)) + m·ln(n)/n, for n residuals and m fitted parameters."""
        n, m = len(self.residuals), self.estimated
        with np.errstate(divide="ignore"):
            return float(np.log(self._squared_error / (n - m)) + m * np.log(n) / n)

    def autocorrelation(self, lags: int | None = None) -> "Series":
        """Return the autocorrelation of the residuals at lags 1, 2, ..., by default up to 18."""
        acf = require("statsmodels.tsa.stattools", "data", "The autocorrelation").acf
        most = len(self.residuals) - 1
        lags = whole("lags", min(18, most) if lags is None else lags, 1, most)
        with np.errstate(invalid="ignore"):
            values = acf(self.residuals, nlags=lags)[1:]
        return pandas().Series(values, pandas().RangeIndex(1, lags + 1, name="lag"))

    def ljung_box(self, lags: int | None = None) -> LjungBox:
        """Test whether the residuals are white noise."""
        from scipy.stats import chi2

        correlation, n = self.autocorrelation(lags), len(self.residuals)
        q = n * (n + 2) * np.sum((correlation**2 / (n - correlation.index)).to_numpy())
        return LjungBox(
            len(correlation), float(q), float(chi2.sf(q, len(correlation) - self.dynamic))
        )

    def forecast(self, steps: int, level: float = 0.95, regressors: Any = None) -> "DataFrame":
        """Return the median `forecast`, `low` and `high`, taking the parameters as known."""
        from scipy.stats import t

        if not 0 < finite("the level", level) < 1:
            raise EpisymError(f"the level is {level}", "Give a share, such as 0.95.")
        centre, psi = self._ahead(whole("the number of steps", steps, 1), regressors)
        variance = self._variance * np.cumsum(psi**2)
        margin = t.ppf((1 + level) / 2, len(self.residuals) - self.estimated) * np.sqrt(variance)
        columns = {"forecast": centre, "low": centre - margin, "high": centre + margin}
        table = pandas().DataFrame(columns, following(self.observed.index, steps))
        with np.errstate(over="ignore"):
            return np.exp(table) if self.log else table

    def __repr__(self) -> str:
        test = self.ljung_box()
        parameters = ", ".join(f"{name} = {value:.6g}" for name, value in self.parameters.items())
        return (
            f"{self.name}{': ' if parameters else ''}{parameters}\n"
            f"R2 {self.r2:.3f}, stationary R2 {round(self.stationary_r2, 3) + 0:.3f}, "
            f"normalized BIC {self.normalized_bic:.3f}\n"
            f"Ljung-Box Q({test.lags}) = {test.q:.4g}, p = {test.p:.3f}"
        )


def _explained(squared_error: float, values: np.ndarray) -> float:
    spread = float(np.sum((values - values.mean()) ** 2))
    return 1 - squared_error / spread if spread else np.nan
