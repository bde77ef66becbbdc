"""Curves and derived quantities of a fit, with their intervals."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from episym.by_name import ByName
from episym.errors import EpisymError
from episym.fitting.curves import Curves
from episym.fitting.dates import Calendar, as_times
from episym.fitting.guesses import moments
from episym.fitting.peaks import DoesNotExist, Peaks
from episym.fitting.propagation import OfPoints, interval, value_and_gradient
from episym.fitting.quantity import Quantity, quantity, quantity_name

if TYPE_CHECKING:
    from episym.fitting.result import Fit

PEAK = re.compile(r"\s*peak_(time|height)\s*\((.+)\)\s*")


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A value and its 95% interval: floats, or arrays in the shape of the times."""

    name: str
    value: Any
    low: Any
    high: Any
    calendar: Calendar | None = None
    is_time: bool = False

    @property
    def dates(self) -> tuple[datetime.date | None, ...]:
        """The value, the low end and the high end, read as times of the model, as dates."""
        if self.calendar is None or np.ndim(self.value):
            raise EpisymError(f"{self.name} has no date", "That takes one time, and dated data.")
        return tuple(self.calendar.date(time) for time in (self.value, self.low, self.high))

    def in_dates(self) -> str:
        """Return the dates as text, or nothing if this is not known to be a dated time."""
        if not (self.is_time and self.calendar):
            return ""
        return "{} ({} to {})".format(*(date or "open" for date in self.dates))

    def __repr__(self) -> str:
        if np.ndim(self.value):
            return f"{self.name} at {np.size(self.value)} times: see .value, .low and .high"
        text = f"{self.name} = {self.value:.6g}, 95% interval {self.low:.6g} to {self.high:.6g}"
        return "; ".join(filter(None, [text, self.in_dates()]))


def predict(fit: "Fit", t: Any) -> Mapping[str, np.ndarray]:
    model, times = fit.model, as_times(t, fit.data.calendar)
    names = dict.fromkeys([*model.states, *model.definitions, *fit.data.series])
    quantities = {name: quantity(model, name) for name in names}
    quantities = {name: q for name, q in quantities.items() if not _without_value(fit, q)}
    curves = _curves(fit, list(quantities.values()), times).strictly(_point(fit))
    return ByName(zip(quantities, (curve.reshape(times.shape) for curve in curves), strict=True))


def estimate(fit: "Fit", key: Any, t: Any) -> Estimate:
    model, calendar, point = fit.model, fit.data.calendar, _point(fit)
    name = quantity_name(model, key)
    if name in fit.intervals and t is None:
        is_time = name in moments(model)
        return Estimate(name, fit.values[name], *fit.intervals[name], calendar, is_time)
    times = np.zeros(()) if t is None else as_times(t, calendar)
    peak = PEAK.fullmatch(name)
    measured = _quantity(fit, peak[2].strip() if peak else key)

    with np.errstate(all="ignore"):
        if not peak and _changes(fit, measured):
            if t is None:
                raise EpisymError(f"{name} changes with time", "Give the times or dates as t.")
            name += "" if times.ndim else f" at {fit.data.when(float(times))}"
            curves = _curves(fit, [measured], times)
            both = curves.strictly(point, slopes=True)[0]
            value, gradient = both[:, 0], both[:, 1:]
            ends = interval(lambda points: curves(points)[:, 0], value, gradient, fit.spread)
        else:
            function = _formula(fit, measured.expression)
            if peak:
                peaks = Peaks(fit, peak[2].strip(), lambda grid: _curves(fit, [measured], grid))
                function = peaks.times if peak[1] == "time" else peaks.heights
            domains = [model.domains[free] for free in fit.free]
            value, gradient = value_and_gradient(function, point, domains, fit.spread)
            if not np.isfinite(value):
                raise DoesNotExist(f"{name} has no finite, real value at the fitted values")
            ends = interval(function, value, gradient, fit.spread)
    best, low, high = (
        np.resize(x, times.shape) if times.ndim else x.item() for x in (value, *ends)
    )
    return Estimate(name, best, low, high, calendar, is_time=bool(peak and peak[1] == "time"))


def varies(fit: "Fit", name: str) -> bool:
    """Tell whether a quantity changes with time."""
    return not PEAK.fullmatch(name) and _changes(fit, _quantity(fit, name))


def _changes(fit: "Fit", measured: Quantity) -> bool:
    changing = {fit.model.t, *(fit.model.symbols[state] for state in fit.model.states)}
    return measured.increase or bool(measured.expression.free_symbols & changing)


def _quantity(fit: "Fit", key: Any) -> Quantity:
    model = fit.model
    if key in ("R0", "R0(t)") and "R0" not in model.symbols:
        # Analysis is slow to import, and only this name needs it.
        from episym.analysis.r0 import r0

        key = r0(model).value
    measured = quantity(model, key) if isinstance(key, str) else Quantity.of(model, key)
    if missing := _without_value(fit, measured):
        raise EpisymError(f"{missing[0]} has no value in this fit", "Give it one in fixed (--set).")
    return measured


def _without_value(fit: "Fit", measured: Quantity) -> list[str]:
    given = fit.values.keys() | fit.functions.keys()
    return sorted((measured.needs - given) & {*fit.model.inputs, *fit.model.functions})


def _point(fit: "Fit") -> np.ndarray:
    return np.array([fit.values[name] for name in fit.free])


def _curves(fit: "Fit", quantities: list[Quantity], times: np.ndarray) -> Curves:
    held = {name: value for name, value in fit.values.items() if name not in fit.free}
    held |= fit.functions
    return Curves(
        fit.model, quantities, times.ravel(), fit.data.step, fit.free, held, few_calls=True
    )


def _formula(fit: "Fit", expression: sympy.Expr) -> OfPoints:
    """Return a formula without time as a function. SymPy evaluates integrals and roots too."""
    symbols = fit.model.symbols

    def at(point: np.ndarray) -> float:
        values = fit.values | dict(zip(fit.free, point, strict=True))
        numbers = {symbols[name]: sympy.Float(value, 40) for name, value in values.items()}
        try:
            number = complex(expression.xreplace(numbers).evalf())
        except (TypeError, ArithmeticError):
            return np.nan
        return number.real if abs(number.imag) <= 1e-12 * abs(number.real) else np.nan

    return lambda points: np.array([at(point) for point in points])
