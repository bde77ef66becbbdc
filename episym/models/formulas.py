"""The meaning of a formula: from its tree to a SymPy expression in plain symbols."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import sympy

from episym.errors import EpisymError, Place, nearest
from episym.models.arithmetic import apply, exact
from episym.models.functions import COMPARISONS, FUNCTIONS
from episym.models.grammar import Node, decimal_comma, parse_formula
from episym.models.statements import TIME, initial_name
from episym.models.tokens import Token, tidy, tokenize

_CONDITIONS = ("or", "and", "not", "compare")


@dataclass(frozen=True)
class Scope:
    """What a formula must know of the rest of its model."""

    declared: Collection[str] = ()  # decides whether e and pi are the user's
    varying: Collection[str] = ()  # states, and definitions written as name(t)


def read_formula(text: str, place: Place, scope: Scope) -> tuple[sympy.Expr, dict[str, int]]:
    """Return the expression that a text stands for, and the column of each name in it."""
    place = Place(place.source, place.line, tidy(text))
    return formula(tokenize(place)[0], place, scope)


def formula(tokens: list[Token], place: Place, scope: Scope) -> tuple[sympy.Expr, dict[str, int]]:
    """Do the same for tokens."""
    meaning = _Meaning(place, scope)
    return meaning.number(parse_formula(tokens, place)), meaning.mentions


def _is_condition(node: Node) -> bool:
    return node.kind in _CONDITIONS or node.kind == "call" and node.text in ("xor", "implies")


class _Meaning:
    def __init__(self, place: Place, scope: Scope) -> None:
        self.place, self.scope = place, scope
        self.mentions: dict[str, int] = {}
        self.angles = 0  # how many calls of sin or cos are open

    def number(self, node: Node) -> sympy.Expr:
        if _is_condition(node):
            hint = "Write if(condition, x, y) to choose between two values."
            raise self.error(node, "a condition stands where a number should", hint)
        if node.kind == "number":
            return self.at(node, exact, node.text)
        if node.kind == "name":
            return self.name(node)
        if node.kind == "call":
            return self.call(node)
        if node.kind == "power" and self.is_undeclared(node.parts[0], "e"):
            return self.at(node, apply, sympy.exp, self.number(node.parts[1]))
        values = list(map(self.number, node.parts))
        if node.kind == "negative":
            return -values[0]
        if node.kind == "power":
            return self.at(node, apply, sympy.Pow, *values)
        for index, sign in enumerate(node.signs, 1):
            if sign.kind == "-":
                values[index] = -values[index]
            elif sign.kind == "/":
                values[index] = self.at(sign, apply, sympy.Pow, values[index], -sympy.S.One)
        return self.at(node, apply, sympy.Add if node.kind == "sum" else sympy.Mul, *values)

    def condition(self, node: Node) -> sympy.Basic:
        if not _is_condition(node):
            hint = "Compare it with something, as in t < 10."
            raise self.error(node, "a number stands where a condition should", hint)
        if node.kind == "call":
            return self.call(node)
        if node.kind == "compare":
            sides = list(map(self.number, node.parts))
            pairs = zip(node.signs, sides, sides[1:], strict=False)
            return sympy.And(*(self.at(s, apply, COMPARISONS[s.kind], a, b) for s, a, b in pairs))
        join = {"or": sympy.Or, "and": sympy.And, "not": sympy.Not}[node.kind]
        return join(*map(self.condition, node.parts))

    def name(self, node: Node) -> sympy.Expr:
        if self.angles and self.is_undeclared(node, "pi"):
            return sympy.pi
        for name, constant in (("e", "exp(1)"), ("pi", "pi()")):
            if self.is_undeclared(node, name):
                raise self.error(
                    node,
                    f"{name} could be a parameter or the constant",
                    f"Declare it with a default or a domain ({name} >= 0), or write {constant}.",
                )
        self.mentions.setdefault(node.text, node.column)
        return sympy.Symbol(node.text)

    def call(self, node: Node) -> sympy.Basic:
        name, function = node.text, FUNCTIONS.get(node.text)
        given = "".join("c" if _is_condition(part) else "n" for part in node.parts)
        moment = self.moment(node)
        if function and re.fullmatch(function.takes, given):
            if moment is not None and name in self.scope.varying:
                cause = f"{name}(...) could be the function {name} or the model's own {name}"
                raise self.error(node, cause, f"Rename the model's {name}.")
            self.angles += name in ("sin", "cos")
            values = [(self.condition if _is_condition(p) else self.number)(p) for p in node.parts]
            self.angles -= name in ("sin", "cos")
            return self.at(node, function.build, *values)
        if moment == TIME:
            self.mentions.setdefault(name, node.column)
            return sympy.Function(name)(TIME)
        if moment is not None and (not function or name in self.scope.varying):
            self.mentions.setdefault(initial_name(name, moment), node.column)
            return sympy.Symbol(initial_name(name, moment))
        raise self.bad_call(node)

    def moment(self, node: Node) -> sympy.Expr | None:
        """Return the argument of name(t) or name(0), or None for any other call."""
        if len(node.parts) != 1:
            return None
        part = node.parts[0]
        if (part.kind, part.text) == ("name", "t"):
            return TIME
        if _is_literal(part):
            return self.number(part)
        return None

    def bad_call(self, node: Node) -> EpisymError:
        name = node.text
        start = self.place.text[node.column :]
        if name in FUNCTIONS:
            if comma := re.search(r"(?<![\w.])(\d+),\d+", start):
                return decimal_comma(comma[0], self.place.at(node.column + comma.end(1)))
            hint = f"Write {name}({FUNCTIONS[name].usage})."
            return self.error(node, f"{name} does not take these arguments", hint)
        if name.casefold() in ("heaviside", "step"):
            return self.error(node, f"{name} is not a function", "Write if(t < T, 0, 1).")
        if re.match(r"[^(]*\(\s*t\s*[-+−]", start):
            hint = f"Delays are not supported: add a state for each stage. Or write {name}*(...)."
            if re.match(rf"\s*{re.escape(name)}\s*\(\s*t\s*\)\s*:?=", self.place.text):
                hint = f"In discrete time, write {name}(t+1) = ... with {name} on the right."
            return self.error(node, f"{name} is read at a time other than t", hint)
        alike = [known for known in FUNCTIONS if known[0].casefold() == name[0].casefold()]
        meant = None if name in self.scope.declared else nearest(name, alike)
        hint = f"Write {name}*(...) to multiply" + (f", or did you mean {meant}?" if meant else ".")
        return self.error(node, f"{name} is not a function", hint)

    def is_undeclared(self, node: Node, name: str) -> bool:
        return (node.kind, node.text) == ("name", name) and name not in self.scope.declared

    def at(self, where: Node | Token, build: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return build(*arguments)
        except EpisymError as error:
            raise self.error(where, error.cause, error.hint) from None

    def error(self, where: Node | Token, cause: str, hint: str) -> EpisymError:
        return EpisymError(cause, hint, self.place.at(where.column))


def _is_literal(node: Node) -> bool:
    inner = node.kind in ("negative", "product") and all(map(_is_literal, node.parts))
    return inner or node.kind == "number"
