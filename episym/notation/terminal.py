"""A layout as terminal text. The ASCII form is, where it can be, that of a model file."""

import re

from episym.notation import breaking
from episym.notation.alphabets import SUBSCRIPTS, SUPERSCRIPTS, columns, in_ascii
from episym.notation.layout import (
    Box,
    Bracket,
    Exponential,
    Fenced,
    Fraction,
    Glyph,
    Grid,
    Indexed,
    Name,
    Operator,
    Power,
    Radical,
    Ranging,
    Rank,
    Row,
    Word,
    as_list,
    held,
    on_one_line,
)

INDENT = 4
_OPERATORS = {"·": "·", "×": "·", "/": "/", ",": ", ", ";": "; ", " ": "  "}
_ASCII_FENCES = {"|": "abs(", "⌊": "floor(", "⌈": "ceil(", "⌋": ")", "⌉": ")"}
_ASCII_SIGNS = {"∫": "integral", "Σ": "sum", "Π": "product"}
# The top, middle, bottom and only piece of each tall bracket.
_SIDES = {"[": ("⎡⎢⎣[", "⎤⎥⎦]"), "|": ("││││", "││││"), "{": ("⎧⎨⎩{", "    ")}
_ASCII_SIDES = {"[": ("[[[[", "]]]]"), "|": ("||||", "||||"), "{": ("{{{{", "    ")}


class Terminal:
    def __init__(self, ascii: bool) -> None:
        self._ascii = ascii
        # By identity, since hashing a box walks all of it. Holding the box keeps its id in use.
        self._lines: dict[int, tuple[Box, str]] = {}

    def line(self, box: Box) -> str:
        """Return a formula on one line."""
        if id(box) not in self._lines:
            text = self._line(box)
            self._lines[id(box)] = box, in_ascii(text) if self._ascii else text
        return self._lines[id(box)][1]

    def display(self, box: Box, width: int) -> str:
        """Return a formula broken to a width, with its matrices and cases drawn in rows."""
        text = []
        for run in breaking.lines(box, width, self._width, INDENT):
            drawn = _side_by_side([block for box in run.boxes for block in self._blocks(box)])
            if len(drawn) == 1:
                drawn = [drawn[0].lstrip()]
            text += [(" " * INDENT * run.depth + line).rstrip() for line in drawn]
        return "\n".join(text)

    def _width(self, box: Box) -> int:
        return sum(columns(block[0]) for block in self._blocks(box))

    def _blocks(self, box: Box) -> list[list[str]]:
        match box:
            case Row(items):
                return [block for item in items for block in self._blocks(item)]
            case Grid():
                return [self._grid(box)]
            case Fenced(inner, "(", ")"):
                blocks = self._blocks(inner)
                if any(len(block) > 1 for block in blocks):
                    return [["("], *blocks, [")"]]
        return [[self.line(box)]]

    def _grid(self, grid: Grid) -> list[str]:
        cells = [[self.line(cell) for cell in row] for row in grid.rows]
        widths = [max(map(columns, column)) for column in zip(*cells, strict=True)]
        left, right = (_ASCII_SIDES if self._ascii else _SIDES)[grid.fence]
        drawn = []
        for index, row in enumerate(cells):
            piece = 3 if len(cells) == 1 else 0 if index == 0 else 1 + (index == len(cells) - 1)
            padded = (c + " " * (w - columns(c)) for c, w in zip(row, widths, strict=True))
            drawn.append(f"{left[piece]} {'   '.join(padded)} {right[piece]}")
        return drawn or ["[]"]

    def _line(self, box: Box) -> str:
        match box:
            case Name():
                return box.spelling if self._ascii else _name(box)
            case Glyph(text) | Word(text):
                return text
            case Operator(text):
                return _OPERATORS.get(text, f" {text} ")
            case Bracket(text):
                return _ASCII_FENCES.get(text, text) if self._ascii and text != "|" else text
            case Row((Indexed(Name("lambertw"), branch), Fenced(argument))) if self._ascii:
                return f"lambertw({self.line(argument)}, {self.line(branch)})"
            case Row(items):
                return "".join(map(self.line, items))
            case Fenced(inner, left, right):
                if self._ascii and left in _ASCII_FENCES:
                    left, right = _ASCII_FENCES[left], ")"
                return left + self.line(inner) + right
            case Fraction():
                return self.line(on_one_line(box))
            case Power(base, exponent):
                return self.line(base) + self._script("^", exponent, SUPERSCRIPTS)
            case Exponential(exponent) if self._ascii:
                return f"exp({self.line(exponent)})"
            case Exponential(exponent):
                return "e" + self._script("^", exponent, SUPERSCRIPTS)
            case Radical(inner) if self._ascii:
                return f"sqrt({self.line(inner)})"
            case Radical(inner):
                return "√" + self._tight(inner)
            case Indexed(base, index):
                lowered = SUBSCRIPTS | {ord("-"): ord("₋")}
                return self.line(base) + self._script("_", index, lowered)
            case Ranging(sign, low, high):
                bounds = "..".join(self.line(b) if b else "" for b in (low, high)).removesuffix(
                    ".."
                )
                sign = _ASCII_SIGNS.get(sign, sign) if self._ascii else sign
                return f"{sign}[{bounds}] " if bounds else f"{sign} "
        return self.line(as_list(box))

    def _script(self, sign: str, box: Box, small: dict[int, int]) -> str:
        text = self.line(box)
        if not self._ascii and re.fullmatch(r"-?[0-9]+", text):
            return text.translate(small)
        return sign + self._tight(box)

    def _tight(self, box: Box) -> str:
        """Bracket all but a single sign: √y(0) could be read in two ways."""
        return self.line(
            held(box, Rank.ATOM) if isinstance(box, Name | Glyph | Word) else Fenced(box)
        )


def _name(name: Name) -> str:
    base = name.base + ("\N{COMBINING TILDE}" if name.tilde else "")
    if all(s.isascii() and s.isdigit() for s in name.subscripts):
        return base + ",".join(name.subscripts).translate(SUBSCRIPTS) + name.suffix
    return "_".join([base, *name.subscripts]) + name.suffix


def _side_by_side(blocks: list[list[str]]) -> list[str]:
    height = max(map(len, blocks), default=1)
    rows = [""] * height
    for block in blocks:
        top = (height - len(block)) // 2
        for index in range(height):
            inside = 0 <= index - top < len(block)
            rows[index] += block[index - top] if inside else " " * columns(block[0])
    return rows
