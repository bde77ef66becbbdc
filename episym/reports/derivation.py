"""A derivation that is ready to be printed or saved in any format."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from urllib.parse import quote

from episym.errors import EpisymError, Place
from episym.files import StrPath, path_of, write_atomically
from episym.models.model import Model
from episym.reports.document import Document
from episym.reports.formats.html import as_html
from episym.reports.formats.latex import as_latex
from episym.reports.formats.markdown import as_markdown
from episym.reports.formats.notebook import as_notebook
from episym.reports.formats.pdf import as_pdf
from episym.reports.formats.text import NARROWEST, as_text, needs_ascii, window_width

SUFFIXES = (".tex", ".pdf", ".md", ".html", ".ipynb", ".txt")
FILE_WIDTH = 100


def suffix_of(path: StrPath) -> str:
    """Return the suffix that chooses the format, having refused one that we do not write."""
    suffix = path_of(path).suffix.lower()
    suffix = {".htm": ".html", ".markdown": ".md"}.get(suffix, suffix)
    if suffix not in SUFFIXES:
        hint = f"End the name with one of {', '.join(SUFFIXES)}."
        raise EpisymError(
            "the suffix names no format of a derivation", hint, Place(os.fspath(path))
        )
    return suffix


@dataclass(frozen=True, repr=False)
class Derivation:
    """What `explain` returns. Every format is written from the same steps."""

    _document: Document
    _model: Model
    _values: Mapping[str, float]  # of the worked example

    def text(self, width: int | None = None, ascii: bool | None = None) -> str:
        """Return plain text: by default as wide as the terminal, in Unicode if that can show it."""
        if width is not None and not (isinstance(width, Integral) and width >= NARROWEST):
            hint = f"Take a whole number from {NARROWEST} on."
            raise EpisymError(f"text cannot have a width of {width!r}", hint)
        plain = needs_ascii() if ascii is None else ascii
        return as_text(self._document, width or window_width(), plain)

    def latex(self, fragment: bool = False) -> str:
        """Return a whole document, or a `fragment` for a paper that loads amsmath and tikz."""
        return as_latex(self._document, fragment)

    def save(self, path: StrPath, fragment: bool = False) -> None:
        """Write .tex, .pdf, .md, .html, .ipynb or .txt. A .md gets its plots as files beside it."""
        suffix, target = suffix_of(path), path_of(path)
        if fragment and suffix != ".tex":
            raise EpisymError("only LaTeX has fragments", "Save to a .tex file.")
        pictures: dict[str, str] = {}

        def beside(name: str, picture: str) -> str:
            pictures[file := f"{target.stem}-{name.lower().replace(' ', '-')}.svg"] = picture
            return quote(file)

        writers: dict[str, Callable[[], str | bytes]] = {
            ".tex": lambda: self.latex(fragment),
            ".pdf": lambda: as_pdf(self.latex()),
            ".md": lambda: as_markdown(self._document, beside),
            ".html": lambda: as_html(self._document),
            ".ipynb": lambda: as_notebook(self._document, self._model, self._values),
            ".txt": lambda: self.text(FILE_WIDTH, ascii=False),
        }
        write_atomically(path, writers[suffix]())
        for file, picture in pictures.items():
            write_atomically(target.with_name(file), picture)

    def __repr__(self) -> str:
        return self.text().rstrip()

    def _repr_markdown_(self) -> str:
        return as_markdown(self._document, github=False)
