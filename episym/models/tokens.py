"""Cutting a line of a model file into names, numbers and signs, however it was pasted."""

import re
import unicodedata
from dataclasses import dataclass

from episym.errors import EpisymError, Place

_SPELLINGS = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("×·⋅∙•∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("′’‘´", "'"),
    **dict.fromkeys(["→", "⟶", "-->", "−>", "–>"], "->"),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    "≠": "!=",
    "≔": ":=",
    "**": "^",
}
_SIGNS = [*_SPELLINGS, "<->", "->", ":=", "<=", ">=", "==", "!=", *"+-*/^(),:=<>'∅"]
_SIGN = re.compile("|".join(map(re.escape, sorted(_SIGNS, key=len, reverse=True))))
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?")
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_QUOTED = re.compile("«([^«»]+)»")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad\x1a"))
_HINTS = {
    **dict.fromkeys("[]{}", "Use round brackets."),
    **dict.fromkeys("&|!~", "Conditions are joined with and, or and not."),
    **dict.fromkeys("↔⇌⇄", "Write one flow for each direction."),
    ";": "Write one statement a line.",
    "%": "Write a fraction such as 0.15, or mod(x, y) for a remainder. A comment starts with #.",
    "∂": "Write a derivative as dI/dt or I'.",
    "∞": "Leave out an infinite end: write b > 0, or r real.",
    "√": "Write sqrt(x).",
    "\\": "Write a Greek letter without the backslash: beta, or β.",
    ".": "A name holds letters, digits and _.",
}


@dataclass(frozen=True)
class Token:
    kind: str  # "name", "number", "end", "and", "or", "not", or the sign itself
    text: str
    column: int


def tidy(text: str) -> str:
    """Return text without invisible marks, and with one spelling for letters that look alike."""
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).replace("\u00b5", "\u03bc")


def tokenize(place: Place) -> tuple[list[Token], str]:
    """Return the tokens of a line, the last being "end", and its comment."""
    line, column, tokens = place.text, 0, []
    while column < len(line) and line[column] != "#":
        first, end = line[column], column + 1
        if first.isspace():
            pass
        elif match := _SIGN.match(line, column):
            tokens.append(Token(_SPELLINGS.get(match[0], match[0]), match[0], column))
            end = match.end()
        elif match := _NUMBER.match(line, column):
            tokens.append(Token("number", re.sub("[−–]", "-", match[0]), column))
            end = match.end()
        elif match := _SUPERSCRIPT.match(line, column):
            digits = unicodedata.normalize("NFKC", match[0]).replace("−", "-")
            tokens += [Token("^", "^", column), Token("number", digits, column)]
            end = match.end()
        elif match := _QUOTED.match(line, column):
            tokens.append(Token("name", match[1], column))
            end = match.end()
        elif first.isalpha() or first == "_":
            while end < len(line) and _continues_name(line[end]):
                end += 1
            word = line[column:end]
            tokens.append(Token(word if word in ("and", "or", "not") else "name", word, column))
        else:
            shown = first if first.isprintable() else f"U+{ord(first):04X}"
            raise EpisymError(
                f"the character {shown} has no meaning here",
                _HINTS.get(first, "Remove it, or start a comment with #."),
                place.at(column),
            )
        column = end
    return [*tokens, Token("end", "", len(line[:column].rstrip()))], line[column:].strip("# \t")


def is_plain_name(name: str) -> bool:
    """Tell whether a name can be written without « »."""
    starts_well = name[:1].isalpha() or name[:1] == "_"
    return starts_well and all(map(_continues_name, name)) and name not in ("and", "or", "not")


def _continues_name(character: str) -> bool:
    category = unicodedata.category(character)
    return category[0] in "LM" or category == "Nd" or character in "_₀₁₂₃₄₅₆₇₈₉"
