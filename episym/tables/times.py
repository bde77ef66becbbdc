"""Finding the column that tells the time, and reading it as dates or as numbers."""

import re
from dataclasses import dataclass, replace

import numpy as np

from episym.errors import EpisymError, Place
from episym.tables.cells import Cells, Column
from episym.tables.dates import (
    CDC_WEEK,
    ISO_WEEK,
    Spelling,
    date_of,
    is_month,
    iso_dates,
    read_dates,
    spelling,
    week_spelling,
)
from episym.tables.names import find, listed, shown, warn, words
from episym.tables.numbers import GAPS, is_number, is_numeric, read_numbers

DATE = {
    "date",
    "dates",
    "daterep",
    "datum",
    "data",
    "fecha",
    "dato",
    "timestamp",
    "datetime",
    "日期",
}
DAY = {"day", "days", "tag", "jour", "giorno", "dia", "dag"}
WEEK = {"week", "weeks", "epiweek", "wk", "woche", "kw", "semaine", "settimana", "semana"}
WEEK |= {"yearweek", "isoweek", "kalenderwoche", "meldewoche"}
MONTH = {"month", "months", "monat", "mois", "mese", "mes", "maand"}
YEAR = {"year", "years", "jahr", "annee", "anno", "ano", "jaar"}
TIME = DATE | DAY | WEEK | MONTH | YEAR | {"t", "time", "times", "hour", "hours", "zeit", "step"}

_PARTS = (
    ((YEAR, MONTH, DAY), "{}-{}-{}"),
    ((YEAR, WEEK), "{}-W{}"),
    ((YEAR, MONTH), "{}-{}"),
    ((MONTH, DAY), "{1}.{0}."),
)
_COUNTED = re.compile(rf"(?:{'|'.join(DAY | WEEK | {'w', 'd', 't'})})[ _.]*(\d{{1,9}})", re.I)


@dataclass(frozen=True)
class Calendar:
    """What the user has said about the time column."""

    order: str | None
    year: int | None
    decimal: str | None


def is_time(text: str) -> bool:
    return is_number(text) or bool(spelling(text) or _COUNTED.fullmatch(text))


def is_counted(text: str) -> bool:
    """Tell whether a text is such as "Day 3" or "week 12"."""
    return bool(_COUNTED.fullmatch(text))


def has_dates(column: Column) -> bool:
    texts = [text for text in column.sample(50) if any(map(str.isdigit, text))]
    return 2 * sum(spelling(text) is not None for text in texts) > len(texts)


def time_column(cells: Cells, chosen: str | None) -> tuple[Column, list[str]]:
    """Return the time column, and the names of the file's columns that it is made of."""
    named = {column.name: column for column in cells.columns}
    if chosen is not None:
        column = named[find(chosen, list(named), "column", cells.source)]
    elif dated := [c for c in cells.columns if has_dates(c) or _is_coded(c)]:
        column = _best(dated, cells.source)
    elif weeks := [c for c in cells.columns if is_called(c.name, WEEK) and _coded_dates(c)]:
        column = _best(weeks, cells.source)
    else:
        usable = [c for c in cells.columns if c.sample() and _mostly_times(c)]
        months = [c for c in cells.columns if any(map(is_month, c.sample(12)))]
        for units, form in _PARTS:
            parts = [c for unit in units for c in usable + months if is_called(c.name, unit)]
            if len(parts) == len(units) == len({part.name for part in parts}) and (
                YEAR in units or _are_days_of_months(*parts)
            ):
                return _joined(parts, form), [part.name for part in parts]
        column = _numbered(usable, cells)
        _check_for_new_year(column, cells)
    return column, [column.name]


def _are_days_of_months(month: Column, day: Column) -> bool:
    days = [int(text[:9]) for text in day.sample() if text.isdecimal()]
    return len(month.sample()) > 1 and max(days, default=0) <= 31


