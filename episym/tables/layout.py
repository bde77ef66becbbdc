"""Finding the table in a file: its header, its rows, and whether the dates run down or across."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from episym.errors import EpisymError
from episym.tables.cells import Cells, Column
from episym.tables.dates import spelling
from episym.tables.names import fold, shown, warn, words
from episym.tables.numbers import GAPS, is_number
from episym.tables.times import TIME, is_counted, is_time

HEAD = 100  # the header is looked for in this many rows
ACROSS = "count"  # the name of the series where the dates run across

_UNIT = re.compile(
    r"[(\[].*[)\]]|[-:= ]+|[#%n]|units?|counts?|persons?|people|number|text|string|int(eger)?"
    r"|[ymd]{1,4}[-/.][ymd]{1,3}[-/.][ymd]{1,4}|#\w+(\s*\+\w+)*",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|totale|totaal|sum|summe|suma|gesamt|insgesamt|mean|average|合计)\b",
    re.IGNORECASE,
)


def find_table(cells: Cells) -> Cells:
    """Return the rows below the header under their columns' names, with one time to a row."""
    head = [cells.row(row) for row in range(min(HEAD, len(cells)))]
    if across := _times_across(head):
        row, dated = across
        headings = {n: head[row][n] for n in dated}
        names = [f"column {n + 1}" if n in headings else text for n, text in enumerate(head[row])]
        return _unfolded(_body(cells, names, row), headings)
    header = _header(head, cells)
    if header is None:
        first = next((row for row, texts in enumerate(head) if _is_data(texts)), 0)
        names = [f"column {n + 1}" if c.sample() else "" for n, c in enumerate(cells.columns)]
        return _body(cells, names, first - 1)
    return _body(cells, _names(head, header), header)


def _is_data(row: list[str]) -> bool:
    """Tell a row of the table from a title or a header, which may hold a number here and there."""
    filled = [text for text in row if text.casefold() not in GAPS]
    return sum(map(is_time, filled)) >= 2 and fold(filled[0]) not in TIME


def _times_across(head: list[list[str]]) -> tuple[int, list[int]] | None:
    """Return the row in which dates or day numbers run across, and their columns."""
    titles_only = True
    for header, row in enumerate(head[:20]):
        below = head[header + 1 : header + 6]
        if not below:
            break
        if fold(row[0]) in TIME and is_time(below[-1][0]):
            return None
        dated = [n for n, text in enumerate(row) if spelling(text)]
        if any(spelling(text) for texts in below for text in texts[:30]):
            # Dates below are the time column, unless they only describe rows of a wide table.
            if len(dated) < 5 or any(spelling(texts[n]) for texts in below for n in dated[:5]):
                dated = []
        elif not dated and titles_only and not is_time(row[0]) and not is_time(below[0][0]):
            dated = _numbered_across(row)
        if len(dated) > 1 and any(is_number(texts[n]) for texts in below for n in dated[1:]):
            return header, dated
        titles_only &= sum(map(bool, row)) <= 2
    return None


def _numbered_across(row: list[str]) -> list[int]:
    numbered = [n for n, text in enumerate(row) if is_counted(text) or text.isdecimal()]
    steps = set(np.diff([int(re.sub(r"\D", "", row[n])[:9]) for n in numbered]))
    return numbered if len(numbered) > 2 and (steps <= {1} or fold(row[0]) in TIME) else []


def _header(head: list[list[str]], cells: Cells) -> int | None:
    """Return the row above the data that names the most columns: no title, no row of units."""
    data = [row for row, texts in enumerate(head) if _is_data(texts)]
    # The first hundred rows may all be gaps.
    data = data or [row for row, texts in enumerate(head) if row and any(map(spelling, texts))]
    if not data:
        raise EpisymError(
            "no row holds both a time and a count",
            "The table needs a column of numbers, and one of day numbers or of dates in a known "
            "spelling, such as 2020-03-31.",
            cells.place(min(len(head) - 1, 1)),
        )
    # Details of an export, such as "Period, 2020-01-01, 2020-06-30", may look like data.
    kinds = [next(n for n, text in enumerate(head[row]) if is_time(text)) for row in data]
    time = max(set(kinds), key=kinds.count)
    first = data[kinds.index(time)]
    used = [n for n in range(len(head[0])) if n != time and any(head[row][n] for row in data)]

    def merit(row: int) -> tuple[bool, int, int, bool, int]:
        names = {head[row][n] for n in used} - {""}
        units = all(_UNIT.fullmatch(name) for name in names)
        timed = bool(words(head[row][time]) & TIME)
        worded = sum(not is_time(name) for name in names)
        return timed or not units, worded, len(names), timed and not units, row

    above = [
        row
        for row, texts in enumerate(head[:first])
        if (any(texts[n] for n in used) or not used and any(texts[time + 1 :]))
        and (row not in data or words(texts[time]) & TIME and not is_time(texts[time]))
    ]
    return max(above, key=merit, default=None)


