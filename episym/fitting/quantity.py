"""What a series measures: an expression of the model, or its increase over one step."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import sympy

from episym.errors import EpisymError
from episym.models.model import Model
from episym.solving.roots import Root

INCREASE = re.compile(r"\s*new\s*\((.+)\)\s*")


@dataclass(frozen=True)
class Quantity:
    expression: sympy.Expr  # in t, states, inputs and arbitrary functions
    output: str | None  # the state or definition that it is, if it is one
    needs: frozenset[str]  # the names on which it depends, directly or through states
    increase: bool = False

    @classmethod
    def of(cls, model: Model, formula: Any) -> "Quantity":
        if isinstance(formula, sympy.Expr) and formula.has(sympy.Integral, Root):
            # What episym derives may hold these, which no model file can.
            expression = formula.xreplace({s: model.expression(s) for s in formula.free_symbols})
        else:
            expression = model.expression(formula)
        outputs = {value: name for name, value in model.definitions.items()}
        outputs |= {model.symbols[state]: state for state in model.states}
        return cls(expression, outputs.get(expression), _needs(model, expression))


def quantity_name(model: Model, key: Any) -> str:
    """Return the text that stands for a key, which may be a SymPy expression."""
    if isinstance(key, str):
        return key.strip()
    try:
        return model.name_of(key)
    except EpisymError:
        return str(Quantity.of(model, key).expression)


@lru_cache(maxsize=256)
def quantity(model: Model, name: str) -> Quantity:
    """Read `I`, `I + R` or `new(M)`."""
    increase = INCREASE.fullmatch(name)
    if not increase or "new" in (*model.symbols, *model.functions):
        return Quantity.of(model, name)
    inner = quantity(model, increase[1].strip())
    if inner.increase:
        raise EpisymError(f"{name} is the increase of an increase", "Write new(...) once.")
    return replace(inner, increase=True)


def _needs(model: Model, expression: sympy.Expr) -> frozenset[str]:
    names = {symbol: name for name, symbol in (*model.symbols.items(), *model.functions.items())}
    found: set[str] = set()
    pending = [expression]
    while pending:
        for atom in pending.pop().atoms(sympy.Symbol, sympy.Function) & names.keys():
            name = names[atom]
            if name in model.rates and name not in found:
                pending += [model.rates[name], model.initial[name]]
            found.add(name)
    return frozenset(found)
