"""What the generated loops share: their prelude, and which graphs they can hold."""

from collections.abc import Iterable, Sequence
from importlib.resources import files

from episym.evaluation.algebra.derivatives import CONDITIONS, LOGIC
from episym.evaluation.algebra.graph import Node, ordered
from episym.evaluation.algebra.printing import Printer, definition

MOST_OPERATIONS = 700  # Numba takes about a second for every 400
_KNOWN = {
    *("number", "constant", "variable", "add", "sub", "neg", "mul", "div", "where", "abs"),
    *("exp", "expm1", "exprel", "log", "log1p", "sqrt", "power", "floor", "minimum", "maximum"),
    *("powm1", "isfinite", "sin", "cos", "tan", "sinh", "cosh", "tanh", "erf", "erfc"),
    *("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh", *CONDITIONS, *LOGIC),
}


def can_hold(roots: Iterable[Node], more: int = 0) -> bool:
    nodes = ordered(roots)
    return len(nodes) + more <= MOST_OPERATIONS and all(
        node.op in _KNOWN and "u" not in node.reads for node in nodes
    )


def text_of(module: str) -> str:
    """Return a file's source without importing it, and Numba with it."""
    return files("episym.evaluation").joinpath(module).read_text("utf-8")


def kernel_source(arguments: str, purpose: str, body: Sequence[str]) -> str:
    kernel = definition(f"kernel({arguments})", purpose, body)
    return f"{text_of('compiled/prelude.py')}\n\n{kernel}"


def hoisted(roots: Sequence[Node]) -> tuple[Printer, list[str]]:
    """Return the lines that work out, for set s, all that depends on the inputs alone."""
    nodes = ordered(roots)
    inputs = {n: n.value[2:-1] for n in nodes if n.op == "variable" and n.reads == {"p"}}
    printer = Printer("scalar", {node: f"p{j}" for node, j in inputs.items()})
    used = [*roots, *(arg for node in nodes if node.reads - {"p"} for arg in node.args)]
    fixed = [node for node in dict.fromkeys(used) if node.args and node.reads <= {"p"}]
    lines, _ = printer.write(fixed, keep=True)
    return printer, [*(f"p{j} = p[{j}, s]" for j in inputs.values()), *lines]


def stores(printer: Printer, rows: Sequence[Node], tests: Sequence[Node], place: str) -> list[str]:
    """Return the lines that write each row, or NaN where its test fails, counting the failures.

    `place` is where a row goes, with {} for its number.
    """
    lines, texts = printer.write([*rows, *tests])
    for k, value in enumerate(texts[: len(rows)]):
        test = texts[len(rows) + k] if tests else "True"
        if test == "True":
            lines.append(f"{place.format(k)} = {value}")
        else:
            lines += [f"ok = {test}", f"{place.format(k)} = ({value}) if ok else nan"]
            lines.append("failures += not ok")
    return lines
