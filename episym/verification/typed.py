"""Formulas as a user gives them: a mapping, lines of text or equations, in text or SymPy."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from episym.errors import EpisymError, Place
from episym.models.arithmetic import exact, substitute
from episym.models.formulas import Scope, read_formula
from episym.models.model import Model, patiently
from episym.models.statements import initial_name
from episym.models.symbolic import Translator
from episym.models.tokens import tidy
from episym.solving.real import RealPart
from episym.solving.where import Where

Meaning = Callable[[str, Place], sympy.Expr]  # of a name, at the place where it is written
WITH_LIMITS = (sympy.Integral, sympy.Sum, sympy.Product)


@dataclass(frozen=True)
class Typed:
    """One formula, and the names that it is read against."""

    value: Any
    place: Place

    def read(self, model: Model, scope: Scope, meaning: Meaning) -> sympy.Expr:
        """Return the formula with each name replaced by its meaning."""
        try:
            return patiently(lambda: self._read(model, scope, meaning), self.place)
        except EpisymError as error:
            raise EpisymError(error.cause, error.hint, error.place or self.place) from None

    def _read(self, model: Model, scope: Scope, meaning: Meaning) -> sympy.Expr:
        if isinstance(self.value, sympy.Expr) and not self.value.is_Matrix:
            return _by_name(self.value, model, lambda name: meaning(name, self.place), {})
        if not isinstance(self.value, str):
            return Translator().read(self.value, self.place)[0]
        value, columns = read_formula(self.value, self.place, scope)
        place = replace(self.place, text=tidy(self.value))
        meanings = {name: meaning(name, place.at(column)) for name, column in columns.items()}
        parts = value.free_symbols | value.atoms(AppliedUndef)
        return substitute(value, {part: meanings.get(part.name, model.t) for part in parts})


def typed_formulas(given: Any, name_of: Callable[[Any], str], example: str) -> dict[str, Typed]:
    """Return each formula by its name. `example` shows the user what is wanted."""
    hint = f"Write, for example, {example}."
    if isinstance(given, str | sympy.Eq):
        given = [given]
    if not isinstance(given, Iterable):
        raise EpisymError(f"a value of type {type(given).__name__} holds no formulas", hint)
    pairs = given.items() if isinstance(given, Mapping) else _pairs(given, hint)
    formulas: dict[str, Typed] = {}
    for key, value in pairs:
        if (name := name_of(key)) in formulas:
            raise EpisymError(f"there are two formulas for {name}", "Keep one of them.")
        formulas[name] = Typed(value, Place(f"the formula for {name}"))
    return formulas


def _pairs(given: Iterable[Any], hint: str) -> Iterable[tuple[Any, Any]]:
    for item in given:
        if isinstance(item, sympy.Eq):
            yield item.args
        elif isinstance(item, tuple) and len(item) == 2:
            yield item
        elif not isinstance(item, str):
            raise EpisymError(f"a value of type {type(item).__name__} is not an equation", hint)
        else:
            lines = (line.partition("#")[0].split(";") for line in item.splitlines())
            for line in filter(str.strip, (part for parts in lines for part in parts)):
                if not (sides := re.fullmatch(r"([^=<>!:]*[^=<>!:\s])\s*:?=(?!=)(.*\S.*)", line)):
                    raise EpisymError(
                        "this is not NAME = FORMULA", hint, Place("a formula", text=line)
                    )
                yield sides[1].strip(), sides[2].strip()


def _by_name(e: Any, model: Model, meaning: Callable[[str], sympy.Expr], done: dict) -> Any:
    """Rebuild a SymPy expression in the model's symbols. Unlike a rate, it may hold integrals."""
    if e in done:
        return done[e]
    if isinstance(e, RealPart):
        return _by_name(e.formula, model, meaning, done)
    if isinstance(e, Where):
        inner = done
        for symbol, value in e.quantities.items():
            inner[symbol] = _by_name(value, model, meaning, inner)
        return _by_name(e.formula, model, meaning, inner)
    if e.is_Float:
        return exact(e)
    if isinstance(e, sympy.Symbol):
        return meaning(model.name_of(e))
    if isinstance(e, WITH_LIMITS) and all(len(limit) == 3 for limit in e.limits):
        variable, *ends = e.limits[-1]
        body = e.func(e.function, *e.limits[:-1]) if e.limits[:-1] else e.function
        bound = sympy.Dummy("s", real=True)
        limit = (bound, *(_by_name(end, model, meaning, done) for end in ends))
        return e.func(
            _by_name(body, model, meaning, {variable: bound} | _bound(done, variable)), limit
        )
    if isinstance(e, WITH_LIMITS):
        raise EpisymError(f"an {type(e).__name__} has no limits", "Give both, as in (s, 0, t).")
    arguments = [_by_name(argument, model, meaning, done) for argument in e.args]
    if isinstance(e, AppliedUndef):
        done[e] = _at(e.name, arguments, model, meaning)
    else:
        done[e] = e.func(*arguments) if arguments else e
    return done[e]


def _bound(done: dict, but: sympy.Symbol) -> dict:
    return {e: value for e, value in done.items() if isinstance(e, sympy.Symbol) and e != but}


def _at(
    name: str, arguments: list[sympy.Expr], model: Model, meaning: Callable[[str], sympy.Expr]
) -> sympy.Expr:
    """Return name(time): an initial value, or a function of t at that time."""
    if len(arguments) != 1:
        raise EpisymError(f"{name} is not a function of time alone", f"Write {name}(t).")
    if arguments[0] == model.start and name in model.states:
        return meaning(initial_name(name, model.start))
    value = meaning(name)
    if arguments[0] != model.t and value.has(*(model.symbols[x] for x in model.states)):
        raise EpisymError(f"{name} is read at a time other than t", f"Give a formula for {name}.")
    return value.xreplace({model.t: arguments[0]})
