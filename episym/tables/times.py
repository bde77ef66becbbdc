"""Finding the column that tells the time, and reading it as dates or as numbers."""

import re
from dataclasses import dataclass, replace

import numpy as np

from episym.errors import EpisymError, Place
from episym.tables.cells import Cells, Column
from episym.tables.dates import Spelling, iso_dates, read_dates, spelling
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
MONTH = {"month", "months", "monat", "mois", "mese", "mes", "maand"}
YEAR = {"year", "years", "jahr", "annee", "anno", "ano", "jaar"}
TIME = DATE | DAY | WEEK | MONTH | YEAR | {"t", "time", "times", "hour", "hours", "zeit", "step"}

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
    else:
        usable = [c for c in cells.columns if c.sample() and _mostly_times(c)]
        for units, form in (
            ((YEAR, MONTH, DAY), "{}-{}-{}"),
            ((YEAR, WEEK), "{}-W{}"),
            ((YEAR, MONTH), "{}-{}"),
        ):
            parts = [c for unit in units for c in usable if _is_called(c, unit)]
            if len(parts) == len(units) == len({part.name for part in parts}):
                return _joined(parts, form), [part.name for part in parts]
        column = _numbered(usable, cells)
    return column, [column.name]


def _mostly_times(column: Column) -> bool:
    return is_numeric(column, GAPS) or any(map(is_counted, column.sample()))


def _is_called(column: Column, unit: set[str]) -> bool:
    """Tell "Week no." and "time (days)" from "cases per week"."""
    found = words(column.name)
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
        if called := [column for column in usable if _is_called(column, unit)]:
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
    return Column(texts, codes.ravel(), "date")


def _is_coded(column: Column) -> bool:
    """Tell a column of dates written as numbers, which needs its name to be told from counts."""
    return bool(words(column.name) & DATE and _is_called(column, DATE) and _coded_dates(column))


def _coded_dates(column: Column) -> str | None:
    """Return the way in which a column of whole numbers stands for dates, if it does."""
    texts = [text for text in column.sample() if is_number(text)]
    for code, pattern in (
        ("digits", r"(1[6-9]|20)\d\d(0[1-9]|1[0-2])[0-3]\d"),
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
    if has_dates(column):
        return _dates(column, cells, calendar)
    texts = [
        text if text.isdecimal() or is_number(text) else (_COUNTED.fullmatch(text) or ["", ""])[1]
        for text in column.texts
    ]
    numbers = read_numbers(replace(column, texts=texts), cells, cells, calendar.decimal, GAPS)
    if code is None or not words(column.name) & DATE:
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
    found = [spelling(text) for text in column.texts]
    if words(column.name) & WEEK:
        for code, text in enumerate(column.texts):
            if week := re.fullmatch(r"(\d{4})[-/](\d\d?)", text):
                found[code] = Spelling((int(week[1]), int(week[2]), 1), ("ywd",))
    spellings = {text: s for text, s in zip(column.texts, found, strict=True) if s}
    dates = np.full(len(found), np.datetime64("NaT", "D"))
    dates[[s is not None for s in found]] = read_dates(
        spellings, calendar.order, calendar.year, lambda text: cells.place_of(column, text)
    )
    return dates[column.codes]


def label(time: np.generic) -> str:
    """Return a date or a day number as it is printed."""
    return str(time) if isinstance(time, np.datetime64) else f"{time:.15g}"
