"""How a typed name is written by hand: beta_1 is β₁, and no two names look alike."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from episym.notation.alphabets import GREEK, TYPED_SUBSCRIPTS, in_ascii, printable
from episym.notation.layout import Name

_GREEK_THEN_INDEX = re.compile(f"({'|'.join(GREEK)}|[α-ω])([A-Z][A-Za-z0-9]?)")
_TYPED_SUBSCRIPT = re.compile(f"(?<=[^_{TYPED_SUBSCRIPTS}])(?=[{TYPED_SUBSCRIPTS}])")
_INFINITY = {"inf": "∞", "infty": "∞", "infinity": "∞", "oo": "∞"}


def by_hand(spelling: str) -> Name:
    """Split a name into its letter and subscripts. One made of words, as dose_rate, stays whole."""
    spelling = printable(spelling)
    stem = spelling.rstrip("*'′") or spelling
    suffix = spelling[len(stem) :].replace("′", "'")
    stem = unicodedata.normalize("NFKC", _TYPED_SUBSCRIPT.sub("_", stem.removesuffix("^")))
    if stem.endswith("_star"):
        stem, suffix = stem.removesuffix("_star"), "*" + suffix
    base, *subscripts = stem.split("_")
    if not base or not all(subscripts):
        return Name(spelling, stem, (), suffix)
    if match := re.fullmatch(r"(\D+)(\d+)", base) or _GREEK_THEN_INDEX.fullmatch(base):
        base, subscripts = match[1], [match[2], *subscripts]
    base = GREEK.get(base, base)
    subscripts = [GREEK.get(s) or _INFINITY.get(s, s) for s in subscripts]
    if len(base) > 1 and any(len(s) > 2 and s.islower() for s in subscripts):
        return Name(spelling, stem, (), suffix)
    return Name(spelling, base, tuple(subscripts), suffix)


def _look(name: Name) -> tuple[str, tuple[str, ...], str]:
    return name.base, name.subscripts, name.suffix


class Names:
    """The names of one model, and any others that a derivation brings."""

    def __init__(self, own: Iterable[str]) -> None:
        written = {spelling: by_hand(spelling) for spelling in own}
        looks = Counter(map(_look, written.values()))
        self._own = {s: n if looks[_look(n)] == 1 else _as_typed(n) for s, n in written.items()}
        self._looks = set(looks)

    def __contains__(self, spelling: str) -> bool:
        return spelling in self._own

    def __call__(self, spelling: str, scratch: bool = False) -> Name:
        """Return a name as written. A `scratch` symbol is never one of the model's."""
        if spelling in self._own and not scratch:
            return self._own[spelling]
        name = by_hand(spelling)
        if _look(name) not in self._looks:
            return name
        return replace(name, spelling=f"{spelling}_", tilde=True)


def _as_typed(name: Name) -> Name:
    """Tell k1 from k_1, and beta from β, where a model has both."""
    if name.spelling.isascii():
        plainest = name.spelling == "_".join([name.base, *name.subscripts])
        return name if plainest else Name(name.spelling, name.spelling)
    return replace(name, spelling=f"{in_ascii(name.spelling)}_")
