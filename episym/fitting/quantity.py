"""What a series measures: an expression of the model, or its increase over one step."""

import re
from dataclasses import dataclass
from typing import Any

import sympy

from episym.errors import EpisymError
from episym.models.model import Model

INCREASE = re.compile(r"\s*new\s*\((.+)\)\s*")


@dataclass(frozen=True)
class Quantity:
    expression: sympy.Expr  # in t, states, inputs and arbitrary functions
    output: str | None  # the state or definition that it is, if it is one
    increase: bool = False


def quantity_name(model: Model, key: Any) -> str:
    """Return the text that stands for a key, which may be a SymPy expression."""
    if isinstance(key, str):
        return key.strip()
    try:
        return model.name_of(key)
    except EpisymError:
        return str(model.expression(key))


def quantity(model: Model, key: Any) -> Quantity:
    """Read `I`, `I + R` or `new(M)`."""
    increase = INCREASE.fullmatch(key) if isinstance(key, str) else None
    if increase and "new" not in (*model.symbols, *model.functions):
        inner = quantity(model, increase[1].strip())
        if inner.increase:
            raise EpisymError(f"{key} is the increase of an increase", "Write new(...) once.")
        return Quantity(inner.expression, inner.output, increase=True)
    expression = model.expression(key)
    outputs = {model.symbols[state]: state for state in model.states}
    outputs = {value: name for name, value in model.definitions.items()} | outputs
    return Quantity(expression, outputs.get(expression))


def influences(model: Model, expressions: list[sympy.Expr]) -> set[str]:
    """Return the states, inputs and arbitrary functions on which any of the expressions depends."""
    names = {symbol: name for name, symbol in (*model.symbols.items(), *model.functions.items())}
    found: set[str] = set()
    pending = list(expressions)
    while pending:
        for atom in pending.pop().atoms(sympy.Symbol, sympy.Function) & names.keys():
            name = names[atom]
            if name in model.rates and name not in found:
                pending += [model.rates[name], model.initial[name]]
            found.add(name)
    return found
