"""episym series: apply a method that needs no model to one column of a file."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from episym.cli.table_arguments import add_columns, add_table, table_from
from episym.errors import EpisymError
from episym.files import write_atomically

if TYPE_CHECKING:
    from pandas import DataFrame, Series

SHOWN_ROWS = 14


@dataclass(frozen=True)
class Outcome:
    summary: str
    figures: dict[str, Any]
    table: "DataFrame"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    methods = parser.add_subparsers(metavar="METHOD", required=True)

    def method(apply: Callable[[argparse.Namespace], Outcome], *names: str) -> Callable[..., Any]:
        command = methods.add_parser(
            names[0], aliases=names[1:], help=apply.__doc__, description=apply.__doc__
        )
        command.set_defaults(apply=apply)
        add = command.add_argument
        add_columns(command, "the series: a column, or a sum such as active+deaths")
        add("--ahead", type=int, default=0, metavar="N", help="forecast N steps")
        add("--csv", action="store_true", help="print the whole table, as CSV")
        add("--json", action="store_true", help="print the figures and the table as JSON")
        add("-o", "--output", metavar="FILE", help="write the whole table to this CSV file")
        add_table(command)
        return add

    add = method(_regression, "regression")
    add("--offset", type=float, default=0, metavar="C", help="the given constant c (default: 0)")

    add = method(_growth, "growth")
    add("--window", type=int, default=7, help="the days of the centred mean (default: 7)")
    add("--anchor", action="append", metavar="DATE", help="rebuild from here (default: the peak)")
    add("--final-k", type=float, metavar="K", help="with --ahead: let k move evenly to this value")
    add("--removal", type=float, metavar="A", help="add the SIR rates for this daily removal rate")

    add = method(_smoothing, "smoothing", "brown")
    add("--alpha", type=float, help="the smoothing weight (default: fitted)")
    add("--log", action="store_true", help="smooth the logarithm")

    add = method(_arima, "arima")
    add("--order", default="0,2,0", metavar="P,D,Q", help="the model (default: 0,2,0)")
    add("--regressor", action="append", default=[], metavar="C", help="a column for ARIMAX")
    add("--no-constant", action="store_true", help="leave out the constant")

    add = method(_seiqdr, "seiqdr")
    add("--incubation", type=int, default=7, metavar="DAYS", help="default: 7")
    add("--isolation", type=int, default=1, metavar="DAYS", help="after onset (default: 1)")
    add("--as-printed", action="store_true", help="take the paper's formula for beta as printed")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="fix k, E(0) or a rate")


def run(arguments: argparse.Namespace) -> int:
    from episym.cli.arguments import emit, print_json
    from episym.series.timeline import time_label, whole
    from episym.tables.writing import csv_text

    whole("--ahead", arguments.ahead, 0)
    outcome: Outcome = arguments.apply(arguments)
    table = outcome.table
    if arguments.output:
        write_atomically(arguments.output, csv_text(table))
    if arguments.json:
        dated = table.index.dtype.kind == "M"
        times = list(map(time_label, table.index)) if dated else table.index.tolist()
        print_json({**outcome.figures, "table": {table.index.name: times, **table.to_dict("list")}})
    elif arguments.csv:
        print(outcome.summary, file=sys.stderr)
        emit(csv_text(table), None)
    else:
        rows = table.tail(SHOWN_ROWS + arguments.ahead)
        text = rows.reset_index(names=str(table.index.name), allow_duplicates=True).to_string(
            index=False,
            na_rep="",
            float_format=lambda x: f"{x:.0f}" if abs(x) > 1e4 else f"{x:.5g}",
        )
        print(outcome.summary, "", *map(str.rstrip, text.splitlines()), sep="\n")
        if len(rows) < len(table):
            print(f"The last {len(rows)} of {len(table)} rows; --csv prints all.")
    return 0


def _series(arguments: argparse.Namespace, **options: Any) -> "Series":
    """Return the one series that is meant, read with any options replaced."""
    from episym.tables.names import listed

    frame = _frame(arguments, arguments.columns, **options).dropna(axis=1, how="all")
    if frame.shape[1] != 1:
        raise EpisymError(
            f"the method takes one series, not {frame.shape[1]}",
            f"Choose with --column: {listed(list(frame), 12)}.",
        )
    return frame.iloc[:, 0]


def _frame(arguments: argparse.Namespace, columns: list[str], **options: Any) -> "DataFrame":
    return table_from(argparse.Namespace(**{**vars(arguments), **options}), columns)


def _regression(arguments: argparse.Namespace) -> Outcome:
    """fit a*b^t + c, where t is 1 on the first date (Li)"""
    from episym import series
    from episym.series.regression import day_numbers
    from episym.series.timeline import following

    observed = _series(arguments)
    curve = series.exponential_regression(observed, arguments.offset)
    times = observed.index.append(following(observed.index, arguments.ahead))
    table = observed.reindex(times).to_frame("observed").assign(fitted=curve(day_numbers(times)))
    errors = table["are_percent"] = series.adjusted_relative_error(observed, table["fitted"])
    summary = f"{curve}\nAdjusted relative error from {errors.min():.3f}% to {errors.max():.3f}%"
    return Outcome(summary, vars(curve), table)


def _growth(arguments: argparse.Namespace) -> Outcome:
    """the growth constant k(t) of daily counts, and the series rebuilt from it (Tong)"""
    import numpy as np

    from episym import series
    from episym.series.timeline import time_label
    from episym.tables.counts import is_running_total
    from episym.tables.names import warn
    from episym.tables.window import between

    # The means at the window's ends need the days beyond it.
    whole = _series(arguments, start=None, end=None)
    changes = whole.dropna().diff().dropna().to_numpy()
    if not arguments.daily and len(changes) > 9 and is_running_total(str(whole.name), changes):
        warn(arguments.file, "this looks like a running total; --daily takes its daily counts.")
    mean = series.centred_mean(whole, arguments.window)
    table = whole.to_frame("observed").reindex(mean.index)
    table = table.assign(mean=mean, k=series.growth_constant(mean))
    table = table[between(table.index.to_numpy(), arguments.start, arguments.end, arguments.file)]
    last = table["k"].last_valid_index()
    if last is None:
        raise EpisymError(
            "k is nowhere defined", "It needs positive means: try a smaller --window."
        )
    table["rebuilt"] = series.reconstruct(table["mean"], table["k"], arguments.anchor)
    k, peak = table.at[last, "k"], table["mean"].idxmax()
    figures = {
        "maximum": table["mean"].max(),
        "maximum_at": time_label(peak),
        "nrmsd_percent": series.nrmsd(table["mean"], table["rebuilt"]),
        "k": k,
        "doubling_time": series.doubling_time(k),
    }
    summary = (
        f"The mean is highest at {figures['maximum_at']}: {figures['maximum']:.7g}\n"
        f"Rebuilt from k: {table['rebuilt'].count()} of {len(table)} rows, "
        f"NRMSD {figures['nrmsd_percent']:.2f}%\n"
        f"k = {k:.6f} at {time_label(last)}: {'halving' if k < 0 else 'doubling'} time "
        f"{abs(figures['doubling_time']):.3g}"
    )
    if arguments.ahead:
        if np.isnan(table.at[last, "rebuilt"]):
            raise EpisymError("a gap in k stops the rebuilt series", "Give an --anchor after it.")
        final = k if arguments.final_k is None else arguments.final_k
        scenario = np.linspace(k, final, arguments.ahead + 1)[1:]
        future = series.project(table["rebuilt"], scenario).to_frame("projected")
        table = table.combine_first(future.assign(k=scenario))[[*table, "projected"]]
    if arguments.removal is not None:
        table = table.assign(**vars(series.sir_rates(table["k"], arguments.removal)))
    return Outcome(summary, figures, table)


def _smoothing(arguments: argparse.Namespace) -> Outcome:
    """Brown's linear exponential smoothing"""
    from episym import series

    return _forecast(series.brown(_series(arguments), arguments.alpha, arguments.log), arguments)


