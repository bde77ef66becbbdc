"""A document as terminal text that fits the window."""

import shutil
import sys
from collections.abc import Iterator

from episym.errors import printable
from episym.notation import Notation
from episym.notation.alphabets import columns, in_ascii
from episym.reports.document import (
    Arrow,
    Blanks,
    Block,
    Diagram,
    Document,
    Formulas,
    Heading,
    Math,
    Paragraph,
    Spans,
    Table,
)

NARROWEST, WIDEST = 30, 110
TIE = "\N{NO-BREAK SPACE}"


def window_width() -> int:
    return min(max(shutil.get_terminal_size((100, 24)).columns, NARROWEST), WIDEST)


def needs_ascii() -> bool:
    """Tell whether standard output lacks the signs of our Unicode text."""
    try:
        "λ₁√⎡".encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except (UnicodeError, LookupError):
        return True
    return False


def as_text(document: Document, width: int, ascii: bool, compact: bool = False) -> str:
    """Return the text. A `compact` one has empty lines only before its headings."""
    writer = _Writer(document.notation, width, ascii)
    lines = writer.wrapped((document.title,))
    if not compact:
        lines.append("=" * max(map(columns, lines), default=0))
    for block in document.blocks:
        written = list(writer.block(block, compact))
        lines += [""] * (bool(written) and (isinstance(block, Heading) or not compact)) + written
    return "\n".join(lines) + "\n"


class _Writer:
    def __init__(self, notation: Notation, width: int, ascii: bool) -> None:
        self._notation, self._width, self._ascii = notation, width, ascii

    def block(self, block: Block, compact: bool) -> Iterator[str]:
        indent = "  " if compact else "    "
        match block:
            case Heading(spans):
                yield from (lines := self.wrapped(spans))
                if not compact:
                    yield "-" * max(map(columns, lines), default=0)
            case Paragraph(spans, number):
                yield from self.wrapped(spans, f"{number}. " if number else indent * compact)
            case Formulas(equations):
                drawn = [self._formula(equation, indent) for equation in equations]
                for index, lines in enumerate(drawn):
                    # Two matrices would run into one.
                    yield from [""] * (index > 0 and _has_rows(lines) and not compact) + lines
            case Blanks(prompts):
                for prompt in prompts:
                    *lines, last = self._formula(prompt, indent) if prompt else [indent[1:]]
                    yield from [*lines, "", f"{last} {'.' * (self._width - columns(last) - 1)}"]
            case Table():
                yield from self._table(block, indent)
            case Diagram(_, arrows):
                yield from self._arrows(arrows, indent)

    def wrapped(self, spans: Spans, lead: str = "") -> list[str]:
        """Fill lines with words. A short formula counts as one word."""
        room = max(self._width - columns(lead), 10)
        parts = [(self._line((span,)), isinstance(span, Math)) for span in spans]
        tied = (t.replace(" ", TIE) if math and columns(t) < room - 2 else t for t, math in parts)
        lines: list[str] = []
        for word in filter(None, "".join(tied).split(" ")):
            if lines and columns(lines[-1]) + 1 + columns(word) <= room:
                lines[-1] += " " + word
            else:
                lines += _cut(word, room)
        leads = [lead] + [" " * columns(lead)] * len(lines)
        return [a + line.replace(TIE, " ") for a, line in zip(leads, lines, strict=False)]

    def _line(self, spans: Spans) -> str:
        text = "".join(
            self._notation.text(s.value, ascii=self._ascii) if isinstance(s, Math) else printable(s)
            for s in spans
        )
        return in_ascii(text) if self._ascii else text

    def _formula(self, formula: object, indent: str) -> list[str]:
        text = self._notation.text(formula, self._width - len(indent), self._ascii)
        return [indent + line for line in text.splitlines()]

    def _arrows(self, arrows: tuple[Arrow, ...], indent: str) -> Iterator[str]:
        sign = "-->" if self._ascii else "──▶"
        ends = [
            [" + ".join(self._line((Math(x),)) for x in side) for side in sides]
            for sides in ((arrow.sources, arrow.targets) for arrow in arrows)
        ]
        widths = [max(map(columns, side)) for side in zip(*ends, strict=True)]
        for (source, target), arrow in zip(ends, arrows, strict=True):
            lead = f"{indent}{_padded(source, widths[0], 'r')} {sign} {_padded(target, widths[1])}"
            if columns(lead) < self._width / 2:
                yield from self.wrapped((Math(arrow.rate),), lead + "   ")
            else:
                yield from self.wrapped((f"{source} {sign} {target}",), indent)
                yield from self._formula(arrow.rate, 2 * indent)

    def _table(self, table: Table, indent: str) -> Iterator[str]:
        rows = (table.header, *table.rows)
        cells = [[self._line(cell) for cell in row] for row in rows]
        widths = [max(map(columns, column)) for column in zip(*cells, strict=True)]
        wraps = table.alignment.endswith("p")
        fixed = len(indent) + sum(width + 3 for width in widths[:-1])
        fits = fixed + (min(widths[-1], 16) if wraps else widths[-1]) <= self._width
        if not fits and set(table.alignment) == {"r"} and len(widths) > 2:
            # Numbers stay in columns: in two tables, each of which begins with the first.
            half = (len(widths) + 1) // 2
            for index, part in enumerate((slice(1, half), slice(half, None))):
                header, *body = ((row[0], *row[part]) for row in rows)
                yield from [""] * index
                yield from self._table(Table(header, tuple(body), "r" * len(header)), indent)
            return
        if not fits:
            # Too narrow for columns: each row becomes a sentence.
            for row in table.rows:
                pairs = [(*h, " ", *c, "; ") for h, c in zip(table.header, row, strict=True) if c]
                yield from self.wrapped(sum(pairs, ())[:-1], indent)
            return
        for row, texts in zip(rows, cells, strict=True):
            padded = list(map(_padded, texts, widths, table.alignment))
            lead = indent + "".join(f"{text}   " for text in padded[:-1])
            lines = self.wrapped(row[-1], lead) if wraps and row[-1] else [lead + padded[-1]]
            yield from (line.rstrip() for line in lines)


def _padded(text: str, width: int, alignment: str = "l") -> str:
    space = " " * (width - columns(text))
    return space + text if alignment == "r" else text + space


def _cut(word: str, room: int) -> list[str]:
    size = room if columns(word) == len(word) else room // 2
    if columns(word) <= room:
        return [word]
    return [word[start : start + size] for start in range(0, len(word), size)]


def _has_rows(lines: list[str]) -> bool:
    return len(lines) > 1 and lines[0].endswith(("⎤", "]", "│", "|"))
