"""The code that describes a model's inputs, and the values at which it cannot be evaluated."""

import math
import sys
from collections.abc import Iterator, Sequence

from episym.evaluation import poles
from episym.evaluation.algebra.graph import ZERO, Node, call, constant, ordered, where
from episym.evaluation.algebra.printing import function, indent, literal
from episym.evaluation.algebra.translation import Untranslatable
from episym.evaluation.dynamics import Dynamics
from episym.evaluation.routes.formula import Forms
from episym.models.model import Model

_PARTIAL = (
    *("log", "log1p", "sqrt", "power", "powm1"),
    *("asin", "acos", "acosh", "atanh", "gamma", "lambertw"),
)


def inputs_code(dynamics: Dynamics) -> str:
    model, lines = dynamics.model, []
    for j, name in enumerate(dynamics.dependence.inputs):
        needed, most = j in dynamics.inputs, sys.float_info.max
        if name in model.functions:
            entry: tuple[object, ...] = (name, None, needed, -most, most, "", True)
        else:
            domain, default = model.domains[name], model.defaults.get(name)
            low, high = max(float(domain.low), -most), min(float(domain.high), most)
            low = math.nextafter(low, math.inf) if domain.low_open else low
            high = math.nextafter(high, -math.inf) if domain.high_open else high
            value = None if default is None else float(default)
            entry = (name, value, needed, low, high, domain.describe(name))
        lines.append(f"({', '.join(map(_text, entry))}),  # p[{j}]")
    others = [f"{name!a}: {hint!a}," for name, hint in _others(model)]
    return (
        f"MOST = {sys.float_info.max!r}\n"
        "# Name, default, whether it is needed, least and greatest value, domain.\n"
        + "\n".join(["INPUTS = [", indent(lines), "]", "NOT_INPUTS = {", indent(others), "}\n"])
    )


def _text(value: object) -> str:
    if isinstance(value, float) and abs(value) == sys.float_info.max:
        return "MOST" if value > 0 else "-MOST"
    return ascii(value)


def _others(model: Model) -> Iterator[tuple[str, str]]:
    """Yield the names that a user may take for inputs, each with the way out."""
    yield "t", "Times are the first argument."
    for name in model.definitions:
        yield name, "It is a definition: give values to the names in it."
    for state in model.states:
        name = f"{state}({model.start})"
        free = getattr(model.initial[state], "name", "").startswith(f"{state}(")
        name = model.initial[state].name if free else name
        yield state, f"It is a state, whose initial value is {name}."
        if name not in model.inputs:
            yield name, "The model fixes it with :=. Write = there to make it a default."


def limits_code(forms: Forms, dynamics: Dynamics) -> str:
    """Return the tests that a rate is undefined, and the times at which states cease to exist."""
    guards: dict[Node, tuple[str, list[int]]] = {}
    parts = {"rate": dynamics.written_rates, "initial value": dynamics.written_initial}
    for part, nodes in parts.items():
        for name, node in zip(dynamics.names, nodes, strict=True):
            for test in _undefined(node, dynamics):
                guards.setdefault(test, (f"the {part} of {name}", _inputs([test])))
    ends: list[tuple[str, Node, list[int]]] = []
    searches = []
    for name, needs in forms.needs(dynamics).items():
        if timed := [need for need in needs if need.is_timed]:
            test, head = poles.are_met(timed), f"is_defined_{len(ends) + 1}"
            purpose = "Return whether a rate is surely defined from one time to another."
            searches.append(function(f"{head}(early, late, p)", purpose, [test]) + "\n\n")
            search = f"first_pole({head}, p, {float(dynamics.model.start)!r}, last)"
            ends.append((name, constant(search), _inputs([test])))
    for state, (time, condition) in forms.solution.ends.items():
        try:
            end = where(forms.translate(condition), forms.translate(time), constant("inf"))
        except Untranslatable:
            continue
        if state in dynamics.names and end.reads <= {"p"}:
            ends.append((state, end, _inputs([end])))
    purpose = "Return whether each of GUARDS fails, and the time of each of ENDS."
    return (
        literal("GUARDS", guards.values())
        + literal("ENDS", [(state, inputs) for state, _, inputs in ends])
        + "\n\n"
        + "".join(searches)
        + function("limits(p, last)", purpose, list(guards), [end for _, end, _ in ends])
    )


def _undefined(root: Node, dynamics: Dynamics) -> Iterator[Node]:
    """Yield the conditions on the inputs that leave the root undefined at all times."""
    model = dynamics.model
    never_zero = {
        dynamics.dependence.leaves[model.symbols[name]]
        for name in model.inputs
        if root.reads and not model.domains[name].holds(0.0)
    }
    for node in _unconditional(root):
        if node.op == "div" and node.args[1].reads == {"p"} and node.args[1] not in never_zero:
            yield from (call("equal", f, ZERO) for f in poles.factors(node.args[1]) if f.reads)
        elif node.op in _PARTIAL and node.reads == {"p"}:
            yield call("logical_not", call("isfinite", node))


def _unconditional(root: Node) -> Iterator[Node]:
    """Yield the nodes outside any branch: a branch may be undefined where it is not taken."""
    seen, waiting = set(), [root]
    while waiting:
        node = waiting.pop()
        if node not in seen:
            seen.add(node)
            waiting += () if node.op == "where" else node.args
            yield node


def _inputs(roots: Sequence[Node]) -> list[int]:
    return sorted(int(n.value[2:-1]) for n in ordered(roots) if not n.args and n.reads == {"p"})
