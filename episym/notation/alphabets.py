"""Greek letters by name, and a spelling in ASCII for text in any script."""

import unicodedata

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_SMALL = dict(zip(_NAMES.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
_LETTERS = _SMALL | {name.title(): letter.upper() for name, letter in _SMALL.items()}
GREEK_NAMES = {letter: name for name, letter in _LETTERS.items()}
# The other capitals, and omicron, look Latin: a parameter called Beta must not be printed as B.
GREEK = {n: c for n, c in _LETTERS.items() if c in "ΓΔΘΛΞΠΣΦΨΩ" or (c.islower() and c != "ο")}

SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
SUPERSCRIPTS = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
TYPED_SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣᵤᵥᵦᵧᵨᵩᵪ"

_ROMANIZED = "a b v g d e zh z i j k l m n o p r s t u f kh c ch sh shch '' y ' eh ju ja"
_CYRILLIC = dict(zip("абвгдежзийклмнопрстуфхцчшщъыьэюя", _ROMANIZED.split(), strict=True))
_SPELLINGS = {
    **GREEK_NAMES,
    **_CYRILLIC,
    **{letter.upper(): latin.title() for letter, latin in _CYRILLIC.items()},
    **{digit: f"_{n}" for n, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{digit: f"^{n}" for n, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **dict(zip("·×−–—‘’“”′±√", "**---''\"\"'", strict=False)),
    **{"≠": "!=", "≤": "<=", "≥": ">=", "≈": "~=", "→": "->", "←": "<-", "∞": "inf", "±": "+-"},
    **{"∫": "integral", "∂": "d", "√": "sqrt", "ß": "ss", "ø": "o", "æ": "ae", "ł": "l"},
    **{"∈": "in", "∅": "{}", "ς": "sigma", "─": "-", "✓": "ok", "✗": "x"},
}


def in_ascii(text: str) -> str:
    """Spell text in ASCII. A letter without such a spelling is given by its code point."""
    return text if text.isascii() else "".join(map(_spelling, text))


def _spelling(letter: str) -> str:
    if letter.isascii():
        return letter
    if letter in _SPELLINGS:
        return _SPELLINGS[letter]
    bare = "".join(c for c in unicodedata.normalize("NFKD", letter) if not unicodedata.combining(c))
    if all(c.isascii() or c in _SPELLINGS for c in bare):
        return in_ascii(bare)
    return f"[U+{ord(letter):04X}]"


def columns(text: str) -> int:
    """Return how many columns of a terminal the text takes."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.category(c) in ("Mn", "Me") for c in text)