def _names(head: list[list[str]], header: int) -> list[str]:
    """Return the columns' names, with the group above them where they would be alike without."""
    names = [" ".join(text.split()) for text in head[header]]
    above = head[header - 1] if header else [""] * len(names)
    counts, grouped = Counter(names), sum(map(bool, above)) > 1 and bool(words(above[0]) & TIME)
    group, full = "", []
    for name, text in zip(names, above, strict=True):
        group = text or group
        alike = name and counts[name] > 1
        full.append(f"{group} {name}".strip() if alike else name or (text if grouped else ""))
    return full


def _body(cells: Cells, names: list[str], header: int) -> Cells:
    if header + 1 == len(cells):
        raise EpisymError("there are no rows below the header", "", cells.place(header))
    body = cells.take(np.arange(header + 1, len(cells)))
    _check_widths(body, int(cells.widths[max(header, 0)]), names)
    columns, taken = [], set()
    for n, (name, column) in enumerate(zip(names, body.columns, strict=True), 1):
        if name in taken:
            warn(cells.source, f"two columns are called {shown(name)}; the later one gets ({n}).")
            name = f"{name} ({n})"
        taken.add(name or f"column {n}")
        columns.append(replace(column, name=name or f"column {n}"))
    return replace(
        body, columns=columns, unnamed={f"column {n}" for n, x in enumerate(names, 1) if not x}
    )


def _check_widths(body: Cells, width: int, names: list[str]) -> None:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    if not body.separator:
        return
    named = max((n for n, name in enumerate(names, 1) if name), default=0)
    wrong = body.widths < named
    for column in body.columns[width:]:
        wrong |= column.holds(bool)
    if body.separator == "," and (longer := body.widths > max(width, body.widths.min())).any():
        # The cell that an unquoted 1,234 pushes out of the row may be an empty one.
        thousands = [column.holds(re.compile(r"\d{3}").fullmatch) for column in body.columns[1:]]
        wrong |= longer & np.any(thousands, axis=0) & (2 * longer.sum() <= len(body))
    for row in np.flatnonzero(wrong).tolist():
        texts = body.row(row)
        if not _is_data(texts) or any(map(_SUMMARY.match, texts)):
            continue
        if body.widths[row] > width:
            hint = f'Put a number or a name that holds "{body.separator}" in quotation marks.'
        else:
            hint = f'Mark each empty cell with its "{body.separator}", or mend a file cut short.'
        cause = f"this row has {body.widths[row]} cells, but the header has {width}"
        raise EpisymError(cause, hint, body.place(row))


def _unfolded(wide: Cells, dated: dict[int, str]) -> Cells:
    """Turn one row for each region, with dates across, into one row for each region and date."""
    counted = np.any([wide.columns[n].holds(is_number) for n in dated], axis=0)
    wide = wide.take(np.flatnonzero(counted))
    rows = np.tile(np.arange(len(wide)), len(dated))
    code_of: dict[str, int] = {}
    codes = [
        np.array([code_of.setdefault(text, len(code_of)) for text in column.texts])[column.codes]
        for column in (wide.columns[n] for n in dated)
    ]
    headings = list(dict.fromkeys(dated.values()))
    corner = fold(wide.columns[0].name)
    unit = re.sub(r"[\W\d_]+", "", fold(headings[0])) or (corner if corner in TIME else "t")
    name = "date" if spelling(headings[0]) or re.fullmatch(r"\d{5,8}", headings[0]) else unit
    order = {heading: code for code, heading in enumerate(headings)}
    times = Column(headings, np.repeat([order[text] for text in dated.values()], len(wide)), name)
    labels = [
        replace(
            column,
            codes=column.codes[rows],
            name="series" if fold(column.name) in TIME else column.name,
        )
        for n, column in enumerate(wide.columns)
        if n not in dated
    ]
    columns = [*labels, times, Column(list(code_of), np.concatenate(codes), ACROSS)]
    widths = np.full(len(rows), len(columns))
    return replace(wide, columns=columns, lines=wide.lines[rows], widths=widths, unfolded=True)


def timed_rows(cells: Cells, time: Column, timeless: np.ndarray) -> np.ndarray:
    """Return the rows that have a time. Notes and totals are left out; a lost count is an error."""
    first, last = int(np.argmin(timeless)), len(timeless) - 1 - int(np.argmin(timeless[::-1]))
    for row in np.flatnonzero(timeless).tolist():
        texts = cells.row(row)
        if row > first and fold(time[row]) == fold(time.name):
            names = ["" if c.name in cells.unnamed else fold(c.name) for c in cells.columns]
            if list(map(fold, texts)) != names:
                cause = "a second table begins here, with other columns"
                raise EpisymError(cause, "Keep one table in a file.", cells.place(row))
        footnote = row > last and re.match(r"[^\W\d]+ ?: |[*©]", texts[0])
        if footnote or not any(map(is_number, texts)) or re.match(r"#+(\s|\d|$)", texts[0]):
            continue
        if not any(map(_SUMMARY.match, texts)):
            cause = f"{shown(time[row])} is not a time" if time[row] else "this row has no time"
            hint = f"Write {shown(time.name)} as in the other rows, or delete the row."
            raise EpisymError(cause, hint, cells.place(row))
        warn(cells.place(row), "this row sums up the others, and is left out.")
    if timeless.all():
        raise EpisymError(
            f"{shown(time.name)} holds no times", "Choose another with --time.", cells.place(0)
        )
    return np.flatnonzero(~timeless)
