"""The mappings in a solution, in which a SymPy symbol works wherever its name does."""

from typing import Any, TypeVar

from episym.errors import EpisymError, suggest
from episym.models.symbolic import name_of

Value = TypeVar("Value")


class NotListed(EpisymError, KeyError):
    """A `KeyError` too, as users of a mapping expect."""


class ByName(dict[str, Value]):
    def __contains__(self, key: Any) -> bool:
        return super().__contains__(key) or super().__contains__(_name(key))

    def __missing__(self, key: Any) -> Value:
        if key not in self:
            raise NotListed(f"{key} is not among these names", suggest(str(key), self))
        return self[_name(key)]

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 (this is that method)


def _name(key: Any) -> Any:
    try:
        return name_of(key)
    except EpisymError:
        return key
