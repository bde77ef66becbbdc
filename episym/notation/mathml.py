"""A layout as MathML Core, which browsers set without a script or a network."""

from html import escape

from episym.notation import breaking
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
    Row,
    Word,
    is_tall,
)
from episym.notation.typeset import Ruler, as_typeset, in_script

_SIGNS = {"-": "−", "×": "⋅", "~": "∼", "Σ": "∑", "Π": "∏"}
_CLOSING = {"[": "]", "|": "|", "{": ""}
_THIN = '<mspace width="0.15em"></mspace>'


def inline(box: Box) -> str:
    return f"<math>{_element(box)}</math>"


def wrapping(box: Box, width: float) -> str:
    """Return a displayed formula in runs of at most `width` em, between which a page may wrap."""
    # MathML Core breaks no lines by itself.
    runs = breaking.runs(box, width, _matrices_whole(Ruler(), width), 0)
    elements = (_element(Row(breaking.continued(run.boxes))) for run in runs)
    return "<wbr>".join(f'<math displaystyle="true">{element}</math>' for element in elements)


def _matrices_whole(ruler: Ruler, width: float) -> breaking.Measure:
    """A matrix that fits a desk's screen is better scrolled on a phone than listed."""

    def is_matrix(box: Box) -> bool:
        return isinstance(box, Grid) and box.fence != "{"

    return lambda box: 0 if is_matrix(box) and ruler(box) < 2.5 * width else ruler(box)


def _element(box: Box) -> str:
    match box := as_typeset(box):
        case Name():
            return _name(box)
        case Glyph(text):
            if text in "-×!/":
                return _operator("−" if text == "-" else text, 0.2 if text == "×" else 0)
            return f"<mn>{escape(text)}</mn>"
        case Word(" ") | Operator("·"):
            return _THIN
        case Word(text):
            return f"<mtext>{escape(text).replace(' ', '&#160;')}</mtext>"
        case Operator(words) if words[0].isalpha() or words == " ":
            return f"<mtext>&#8194;{escape(words)}&#8194;</mtext>"
        case Operator("," | ";" as text):
            return f'<mo lspace="0" rspace="0.35em">{text}</mo>'
        case Operator(text):
            return _operator(_SIGNS.get(text, text), 0 if text == "/" else 0.25)
        case Bracket(text, tall):
            size = "2.2em" if tall else "1.2em"
            fence = f'<mo stretchy="true" symmetric="true" minsize="{size}" maxsize="{size}">'
            return f'<mrow>{fence}{text}</mo><mspace height="0.8em" depth="0.3em"></mspace></mrow>'
        case Row(items):
            return f"<mrow>{''.join(map(_element, items))}</mrow>"
        case Fenced(inner, left, right):
            return _fenced(left, _element(inner), right, is_tall(inner))
        case Fraction(above, below):
            return f"<mfrac>{_element(above)}{_element(below)}</mfrac>"
        case Power(base, exponent):
            return f"<msup>{_element(base)}{_script(exponent)}</msup>"
        case Exponential(exponent):
            return f"<msup><mi>e</mi>{_script(exponent)}</msup>"
        case Radical(inner):
            return f"<msqrt>{_element(inner)}</msqrt>"
        case Indexed(base, index):
            return f"<msub>{_element(base)}{_script(index)}</msub>"
        case Ranging(sign, low, high):
            tag = "msubsup" if sign == "∫" else "munderover"
            bounds = "".join(_script(bound or Row(())) for bound in (low, high))
            return f'<{tag}><mo lspace="0">{_SIGNS.get(sign, sign)}</mo>{bounds}</{tag}>'
    cells = ("".join(f"<mtd>{_element(cell)}</mtd>" for cell in row) for row in box.rows)
    kind = "cases" if box.fence == "{" else "matrix"
    rows = "".join(f"<mtr>{row}</mtr>" for row in cells)
    table = f'<mtable class="{kind}" displaystyle="true">{rows}</mtable>'
    return _fenced(box.fence, table, _CLOSING[box.fence], True)


def _script(box: Box) -> str:
    tight = _element(in_script(box))
    return tight.replace('space="0.25em"', 'space="0.05em"')


def _operator(sign: str, space: float) -> str:
    return f'<mo lspace="{space}em" rspace="{space}em" stretchy="false">{escape(sign)}</mo>'


def _fenced(left: str, inner: str, right: str, tall: bool) -> str:
    sign = f'<mo stretchy="{str(tall).lower()}" lspace="0" rspace="0">'
    return f"<mrow>{sign}{left}</mo>{inner}{sign}{right}</mo></mrow>"


def _name(name: Name) -> str:
    text = _letters(name.base)
    if name.tilde:
        text = f'<mover accent="true">{text}<mo stretchy="false">˜</mo></mover>'
    below = f"<mrow>{_operator(',', 0).join(map(_letters, name.subscripts))}</mrow>"
    above = _operator(name.suffix.replace("*", "∗").replace("'", "′"), 0)
    if name.subscripts and name.suffix:
        return f"<msubsup>{text}{below}{above}</msubsup>"
    if name.subscripts:
        return f"<msub>{text}{below}</msub>"
    return f"<msup>{text}{above}</msup>" if name.suffix else text


def _letters(text: str) -> str:
    if len(text) == 1 and "Α" <= text <= "Ω":
        return f'<mi mathvariant="normal">{text}</mi>'  # upright, as in TeX
    return f"<mn>{text}</mn>" if text.isdigit() else f"<mi>{escape(text)}</mi>"
