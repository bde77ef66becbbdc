"""A scene as SVG."""

from html import escape
from itertools import pairwise
from math import hypot

from episym.errors import printable
from episym.notation import Notation
from episym.reports.document import Math
from episym.reports.drawing.scene import (
    FILL,
    FONT_SIZE,
    INK,
    Dot,
    Frame,
    Label,
    Line,
    Point,
    Scene,
    Shape,
    controls,
)

PIXELS_PER_POINT = 1.6


def svg(scene: Scene, notation: Notation, description: str) -> str:
    width, height = round(scene.width), round(scene.height)
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" role="img" '
            f'width="{round(width * PIXELS_PER_POINT)}" font-size="{FONT_SIZE + 0.5}" '
            'font-family="Times New Roman, Liberation Serif, serif">',
            f"<title>{escape(description)}</title>",
            # An opaque ground keeps the drawing legible on a dark page.
            f'<rect width="{width}" height="{height}" fill="#fff"/>',
            *(_shape(shape, notation) for shape in scene.shapes),
            "</svg>\n",
        ]
    )


def _shape(shape: Shape, notation: Notation) -> str:
    match shape:
        case Dot((x, y), colour):
            return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="1.8" fill="#{colour}"/>'
        case Frame((x, y), width, height):
            return (
                f'<rect x="{x - width / 2:.1f}" y="{y - height / 2:.1f}" width="{width:.1f}" '
                f'height="{height}" rx="3" fill="#{FILL}" stroke="#{INK}" stroke-width="0.6"/>'
            )
        case Label((x, y), spans, anchor, upright):
            text = "".join(
                notation.svg(s.value) if isinstance(s, Math) else escape(printable(s))
                for s in spans
            )
            turn = f' transform="rotate(-90 {x:.1f} {y:.1f})"' if upright else ""
            return f'<text x="{x:.1f}" y="{y + 3:.1f}" text-anchor="{anchor}"{turn}>{text}</text>'
    return _line(shape)


def _line(line: Line) -> str:
    path = "M" + _points(line.points[0])
    for start, end in pairwise(line.points):
        path += "C" + _points(*controls(start, end), end) if line.smooth else " " + _points(end)
    dashes = f' stroke-dasharray="{" ".join(map(str, line.dashes))}"' if line.dashes else ""
    stroke = f'stroke="#{line.colour}" stroke-width="{line.width}"{dashes}'
    return f'<path d="{path}" fill="none" {stroke}/>' + (_head(line) if line.arrow else "")


def _head(line: Line) -> str:
    (x0, y0), (x, y) = line.points[-2:]
    dx, dy = x - x0, 0 if line.smooth else y - y0
    dx, dy = dx / hypot(dx, dy), dy / hypot(dx, dy)
    barbs = ((x - 5 * dx + side * dy, y - 5 * dy - side * dx) for side in (2, -2))
    return f'<path d="M{_points((x, y), *barbs)}z" fill="#{line.colour}"/>'


def _points(*points: Point) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
