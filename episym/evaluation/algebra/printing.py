"""Python code for a graph. Every name in it is ours; none comes from the model."""

import sys
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from episym.evaluation.algebra.graph import Node, ordered

WIDTH = 100
INLINE_WIDTH = 60  # a longer part gets a line of its own
_ATOM = 9
_INFIX = {
    "less": (" < ", 1),
    "less_equal": (" <= ", 1),
    "equal": (" == ", 1),
    "add": (" + ", 4),
    "sub": (" - ", 4),
    "mul": ("*", 5),
    "div": ("/", 5),
}
_SCALAR_INFIX = {"logical_or": (" | ", 2), "logical_xor": (" ^ ", 2), "logical_and": (" & ", 2)}


class Printer:
    """Writes graphs as assignments. What one call has named, a later call reuses.

    The dialects are "array" for NumPy, "scalar" for Numba, and "exact", in which a fraction is
    worked out in the precision of a variable `one`.
    """

    def __init__(self, dialect: str = "array", names: Mapping[Node, str] | None = None) -> None:
        self.dialect = dialect
        self.names = dict(names or {})
        self._count = 0

    def write(self, roots: Sequence[Node], keep: bool = False) -> tuple[list[str], list[str]]:
        """Return the lines that must run first, and an expression (or a name) for each root."""
        nodes = self._unnamed(roots)
        uses = Counter([*roots, *(arg for node in nodes for arg in node.args)])
        kept = set(roots) if keep else set()
        texts = {node: (name, _ATOM) for node, name in self.names.items()}
        lines = []
        for node in nodes:
            text, strength = self._text(node, [texts[arg] for arg in node.args])
            cheap = not node.args or (node.op == "neg" and texts[node.args[0]][1] == _ATOM)
            if not cheap and (uses[node] > 1 or len(text) > INLINE_WIDTH or node in kept):
                self._count += 1
                lines.append(f"v{self._count} = {text}")
                self.names[node] = text = f"v{self._count}"
                strength = _ATOM
            texts[node] = (text, strength)
        return lines, [texts[root][0] for root in roots]

    def _unnamed(self, roots: Sequence[Node]) -> list[Node]:
        nodes, needed = ordered(roots), set(roots)
        for node in reversed(nodes):
            if node in needed and node not in self.names:
                needed.update(node.args)
        return [node for node in nodes if node in needed and node not in self.names]

    def _text(self, node: Node, args: list[tuple[str, int]]) -> tuple[str, int]:
        def inside(k: int, strength: int) -> str:
            return args[k][0] if args[k][1] >= strength else f"({args[k][0]})"

        scalar = self.dialect == "scalar"
        if node.is_number:
            return self._number(node.value)
        if not node.args:
            return node.value, _ATOM
        if node.op == "neg":
            return "-" + inside(0, 5), 5
        if infix := _INFIX.get(node.op) or (scalar and _SCALAR_INFIX.get(node.op)):
            sign, strength = infix
            return inside(0, strength + (strength < 4)) + sign + inside(1, strength + 1), strength
        if scalar and node.op == "where":
            return f"{inside(1, 1)} if {inside(0, 1)} else {inside(2, 1)}", 0
        if scalar and node.op == "logical_not":
            return f"not {inside(0, 1)}", 0
        return f"{node.op}({', '.join(text for text, _ in args)})", _ATOM

    def _number(self, value: Any) -> tuple[str, int]:
        if value > sys.float_info.max:
            return "inf", _ATOM
        if self.dialect == "exact" and float(value) != value and 1e-200 < value < 1e200:
            fraction = value.limit_denominator(10**100)
            return f"one*{fraction.numerator}/{fraction.denominator}", 5
        return repr(float(value)), _ATOM


def function(head: str, purpose: str, *groups: Sequence[Node], dialect: str = "array") -> str:
    """Return a function that gives a list for each group of nodes."""
    lines, texts = Printer(dialect).write([node for group in groups for node in group])
    remaining = iter(texts)
    lists = [[next(remaining) for _ in group] for group in groups]
    results = ", ".join(map(listed, lists))
    return definition(head, purpose, [*lines, f"return {results}"])


def definition(head: str, purpose: str, body: Iterable[str]) -> str:
    return f"def {head}:\n" + indent([f'"""{purpose}"""', *body]) + "\n"


def indent(lines: Iterable[str]) -> str:
    return textwrap.indent("\n".join(lines), "    ")


def literal(name: str, items: Iterable[Any]) -> str:
    """Return the assignment of a list of plain values. Text in it is escaped, so it stays text."""
    return f"{name} = {listed([ascii(item) for item in items])}\n"


def listed(texts: Sequence[str]) -> str:
    line = f"[{', '.join(texts)}]"
    return line if len(line) <= WIDTH - 30 else "\n".join(["[", *_filled(texts), "]"])


def _filled(items: Iterable[str]) -> list[str]:
    lines: list[str] = []
    for item in items:
        if lines and len(lines[-1]) + len(item) < WIDTH - 6:
            lines[-1] += f" {item},"
        else:
            lines.append(f"    {item},")
    return lines
