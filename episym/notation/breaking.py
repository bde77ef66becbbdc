"""Breaking a long formula into lines, at its loosest joints, for any format."""

from collections.abc import Callable
from dataclasses import dataclass

from episym.notation.layout import (
    INDENTATION,
    ONE,
    Box,
    Bracket,
    Exponential,
    Fenced,
    Fraction,
    Glyph,
    Grid,
    Name,
    Operator,
    Power,
    Radical,
    Rank,
    Row,
    Word,
    as_list,
    called,
    held,
    is_tall,
    joined,
    on_one_line,
    rank,
)

Measure = Callable[[Box], float]
DEEPEST_INDENT = 3


@dataclass(frozen=True)
class Run:
    """Boxes that stay together, and how deep in the formula the joint before them lies."""

    boxes: tuple[Box, ...]
    depth: int


def runs(box: Box, room: float, measure: Measure, indent: float, nested: bool = False) -> list[Run]:
    """Cut a formula into as few runs as fit the room, each with its `indent` for each level.

    In a formula that is `nested` in cases, further cases that do not fit become a running list.
    """

    def cut(before: tuple[Box, ...], box: Box, after: tuple[Box, ...], at: int, depth: int) -> None:
        whole = (*before, box, *after)
        fits = sum(map(measure, whole)) + indent * min(at, DEEPEST_INDENT) <= room
        if not fits and not nested and isinstance(box, Grid) and box.fence == "{":
            left = room - sum(map(measure, (*before, *after))) - indent * min(at, DEEPEST_INDENT)
            whole, fits = (*before, _narrowed(box, left, measure, indent), *after), True
        row = None if fits else _opened(_divisor_last(box, room, measure))
        if row is None:
            found.append(Run(whole, at))
            return
        parts = _operands(row, lambda left: measure(left) < room / 3)
        inner = depth + (len(parts) > 1)
        for index, (lead, operand, trail) in enumerate(parts):
            lead = (*before, *lead) if index == 0 else lead
            trail = (*trail, *after) if index == len(parts) - 1 else trail
            cut(lead, operand, trail, inner if index else at, inner)

    found: list[Run] = []
    cut((), box, (), 0, 0)
    return found


def lines(
    box: Box, room: float, measure: Measure, indent: float, nested: bool = False
) -> list[Run]:
    """Fill lines with runs. A line's depth is how many times it is to be indented."""
    filled: list[Run] = []
    pieces = runs(box, room, measure, indent, nested)
    used = 0.0
    for index, run in enumerate(pieces):
        width = sum(map(measure, run.boxes))
        # A term that spans lines ends its last one, so that what follows is not read into it.
        outside = bool(filled) and run.depth < filled[-1].depth
        if index and used + width <= room and not outside:
            filled[-1] = Run(filled[-1].boxes + run.boxes, filled[-1].depth)
            used += width
        else:
            filled.append(Run(run.boxes, min(run.depth, DEEPEST_INDENT)))
            used = width + indent * filled[-1].depth
    return filled


def continued(boxes: tuple[Box, ...]) -> tuple[Box, ...]:
    """Give a product its sign where a line may begin with one of its factors."""
    return (Operator("×"), *boxes[1:]) if boxes[0] == Operator("·") else boxes


def _divisor_last(box: Box, room: float, measure: Measure) -> Box:
    """Take the factors into a fraction that must be broken, lest they seem part of its divisor."""
    match box:
        case Row((Fraction(above, below) as first, *rest), Rank.PRODUCT):
            if measure(first) > 0.8 * room and rest and isinstance(rest[0], Operator):
                factors = rest[1:] if above == ONE else [held(above, Rank.PRODUCT), *rest]
                return Fraction(Row(tuple(factors), Rank.PRODUCT), below)
    return box


def _narrowed(cases: Grid, room: float, measure: Measure, indent: float) -> Grid:
    """Return cases in one column, each value on as many lines as it takes, then its condition."""
    room -= measure(Grid(((Word(""),),), "{"))
    rows = []
    for value, when in cases.rows:
        case = Row((value, Operator(" "), when), Rank.LIST)
        for run in lines(case, room, measure, indent, nested=True):
            rows.append((Row((*[INDENTATION] * run.depth, *continued(run.boxes))),))
    return Grid(tuple(rows), "{")


Operand = tuple[tuple[Box, ...], Box, tuple[Box, ...]]


def _operands(row: Row, is_short: Callable[[Box], bool]) -> list[Operand]:
    """Split a row at its operators, each operand with the signs that cling to it."""
    groups: list[list[Box]] = [[]]
    for index, item in enumerate(row.items):
        left_side = index == 1 and row.rank == Rank.RELATION and is_short(row.items[0])
        if not isinstance(item, Operator) or left_side:
            groups[-1].append(item)
        elif item.text in ",;":
            groups[-1].append(item)
            groups.append([])
        else:
            groups.append([item])
    operands = []
    for group in groups:
        main = max(range(len(group)), key=lambda i: (_bulk(group[i]), i))
        operands.append((tuple(group[:main]), group[main], tuple(group[main + 1 :])))
    return operands


def _bulk(box: Box) -> int:
    """Rank the boxes of a run by how much is gained by opening them."""
    if isinstance(box, Row) and box.rank == Rank.ATOM:
        return max(map(_bulk, box.items), default=0)
    return 0 if _opened(box) is None else 1


def _opened(box: Box) -> Row | None:
    """Return a box as a row that can be broken, or None if it has no joints."""
    match box:
        case Row(items):
            return box if items else None
        case Fenced(inner, left, right):
            tall = is_tall(inner)
            return Row((Bracket(left, tall), inner, Bracket(right, tall)))
        case Fraction(_, Name() | Glyph() as below) if rank(below) == Rank.ATOM:
            # A glyph is no joint, so the divisor does not get a line to itself.
            return Row((on_one_line(box).items[0], Glyph("/"), below))
        case Fraction():
            return on_one_line(box)
        case Radical(inner):
            return Row((Power(Fenced(inner), Fraction(ONE, Glyph("2"))),))
        case Exponential(exponent):
            return Row((called(Word("exp"), [exponent]),))
        case Power(Fenced(inner), exponent):
            tall = is_tall(inner)
            return Row((Bracket("(", tall), inner, Power(Bracket(")", tall), exponent)))
        case Grid(rows, fence) if rows:
            is_matrix = fence != "{" and min(len(rows), len(rows[0])) > 1
            return Row((_by_entry(box) if is_matrix else as_list(box),))
    return None


def _by_entry(matrix: Grid) -> Box:
    """List the entries of a large matrix by row and column: in a model, most are zero."""
    entries: list[Box] = [
        Row((Word(f"({i}, {j}): "), entry), Rank.SUM)
        for i, row in enumerate(matrix.rows, 1)
        for j, entry in enumerate(row, 1)
        if entry != Glyph("0")
    ]
    if len(entries) < len(matrix.rows) * len(matrix.rows[0]):
        entries.append(Word("0 elsewhere"))
    listed = Fenced(joined(entries, ";", Rank.LIST), "[", "]")
    return Row((Word("det"), listed)) if matrix.fence == "|" else listed
