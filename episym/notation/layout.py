"""A formula as it stands on the page: ordered, bracketed, and not yet in any format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum


class Rank(IntEnum):
    """How tightly a row holds together. One of a lower rank needs brackets inside a higher."""

    LIST = 0
    OR = 1
    AND = 2
    RELATION = 3
    SUM = 4
    PRODUCT = 5
    POWER = 6
    ATOM = 7


@dataclass(frozen=True)
class Name:
    """A symbol: `spelling` for plain ASCII, the rest as it is written by hand."""

    spelling: str
    base: str
    subscripts: tuple[str, ...] = ()
    suffix: str = ""  # stars and primes
    tilde: bool = False  # tells it from another symbol that would look the same


@dataclass(frozen=True)
class Glyph:
    """A number or a constant, such as 2, 1.5e-9, ∞ or π."""

    text: str


@dataclass(frozen=True)
class Word:
    """Upright text: the name of a function, or prose."""

    text: str


@dataclass(frozen=True)
class Operator:
    """A sign between two operands, at which a line may break. "·" is a product."""

    text: str


@dataclass(frozen=True)
class Bracket:
    """One half of a pair whose halves may stand on different lines."""

    text: str
    tall: bool


@dataclass(frozen=True)
class Row:
    items: tuple["Box", ...]
    rank: Rank = Rank.ATOM


@dataclass(frozen=True)
class Fenced:
    inner: "Box"
    left: str = "("
    right: str = ")"


@dataclass(frozen=True)
class Fraction:
    above: "Box"
    below: "Box"


@dataclass(frozen=True)
class Power:
    base: "Box"
    exponent: "Box"


@dataclass(frozen=True)
class Exponential:
    exponent: "Box"


@dataclass(frozen=True)
class Radical:
    inner: "Box"


@dataclass(frozen=True)
class Indexed:
    base: "Box"
    index: "Box"


@dataclass(frozen=True)
class Ranging:
    """∫, Σ, Π or lim, with its bounds."""

    sign: str
    low: "Box | None" = None
    high: "Box | None" = None


@dataclass(frozen=True)
class Grid:
    """A matrix ("["), a determinant ("|"), or cases ("{") as rows of value and condition."""

    rows: tuple[tuple["Box", ...], ...]
    fence: str = "["


Box = (
    Name | Glyph | Word | Operator | Bracket | Row | Fenced | Fraction | Power | Exponential
    | Radical | Indexed | Ranging | Grid
)  # fmt: skip

ONE = Glyph("1")
MINUS = Glyph("-")  # the sign of a first term, which is no place for a break
SPACE, INDENTATION = Word(" "), Word("    ")


def rank(box: Box) -> Rank:
    match box:
        case Row():
            return box.rank
        case Fraction():
            return Rank.PRODUCT
        case Power() | Exponential() | Radical():
            return Rank.POWER
        case Glyph(text) if "e" in text[1:]:
            return Rank.PRODUCT
    return Rank.ATOM


def held(box: Box, least: Rank) -> Box:
    """Return the box, in brackets unless it holds together at least so tightly."""
    return box if rank(box) >= least else Fenced(box)


def joined(boxes: Iterable[Box], operator: str, level: Rank) -> Box:
    items: list[Box] = []
    for box in boxes:
        items += [Operator(operator), box]
    return items[1] if len(items) == 2 else Row(tuple(items[1:]), level)


def product(factors: Sequence[Box], alone: bool = False) -> Box:
    """Join factors. A sum that stands `alone` above or below a bar needs no brackets."""
    if len(factors) == 1 and alone:
        return factors[0]
    items: list[Box] = []
    for factor in (held(factor, Rank.PRODUCT) for factor in factors):
        # Side by side, two numbers or two words would run into one.
        worded = bool(items) and (is_word(items[-1]) or is_word(factor))
        items += [Operator("×" if worded or _starts_with_digit(factor) else "·"), factor]
    return Row(tuple(items[1:]), Rank.PRODUCT) if len(items) > 2 else items[1] if items else ONE


def is_word(box: Box) -> bool:
    match box:
        case Name(_, base):
            return len(base) > 1
        case Power(first) | Row((first, Fenced())):
            return is_word(first)
    return False


def _starts_with_digit(box: Box) -> bool:
    match box:
        case Glyph(text):
            return text[0].isdigit()
        case Power(first) | Fraction(first) | Row((first, *_)):
            return _starts_with_digit(first)
    return False


def called(function: Box, arguments: Iterable[Box]) -> Box:
    return Row((function, Fenced(joined(arguments, ",", Rank.LIST))))


def is_tall(box: Box) -> bool:
    """Tell whether the box rises above a line of text, so that its brackets must grow."""
    match box:
        case Fraction() | Grid() | Ranging():
            return True
        case Row(items):
            return any(map(is_tall, items))
        case Fenced(inner) | Radical(inner) | Power(inner):
            return is_tall(inner)
    return False


def on_one_line(fraction: Fraction) -> Row:
    """Return a fraction written with a slash."""
    above, below = held(fraction.above, Rank.PRODUCT), held(fraction.below, Rank.POWER)
    if isinstance(above, Fraction):
        above = Fenced(above)
    return Row((above, Operator("/"), below), Rank.PRODUCT)


def as_list(grid: Grid) -> Box:
    """Return a grid as a running list, row after row."""
    if grid.fence == "{":
        cases = (Row((value, Operator(" "), when), Rank.LIST) for value, when in grid.rows)
        return Fenced(joined(cases, ";", Rank.LIST), "{", "}")
    rows = joined((joined(row, ",", Rank.LIST) for row in grid.rows), ";", Rank.LIST)
    matrix = Fenced(rows, "[", "]")
    return Row((Word("det"), matrix)) if grid.fence == "|" else matrix
