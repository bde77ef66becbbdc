"""What a user says of the infection, read into the model's own symbols."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy

from episym.analysis.infection.terms import State
from episym.errors import EpisymError, Place, suggest
from episym.models.model import Model


class Arguments:
    """Reads names and expressions, and gives results back in the symbols that they came in."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._new: dict[sympy.Symbol, sympy.Symbol] = {}

    def states(self, keys: Any, argument: str) -> list[State]:
        if isinstance(keys, str):
            keys = keys.replace(",", " ").split()
        keys = keys if isinstance(keys, Iterable) else [keys]
        names = [self.model.name_of(key) for key in keys]
        for name in names:
            if name not in self.model.states:
                hint = suggest(name, self.model.states)
                raise EpisymError(f"{name} is not a state", hint, Place(argument))
        return [self.model.symbols[name] for name in dict.fromkeys(names)]

    def by_state(self, values: Any, argument: str, new_names: bool) -> dict[State, sympy.Expr]:
        if not isinstance(values, Mapping):
            raise EpisymError(
                f"{argument} must map states to expressions, not be a {type(values).__name__}",
                f'Write {argument}={{"{self.model.states[0]}": ...}}.',
            )
        read = {}
        for key, value in values.items():
            (x,) = self.states([key], argument)
            place = Place(f"{argument}, {x}", text=value if isinstance(value, str) else "")
            read[x] = self.model.expression(value, new_names=new_names, place=place)
            theirs = {s.name: s for s in getattr(value, "free_symbols", ())}
            for symbol in read[x].free_symbols:
                if symbol.name not in self.model.symbols and symbol.name in theirs:
                    self._new[symbol] = theirs[symbol.name]
        return read

    def point(self, at: Any) -> dict[State, sympy.Expr]:
        """Read `at`, in which a value may use the others, as in S = N - V."""
        values = {} if at is None else self.by_state(getattr(at, "state", at), "at", True)
        for _ in values:
            values = {x: value.xreplace(values) for x, value in values.items()}
        for x, value in values.items():
            if states := [
                name for name in self.model.states if value.has(self.model.symbols[name])
            ]:
                raise EpisymError(
                    f"the value of {x} reads the state {states[0]}",
                    f"Use a new name for that number, such as {x}0.",
                    Place("at"),
                )
        return values

    def restore(self, expression: Any) -> Any:
        return self.model.restore(expression.xreplace(self._new))
