"""Which names a fit varies, and the values of those that it holds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from episym.errors import EpisymError, suggest
from episym.fitting.quantity import quantity
from episym.models.model import Model


@dataclass(frozen=True, eq=False)
class Unknowns:
    free: tuple[str, ...]
    held: Mapping[str, Any]  # a float, or for an arbitrary function a table or callable
    guess: np.ndarray  # for each free name, NaN where there is none


def choose_unknowns(
    model: Model, observed: Iterable[str], free: Any, fixed: Any, guess: Any
) -> Unknowns:
    defaults = {name: float(value) for name, value in model.defaults.items()}
    if fixed is not None and not hasattr(fixed, "items"):
        fixed = {name: _default(name, defaults) for name in _names(model, fixed, "fixed")}
    fixed = _values(model, fixed, "fixed")
    needed = {need for name in observed for need in quantity(model, name).needs}

    if free is None:
        free = [name for name in model.inputs if name in needed and name not in fixed]
    free = _names(model, free, "free")
    for name in free:
        if name in fixed:
            raise EpisymError(f"{name} is both free and fixed", "Leave it out of one of them.")
        if name not in needed:
            raise EpisymError(
                f"{name} is free, but no observed series depends on it",
                "Leave it out of free, or observe a series that it affects.",
            )
    if not free:
        raise EpisymError("nothing is left to fit", "Leave a parameter or an initial value free.")

    held = {name: value for name, value in (defaults | fixed).items() if name not in free}
    for name in (*model.inputs, *model.functions):
        if name in needed and name not in held and name not in free:
            way = "a Table or a function of t" if name in model.functions else "a value, or free it"
            raise EpisymError(f"{name} has no value", f"In fixed (--set), give it {way}.")
    guesses = defaults | _values(model, guess, "guess")
    return Unknowns(tuple(free), held, np.array([guesses.get(name, np.nan) for name in free]))


def _default(name: str, defaults: Mapping[str, float]) -> float:
    if name not in defaults:
        raise EpisymError(f"{name} has no default to be fixed at", f'Write fixed={{"{name}": 1}}.')
    return defaults[name]


def _names(model: Model, keys: Any, argument: str) -> list[str]:
    if isinstance(keys, str):
        keys = [key for key in keys.split(",") if key.strip()]
    keys = keys if isinstance(keys, Iterable) else [keys]
    return list(dict.fromkeys(_name(model, key, argument, model.inputs) for key in keys))


def _name(model: Model, key: Any, argument: str, allowed: Iterable[str]) -> str:
    name = model.name_of(key.strip() if isinstance(key, str) else key)
    if name in allowed:
        return name
    if name.rpartition("(")[0] in model.states and name.endswith(f"({model.start})"):
        raise EpisymError(
            f"{argument} names {name}, which the model fixes with :=",
            "Write = in place of := in the model to make it a value of its own.",
        )
    raise EpisymError(
        f"{argument} names {name}, which is no parameter or initial value of the model",
        suggest(name, allowed),
    )


def _values(model: Model, given: Any, argument: str) -> dict[str, Any]:
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise EpisymError(f"{argument} is not a mapping", f'Write {argument}={{"name": 1}}.')
    values = {}
    for key, value in given.items():
        name = _name(model, key, argument, (*model.inputs, *model.functions))
        values[name] = value if name in model.functions else _number(model, name, value)
    return values


def _number(model: Model, name: str, value: Any) -> float:
    try:
        number = float(model.expression(value) if isinstance(value, str) else value)
    except (TypeError, ValueError):
        raise EpisymError(f"the value of {name} is not a number", "Give one number.") from None
    if not model.domains[name].holds(number):
        raise EpisymError(
            f"{name} = {number:g} is outside its domain",
            f"The model says {model.domains[name].describe(name)}.",
        )
    return number
