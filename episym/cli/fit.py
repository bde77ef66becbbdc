"""`episym fit`: fit a model to a file of counts."""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from episym.cli.arguments import add_model, print_json, settings
from episym.cli.table_arguments import add_table, table_from
from episym.errors import EpisymError, EpisymWarning
from episym.fitting.backtest import forecasts
from episym.fitting.estimates import Estimate, varies
from episym.fitting.fit import run as run_fit
from episym.fitting.fit import task_for
from episym.fitting.losses import LOSSES
from episym.fitting.peaks import DoesNotExist
from episym.fitting.quantity import INCREASE
from episym.fitting.result import Fit
from episym.fitting.rolling import End, fit_up_to
from episym.fitting.storage import content
from episym.fitting.summary import rolling_summary, summary
from episym.fitting.task import INTERVALS, Task
from episym.models.loading import load
from episym.models.model import Model
from episym.tables.window import moment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add(
        "--observe",
        **repeated,
        metavar="NAME=COLUMN",
        help='what a column measures, as in I=active+deaths or "new(M)=cases"; repeat it for more',
    )
    add("--first-time", type=float, metavar="T", help="the time of the first row (the start)")
    add("--time-unit", type=float, metavar="DAYS", help="the days in a unit of t (1)")
    add("--free", **repeated, metavar="A,B", help="vary only these; the rest keep their defaults")
    add("--loss", help=f"{', '.join(LOSSES)} (squares)")
    add("--intervals", help=f"{', '.join(INTERVALS)} (wald)")
    add_table(parser)

    add = parser.add_argument_group("the search").add_argument
    add("--guess", **repeated, metavar="NAME=VALUE", help="a starting value; none is needed")
    add("--starts", type=int, metavar="N", help="make so many starts (until several agree)")
    add("--seed", type=int, help="of the random starts and the bootstrap (0)")
    add("--seconds", type=float, help="the search's time limit (30)")

    add = parser.add_argument_group("what to report").add_argument
    add(
        "--estimate",
        **repeated,
        metavar="QUANTITY",
        help='also give this with its interval: R0, "peak_time(I)", "peak_height(I)", a formula',
    )
    add("--at", **repeated, metavar="DATES", help="predict for these dates, with commas between")
    add("--rolling", **repeated, metavar="DATES", help="fit the data up to each of these dates")
    add("--json", action="store_true", help="print JSON in place of the report")
    add("-o", "--output", **repeated, metavar="FILE", help="save the fit (.json) or its plot")


def run(arguments: argparse.Namespace) -> int:
    observed = _pairs(arguments.observe, "--observe", "I=active")
    if not observed:
        raise EpisymError("nothing is observed", "Say what a column measures: --observe I=active.")
    for path in arguments.output:
        if arguments.rolling:
            raise EpisymError("-o saves one fit, and --rolling makes several", "Use --json.")
        if not path.lower().endswith((".json", ".png", ".svg", ".pdf")):
            hint = "End the name in .json for the fit, or in .png, .svg or .pdf for its plot."
            raise EpisymError(f"-o cannot write {path}", hint)
    model, fixed = _model_and_fixed(arguments)
    columns = [m[1].strip() if (m := INCREASE.fullmatch(c)) else c for c in observed.values()]
    options = ("loss", "first_time", "time_unit", "starts", "intervals", "seed", "seconds")
    task = task_for(
        model,
        table_from(arguments, list(dict.fromkeys(columns))),
        observed,
        free=",".join(arguments.free) if arguments.free else None,
        fixed=fixed,
        guess=_pairs(arguments.guess, "--guess", "a=0.5"),
        **{name: value for name in options if (value := getattr(arguments, name)) is not None},
    )
    at = _moments(arguments.at, task)
    if arguments.rolling:
        _report_rolling(task, at, arguments)
    else:
        _report(run_fit(task), at, arguments)
    return 0


def _report(fit: Fit, at: list[Any], arguments: argparse.Namespace) -> None:
    derived = list(_estimates(fit, arguments.estimate, at, [*fit.data.series] if at else []))
    if arguments.json:
        print_json(_as_json(fit, derived))
        for caution in fit.warnings:
            warnings.warn(caution, EpisymWarning, stacklevel=1)
    else:
        print(summary(fit, derived))
    for path in arguments.output:
        if path.lower().endswith(".json"):
            fit.save(path)
        else:
            from episym.reports.plots import plot, save_drawing

            save_drawing(lambda ax: plot(fit, ax), path)


def _report_rolling(task: Task, at: list[Any], arguments: argparse.Namespace) -> None:
    fits = fit_up_to(task, _moments(arguments.rolling, task), None, None)
    derived: dict[End, list[Estimate]] = {
        end: list(_estimates(fit, arguments.estimate, at, [])) for end, fit in fits.items()
    }
    tested = forecasts(task.data, fits, at or None, None)
    if arguments.json:
        dated = [asdict(row) | {"end": str(row.end), "at": str(row.at)} for row in tested]
        each = {str(end): _as_json(fit, derived[end]) for end, fit in fits.items()}
        print_json({"fits": each, "backtest": dated})
    else:
        print(rolling_summary(fits, derived), tested, sep="\n\n")


def _estimates(fit: Fit, asked: list[str], at: list[Any], more: list[str]) -> Iterator[Estimate]:
    """Yield the quantities that are asked for, or else the peak of each series that has one."""
    for series in () if asked else fit.data.series:
        with suppress(EpisymError):
            if (peak := fit.estimate(f"peak_time({series})")).value > fit.data.times[0]:
                yield peak
    for name in dict.fromkeys([*asked, *more]):
        times = (at or [fit.data.times[-1]]) if varies(fit, name) else [None]
        try:
            yield from (fit.estimate(name, time) for time in times)
        except DoesNotExist as error:
            last = fit.data.when(fit.data.times[-1])
            warnings.warn(f"Up to {last}: {error.cause}.", EpisymWarning, stacklevel=1)


def _as_json(fit: Fit, derived: list[Estimate]) -> dict[str, Any]:
    estimates: dict[str, Any] = {}
    for e in derived:
        estimates[e.name] = {"value": e.value, "interval": [e.low, e.high]}
        if e.in_dates():
            estimates[e.name]["dates"] = [date and str(date) for date in e.dates]
    return content(fit) | {"estimates": estimates}


def _model_and_fixed(arguments: argparse.Namespace) -> tuple[Model, dict[str, str]]:
    """Split --set: a number holds a value, and anything else makes a special case of the model."""
    model, given = load(arguments.model), settings(arguments)
    fixed = {
        name: text
        for name, text in given.items()
        if name in model.inputs and model.expression(text, new_names=True).is_number
    }
    formulas = {name: text for name, text in given.items() if name not in fixed}
    return (model.subs(formulas) if formulas else model), fixed


def _pairs(texts: list[str], option: str, example: str) -> dict[str, str]:
    pairs = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise EpisymError(f"{option} {text} lacks a side", f"Write {option} {example}.")
        if name in pairs:
            raise EpisymError(f"{option} names {name} twice", "Keep one of them.")
        pairs[name] = value
    return pairs


def _moments(texts: list[str], task: Task) -> list[Any]:
    dated = task.data.calendar is not None
    return [moment(part, dated) for text in texts for part in text.split(",")]
