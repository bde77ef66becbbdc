"""The grammar of a formula: from tokens to a tree. Nothing is evaluated."""

import re
from dataclasses import dataclass

from episym.errors import EpisymError, Place
from episym.models.functions import COMPARISONS
from episym.models.tokens import Token

MAX_NESTING = 100
# From the loosest binding to the tightest. A run of signs of one level makes one flat node.
_LEVELS = {"or": ("or",), "and": ("and",), "compare": (*COMPARISONS,), "sum": "+-", "product": "*/"}
_KINDS = list(_LEVELS)
_LEVEL = {sign: level for level, signs in enumerate(_LEVELS.values()) for sign in signs}


@dataclass(frozen=True)
class Node:
    kind: str  # a key of _LEVELS, or "number", "name", "call", "power", "negative", "not"
    column: int
    text: str = ""
    parts: tuple["Node", ...] = ()
    signs: tuple[Token, ...] = ()  # between the parts


def parse_formula(tokens: list[Token], place: Place) -> Node:
    """Return the tree of a whole formula, whose last token is "end"."""
    parser = _Parser(tokens, place)
    tree = parser.operation(0)
    if parser.ahead.kind != "end":
        raise parser.unexpected()
    return tree


def decimal_comma(text: str, place: Place) -> EpisymError:
    """Explain the comma in the number with which a text begins."""
    groups = re.split(r"\s*,\s*", re.split(r"[^\d.,\s]", text)[0].strip(", \t"))
    ways = []
    if len(groups) == 2 and "." not in "".join(groups):
        ways.append(f"{'.'.join(groups)} with a point")
    if all(re.fullmatch(r"\d{3}(\.\d*)?", group) for group in groups[1:]):
        ways.append(f"{''.join(groups)} without a separator")
    hint = f"Write {', or '.join(ways or ['it with one point and no separator'])}."
    return EpisymError("a number holds a comma", hint, place)


class _Parser:
    def __init__(self, tokens: list[Token], place: Place) -> None:
        self.tokens, self.place, self.position, self.depth = tokens, place, 0, 0

    @property
    def ahead(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def operation(self, loosest: int) -> Node:
        tree = self.operand()
        while (level := _LEVEL.get(self.ahead.kind, -1)) >= loosest:
            parts, signs = [tree], []
            while _LEVEL.get(self.ahead.kind) == level:
                signs.append(self.take())
                parts.append(self.operation(level + 1))
            tree = Node(_KINDS[level], tree.column, parts=tuple(parts), signs=tuple(signs))
        return tree

    def operand(self) -> Node:
        first = self.ahead
        if self.depth > MAX_NESTING:
            raise self.error(
                f"the formula is nested past the limit of {MAX_NESTING} levels",
                "Give its inner parts names with :=.",
            )
        if first.kind not in ("name", "number", "(", "+", "-", "not"):
            raise self.error(
                "a name or a number is missing here", "Complete the formula on this line."
            )
        self.take()
        self.depth += 1
        if first.kind == "not":
            tree = Node("not", first.column, parts=(self.operation(_LEVEL["<"]),))
        elif first.kind in "+-":
            tree = self.operand()
            if first.kind == "-":
                tree = Node("negative", first.column, parts=(tree,))
        else:
            if first.kind == "(":
                tree = self.operation(0)
                self.close(first)
            elif first.kind == "name" and self.ahead.kind == "(":
                tree = Node("call", first.column, first.text, self.arguments())
            else:
                tree = Node(first.kind, first.column, first.text)
            if self.ahead.kind == "^":
                sign = self.take()
                tree = Node("power", sign.column, parts=(tree, self.operand()))
        self.depth -= 1
        return tree

    def arguments(self) -> tuple[Node, ...]:
        opening = self.take()
        parts = [] if self.ahead.kind == ")" else [self.operation(0)]
        while self.ahead.kind == ",":
            self.take()
            parts.append(self.operation(0))
        self.close(opening)
        return tuple(parts)

    def close(self, opening: Token) -> None:
        if self.ahead.kind == "end":
            place = self.place.at(opening.column)
            raise EpisymError("this bracket is never closed", "Add the missing ).", place)
        if self.ahead.kind != ")":
            raise self.unexpected()
        self.take()

    def unexpected(self) -> EpisymError:
        """Explain a token that stands where a sign or the end should."""
        before, token = self.tokens[self.position - 1], self.ahead
        after = self.tokens[self.position + 1]
        if token.kind == "," and before.kind == after.kind == "number":
            return decimal_comma(self.place.text[before.column :], self.place.at(token.column))
        if "if" in (before.text, token.text):
            return self.error("if is a function here", "Write if(t < T, x, y).")
        if before.kind == "number" and (token.kind == "number" or re.match(r"_\d", token.text)):
            hint = "Write one number without spaces or separators, or put a sign between two."
            return self.error("two numbers stand side by side", hint)
        if token.kind in ("name", "number", "("):
            things = "names" if before.kind == token.kind else "factors"
            hint = f"Write {before.text}*{token.text} to multiply them."
            if before.kind == ")" or token.kind == "(":
                hint = "Put a * between them."
            return self.error(f"two {things} stand side by side", hint)
        cause, hint = {
            ")": ("this bracket was never opened", "Remove it, or add the missing (."),
            "=": ("there is one = too many", "Write one statement a line. To compare, write ==."),
            "'": ("a derivative stands inside a formula", "Write out its right side here."),
        }.get(token.kind, (f"{token.text} is out of place", "Write one statement a line."))
        return self.error(cause, hint)

    def error(self, cause: str, hint: str) -> EpisymError:
        return EpisymError(cause, hint, self.place.at(self.ahead.column))
