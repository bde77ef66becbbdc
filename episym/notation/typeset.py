"""What LaTeX and MathML share: the forms that look best in type, and how wide they come out."""

from episym.notation.alphabets import GREEK_NAMES, columns, in_ascii
from episym.notation.layout import (
    MINUS,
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
    called,
    is_tall,
    on_one_line,
)

SCRIPT_SIZE = 0.78
_OPERATOR_WIDTHS = {"·": 0.2, "×": 0.75, "/": 0.5, ",": 0.8, ";": 1.5}


def as_typeset(box: Box) -> Box:
    """Write 2e-9 as 2×10⁻⁹, and exp(...) where the exponent would be too much for small type."""
    match box:
        case Glyph(text) if "e" in text:
            digits, _, exponent = text.partition("e")
            power = Row((MINUS, Glyph(exponent[1:]))) if "-" in exponent else Glyph(exponent)
            ten = Power(Glyph("10"), power)
            return ten if digits == "1" else Row((Glyph(digits), Glyph("×"), ten), Rank.PRODUCT)
        case Exponential(exponent) if _is_heavy(exponent):
            return called(Word("exp"), [exponent])
    return box


def in_script(box: Box) -> Box:
    """Write fractions with a slash, for an exponent or a bound."""
    match box:
        case Fraction(above, below):
            return on_one_line(Fraction(in_script(above), in_script(below)))
        case Row((Fraction() as first, Operator("·"), *rest), Rank.PRODUCT):
            items = (Fenced(in_script(first)), Operator("·"), *map(in_script, rest))
            return Row(items, Rank.PRODUCT)
        case Row(items, level):
            return Row(tuple(map(in_script, items)), level)
        case Fenced(inner, left, right):
            return Fenced(in_script(inner), left, right)
    return box


def _is_heavy(box: Box) -> bool:
    match box:
        case Exponential() | Ranging() | Grid():
            return True
        case Row(items):
            return any(map(_is_heavy, items))
        case Fraction(above, below):
            return any(_is_heavy(part) or is_tall(part) for part in (above, below))
        case Fenced(inner) | Radical(inner):
            return _is_heavy(inner)
    return False


class Ruler:
    """Estimates widths in em, for Computer Modern. Names in other scripts may be `spelt` out."""

    def __init__(self, spelt: bool = False) -> None:
        self._spelt = spelt
        self._widths: dict[int, tuple[Box, float]] = {}

    def __call__(self, box: Box) -> float:
        if id(box) not in self._widths:
            self._widths[id(box)] = box, self._width(as_typeset(box))
        return self._widths[id(box)][1]

    def _width(self, box: Box) -> float:
        match box:
            case Name(_, base, subscripts, suffix):
                return self._letters(base) + SCRIPT_SIZE * self._letters(
                    ",".join(subscripts) or suffix
                )
            case Glyph(text):
                return 0.5 * len(text) if text[0].isdigit() else 0.9
            case Word(text):
                return 0.9 * self._letters(text)
            case Operator(text):
                return (
                    2 + 0.5 * len(text)
                    if text.isalpha() or len(text) > 1
                    else _OPERATOR_WIDTHS.get(text, 1.3)
                )
            case Bracket():
                return 0.8
            case Row(items):
                return sum(map(self, items))
            case Fenced(inner):
                return self(inner) + (1.7 if is_tall(inner) else 0.8)
            case Fraction(above, below):
                return max(self(above), self(below)) + 0.25
            case Power(base, script) | Indexed(base, script):
                return self(base) + self._script(script)
            case Exponential(exponent):
                return 0.5 + self._script(exponent)
            case Radical(inner):
                return self(inner) + 1.0
            case Ranging(_, low, high):
                return 1.2 + max((self._script(b) for b in (low, high) if b), default=0)
        return 1.0 + sum(max(map(self, column)) + 1.0 for column in zip(*box.rows, strict=True))

    def _script(self, box: Box) -> float:
        return SCRIPT_SIZE * self(in_script(box))

    def _letters(self, text: str) -> float:
        if self._spelt:
            text = "".join(c if c in GREEK_NAMES else in_ascii(c) for c in text)
        small = 0.55 if len(text) < 4 else 0.48  # words are upright, and have narrow letters
        return sum(0.78 if c.isupper() or c in "mw" else small * columns(c) for c in text)
