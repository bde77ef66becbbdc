"""Numbers as people spell them, with either decimal mark and any thousands separator."""

import re
import unicodedata
from collections.abc import Collection, Sequence

import numpy as np

from episym.errors import EpisymError
from episym.tables.cells import Cells, Column
from episym.tables.names import shown

GAPS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d.", "missing"}
    | {"-", "--", "–", "—", ".", "..", "...", "…", ":", "?"}
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two are India's lakhs and crores.
    grouped = rf"[1-9]\d{{0,2}}([{thousands} '])(?:(?:\d{{3}}\1)*|(?:\d\d\1)+)\d{{3}}"
    digits = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def _plain(text: str) -> str:
    if text.isascii():
        return text
    text = re.sub(r"\d", lambda digit: str(int(digit[0])), text)
    return unicodedata.normalize("NFC", text).translate(_LOOKALIKES)


_LOOKALIKES = str.maketrans("−–’\u00a0\u202f\u2009，．", "--'   ,.")


def is_number(text: str) -> bool:
    text = _plain(text)
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def is_numeric(column: Column, gaps: Collection[str]) -> bool:
    """Tell a column of numbers, perhaps with a few faults in it, from a column of names."""
    texts = [text for text in column.sample() if text.casefold() not in gaps]
    return 2 * sum(map(is_number, texts)) >= len(texts)


def read_numbers(
    column: Column, cells: Cells, whole: Cells, decimal: str | None, gaps: Collection[str]
) -> np.ndarray:
    """Return a column of `cells` as floats, NaN for a gap. The `whole` file may settle 1.234."""
    texts = ["" if text.casefold() in gaps else _plain(text) for text in column.texts]
    mark = decimal or _decimal_mark(column, texts, cells, whole)

    def value(text: str) -> float:
        if text.replace(mark, "", 1).isdecimal():
            return float(text.replace(",", "."))
        if _NUMBER[mark].fullmatch(text):
            return float(text.translate(_TO_PYTHON[mark]))
        return np.inf if text else np.nan

    values = np.fromiter(map(value, texts), float, len(texts))
    if np.isinf(values).any():
        text = column.texts[int(np.argmax(np.isinf(values)))]
        way = f' with "{mark}" as its decimal mark' if is_number(text) else ""
        raise EpisymError(
            f"{shown(text)} in the column {shown(column.name)} is not a finite number{way}",
            "Correct it, or declare it a gap with --missing (missing=).",
            cells.place_of(column, text),
        )
    # The mark -999 also stands for -999.0.
    marks = [value(_plain(gap)) for gap in gaps if is_number(gap)]
    return np.where(np.isin(values, marks), np.nan, values)[column.codes]


def _decimal_mark(column: Column, texts: list[str], cells: Cells, whole: Cells) -> str:
    if mark := _proven_mark(texts):
        return mark
    doubtful = [text for text in texts if ("." in text or "," in text) and is_number(text)]
    if not doubtful:
        return "."
    own = [c for c in whole.columns if c.name == column.name]
    marks = {_proven_mark(c.texts) for c in own} - {None} or {
        _proven_mark(c.sample(2000)) for c in whole.columns if is_numeric(c, GAPS)
    } - {None}
    if cells.separator == "," and "," not in marks and (marks or not _like_counts(column)):
        return "."
    if len(marks) == 1 and (mark := marks.pop()):
        return mark
    text = next(text for text in column.texts if _plain(text) == doubtful[0])
    as_decimal, as_thousands = doubtful[0].replace(",", "."), re.sub("[.,]", "", doubtful[0])
    raise EpisymError(
        f"the numbers are ambiguous: {shown(text)} may be {as_thousands}, with a thousands "
        f"separator, or {as_decimal}, with a decimal mark",
        'Give the decimal mark, with --decimal . or --decimal , (decimal=",").',
        cells.place_of(column, text),
    )


def _proven_mark(texts: Sequence[str]) -> str | None:
    """Return the decimal mark of the first number that can be read in only one way."""
    for text in texts:
        if "." in text or "," in text:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(_plain(text))]
            if len(marks) == 1:
                return marks[0]
    return None


def _like_counts(column: Column) -> bool:
    """Tell whether a column runs like 888, 1.128, 1.694: whole numbers, but none above 999."""
    whole = [text for text in column.texts if text.isdecimal() and text != "0"]
    pointed = any("." in text for text in column.texts)
    return pointed and max(map(len, whole), default=0) in (2, 3)
