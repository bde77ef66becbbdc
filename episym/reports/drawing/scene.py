"""A drawing in points, with y running down the page."""

from dataclasses import dataclass
from typing import Literal

from episym.notation import Notation
from episym.reports.document import Math, Spans

Point = tuple[float, float]
FONT_SIZE = 9
# Okabe and Ito's colours, which colour-blind readers can tell apart, without the faint yellow.
COLOURS = ("0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000")
INK, GRID, FILL = "333333", "DDDDDD", "E8F1F8"
DASHES: tuple[tuple[float, ...], ...] = ((), (5, 2), (1.5, 1.5), (5, 2, 1.5, 2))


@dataclass(frozen=True)
class Line:
    points: tuple[Point, ...]
    colour: str = INK
    width: float = 0.6
    dashes: tuple[float, ...] = ()
    arrow: bool = False
    smooth: bool = False  # leaves and meets each point level


@dataclass(frozen=True)
class Dot:
    at: Point
    colour: str


@dataclass(frozen=True)
class Frame:
    centre: Point
    width: float
    height: float


@dataclass(frozen=True)
class Label:
    at: Point  # on the middle of its height
    spans: Spans
    anchor: Literal["start", "middle", "end"] = "middle"
    upright: bool = False  # runs up the page


Shape = Line | Dot | Frame | Label


@dataclass(frozen=True)
class Scene:
    width: float
    height: float
    shapes: tuple[Shape, ...]


def style(index: int) -> tuple[str, tuple[float, ...]]:
    """Return a curve's colour and dashes. Neighbours differ in both, for printing in grey."""
    return COLOURS[index % len(COLOURS)], DASHES[index % len(DASHES)]


def label_width(spans: Spans, notation: Notation) -> float:
    ems = (notation.width(s.value) if isinstance(s, Math) else 0.52 * len(s) for s in spans)
    return FONT_SIZE * sum(ems)


def controls(start: Point, end: Point) -> tuple[Point, Point]:
    """Return the control points of a Bézier curve that is level at both ends."""
    middle = (start[0] + end[0]) / 2
    return (middle, start[1]), (middle, end[1])
