"""Every error that a user can cause, and the pieces that its message is made of."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType

EXCERPT_WIDTH = 76


@dataclass(frozen=True)
class Place:
    """Where something was written: a file or an argument, and the line and column if known."""

    source: str
    line: int | None = None
    text: str = ""
    column: int | None = None  # counted from 0

    def at(self, column: int | None) -> "Place":
        return replace(self, column=column)

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"

    def excerpt(self) -> list[str]:
        """Return the user's own line, cut to fit, with a caret under the column."""
        if not self.text.strip():
            return []
        first = max(0, (self.column or 0) - EXCERPT_WIDTH + 16)
        cut = self.text[first : first + EXCERPT_WIDTH]
        lead = "    ..." if first else "    "
        tail = "..." if len(self.text) > first + EXCERPT_WIDTH else ""
        lines = [lead + printable(cut).rstrip() + tail]
        if self.column is not None:
            lines.append(" " * (len(lead) + self.column - first) + "^")
        return lines


class EpisymError(Exception):
    """Something in the user's input: the message gives the place, the cause and the way out."""

    def __init__(self, cause: str, hint: str = "", place: Place | None = None) -> None:
        super().__init__(cause, hint, place)
        self.cause, self.hint, self.place = cause, hint, place

    def __str__(self) -> str:
        lines = [self.cause]
        if self.place:
            lines = [f"{self.place}: {self.cause}", *self.place.excerpt()]
        return "\n".join([*lines, self.hint] if self.hint else lines)


class NoClosedForm(EpisymError):
    """A formula was asked for where episym has none. The message says why."""


class EpisymWarning(UserWarning):
    """Input that is valid but probably not what was meant."""


def nearest(name: str, known: Iterable[str]) -> str | None:
    """Return the known name that is most likely meant, if any is close."""
    by_spelling = {other.casefold().replace("_", ""): other for other in known}
    close = get_close_matches(name[:100].casefold().replace("_", ""), by_spelling, 1, 0.5)
    return by_spelling[close[0]] if close else None


def suggest(name: str, known: Iterable[str]) -> str:
    """Return the hint for a misspelt name: the nearest one, or else a list of them."""
    names = list(known)
    if meant := nearest(name, names):
        return f"Did you mean {meant}?"
    if not names:
        return ""
    return f"Choose from {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"


def printable(text: str) -> str:
    """Return a user's text without the control characters that a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def listed(names: Iterable[object]) -> str:
    """Return "S, E and I"."""
    words = [str(name) for name in names]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or answer with the command that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise EpisymError(
            f"{purpose} needs {module.partition('.')[0]}, which cannot be imported ({error})",
            f'In the folder of episym\'s source, run: pip install ".[{extra}]"',
        ) from None
