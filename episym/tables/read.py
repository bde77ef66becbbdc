"""Reading a file of dated counts."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from episym.errors import EpisymError, Place, require
from episym.files import StrPath, decode, path_of, read_bytes
from episym.tables.cells import MAX_BYTES, Cells, Column
from episym.tables.columns import check_filled, kind_column, sort_columns, terms
from episym.tables.counts import daily_counts, report_falls, report_steps, running_total
from episym.tables.dates import ORDERS
from episym.tables.delimited import split_text
from episym.tables.layout import find_table, timed_rows
from episym.tables.names import matches, one_or_more
from episym.tables.numbers import GAPS, read_numbers
from episym.tables.regions import REPEATS, arrange, chosen_rows, combine
from episym.tables.times import Calendar, read_times, time_column
from episym.tables.window import between
from episym.tables.workbook import sheet_cells

if TYPE_CHECKING:
    import pandas


def read(
    path: StrPath,
    *,
    where: Mapping[str, object] | None = None,
    columns: str | Iterable[str] | None = None,
    start: object = None,
    end: object = None,
    daily: bool = False,
    cumulative: bool = False,
    time: str | None = None,
    date_order: str | None = None,
    year: int | None = None,
    decimal: str | None = None,
    missing: str | Iterable[str] = (),
    repeats: str | None = None,
    partial_sums: bool = False,
    sheet: str | None = None,
) -> "pandas.DataFrame":
    """Read a CSV, TSV or xlsx file of dated counts into a frame of floats, oldest first.

    The index holds the dates, or the file's day or week numbers. A gap is NaN. What is ambiguous
    raises an `EpisymError`, and what is odd, such as a falling total, gives an `EpisymWarning`.

    Args:
        where: column → the value, or values, of the rows to keep. The regions left are summed.
        columns: the series to return, by name, or as in "active+deaths" and "confirmed-deaths".
        start, end: the first and the last date or day number to return.
        daily: turn running totals into their increases, before `start` and `end` apply.
        cumulative: turn daily counts into running totals, likewise.
        time: the column of dates or day numbers.
        date_order: "dmy", "mdy" or "ymd", for dates such as 03/04/20.
        year: the year of the earliest date, for dates such as "15 Feb".
        decimal: "." or ",", for numbers such as 1.234.
        missing: further texts that mark a gap, such as "<5" or "-999".
        repeats: "sum", "first" or "last", for rows of one region with the same date.
        partial_sums: add up the regions that have a value, where another one has none.
        sheet: the sheet of a workbook.
    """
    pandas = require("pandas", "data", "Reading data")
    if not isinstance(where, Mapping | None):
        raise EpisymError("where must map columns to values", 'Write where={"Country": "Italy"}.')
    if daily and cumulative:
        raise EpisymError("daily and cumulative undo each other", "Give one of them.")
    _check_choice("date_order", date_order, list(ORDERS))
    _check_choice("decimal", decimal, [".", ","])
    _check_choice("repeats", repeats, REPEATS)
    source, wanted = str(path_of(path)), one_or_more(() if columns is None else columns)
    gaps = GAPS | {text.strip().casefold() for text in one_or_more(missing)}

    table = find_table(_cells(source, sheet))
    clock, parts = (table.columns[-2], None) if table.unfolded else time_column(table, time)
    times = read_times(clock, table, Calendar(date_order, year, decimal))
    if np.isnan(times).any():
        rows = timed_rows(table, clock, np.isnan(times))
        table, times = table.take(rows), times[rows]
    counts, labels = sort_columns(table, parts or [clock.name], gaps)
    cells = table
    if where:
        rows = chosen_rows(table, where)
        cells, times = table.take(rows), times[rows]
        counts = [column for column in counts if not matches(column.name, map(str, where))]

    numbers = partial(read_numbers, whole=table, decimal=decimal, gaps=gaps)
    merge = partial(_merged, numbers=numbers, repeats=repeats, partial_sums=partial_sums)
    times, series = _series(cells, times, counts, labels, wanted, merge)
    inside = between(times, start, end, source)
    report_steps(times, inside, daily, cumulative, source)
    if not cumulative:
        report_falls(times, series, inside, source)
    if wanted:
        known = list(series)
        series = {
            name: np.sum([sign * series[c] for sign, c in terms(name, known, source)], 0)
            for name in wanted
        }
    for name, values in series.items():
        if wanted:
            check_filled(name, values, source)
        if daily:
            series[name] = daily_counts(times, values)
        elif cumulative:
            series[name] = running_total(name, times, values, source)

    if times.dtype.kind == "M":
        index = pandas.DatetimeIndex(times.astype("datetime64[us]"), name="date")
    else:
        whole = np.abs(times).max() < 2**53 and (times == np.round(times)).all()
        index = pandas.Index(times.astype(np.int64) if whole else times, name=clock.name)
    return pandas.DataFrame(series, index)[inside]


def _check_choice(option: str, value: object, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise EpisymError(f"{option} cannot be {value!r}", f"Choose from {list(choices)}.")


def _cells(source: str, sheet: str | None) -> Cells:
    content = read_bytes(source, MAX_BYTES)
    if content.startswith(b"PK\3\4"):
        return sheet_cells(content, source, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        cause = "this is an old or a password-protected workbook"
        raise EpisymError(cause, "Save it as xlsx or CSV.", Place(source))
    if content.startswith((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ")):
        raise EpisymError("the file is compressed", "Unpack it first.", Place(source))
    return split_text(decode(content, source), source)


Series = tuple[np.ndarray, dict[str, np.ndarray]]


def _series(
    cells: Cells,
    times: np.ndarray,
    counts: list[Column],
    labels: list[Column],
    wanted: list[str],
    merge: Callable[..., Series],
) -> Series:
    """Return the distinct times, and the series that the wanted names need, or else all."""
    names = [column.name for column in counts]
    label_names = [column.name for column in labels]
    kind = kind_column([column for column in cells.columns if column.name in label_names], names)
    if kind is None or len(np.unique(times)) == len(times):
        known = [*names, *(c.name for c in cells.columns if c.name not in names)]
        needed = [term for name in wanted for _, term in terms(name, known, cells.source)]
        return merge(cells, times, needed or names, label_names)
    # Each kind of row becomes a series of its own.
    origin = {
        (f"{text} {name}" if len(names) > 1 else text or name): (code, name)
        for code, text in enumerate(kind.texts)
        for name in names
    }
    needed = [term for name in wanted for _, term in terms(name, list(origin), cells.source)]
    distinct, series = np.unique(times), {}
    for title in needed or origin:
        code, name = origin[title]
        rows = np.flatnonzero(kind.codes == code)
        own, merged = merge(cells.take(rows), times[rows], [name], label_names)
        series[title] = np.full(len(distinct), np.nan)
        series[title][np.searchsorted(distinct, own)] = merged[name]
    return distinct, series


def _merged(
    cells: Cells,
    times: np.ndarray,
    names: list[str],
    labels: list[str],
    numbers: Callable[[Column, Cells], np.ndarray],
    repeats: str | None,
    partial_sums: bool,
) -> Series:
    if not names:
        raise EpisymError(
            "no column holds counts",
            "Name the column with --column (columns=), to see what is wrong in it.",
            Place(cells.source),
        )
    named = {column.name: column for column in cells.columns}
    series = {name: numbers(named[name], cells) for name in names}
    panel = arrange(cells, times, [named[name] for name in labels if name not in names])
    return panel.times, combine(panel, series, repeats, partial_sums)
