"""Rewriting a model's statements with values put in for some of its names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy
from sympy.core.function import AppliedUndef

from episym.errors import EpisymError, Place
from episym.models.arithmetic import substitute
from episym.models.statements import (
    TIME,
    Bounding,
    Changing,
    Defaulting,
    Defining,
    Flowing,
    Statement,
)
from episym.models.system import System

Value = tuple[sympy.Expr, Mapping[str, int]]  # in plain symbols, and the names in it


def specialize(
    system: System, statements: Sequence[Statement], values: Mapping[str, Value]
) -> list[Statement]:
    """Return the statements with all of the values put in at once."""
    # Parameters and functions give way to their values. The others are defined anew.
    # lambda → lambda(t) turns a definition into an arbitrary function.
    replaced = {
        name: value
        for name, value in values.items()
        if name in (*system.parameters, *system.functions) or value[0] == sympy.Function(name)(TIME)
    }
    calls = {c.name for value, _ in values.values() for c in value.atoms(AppliedUndef)}
    surviving = {name for _, mentions in values.values() for name in mentions} - calls
    result: list[Statement] = []
    for statement in statements:
        name = getattr(statement, "name", None)
        if isinstance(statement, Defaulting | Bounding):
            if name not in values or name in replaced and name in surviving:
                result.append(statement)
        elif isinstance(statement, Flowing | Changing | Defining) and name not in values:
            result.append(_rewritten(statement, replaced))
    for name, (value, mentions) in values.items():
        if name not in replaced:
            place = Place(f"the value of {name}")
            result.append(
                _rewritten(Defining(name, value, place=place, mentions=mentions), replaced)
            )
    return result


def _rewritten(statement: Flowing | Changing | Defining, values: Mapping[str, Value]) -> Statement:
    met = [name for name in statement.mentions if name in values]
    if not met:
        return statement
    meanings = {sympy.Symbol(name): values[name][0] for name in met}
    meanings |= {sympy.Function(name)(TIME): values[name][0] for name in met}
    mentions = {
        new: column
        for old, column in statement.mentions.items()
        for new in (values[old][1] if old in values else [old])
    }
    try:
        return replace(statement, value=substitute(statement.value, meanings), mentions=mentions)
    except EpisymError as error:
        given = ", ".join(f"{name} = {values[name][0]}" for name in met)
        place = statement.place_of(met[0])
        raise EpisymError(f"with {given}, {error.cause}", error.hint, place) from None
