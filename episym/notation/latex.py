"""A layout as LaTeX that needs amsmath alone, and that MathJax and GitHub show too."""

import re
import unicodedata
from functools import reduce

from episym.errors import printable
from episym.notation import breaking
from episym.notation.alphabets import GREEK, in_ascii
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
    is_tall,
)
from episym.notation.typeset import Ruler, as_typeset, in_script

_SYMBOLS = {letter: f"\\{name}" for name, letter in GREEK.items()} | {
    "ε": r"\varepsilon", "φ": r"\varphi", "∞": r"\infty", "∂": r"\partial", "≠": r"\neq",
    "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "→": r"\to", "·": r"\cdot", "×": r"\times",
    "±": r"\pm", "−": "-", "∈": r"\in", "∅": r"\emptyset", "∫": r"\int", "√": r"\surd",
}  # fmt: skip
_OPERATORS = {"·": r"\,", "×": r" \cdot ", "/": "/", ",": r",\;", ";": r";\quad ", " ": r"\quad "}
_OPERATORS |= {"~": r" \sim "}
_FENCES = {"{": r"\lbrace ", "}": r"\rbrace ", "⌊": r"\lfloor ", "⌋": r"\rfloor "}
_FENCES |= {"⌈": r"\lceil ", "⌉": r"\rceil "}
_SIGNS = {"∫": r"\int", "Σ": r"\sum", "Π": r"\prod", "lim": r"\lim"}
_SPECIAL = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    '"': "''", "`": "`{}", "–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''",
    "…": r"\dots{}", "ß": r"\ss{}", "ø": r"\o{}", "æ": r"\ae{}", "ł": r"\l{}",
}  # fmt: skip
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_SCRIPTS = {digit: f"$_{n}$" for n, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_SCRIPTS |= {digit: f"$^{n}$" for n, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")} | {"⁻": "$^-$"}
INDENT = 1.0  # in em, as \quad
MOST_COLUMNS = 10  # amsmath's matrices take no more


def escaped(text: str) -> str:
    """Return prose that stays text in any LaTeX document, whatever its script and its signs."""
    return "".join(map(_escaped, unicodedata.normalize("NFC", printable(text))))


def _escaped(letter: str) -> str:
    if letter in _SPECIAL or letter in _SCRIPTS:
        return _SPECIAL.get(letter) or _SCRIPTS[letter]
    if letter.isascii():
        return letter
    if letter in _SYMBOLS:
        return f"${_SYMBOLS[letter]}$"
    base, *accent = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and len(accent) == 1 and accent[0] in _ACCENTS:
        return f"\\{_ACCENTS[accent[0]]}{{{base}}}"
    spelling = escaped(in_ascii(letter))
    return spelling + r"\allowbreak{}" if "U+" in spelling else spelling


class Latex:
    """For a `browser`, letters of any script are kept; pdflatex needs them spelt in Latin."""

    def __init__(self, browser: bool) -> None:
        self._browser = browser

    def aligned(self, formulas: list[Box], width: float) -> list[str]:
        """Return formulas broken to a width in em, each line with its alignment mark."""
        ruler = Ruler(spelt=not self._browser)
        lefts = [_left_side(formula) for formula in formulas]
        margin = max((ruler(left) for left in lefts if left), default=0)
        written = []
        # Equations line up at their signs, unless a long left side would crowd the others.
        if margin >= width / 4:
            lefts, margin = [None] * len(lefts), 0
        for formula, left in zip(formulas, lefts, strict=True):
            if left and isinstance(formula, Row):
                formula = Row((Row(()), *formula.items[1:]), formula.rank)
            for index, run in enumerate(breaking.lines(formula, width - margin, ruler, INDENT)):
                boxes = breaking.continued(run.boxes)
                lead = r"\quad " * (run.depth - (bool(left) and boxes[0] == Operator("=")))
                head = self(left) if left and not index else ""
                written.append(f"{head} &{lead}{self(Row(boxes)).strip()}".lstrip())
        return written

    def __call__(self, box: Box) -> str:
        match box := as_typeset(box):
            case Name():
                return self._name(box)
            case Glyph(text):
                return _SYMBOLS[text] + " " if text in _SYMBOLS else text
            case Word(" "):
                return r"\,"
            case Word(text) if text.isspace():
                return r"\quad "
            case Word(text):
                return self._upright(text)
            case Operator(text) if text[0].isalpha():
                return rf"\;\text{{{escaped(text)}}}\;"
            case Operator(text):
                return _OPERATORS.get(text) or f" {_SYMBOLS.get(text, text)} "
            case Bracket(text, tall):
                return (r"\bigg" if tall else r"\big") + _FENCES.get(text, text)
            case Row(items):
                return reduce(_followed, map(self, items), "")
            case Fenced(inner, left, right):
                left, right = _FENCES.get(left, left), _FENCES.get(right, right)
                if is_tall(inner):
                    left, right = rf"\left{left}", rf"\right{right}"
                return left + self(inner) + right
            case Fraction(above, below):
                return rf"\frac{{{self(above)}}}{{{self(below)}}}"
            case Power(base, exponent):
                marked = isinstance(base, Name) and base.suffix
                text = f"{{{self(base)}}}" if marked else self(base)
                return f"{text}^{{{self(in_script(exponent))}}}"
            case Exponential(exponent):
                return f"e^{{{self(in_script(exponent))}}}"
            case Radical(inner):
                return rf"\sqrt{{{self(inner)}}}"
            case Indexed(base, index):
                return f"{{{self(base)}}}_{{{self(in_script(index))}}}"
            case Ranging(sign, low, high):
                bounds = (f"{s}{{{self(in_script(b))}}}" for s, b in (("_", low), ("^", high)) if b)
                return f"{_SIGNS[sign]}{''.join(bounds)} "
        return self._grid(box)

    def _grid(self, grid: Grid) -> str:
        tall = any(is_tall(cell) for row in grid.rows for cell in row)
        style = r"\displaystyle " if tall else ""
        rows = [" & ".join(style * is_tall(c) + self(c) for c in row) for row in grid.rows]
        body = (r" \\[2.5ex] " if tall else r" \\ ").join(map(_safe_row_start, rows))
        kind = {"[": "bmatrix", "|": "vmatrix", "{": "cases"}[grid.fence]
        count = len(grid.rows[0]) if grid.rows else 0
        if count > MOST_COLUMNS:
            right = "]" if grid.fence == "[" else "|"
            array = rf"\begin{{array}}{{{'c' * count}}} {body} \end{{array}}"
            return rf"\left{grid.fence}{array}\right{right}"
        return rf"\begin{{{kind}}} {body} \end{{{kind}}}"

    def _name(self, name: Name) -> str:
        text = self._letters(name.base)
        if name.tilde:
            text = rf"\tilde{{{text}}}"
        if name.subscripts:
            text += f"_{{{','.join(self._letters(s, True) for s in name.subscripts)}}}"
        if name.suffix:
            text += "^{" + name.suffix.replace("'", r"\prime ").replace("*", r"\ast ").strip() + "}"
        return text

    def _letters(self, text: str, index: bool = False) -> str:
        if all(c in _SYMBOLS for c in text):
            return "".join(_SYMBOLS[c] for c in text)
        plain = text.isascii() and text.isalnum()
        if plain and (len(text) <= (2 if index else 1) or text.isdigit()):
            return text
        if text.isascii() or self._browser:
            return self._upright(text)
        # Another typeface, since the Cyrillic а must not pass for the Latin a.
        return rf"\textsf{{{escaped(text)}}}"

    def _upright(self, text: str) -> str:
        if text.isascii() and text.replace("_", "").isalnum():
            return r"\mathrm{" + text.replace("_", r"\_") + "}"
        if self._browser:
            # MathJax has no escapes in \text, so the signs that could end it give way to twins.
            return rf"\text{{{text.translate(_TWINS)}}}"
        return rf"\text{{{escaped(text)}}}"


_TWINS = str.maketrans("\\{}$%#&_^~<>`|", "＼｛｝＄％＃＆＿＾～＜＞｀｜")


def _followed(left: str, right: str) -> str:
    """Join two pieces, so that \\partial and Q do not become one command."""
    fused = right[:1].isalpha() and re.search(r"\\[A-Za-z]+$", left[-20:])
    return left + " " * bool(fused) + right


def _left_side(formula: Box) -> Box | None:
    is_relation = isinstance(formula, Row) and formula.rank == Rank.RELATION
    return formula.items[0] if isinstance(formula, Row) and is_relation else None


def _safe_row_start(row: str) -> str:
    return "{}" + row if row.startswith(("[", "*")) else row
