"""Dates as people spell them. A column is read in one way as a whole, never cell by cell."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from episym.errors import EpisymError, Place
from episym.tables.names import fold, shown

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
ISO_WEEK, CDC_WEEK = "ywd", "ycd"

# In the Germanic and the western Romance languages. Any unique beginning will do.
_MONTH_NAMES = (
    "january januar janner janvier gennaio enero janeiro januari",
    "february februar fevrier febbraio febrero fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril aprile abril",
    "may mai maggio mayo maio mei maj",
    "june juni juin giugno junio junho",
    "july juli juillet luglio julio julho",
    "august aout agosto augustus augusti",
    "september septembre settembre septiembre setiembre setembro",
    "october oktober octobre ottobre octubre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre dicembre diciembre dezembro desember",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"^((mon|tue|wed|thu|fri|sat|sun|lun|mer|mie|jeu|jue|gio|ven|vie|sam|sab|dim|dom)[a-z]*"
    r"|mo|di|mi|do|fr|sa|so|[a-z]+(tag|woch|dag|di|-feira)|martes"
    r"|mar(?=\.?,? \d\d? [a-z]))\b\.?,? ?"  # Tuesday, where a month follows
    r"|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|del)\b"
)
_CLOCK = re.compile(
    r"(t|:|,? (at )?)\d\d?(:\d\d(:\d\d([.,]\d+)?)?|(?= ?[ap]m)) ?([ap]\.?m\.?)?"
    r"( ?[a-z]{1,4})? ?([+-]\d\d(:?\d\d)?)?( \(.*\))?(?= \d{4}$|$)"
)
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[T ]\d\d:\d\d[\d:.+Z-]*)?", re.ASCII)
_THREE = re.compile(r"(\d{1,4}) ?([-/.]) ?(\d\d?) ?\2 ?(\d{1,4})\.?")


class Spelling(NamedTuple):
    """The three numbers of a date as they were written, and the orders that they may be in."""

    numbers: tuple[int, int, int]
    orders: tuple[str, ...]


NO_YEAR = -1


def is_date(text: str) -> bool:
    """Tell whether a text is spelt like a date with a year. The date need not exist."""
    found = spelling(text)
    return found is not None and NO_YEAR not in found.numbers


def spelling(text: str) -> Spelling | None:
    if iso := _ISO.fullmatch(text):
        return Spelling((int(iso[1]), int(iso[2]), int(iso[3])), ("ymd",))
    if not 4 <= len(text) <= 80 or text.isdigit():
        return None
    text = _CLOCK.sub("", fold(text).lstrip("'"))
    text = _FILLER.sub("", re.sub("[日일]$", "", re.sub("[年月년월‐–−]", "-", text))).strip()
    if three := _THREE.fullmatch(text.removeprefix("x")):  # R puts an X before a column's name
        return _numeric(*three.groups())
    if week := week_spelling(text, called_week=False):
        return week
    if quarter := re.fullmatch(r"(\d{4})[- ]?q([1-4])", text):
        return Spelling((int(quarter[1]), 3 * int(quarter[2]) - 2, 1), ("ymd",))
    if month := re.fullmatch(r"(\d{4})[-/m](\d\d?)-?", text):
        return Spelling((int(month[1]), int(month[2]), 1), ("ymd",))
    if month := re.fullmatch(r"(\d\d?)/(\d{4})", text):
        return Spelling((int(month[2]), int(month[1]), 1), ("ymd",))
    if short := re.fullmatch(r"(\d\d?)(?:/(\d\d?)|\.(\d\d?)\.)", text):
        orders = ("dmy", "mdy") if short[2] else ("dmy",)
        return Spelling((int(short[1]), int(short[2] or short[3]), NO_YEAR), orders)
    return _named(re.findall(r"\d+|[^\d\s,./-]+", text))


def week_spelling(text: str, called_week: bool) -> Spelling | None:
    """Read 2020-W14 or "week 14 2020". In a column of weeks, 202014 and 14/2020 will do too."""
    mark = r"(?:(?:w|wk|week|kw|se|s(?=\d\d))\.? ?)" + "?" * called_week
    year, week = r"(?P<year>[12]\d{3})", r"(?P<week>\d\d?)"
    for form in (rf"{year}[-/ ]?{mark}{week}(?:-(?P<day>\d))?", rf"{mark}{week}[-/, ]+{year}"):
        if found := re.fullmatch(form, fold(text)):
            day = int(found.groupdict().get("day") or 1)
            return Spelling((int(found["year"]), int(found["week"]), day), (ISO_WEEK,))
    return None


def is_month(text: str) -> bool:
    return fold(text).rstrip(".") in _MONTHS


def _numeric(first: str, mark: str, second: str, third: str) -> Spelling | None:
    numbers = (int(first), int(second), int(third))
    if len(first) == 4 and len(third) <= 2:
        return Spelling(numbers, ("ymd",))
    if len(first) > 2 or len(third) not in (2, 4):
        return None
    orders = ("dmy", "mdy", "ymd") if len(first) == len(third) else ("dmy", "mdy")
    return Spelling(numbers, orders)


def _named(tokens: list[str]) -> Spelling | None:
    months = [_MONTHS[token] for token in tokens if token in _MONTHS]
    digits = [token for token in tokens if token.isdecimal()]
    if len(months) != 1 or len(digits) != len(tokens) - 1:
        return None
    match [len(token) for token in digits]:
        case [4]:
            return Spelling((int(digits[0]), months[0], 1), ("ymd",))
        case [4, 1 | 2]:
            return Spelling((int(digits[0]), months[0], int(digits[1])), ("ymd",))
        case [1 | 2]:
            return Spelling((int(digits[0]), months[0], NO_YEAR), ("dmy",))
        case [1 | 2, 2 | 4]:
            return Spelling((int(digits[0]), months[0], int(digits[1])), ("dmy",))
    return None


def iso_dates(texts: Sequence[str]) -> np.ndarray | None:
    """Read a column at once if all its texts are valid ISO dates, which is the usual case."""
    if not all(map(_ISO.fullmatch, filter(None, texts))):
        return None
    try:
        return np.array([text[:10] for text in texts], "datetime64[D]")
    except ValueError:
        return None


def read_dates(
    spellings: dict[str, Spelling],
    order: str | None,
    year: int | None,
    place_of: Callable[[str], Place],
) -> np.ndarray:
    """Return the date of each text, in the only order of day and month that fits them all."""
    open_ones = {text: s for text, s in spellings.items() if len(s.orders) > 1}
    order = order or _only_order(open_ones, place_of)
    days = []
    for text, found in spellings.items():
        day = date_of(found, order if order in found.orders else found.orders[0])
        if day is None:
            way = f", read {ORDERS[order]}" if text in open_ones else ""
            raise EpisymError(f"{shown(text)} is no date{way}", "Correct it.", place_of(text))
        days.append(day)
    if yearless := [text for text, found in spellings.items() if NO_YEAR in found.numbers]:
        if len(yearless) < len(days):
            cause = f"{shown(yearless[0])} has no year, though other dates have"
            raise EpisymError(cause, "Add the year.", place_of(yearless[0]))
        days = _with_years(days, year, yearless, place_of)
    return np.array([day.toordinal() for day in days]) - 1 + np.datetime64("0001-01-01")


def date_of(found: Spelling, order: str) -> datetime.date | None:
    parts = dict(zip(order, found.numbers, strict=True))
    year = parts["y"]
    if year < 100:
        year = 2000 if year == NO_YEAR else year + (2000 if year < 69 else 1900)
    try:
        if "w" in parts:
            return datetime.date.fromisocalendar(year, parts["w"], parts["d"])
        if "c" in parts:
            # CDC's weeks begin on Sunday, and belong to the year of their Wednesday.
            first = datetime.date(year, 1, 4)
            days = 7 * (parts["c"] - 1) - first.isoweekday() % 7
            sunday = first + datetime.timedelta(days)
            return sunday if (sunday + datetime.timedelta(3)).year == year else None
        return datetime.date(year, parts["m"], parts["d"])
    except ValueError:
        return None


def _only_order(spellings: dict[str, Spelling], place_of: Callable[[str], Place]) -> str:
    if not spellings:
        return "ymd"
    orders = [order for order in ORDERS if all(order in s.orders for s in spellings.values())]
    readings = {order: [date_of(found, order) for found in spellings.values()] for order in orders}
    fitting = {o: [d for d in days if d] for o, days in readings.items() if None not in days}
    if not fitting:
        return min(orders, key=lambda order: readings[order].count(None))
    spans = {order: max(days) - min(days) for order, days in fitting.items()}
    if "ymd" in fitting and any(spans["ymd"] >= spans[o] for o in fitting if o != "ymd"):
        del fitting["ymd"]  # 24/02/20, 25/02/20 are days of one year, not one day of many years.
    if "dmy" in fitting and all(re.match(r"\d\d?\.", text) for text in spellings):
        fitting.pop("mdy", None)  # Nobody who writes points puts the month first.
    for text, *days in zip(spellings, *fitting.values(), strict=True):
        if len(set(days)) > 1:
            meanings = (f"{d.day} {d:%B} ({ORDERS[o]})" for o, d in zip(fitting, days, strict=True))
            options = (f'--{ORDERS[o].replace(" ", "-")} (date_order="{o}")' for o in fitting)
            raise EpisymError(
                f"the dates are ambiguous: {shown(text)} may be {' or '.join(meanings)}",
                f"Say which, with {' or '.join(options)}.",
                place_of(text),
            )
    return next(iter(fitting))


def _with_years(
    days: list[datetime.date],
    year: int | None,
    texts: Sequence[str],
    place_of: Callable[[str], Place],
) -> list[datetime.date]:
    """Give the earliest date the year, and begin a new one where December meets January."""
    if year is None:
        hint = "Give the year of the earliest date with --year (year=)."
        raise EpisymError(f"{shown(texts[0])} has no year", hint, place_of(texts[0]))
    months = np.diff([day.month for day in days], prepend=days[0].month)
    if len(doubtful := np.flatnonzero((np.abs(months) > 5) & (np.abs(months) < 10))):
        before, text = texts[doubtful[0] - 1 : doubtful[0] + 1]
        cause = f"{shown(text)} may or may not lie in the same year as {shown(before)}"
        raise EpisymError(cause, "Write the dates with their years.", place_of(text))
    turns = np.cumsum(np.round(-months / 12))
    dated = []
    for text, day, turn in zip(texts, days, turns - turns.min(), strict=True):
        try:
            dated.append(day.replace(year=year + int(turn)))
        except (ValueError, OverflowError):
            cause = f"{shown(text)} is no date in {year + int(turn)}"
            raise EpisymError(cause, "Check the year.", place_of(text)) from None
    return dated