def _arima(arguments: argparse.Namespace) -> Outcome:
    """ARIMA, or ARIMAX with regressors, whose rows after --to serve the forecast"""
    from episym import series

    try:
        order = [int(part) for part in arguments.order.strip("()").split(",")]
    except ValueError:
        raise EpisymError(f"--order {arguments.order} is not P,D,Q", "Write 0,2,0.") from None
    regressors = _frame(arguments, arguments.regressor, end=None) if arguments.regressor else None
    model = series.arima(_series(arguments), order, regressors, not arguments.no_constant)
    return _forecast(model, arguments)


def _forecast(model: Any, arguments: argparse.Namespace) -> Outcome:
    table = model.observed.to_frame("observed").assign(fitted=model.fitted)
    if arguments.ahead:
        table = table.join(model.forecast(arguments.ahead), how="outer")
    figures = {
        "model": model.name,
        "parameters": model.parameters,
        **{name: getattr(model, name) for name in ("r2", "stationary_r2", "normalized_bic")},
        "ljung_box": model.ljung_box()._asdict(),
        "autocorrelation": model.autocorrelation().tolist(),
    }
    return Outcome(repr(model), figures, table)


def _seiqdr(arguments: argparse.Namespace) -> Outcome:
    """beta(t), k and R(t) of the daily SEIQDR model, from a running total (Cao)"""
    from episym import series
    from episym.cli.arguments import numbers

    periods = arguments.incubation, arguments.isolation
    fit = series.fit_seiqdr(_series(arguments), *periods, numbers(arguments), arguments.as_printed)
    table = fit.simulate(arguments.ahead)[["confirmed", "beta"]]
    table = table.assign(observed=fit.observed, R=fit.reproduction_number)
    table = table.rename(columns={"confirmed": "fitted"})[["observed", "fitted", "beta", "R"]]
    return Outcome(repr(fit), {"values": fit.values, "squared_error": fit.squared_error}, table)