def _check_for_new_year(column: Column, cells: Cells) -> None:
    """Refuse weeks that run 51, 52, 1, 2, which sorting would tear apart, and the like."""
    numbers = np.array([int(re.sub(r"\D", "", text)[:9] or -1) for text in column.texts[:400]])
    ends = ((WEEK, (52, 53)), (MONTH, (12,)), (DAY, (28, 29, 30, 31, 365, 366)))
    if len(column.texts) >= 400 or not any(
        is_called(column.name, unit) and numbers.max() in last for unit, last in ends
    ):
        return
    rows = np.flatnonzero(numbers[column.codes] >= 0)
    firsts = np.sort(rows[np.unique(column.codes[rows], return_index=True)[1]])
    steps = np.diff(numbers[column.codes[firsts]])
    turns = np.flatnonzero(np.abs(steps) >= numbers.max() - 1)
    # Regions that begin at different times have unequal numbers of rows.
    alike = len(rows) % len(firsts) == 0
    if alike and len(turns) == 1 and set(np.delete(steps, turns)) == {-np.sign(steps[turns[0]])}:
        raise EpisymError(
            f"the numbers in {shown(column.name)} start again here",
            "Add a column for the year or month, or let the numbers run on. To sort them as they "
            "are, name the column with --time (time=).",
            cells.place(int(firsts[turns[0] + 1])),
        )


def _mostly_times(column: Column) -> bool:
    return is_numeric(column, GAPS) or any(map(is_counted, column.sample()))


def is_called(name: str, unit: set[str]) -> bool:
    """Tell "Week no." and "time (days)" from "cases per week"."""
    found = words(name)
    plain = {"no", "nr", "number", "num", "of", "iso", "epi", "report", "reported", "rep", "in"}
    plain |= {"calendar", "mmwr", "epidemic", "outbreak", "elapsed", "index"}
    return bool(found & unit) and (found <= TIME | plain or bool(found & {"since", "after"}))


def _best(dated: list[Column], source: str) -> Column:
    dated = [column for column in dated if column.holds(bool).mean() > 0.5] or dated
    varying = [column for column in dated if len(column.sample()) > 1] or dated
    if plain := [column for column in varying if words(column.name) <= DATE]:
        varying = plain
    # The first and the last day of a week, or a date in two spellings, tell the same story.
    if any(not np.array_equal(column.codes, varying[0].codes) for column in varying):
        raise EpisymError(
            f"several columns hold dates: {listed([column.name for column in varying])}",
            "Choose one with --time (time=).",
            Place(source),
        )
    if len(varying) > 1:
        warn(source, f"the dates are those of {shown(varying[0].name)}; --time chooses others.")
    return varying[0]


def _numbered(usable: list[Column], cells: Cells) -> Column:
    for unit in (TIME - DATE - DAY - WEEK - MONTH - YEAR, DAY, WEEK, MONTH, YEAR, DATE - {"data"}):
        if called := [column for column in usable if is_called(column.name, unit)]:
            return min(called, key=lambda column: column.name == "T")  # T may be a state
    if usable and usable[0] is cells.columns[0] and len(cells.columns) > 1:
        texts = usable[0].sample(len(cells) + 1)
        even = all(map(str.isdecimal, texts)) and set(np.diff(np.array(texts, float))) in (
            {1},
            {-1},
        )
        if even or words(usable[0].name) & (TIME - {"data"}) and is_counted(texts[0]):
            return usable[0]
    raise EpisymError(
        "no column holds dates, or is called day, week or time",
        f"Name the time column with --time (time=): {listed([c.name for c in cells.columns], 12)}.",
        Place(cells.source),
    )


def _joined(parts: list[Column], form: str) -> Column:
    rows, codes = np.unique(
        np.stack([part.codes for part in parts], 1), axis=0, return_inverse=True
    )
    texts = [form.format(*(p.texts[c] for p, c in zip(parts, row, strict=True))) for row in rows]
    return Column(texts, codes.ravel(), ", ".join(part.name for part in parts))


