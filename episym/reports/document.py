"""A document before it has a format: headings, sentences, formulas, tables and figures."""

from dataclasses import dataclass
from string import Formatter
from typing import Any

import numpy as np

from episym.notation import Notation

MOST_LISTED = 12


@dataclass(frozen=True)
class Math:
    """Mathematics inside a line of text: anything that a `Notation` writes."""

    value: Any


Spans = tuple[str | Math, ...]


@dataclass(frozen=True)
class Heading:
    spans: Spans


@dataclass(frozen=True)
class Paragraph:
    spans: Spans
    number: int | None = None  # of a step


@dataclass(frozen=True)
class Formulas:
    equations: tuple[Any, ...]


@dataclass(frozen=True)
class Blanks:
    """Room for a student's answers, each after the left side of its equation, if it has one."""

    prompts: tuple[Any, ...]


@dataclass(frozen=True)
class Table:
    header: tuple[Spans, ...]
    rows: tuple[tuple[Spans, ...], ...]
    alignment: str  # for each column: l, r, or p for prose that may wrap


@dataclass(frozen=True)
class Arrow:
    sources: tuple[Any, ...]  # the symbols of states
    targets: tuple[Any, ...]
    rate: Any


@dataclass(frozen=True)
class Diagram:
    states: tuple[Any, ...]
    arrows: tuple[Arrow, ...]

    def as_table(self) -> Table:
        """Return the arrows as a list, for where they are too many to draw."""
        cells = ((list(a.sources), list(a.targets), a.rate) for a in self.arrows)
        rows = tuple(tuple(spans("{0}", cell) for cell in row) for row in cells)
        return Table((("From",), ("To",), ("Rate",)), rows, "lll")


@dataclass(frozen=True)
class Curve:
    label: Spans  # empty for one that the legend leaves out
    x: np.ndarray
    y: np.ndarray
    colour: int
    dots: bool = False


@dataclass(frozen=True)
class Chart:
    x_label: Spans
    y_label: Spans
    curves: tuple[Curve, ...]
    log_range: tuple[float, float] | None = None  # the ends of a logarithmic y axis


@dataclass(frozen=True)
class Figure:
    """Charts one above the other. The first is the main one."""

    name: str  # for its file
    charts: tuple[Chart, ...]
    caption: Spans


@dataclass(frozen=True)
class NewPage:
    pass


Block = Heading | Paragraph | Formulas | Blanks | Table | Diagram | Figure | NewPage


@dataclass(frozen=True)
class Document:
    title: str
    blocks: tuple[Block, ...]
    notation: Notation


def spans(template: str, *terms: Any) -> Spans:
    """Fill the slots of our own sentence. A term is plain text, mathematics, or a list of them."""
    filled: list[str | Math] = []
    for words, slot, _, _ in Formatter().parse(template):
        filled += [words, *(() if slot is None else _term(terms[int(slot)]))]
    return tuple(span for span in filled if span != "")


def say(template: str, *terms: Any) -> Paragraph:
    return Paragraph(spans(template, *terms))


def heading(template: str, *terms: Any) -> Heading:
    return Heading(spans(template, *terms))


def joined(clauses: list[Spans], mark: str) -> Spans:
    """Return all of the clauses, where a list in a slot would be abridged."""
    return tuple(span for clause in clauses for span in (mark, *clause))[1:]


def _term(term: Any) -> Spans:
    if isinstance(term, str | Math):
        return (term,)
    if not isinstance(term, list):
        return (Math(term),)
    if len(term) > MOST_LISTED:
        term = [*term[: MOST_LISTED - 4], "…", *term[-2:]]
    listed: list[str | Math] = []
    for index, item in enumerate(term):
        listed += ["" if not index else " and " if index == len(term) - 1 else ", ", *_term(item)]
    return tuple(listed)
