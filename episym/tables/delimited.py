"""Splitting text into cells at commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from episym.errors import EpisymError, Place
from episym.tables.cells import Cells, check_size, collect
from episym.tables.dates import is_date

# The comma comes last, since it also occurs inside the numbers and names of the other kinds.
SEPARATORS = "\t;|,"


def split_text(text: str, source: str) -> Cells:
    if re.match(r"\s*(<[!?a-zA-Z]|\{|\[\s*[{\[])", text):
        raise EpisymError(
            "this is a web page, XML or JSON, not a table",
            "Download the CSV or xlsx file itself.",
            Place(source),
        )
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)
    separator = declared[1] if declared and declared[1] in SEPARATORS else _separator(text)
    rows = max(text.count("\n"), text.count("\r"))
    check_size(source, rows, 0, rows + (text.count(separator) if separator != " " else 0))
    return collect(_rows(text, separator, source), source, separator)


def _separator(text: str) -> str:
    """Return the separator that sets dates free, or else the one that cuts rows evenly."""
    lines = list(islice(filter(str.strip, io.StringIO(text[:100_000], newline=None)), 60))
    dated, even = {}, {}
    for separator in SEPARATORS:
        rows = [next(csv.reader([line], delimiter=separator)) for line in lines]
        rows = [row for row in rows if len(row) > 1]
        dated[separator] = sum(any(is_date(cell.strip()) for cell in row[:50]) for row in rows)
        even[separator] = max(Counter(map(len, rows)).values(), default=0)
    if max(even.values()) <= len(lines) / 4 and not any(dated.values()):
        return " "
    most = max(dated.values())
    candidates = [separator for separator in SEPARATORS if dated[separator] >= most / 2]
    best = max(even[separator] for separator in candidates)
    return next(separator for separator in candidates if even[separator] >= 0.6 * best)


def _rows(text: str, separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline=None)
    lines = map(str.strip, stream) if separator == " " else stream
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            if reader.line_num > done + 1 and _swallowed_rows(row, separator):
                raise csv.Error
            yield done + 1, row
            done = reader.line_num
    except csv.Error:
        raise EpisymError(
            "a cell does not end",
            'Close the quotation mark (") that opens it.',
            Place(source, done + 1),
        ) from None


def _swallowed_rows(row: list[str], separator: str) -> bool:
    """Tell a stray quotation mark, which takes in the rows below, from a note of several lines."""
    below = [line.split(separator) for cell in row for line in cell.split("\n")[1:]]
    return any(
        len(cells) >= max(2, len(row)) and any(is_date(c) or c.isdigit() for c in cells)
        for cells in below
    )
