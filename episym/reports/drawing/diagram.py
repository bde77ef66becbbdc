"""Laying out a flow diagram from left to right, so that nothing overlaps.

States stand in the even columns and rates in the odd ones. An arrow that skips a column keeps a
place of its own there, as in Sugiyama's method.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Any

from episym.notation import Notation
from episym.reports.document import Arrow, Diagram, Math, Spans
from episym.reports.drawing.scene import Frame, Label, Line, Point, Scene, Shape, label_width

BOX, STUB, GAP, MARGIN = 22, 20, 14, 4
LARGEST = (800, 560)  # in points: more would shrink past reading on a page


@dataclass(eq=False)
class _Slot:
    """A place in a column: for a state, for a rate, or for an arrow that passes."""

    column: int
    label: Spans = ()
    is_state: bool = False
    continues: bool = False  # a rate with a target, whose arrow draws the line below it
    inflow: Spans = ()  # a birth, drawn from above
    outflow: Spans = ()  # a death, drawn downward
    detour: int = 0  # long and backward arrows go below the others
    neighbours: list["_Slot"] = field(default_factory=list)  # in the column before
    x: float = 0
    y: float = 0
    half: float = 0  # of the width of its box, or of the level piece of its arrow


def diagram_scene(diagram: Diagram, notation: Notation) -> Scene | None:
    """Return the drawing, or None if it is too large to be read."""
    if len(diagram.arrows) > 60:
        return None
    columns = _columns(diagram)
    states = {x: _Slot(columns[x], (Math(x),), is_state=True) for x in diagram.states}
    slots = list(states.values())
    paths: list[tuple[list[_Slot], bool]] = []
    for arrow in diagram.arrows:
        ends = [states[x] for x in (*arrow.sources, *arrow.targets)]
        label = (Math(arrow.rate),)
        if len(ends) == 1 and arrow.sources:
            ends[0].outflow += (" + ", *label) if ends[0].outflow else label
        elif len(ends) == 1 and ends[0].column:
            ends[0].inflow += (" + ", *label) if ends[0].inflow else label
        else:
            rate = _rate_slot(arrow, columns)
            rate.continues = bool(arrow.targets)
            slots.append(rate)
            paths += [(_path(states[x], rate, slots), False) for x in arrow.sources]
            paths += [(_path(rate, states[x], slots), True) for x in arrow.targets]
    width, height = _place(slots, notation)
    shapes = [_line(path, arrow) for path, arrow in paths]
    shapes += [shape for slot in slots for shape in _shapes(slot)]
    return (
        Scene(width, height, tuple(shapes)) if width < LARGEST[0] and height < LARGEST[1] else None
    )


def _columns(diagram: Diagram) -> dict[Any, int]:
    """Put each state after its sources. Of a cycle, the arrow written last points back."""
    sources: dict[Any, list[Any]] = {x: [] for x in diagram.states}

    def upstream(x: Any) -> set[Any]:
        found, front = set(), {x}
        while front:
            found |= front
            front = {y for z in front for y in sources[z]} - found
        return found

    for arrow in diagram.arrows:
        for source in arrow.sources:
            for target in arrow.targets:
                if target not in upstream(source):
                    sources[target].append(source)
    columns: dict[Any, int] = {}
    for x in TopologicalSorter(sources).static_order():
        columns[x] = max((columns[source] + 2 for source in sources[x]), default=0)
    return columns


def _rate_slot(arrow: Arrow, columns: dict[Any, int]) -> _Slot:
    sources, targets = [columns[x] for x in arrow.sources], [columns[x] for x in arrow.targets]
    label = (Math(arrow.rate),)
    if not sources:
        return _Slot(min(targets) - 1, label)
    length = min(targets, default=max(sources) + 2) - max(sources)
    step = 1 if length >= 0 else -1
    return _Slot(max(sources) + step, label, detour=abs(length) + (step < 0))


def _path(start: _Slot, end: _Slot, slots: list[_Slot]) -> list[_Slot]:
    step = 1 if end.column > start.column else -1
    detour = max(start.detour, end.detour)
    passing = [_Slot(c, detour=detour) for c in range(start.column + step, end.column, step)]
    slots += passing
    path = [start, *passing, end]
    for left, right in pairwise(path[::step]):
        right.neighbours.append(left)
    return path


def _place(slots: list[_Slot], notation: Notation) -> Point:
    """Give each slot its position, and return the size of the whole."""
    by_column = defaultdict(list)
    for slot in slots:
        by_column[slot.column].append(slot)
    x: float = MARGIN
    top = MARGIN + max(_above(slot) for slot in slots if slot.is_state)
    for _, column in sorted(by_column.items()):
        half = max(label_width(slot.label, notation) for slot in column) / 2
        half = max(half + 5, BOX / 2) if any(s.is_state for s in column) else half
        side = max(label_width(s, notation) for c in column for s in (c.inflow, c.outflow)) + 4
        wanted = {s: min((n.y for n in s.neighbours), default=top) for s in column}
        floor = 0.0
        for slot in sorted(column, key=lambda s: (wanted[s], s.detour)):
            slot.y = max(wanted[slot], floor + _above(slot))
            floor = slot.y + _below(slot) + MARGIN
        climb = max((abs(s.y - n.y) for s in column for n in s.neighbours), default=0)
        x += min(climb / 3, 2 * GAP)
        for slot in column:
            slot.x, slot.half = x + half, half
        x += half + max(half, side - GAP / 2) + GAP
    return x - GAP / 2 + MARGIN, max(slot.y + _below(slot) for slot in slots) + MARGIN


def _above(slot: _Slot) -> float:
    return BOX / 2 + STUB * bool(slot.inflow) if slot.is_state else 14 if slot.label else 3


def _below(slot: _Slot) -> float:
    return BOX / 2 + STUB * bool(slot.outflow) if slot.is_state else 3


def _line(path: list[_Slot], arrow: bool) -> Shape:
    """Run an arrow level through each of its slots. It meets its other half below the rate."""
    sign = 1 if path[-1].column > path[0].column else -1
    points: list[Point] = []
    for slot in path:
        points += [(slot.x - sign * slot.half, slot.y), (slot.x + sign * slot.half, slot.y)]
    if not arrow and path[-1].continues:
        del points[-1]
    # An arrow that comes from another row meets a box below its middle, clear of the level one.
    for end, beside in ((0, 1), (-1, -2)):
        slot = path[end]
        if slot.is_state:
            del points[end]
            drop = min(max((path[beside].y - slot.y) / 6, -8), 8)
            points[end] = (points[end][0], slot.y + drop)
    return Line(tuple(points), arrow=arrow, smooth=True)


def _shapes(slot: _Slot) -> list[Shape]:
    x, y = slot.x, slot.y
    if not slot.is_state:
        return [Label((x, y - 7.5), slot.label)] if slot.label else []
    shapes: list[Shape] = [Frame((x, y), 2 * slot.half, BOX), Label((x, y), slot.label)]
    for rate, start in ((slot.inflow, y - BOX / 2 - STUB), (slot.outflow, y + BOX / 2)):
        if rate:
            shapes.append(Line(((x, start), (x, start + STUB)), arrow=True))
            shapes.append(Label((x + 4, start + STUB / 2), rate, "start"))
    return shapes
