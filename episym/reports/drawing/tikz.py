"""A scene as a TikZ picture that needs no TikZ library."""

import textwrap
from collections.abc import Callable
from itertools import pairwise

from episym.reports.document import Spans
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

_ANCHORS = {"start": "mid west", "middle": "mid", "end": "mid east"}


def tikz(scene: Scene, written: Callable[[Spans], str]) -> str:
    used = {shape.colour for shape in scene.shapes if isinstance(shape, Line | Dot)} | {INK, FILL}
    font = rf"font=\fontsize{{{FONT_SIZE}}}{{11}}\selectfont"
    return "\n".join(
        [
            rf"\begin{{tikzpicture}}[x=1pt, y=-1pt, inner sep=0pt, {font}]",
            *(rf"\definecolor{{c{colour}}}{{HTML}}{{{colour}}}" for colour in sorted(used)),
            *(_shape(shape, written) for shape in scene.shapes),
            r"\end{tikzpicture}",
        ]
    )


def _shape(shape: Shape, written: Callable[[Spans], str]) -> str:
    match shape:
        case Dot(at, colour):
            return rf"\fill[c{colour}] {_point(at)} circle (1.8pt);"
        case Frame((x, y), width, height):
            corners = (_point((x + side * width / 2, y + side * height / 2)) for side in (-1, 1))
            options = f"c{INK}, fill=c{FILL}, rounded corners=3pt"
            return rf"\draw[{options}] {' rectangle '.join(corners)};"
        case Label(at, spans, anchor, upright):
            options = f"anchor={_ANCHORS[anchor]}" + ", rotate=90" * upright
            return rf"\node[{options}] at {_point(at)} {{{written(spans)}}};"
    options = f"c{shape.colour}, line width={shape.width}pt" + ", -latex" * shape.arrow
    if shape.dashes:
        pattern = (f"{'off' if i % 2 else 'on'} {n}pt" for i, n in enumerate(shape.dashes))
        options += f", dash pattern={' '.join(pattern)}"
    path = _point(shape.points[0])
    for start, end in pairwise(shape.points):
        curved = shape.smooth and start[1] != end[1]
        bends = " and ".join(map(_point, controls(start, end)))
        path += f" .. controls {bends} .. {_point(end)}" if curved else f" -- {_point(end)}"
    lines = textwrap.wrap(rf"\draw[{options}] {path};", 100, break_on_hyphens=False)
    return "\n  ".join(lines)


def _point(point: Point) -> str:
    return f"({point[0]:.1f},{point[1]:.1f})"
