"""A table as text, before anything in it is understood."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress, count, islice, repeat, zip_longest

import numpy as np

from episym.errors import EpisymError, Place

MAX_BYTES = 256 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 50_000_000


@dataclass(frozen=True)
class Column:
    """Each distinct text is kept, and so parsed, only once: row i holds `texts[codes[i]]`."""

    texts: list[str]
    codes: np.ndarray
    name: str = ""

    def __getitem__(self, row: int) -> str:
        return self.texts[self.codes[row]]

    def take(self, rows: np.ndarray) -> "Column":
        """Return these rows, without the texts that only other rows hold."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.texts)) > 0
        texts = list(compress(self.texts, used.tolist()))
        return replace(self, texts=texts, codes=(np.cumsum(used, dtype=np.int32) - 1)[codes])

    def holds(self, test: Callable[[str], object]) -> np.ndarray:
        """Return, for each row, whether its text passes the test."""
        return np.array([bool(test(text)) for text in self.texts], dtype=bool)[self.codes]

    def sample(self, size: int = 200) -> list[str]:
        """Return distinct texts from all over the column, none of them empty."""
        return [text for text in self.texts[:: 1 + len(self.texts) // size] if text]


@dataclass(frozen=True)
class Cells:
    source: str
    columns: list[Column]
    lines: np.ndarray  # where each row stands in the file
    widths: np.ndarray  # how many cells each row had, empty ones included
    separator: str  # empty in a workbook
    unnamed: Collection[str] = ()  # the columns that the header gave no name
    unfolded: bool = False  # the dates ran across, and are now the last column but one

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, row: int) -> list[str]:
        return [column[row] for column in self.columns]

    def take(self, rows: np.ndarray) -> "Cells":
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows], widths=self.widths[rows])

    def place(self, row: int) -> Place:
        text = (self.separator or " | ").join(self.row(row)[: self.widths[row]])
        return Place(self.source, int(self.lines[row]), text)

    def place_of(self, column: Column, text: str) -> Place:
        """Return the place of the first row in which the column holds this text."""
        return self.place(int(np.argmax(column.codes == column.texts.index(text))))


def collect(rows: Iterable[tuple[int, Sequence[str]]], source: str, separator: str) -> Cells:
    """Gather numbered rows into columns, leaving out the empty rows and trimming each cell."""
    filled = (numbered for numbered in rows if "".join(numbered[1]).strip())
    known: list[defaultdict[str, int]] = []
    codes: list[array[int]] = []
    lines, widths = array("i"), array("i")
    # Chunks this small are freed before the garbage collector comes to look at them.
    while chunk := list(islice(filled, 128)):
        numbers, cells = zip(*chunk, strict=True)
        width = max(len(known), *map(len, cells))
        check_size(source, len(lines) + len(cells), width, (len(lines) + len(cells)) * width)
        while len(known) < width:
            known.append(defaultdict(count(1).__next__, {"": 0}))
            codes.append(array("i", [0]) * len(lines))
        by_column = chain(zip_longest(*cells, fillvalue=""), repeat([""] * len(cells)))
        for code_of, column, texts in zip(known, codes, by_column, strict=False):
            column.fromlist(list(map(code_of.__getitem__, map(str.strip, texts))))
        lines.extend(numbers)
        widths.extend(map(len, cells))
    if not lines:
        raise EpisymError("the file is empty", "Export or download it again.", Place(source))
    columns = [Column(list(texts), np.array(c)) for texts, c in zip(known, codes, strict=True)]
    return Cells(source, columns, np.array(lines), np.array(widths), separator)


def check_size(source: str, rows: int, columns: int, cells: int) -> None:
    for size, limit, unit in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if size > limit:
            raise EpisymError(
                f"the table is past the limit of {limit:,} {unit}",
                "Keep only the regions and columns that you need.",
                Place(source),
            )
