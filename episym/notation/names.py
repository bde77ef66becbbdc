"""How a typed name is written by hand: beta_1 is β₁, and no two names look alike."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

from episym.errors import printable
from episym.notation.alphabets import GREEK, TYPED_SUBSCRIPTS, in_ascii
from episym.notation.layout import Name

_GREEK_THEN_INDEX = re.compile(f"({'|'.join(GREEK)}|[α-ω])([A-Z][A-Za-z0-9]?)")
_GREEK_THEN_DIGIT = re.compile(rf"^({'|'.join(GREEK)})(?=\d+$)")
_TYPED_SUBSCRIPT = re.compile(f"(?<=[^_{TYPED_SUBSCRIPTS}])(?=[{TYPED_SUBSCRIPTS}])")
_AS_IN_LATEX = re.compile(rf"\\({'|'.join(GREEK)})(?![a-zA-Z])|(?<=_)\{{([^\W_]+)\}}")
_MARKS = {"star": "*", "prime": "'"}
_INFINITY = {"inf": "∞", "infty": "∞", "infinity": "∞", "oo": "∞"}


@lru_cache(maxsize=4096)
def by_hand(spelling: str) -> Name:
    """Split a name into its letter and subscripts. One made of words, as dose_rate, stays whole."""
    spelling = printable(spelling)
    stem = spelling.rstrip("*'′") or spelling
    suffix = spelling[len(stem) :].replace("′", "'")
    stem = _AS_IN_LATEX.sub(r"\1\2", stem)  # SymPy's users write Symbol(r"\beta_{1}")
    stem = unicodedata.normalize("NFKC", _TYPED_SUBSCRIPT.sub("_", stem.removesuffix("^")))
    tilde = False
    if match := re.fullmatch(r"(.+)_(star|prime|tilde)", stem):
        stem, suffix, tilde = match[1], _MARKS.get(match[2], "") + suffix, match[2] == "tilde"
    whole = Name(spelling, stem, (), suffix, tilde)
    base, *subscripts = stem.split("_")
    if not base or not all(subscripts):
        return whole
    if match := re.fullmatch(r"([^\W\d]+)(\d+)", base) or _GREEK_THEN_INDEX.fullmatch(base):
        base, subscripts = match[1], [match[2], *subscripts]
    base = GREEK.get(base, base)
    subscripts = [part for s in subscripts for part in _GREEK_THEN_DIGIT.sub(r"\1_", s).split("_")]
    subscripts = [GREEK.get(s) or _INFINITY.get(s, s) for s in subscripts]
    if len(base) > 1 and any(len(s) > 2 and s.islower() for s in subscripts):
        return whole
    return replace(whole, base=base, subscripts=tuple(subscripts))


def _look(name: Name) -> tuple[object, ...]:
    return name.base, name.subscripts, name.suffix, name.tilde


class Names:
    """The names of one model, and any others that a derivation brings."""

    def __init__(self, own: Iterable[str]) -> None:
        self._own: dict[str, Name] = {}
        self._taken: set[object] = set()
        written = {spelling: by_hand(spelling) for spelling in own}
        # Of k_1, k1 and k₁, the first is k₁, the second stays as typed, and the third is marked.
        for spelling in sorted(written, key=lambda s: (not s.isascii(), "_" not in s)):
            name = written[spelling]
            if _look(name) in self._taken and spelling.isascii():
                name = Name(spelling, spelling)
            self._own[spelling] = name = self._unlike_the_others(name)
            self._taken |= {_look(name), name.spelling}

    def __contains__(self, spelling: str) -> bool:
        return spelling in self._own

    def __call__(self, spelling: str, scratch: bool = False) -> Name:
        """Return a name as written. A `scratch` symbol is never one of the model's."""
        if spelling in self._own and not scratch:
            return self._own[spelling]
        return self._unlike_the_others(by_hand(spelling))

    def _unlike_the_others(self, name: Name) -> Name:
        while _look(name) in self._taken:
            name = replace(name, tilde=True, suffix=name.suffix + "'" * name.tilde)
        spelling = name.spelling
        if not spelling.isascii():
            spelling = in_ascii("_".join([name.base, *name.subscripts]) + name.suffix)
        spelling = spelling.replace("*", "_star")  # S* times I must not read as the power S**I
        while spelling in self._taken:
            spelling += "_"
        return replace(name, spelling=spelling)
