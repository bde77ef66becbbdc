"""Finding what a user names, however it is spelt, and naming things in messages."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence

from episym.errors import EpisymError, EpisymWarning, Place, printable, suggest


def fold(text: str) -> str:
    """Return a text without what varies between spellings: case, accents and spacing."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("’", "'"))
    return " ".join(
        "".join(c for c in letters if c.isascii() or _counts(c)).replace("_", " ").split()
    )


def _counts(character: str) -> bool:
    return not ("\u0300" <= character <= "\u036f" or unicodedata.category(character) == "Cf")


def words(name: str) -> set[str]:
    """Return the words of a column's name: dateRep, DATE_REP and "Date (rep.)" have the same."""
    return set(re.findall(r"[^\W\d]+|%", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def matches(wanted: str, known: Iterable[str]) -> list[str]:
    key = fold(wanted)
    return [name for name in known if fold(name) == key]


def find(wanted: str, known: Sequence[str], kind: str, source: str) -> str:
    """Return the one known name that is meant."""
    found = [wanted] if wanted in known else matches(wanted, known)
    if len(found) == 1:
        return found[0]
    if found:
        cause, hint = f"{shown(wanted)} may mean {listed(found)}", "Spell it as the file does."
    else:
        cause = f"there is no {kind} {shown(wanted)}"
        hint = suggest(wanted, [_excerpt(name) for name in known if name])
    raise EpisymError(cause, hint, Place(source))


def one_or_more(given: object) -> list[str]:
    """Return what was given, one value or several, as a list of texts."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [str(item) for item in given]
    return [str(given)]


def shown(text: str) -> str:
    return f'"{_excerpt(text)}"'


def _excerpt(text: str) -> str:
    return printable(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Sequence[str], most: int = 4) -> str:
    names = ", ".join(_excerpt(item) or '""' for item in items[:most])
    return names if len(items) <= most else f"{names} and {len(items) - most} more"


def warn(source: object, message: str) -> None:
    warnings.warn(f"{source}: {message}", EpisymWarning, stacklevel=2)
