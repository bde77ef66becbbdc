"""The cells of an Excel workbook."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import chain, islice
from typing import Any

from episym.errors import EpisymError, Place, require
from episym.tables.cells import MAX_CELLS, Cells, collect
from episym.tables.names import find, listed, warn

MAX_UNPACKED = 2**30

_UNCOMPUTED = re.compile(rb"</f>\s*(<v\s*/>|<v></v>|</c>)")
_PAST_COLUMN_Z = re.compile(rb' r="([A-Z]{2,3})\d+"[^>/]*>')
_ROW = re.compile(rb' r="[A-Z]*(\d{1,9})"')


def sheet_cells(content: bytes, source: str, sheet: str | None) -> Cells:
    """Return the cells of the named sheet, or else of the only one that holds numbers."""
    calamine = require("python_calamine", "data", "Reading a workbook")
    with _opening(source):
        book = calamine.load_workbook(_prepared(content, source))
        if sheet is not None:
            names = [find(str(sheet), book.sheet_names, "sheet", source)]
        else:
            visible = calamine.SheetVisibleEnum.Visible
            names = [about.name for about in book.sheets_metadata if about.visible == visible]
        pages = [book.get_sheet_by_name(name) for name in names]
        filled = [page for page in pages if _has_table(page)]
        if len(filled) > 1:
            raise EpisymError(
                f"several sheets hold numbers: {listed([page.name for page in filled])}",
                "Choose one with --sheet (sheet=).",
                Place(source),
            )
        return collect(enumerate(_rows((filled or pages)[0]), 1), source, "")


@contextmanager
def _opening(source: str) -> Iterator[None]:
    try:
        yield
    except EpisymError:
        raise
    except Exception:  # A damaged archive fails in zipfile, zlib or calamine.
        raise EpisymError(
            "this is not an xlsx workbook, or it is damaged",
            "Unpack it if it is an archive, or else save it as xlsx or CSV.",
            Place(source),
        ) from None


def _prepared(content: bytes, source: str) -> io.BytesIO:
    """Check a workbook's size, and turn errors such as #DIV/0! into text: calamine drops them."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
            cause = f"unpacked, the workbook is past the limit of {MAX_UNPACKED // 2**30} GB"
            raise EpisymError(cause, "Save the sheet as CSV.", Place(source))
        sheets = [name for name in archive.namelist() if re.search(r"worksheets/.*\.xml$", name)]
        if not sheets:
            raise zipfile.BadZipFile
        mended, uncomputed = {}, False
        for name in sheets:
            xml = archive.read(name)
            _check_area(xml, source)
            uncomputed |= bool(_UNCOMPUTED.search(xml))
            if b' t="e"' in xml:
                mended[name] = xml.replace(b' t="e"', b' t="str"')
        if uncomputed:
            warn(source, "formulas that were never computed are gaps. Open and save the workbook.")
        if not mended:
            return io.BytesIO(content)
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as repacked:
            for name in archive.namelist():
                repacked.writestr(name, mended.get(name) or archive.read(name))
    copy.seek(0)
    return copy


def _check_area(xml: bytes, source: str) -> None:
    """Refuse a stray cell far from the table: calamine would allocate all that lies between."""
    letters = max({b"Z", *_PAST_COLUMN_Z.findall(xml)}, key=lambda name: (len(name), name))
    width = sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[::-1]))
    last = _ROW.match(xml, max(0, xml.rfind(b' r="', 0, max(0, xml.rfind(b"c>")))))
    if last and int(last[1]) * width > MAX_CELLS:
        raise EpisymError(
            f"a sheet reaches to column {letters.decode()} and row {int(last[1]):,}, which is past "
            f"the limit of {MAX_CELLS:,} cells",
            "Delete what lies outside the table, or save the sheet as CSV.",
            Place(source),
        )


def _has_table(page: Any) -> bool:
    texts = chain.from_iterable(islice(_rows(page), 100))
    return sum(bool(re.fullmatch(r"[\d\s.,/:-]+", text)) for text in texts) >= 4


def _rows(page: Any) -> Iterator[list[str]]:
    text = lru_cache(2**17, typed=True)(_text)
    return (list(map(text, row)) for row in (page.iter_rows() if page.height else ()))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # A fourth decimal keeps the number 1.234 from looking like a thousand and more.
        return f"{cell:.0f}" if cell.is_integer() else re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell))
    return cell.isoformat()[:10] if isinstance(cell, datetime.date) else str(cell)
