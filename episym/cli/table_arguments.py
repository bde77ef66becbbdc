"""The options with which `data`, `series` and `fit` read a file of counts."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from episym.errors import EpisymError

if TYPE_CHECKING:
    import pandas


def add_table(parser: argparse.ArgumentParser) -> None:
    """Add the positional `file` and the options that say how to read it."""
    parser.add_argument("file", metavar="FILE", help="a CSV, TSV or xlsx file of dated counts")
    add = parser.add_argument_group("choosing from the file").add_argument
    add(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep these rows; repeat it for more. The regions that are left are summed",
    )
    add("--from", dest="start", metavar="DATE", help="the first date or day number")
    add("--to", dest="end", metavar="DATE", help="the last date or day number")
    add("--daily", action="store_true", help="turn running totals into daily counts")
    add("--cumulative", action="store_true", help="turn daily counts into running totals")
    add("--sheet", help="the sheet of a workbook")

    add = parser.add_argument_group("where the file is ambiguous").add_argument
    add("--time", metavar="COLUMN", help="the column of dates or day numbers")
    for flag, order, meaning in (
        ("--day-first", "dmy", "3 April 2005"),
        ("--month-first", "mdy", "4 March 2005"),
        ("--year-first", "ymd", "5 April 2003"),
    ):
        add(
            flag,
            dest="date_order",
            action="store_const",
            const=order,
            help=f"03/04/05 is {meaning}",
        )
    add("--year", type=int, help='the year of the earliest date, for dates such as "15 Feb"')
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--missing", action="append", default=[], metavar="TEXT", help="a text that marks a gap")
    add("--repeats", choices=["sum", "first", "last"], help="what to make of a repeated date")
    add("--partial-sums", action="store_true", help="sum regions also where one has no value")


def add_columns(parser: argparse.ArgumentParser, help: str) -> None:
    """Add the repeatable --column, which arrives as the list `columns`."""
    parser.add_argument(
        "--column", dest="columns", action="append", default=[], metavar="C", help=help
    )


def table_from(arguments: argparse.Namespace, columns: Sequence[str] = ()) -> "pandas.DataFrame":
    """Read the file. Each of `columns`, a name or a sum of names, is called as it is given."""
    from episym.tables.read import read

    where: dict[str, list[str]] = {}
    for condition in arguments.where:
        column, equals, value = condition.partition("=")
        if not equals:
            raise EpisymError(f"--where {condition} has no =", "Write --where COLUMN=VALUE.")
        where.setdefault(column.strip(), []).append(value.strip())
    options = (
        *("start", "end", "daily", "cumulative", "sheet", "time", "date_order", "year"),
        *("decimal", "missing", "repeats", "partial_sums"),
    )
    given = {option: getattr(arguments, option) for option in options}
    return read(arguments.file, where=where, columns=columns, **given)
