"""What `fit` returns."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from episym.by_name import FixedByName
from episym.errors import EpisymError
from episym.files import StrPath
from episym.fitting.estimates import Estimate, estimate, predict
from episym.fitting.observations import Observations
from episym.fitting.search import Search
from episym.fitting.spread import Spread
from episym.fitting.storage import read_fields, write_fit
from episym.fitting.summary import summary
from episym.models.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The best values of a model for some data. Print it for a report."""

    model: Model
    data: Observations
    values: dict[str, float]  # the free ones and the held ones, ready for an evaluator
    functions: Mapping[str, Any]  # the arbitrary functions that were given
    intervals: dict[str, tuple[float, float]]  # 95%, for the free values
    errors: dict[str, float]  # their standard errors
    loss: str
    misfit: float  # the sum of squares, or the deviance
    dispersion: dict[str, float]  # series → the size k of its negative binomial
    converged: bool
    warnings: tuple[str, ...]  # reasons to doubt the values
    notes: tuple[str, ...]  # what was left out, and reasons to doubt the intervals
    method: str  # of the intervals
    search: Search
    spread: Spread

    def __post_init__(self) -> None:
        for name in ("values", "intervals", "errors", "dispersion"):
            object.__setattr__(self, name, FixedByName(getattr(self, name)))

    @property
    def free(self) -> tuple[str, ...]:
        return tuple(self.intervals)

    def predict(self, t: Any = None) -> Mapping[str, np.ndarray]:
        """Return each state, definition and observed series at times or dates.

        Without `t`, these are the times of the data.
        """
        return predict(self, self.data.times if t is None else t)

    def estimate(self, quantity: Any, t: Any = None) -> Estimate:
        """Return a derived quantity with its 95% interval, as a band if it varies with `t`.

        It is an expression, as text or SymPy, or "new(M)", "R0", "peak_time(I)", "peak_height(I)".
        """
        return estimate(self, quantity, t)

    def date(self, t: float) -> datetime.date | None:
        """Return the date nearest to a time of the model, or None if no calendar holds it."""
        if self.data.calendar is None:
            raise EpisymError("the data of this fit have no dates", "Fit a table that has dates.")
        return self.data.calendar.date(float(t))

    def save(self, path: StrPath) -> None:
        """Write the fit, with its model and data, as a JSON file that `Fit.load` reads."""
        write_fit(self, path)

    @classmethod
    def load(cls, path: StrPath) -> "Fit":
        """Read a fit that `save` wrote, in this release or an earlier one."""
        return cls(**read_fields(path))

    def __repr__(self) -> str:
        return summary(self)
