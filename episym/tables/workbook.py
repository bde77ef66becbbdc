"""The cells of an Excel workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from episym.errors import EpisymError, Place, require
from episym.progress import progress_bar
from episym.tables.cells import MAX_BYTES, Cells, check_size, collect
from episym.tables.names import find, listed, warn

_UNCOMPUTED = re.compile(rb"</f>\s*(<v\s*/>|<v></v>|</c>)")


def sheet_cells(content: bytes, source: str, sheet: str | None) -> Cells:
    """Return the cells of the named sheet, or else of the only one that holds numbers."""
    openpyxl = require("openpyxl", "data", "Reading a workbook")
    with _opening(source):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                raise EpisymError(
                    f"unpacked, the workbook is past the limit of {MAX_BYTES // 2**20} MB",
                    "Save the sheet as CSV.",
                    Place(source),
                )
            parts = [name for name in archive.namelist() if "worksheets/" in name]
            uncomputed = any(_UNCOMPUTED.search(archive.read(name)) for name in parts)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # Some programs state the size wrongly.
        filled = [p.title for p in book.worksheets if p.sheet_state == "visible" and _has_table(p)]
        if sheet is not None:
            filled = [find(sheet, book.sheetnames, "sheet", source)]
        if len(filled) > 1:
            raise EpisymError(
                f"several sheets hold numbers: {listed(filled)}",
                "Choose one with --sheet (sheet=).",
                Place(source),
            )
        cells = collect(_rows(book[(filled or book.sheetnames)[0]], source), source, "")
    if uncomputed:
        warn(source, "formulas that were never computed are gaps. Open and save the workbook.")
    return cells


@contextmanager
def _opening(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that it does not know
            yield
    except EpisymError:
        raise
    except Exception:  # A damaged archive fails in zipfile, zlib, the XML parser or openpyxl.
        raise EpisymError(
            "this is not an xlsx workbook, or it is damaged",
            "Unpack it if it is an archive, or else save it as xlsx or CSV.",
            Place(source),
        ) from None


def _has_table(page: Any) -> bool:
    cells = (cell for row in page.iter_rows(max_row=100, values_only=True) for cell in row)
    return sum(bool(re.fullmatch(r"[\d\s.,/:-]+", _text(cell))) for cell in cells) >= 4


def _rows(page: Any, source: str) -> Iterator[tuple[int, list[str]]]:
    with progress_bar(None, "row") as bar:
        for line, row in enumerate(page.iter_rows(values_only=True), 1):
            check_size(source, line, 0, 0)
            bar.update()
            yield line, [_text(cell) for cell in row]


def _text(cell: object) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    if isinstance(cell, float):
        # A fourth decimal keeps the number 1.234 from looking like a thousand and more.
        return f"{cell:.0f}" if cell.is_integer() else re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell))
    return "" if cell is None else str(cell)
