"""A fit as a JSON file. docs/fitting.md describes the format.

Every later release must read every version: add keys that have a default, and raise VERSION only
when the meaning of a key changes, keeping the reading of the older one.
"""

import datetime
import json
import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from episym import __version__
from episym.errors import EpisymError, Place
from episym.evaluation.table import Table
from episym.files import StrPath, decode, path_of, read_bytes, write_atomically
from episym.fitting.dates import Calendar
from episym.fitting.losses import loss_name
from episym.fitting.observations import Observations
from episym.fitting.search import Search
from episym.fitting.spread import Spread
from episym.models.loading import parse
from episym.models.writing import model_text

if TYPE_CHECKING:
    from episym.fitting.result import Fit

FORMAT, VERSION = "episym fit", 1
MAX_BYTES = 2**28


def content(fit: "Fit") -> dict[str, Any]:
    """Return all that a fit holds, in lists, mappings and finite numbers."""
    data, calendar, spread = fit.data, fit.data.calendar, fit.spread
    dated = calendar and {
        "date": str(calendar.origin),
        "time": calendar.time,
        "days": calendar.days,
    }
    return plain(
        {
            "format": FORMAT,
            "version": VERSION,
            "episym": __version__,
            "values": fit.values,
            "intervals": fit.intervals,
            "errors": fit.errors,
            "method": fit.method,
            "loss": fit.loss,
            "misfit": fit.misfit,
            "dispersion": fit.dispersion,
            "converged": fit.converged,
            "warnings": fit.warnings,
            "notes": fit.notes,
            "search": asdict(fit.search),
            "model": model_text(fit.model),
            "functions": {name: _table(name, given) for name, given in fit.functions.items()},
            "times": data.times,
            "observed": data.series,
            "step": data.step,
            "calendar": dated,
            "free": fit.free,
            "covariance": spread.covariance,
            "blind": spread.blind,
            "quantile": spread.quantile,
            "samples": spread.samples,
        }
    )


def plain(value: Any) -> Any:
    """Return a value as strict JSON holds it: with null for a gap or an open end."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_fit(fit: "Fit", path: StrPath) -> None:
    if path_of(path).suffix.lower() != ".json":
        hint = "End the name in .json. For a picture, use episym.plot."
        raise EpisymError("a fit is saved as JSON", hint, Place(str(path)))
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in content(fit).items())
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_fields(path: StrPath) -> dict[str, Any]:
    """Return the fields of the fit in a file."""
    place = Place(str(path_of(path)))
    try:
        stored = json.loads(decode(read_bytes(path, MAX_BYTES), place.source))
    except (ValueError, RecursionError) as error:
        raise EpisymError(
            f"this is not whole JSON: {error}", "Save the fit again.", place
        ) from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise EpisymError("this is not a saved fit", "Choose a file that Fit.save wrote.", place)
    if stored.get("version") != VERSION:
        cause = f"the file is of version {stored.get('version')}, and this episym reads {VERSION}"
        raise EpisymError(cause, "Install a newer episym.", place)
    try:
        return _fields(stored)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
    except EpisymError as error:
        cause = error.cause
    raise EpisymError(f"the saved fit is damaged: {cause}", "Save the fit again.", place)


def _fields(stored: dict[str, Any]) -> dict[str, Any]:
    model, free, dated = parse(stored["model"]), stored["free"], stored["calendar"]
    values = {name: float(value) for name, value in stored["values"].items()}
    if strangers := (set(free) - set(values)) | (set(values) - set(model.inputs)):
        raise ValueError(f"the model and the values disagree on {min(strangers)}")
    times = np.array([float(time) for time in stored["times"]])
    if not len(times) or not free or not stored["observed"]:
        raise ValueError("it holds no data")
    series = {n: np.array(y, float).reshape(len(times)) for n, y in stored["observed"].items()}
    calendar = dated and Calendar(
        datetime.date.fromisoformat(dated["date"]), float(dated["time"]), float(dated["days"])
    )
    samples = stored["samples"]
    spread = Spread(
        np.array(stored["covariance"], float).reshape(len(free), len(free)),
        np.array(stored["blind"], float).reshape(-1, len(free)),
        _or(stored["quantile"], math.inf),
        None if samples is None else np.array(samples, float).reshape(-1, len(free)),
    )
    ends, search = stored["intervals"], stored["search"]
    return {
        "model": model,
        "data": Observations(times, series, float(stored["step"]), calendar),
        "values": values,
        "functions": {
            name: Table(table["times"], table["values"], table["interpolation"])
            for name, table in stored["functions"].items()
        },
        "intervals": {n: (_or(ends[n][0], -math.inf), _or(ends[n][1], math.inf)) for n in free},
        "errors": {name: _or(stored["errors"][name], math.inf) for name in free},
        "loss": loss_name(stored["loss"]),
        "misfit": float(stored["misfit"]),
        "dispersion": {name: float(size) for name, size in stored["dispersion"].items()},
        "converged": bool(stored["converged"]),
        "warnings": tuple(map(str, stored["warnings"])),
        "notes": tuple(map(str, stored["notes"])),
        "method": str(stored["method"]),
        "search": Search(int(search["starts"]), int(search["agreeing"]), bool(search["cut_short"])),
        "spread": spread,
    }


def _or(number: Any, otherwise: float) -> float:
    return otherwise if number is None else float(number)


def _table(name: str, given: Any) -> dict[str, Any]:
    if isinstance(given, int | float):
        given = Table([0, 1], [given, given])
    if not isinstance(given, Table):
        raise EpisymError(
            f"{name}(t) is a Python function, which a JSON file cannot hold",
            "Fit with an episym.Table for it, or define it in the model.",
        )
    return {"times": given.times, "values": given.values, "interpolation": given.interpolation}