def _is_coded(column: Column) -> bool:
    """Tell a column of dates written as numbers, which needs its name to be told from counts."""
    return is_called(column.name, DATE) and _coded_dates(column) is not None


def _coded_dates(column: Column) -> str | None:
    """Return the way in which a column of whole numbers stands for dates, if it does."""
    texts = [text for text in column.sample() if is_number(text)]
    for code, pattern in (
        ("digits", r"(1[6-9]|20)\d\d(0[1-9]|1[0-2])[0-3]\d"),
        ("weeks", r"(19|20)\d\d[0-5]\d" if words(column.name) & WEEK else ""),
        ("serial", r"[2-6]\d{4}([.,]\d+)?"),
        ("unix", r"1\d{9}(000)?"),
    ):
        if texts and all(re.fullmatch(pattern, text) for text in texts):
            return code
    return None


def read_times(column: Column, cells: Cells, calendar: Calendar) -> np.ndarray:
    """Return each row's date or number, NaT or NaN where its cell tells no time."""
    code = _coded_dates(column)
    if code == "digits":
        column = replace(
            column, texts=[re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", t) for t in column.texts]
        )
    if code == "weeks" or has_dates(column):
        return _dates(column, cells, calendar)
    texts = [
        text if text.isdecimal() or is_number(text) else (_COUNTED.fullmatch(text) or ["", ""])[1]
        for text in column.texts
    ]
    numbers = read_numbers(replace(column, texts=texts), cells, cells, calendar.decimal, GAPS)
    if code not in ("serial", "unix") or not words(column.name) & DATE:
        return numbers
    if code == "unix":
        return (np.where(numbers > 1e11, numbers / 1000, numbers) // 86400).astype("datetime64[D]")
    dates = np.datetime64("1899-12-30") + np.floor(numbers).astype("timedelta64[D]")
    first = f"{np.nanmin(numbers):.0f} is {np.nanmin(dates)}"
    warn(cells.source, f"the dates are read as a spreadsheet's serial numbers: {first}.")
    return dates


def _dates(column: Column, cells: Cells, calendar: Calendar) -> np.ndarray:
    if (iso := iso_dates(column.texts)) is not None:
        return iso[column.codes]
    spellings = _spellings(column, calendar, cells.source)
    dates = np.full(len(column.texts), np.datetime64("NaT", "D"))
    dates[[text in spellings for text in column.texts]] = read_dates(
        spellings, calendar.order, calendar.year, lambda text: cells.place_of(column, text)
    )
    return dates[column.codes]


def _spellings(column: Column, calendar: Calendar, source: str) -> dict[str, Spelling]:
    """Return the spelling of each date, with what only the column as a whole can tell."""
    name = words(column.name)
    found = {
        text: spelt
        for text in column.texts
        if (spelt := name & WEEK and week_spelling(text, called_week=True) or spelling(text))
    }
    # A spreadsheet writes January 2020 as Jan-20.
    if calendar.year is None and all(re.fullmatch(r"[^\W\d]+(-| ?')\d\d", t) for t in found):
        months = {text: Spelling((*s.numbers[:2], 1), ("ymd",)) for text, s in found.items()}
        steps = np.abs(np.diff([12 * s.numbers[0] + s.numbers[1] for s in months.values()]))
        if len(steps) and np.median(steps) <= 3:
            return months
    if all(spelt.orders == (ISO_WEEK,) for spelt in found.values()):
        iso, cdc = (all(date_of(s, way) for s in found.values()) for way in (ISO_WEEK, CDC_WEEK))
        if name & {"mmwr", "cdc"} or cdc and not iso:
            warn(source, "the weeks are read as CDC numbers them, and dated by their Sunday.")
            return {text: Spelling(spelt.numbers, (CDC_WEEK,)) for text, spelt in found.items()}
    return found


def label(time: np.generic) -> str:
    """Return a date or a day number as it is printed."""
    return str(time) if isinstance(time, np.datetime64) else f"{time:.15g}"
