"""Mappings in which a SymPy symbol works wherever its name does."""

from typing import Any, NoReturn, TypeVar

from episym.errors import EpisymError, suggest

Value = TypeVar("Value")


class NotListed(EpisymError, KeyError):
    """A `KeyError` too, as users of a mapping expect."""


class ByName(dict[Any, Value]):
    """The name I answers to "I(t)", to a symbol I, to a function I and to I(t)."""

    def __contains__(self, key: Any) -> bool:
        return dict.__contains__(self, key) or self._name(key) is not None

    def __missing__(self, key: Any) -> Value:
        if (name := self._name(key)) is None:
            raise NotListed(f"{key} is not among these names", suggest(str(key), map(str, self)))
        return self[name]

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 (this is that method)

    def _name(self, key: Any) -> str | None:
        if isinstance(key, str):
            name = key.removesuffix("(t)")
        else:  # I(0) is an initial value, not the state I
            is_initial = any(getattr(x, "is_number", False) for x in _arguments(key))
            name = str(key) if is_initial else getattr(key, "name", "")
        return name if dict.__contains__(self, name) else None


class FixedByName(ByName[Value]):
    """A part of a value that never changes. `dict(mapping)` gives a copy that can."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("this mapping cannot be changed: copy it with dict(...), or use model.subs")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[Any, Value]]]:
        return type(self), (dict(self),)


def _arguments(key: Any) -> tuple[Any, ...]:
    arguments = getattr(key, "args", ())
    return arguments if isinstance(arguments, tuple) else ()
