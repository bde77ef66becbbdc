"""Telling the columns of counts from those that say where, when or what was counted."""

from collections.abc import Collection, Sequence

import numpy as np

from episym.errors import EpisymError, Place
from episym.tables.cells import Cells, Column
from episym.tables.names import find, matches, words
from episym.tables.numbers import is_numeric
from episym.tables.times import TIME, has_dates

_PLACE = {"lat", "latitude", "long", "lon", "lng", "longitude"}
_CODE = {"id", "uid", "code", "codice", "codigo", "cod", "fips", "zip", "iso", "ags", "nuts"}
_CODE |= {"version"}
_GROUP = {"region", "reg", "dep", "district", "county", "state", "age", "group", "sex", "sexe"}
_KIND = {"type", "status", "variable", "indicator", "metric", "measure", "series", "outcome"}
_KIND |= {"kind", "compartment", "species", "quantity"}
_COUNTED = {"confirmed", "cases", "case", "deaths", "death", "dead", "deceased", "recovered"}
_COUNTED |= {"active", "tests", "infected", "infectious", "susceptible", "removed", "admissions"}
_COUNTED |= {"hospitalized", "hospitalised", "icu", "falle", "todesfalle", "genesene", "cas"}
_COUNTED |= {"deces", "casi", "deceduti", "guariti", "casos", "muertes", "fallecidos", "obitos"}


def sort_columns(
    cells: Cells, time: Collection[str], gaps: Collection[str]
) -> tuple[list[Column], list[Column]]:
    """Return the columns of counts, and the labels that may tell regions apart."""
    counts, labels = [], []
    for column in cells.columns:
        found = words(column.name)
        if cells.unfolded and column.name not in time and column is not cells.columns[-1]:
            if not found & _PLACE and (found & _CODE or not is_numeric(column, gaps)):
                labels.append(column)
        elif column.name in time or _is_bookkeeping(column, cells):
            continue
        elif is_numeric(column, gaps) and not _is_code(column.name):
            counts.append(column)
        elif not has_dates(column):
            labels.append(column)
    return counts, labels


def _is_code(name: str) -> bool:
    """Tell numbers that name something, such as "FIPS" and "age", from counts, as in "age 0-4"."""
    found = words(name)
    return bool(found & _CODE or found and found <= _GROUP and not any(map(str.isdigit, name)))


def _is_bookkeeping(column: Column, cells: Cells) -> bool:
    """Tell coordinates, parts of the date, and the row numbers that pandas and R write."""
    if column.name not in cells.unnamed:
        found = words(column.name) if column.name != "T" else set()  # T may be a state
        return bool(found) and (found <= _PLACE or found <= TIME - {"data"})
    texts = [column[row] for row in range(min(len(cells), 50))]
    counting = ([str(first + row) for row in range(len(texts))] for first in (0, 1))
    return not column.sample() or column is cells.columns[0] and texts in counting


def kind_column(labels: Sequence[Column], counts: Sequence[str]) -> Column | None:
    """Return the label that says what a row counts: cases and deaths must not be added up."""
    # R's long tables have the columns name and value, or key and value.
    kinds = _KIND | {"name", "key"} if matches("value", counts) else _KIND
    for column in labels:
        if 1 < len(column.texts) <= 200:
            counted = sum(bool(words(text) & _COUNTED) for text in column.texts)
            name = words(column.name)
            if 2 * counted > len(column.texts) or name & kinds and name <= kinds | {"name"}:
                return column
    return None


def terms(wanted: str, known: Sequence[str], source: str) -> list[tuple[int, str]]:
    """Return the columns, with their signs, in a name such as active+deaths or confirmed-deaths."""
    if not matches(wanted, known):
        if "+" in wanted:
            return [term for part in wanted.split("+") for term in terms(part, known, source)]
        first, *rest = wanted.split("-")
        if rest and matches(first, known):
            taken = [(-1, find(part.strip(), known, "column", source)) for part in rest]
            return terms(first, known, source) + taken
    return [(1, find(wanted.strip(), known, "column", source))]


def check_filled(name: str, values: np.ndarray, source: str) -> None:
    if np.isnan(values).all():
        raise EpisymError(f"the column {name} has no values", "Choose another.", Place(source))
