"""The equations as a tape of operations on Taylor series."""

from typing import Any

from episym.evaluation.algebra.derivatives import is_affine, partials, slopes
from episym.evaluation.algebra.graph import (
    ONE,
    TIME,
    ZERO,
    Node,
    call,
    constant,
    ordered,
    rewrite,
    substitute,
    variable,
    where,
)
from episym.evaluation.algebra.printing import Printer, definition, function, literal
from episym.evaluation.dynamics import Dynamics
from episym.evaluation.routes.route import Code, initial_values
from episym.evaluation.runtime import series

_ARITHMETIC = {
    "add": series.ADD,
    "sub": series.SUBTRACT,
    "mul": series.MULTIPLY,
    "div": series.DIVIDE,
}
_SMOOTH = {"variable", "neg", "where", *_ARITHMETIC, *series.FUNCTIONS}


def _varies(node: Node) -> bool:
    return bool(node.reads & {"t", "x"})


def applies(dynamics: Dynamics) -> bool:
    """Tell whether the rates are analytic, but for switches at times that the inputs fix."""
    if dynamics.model.discrete or (dynamics.switches and _is_forced(dynamics)):
        return False
    unheld = [n for n in ordered(dynamics.held_rates) if n.reads & {"t", "x", "u"}]
    speeds = [row.get(0) for row in partials(dynamics.gaps, [TIME])]
    return (
        all(node.op in _SMOOTH for node in unheld)
        and all(s.op in ("less", "less_equal") and s.reads <= {"t", "p"} for s in dynamics.switches)
        and all(speed and speed.reads <= {"p"} for speed in speeds)
        and all(is_affine(gap, "t") for gap in dynamics.gaps)
    )


def _is_forced(dynamics: Dynamics) -> bool:
    return any("u" in rate.reads for rate in dynamics.held_rates)


def taylor(dynamics: Dynamics, numeric: bool) -> Code:
    rates = rewrite(dynamics.rates, _analytic)
    operations = _in_waves(_operations(rates))
    used = [arg for _, *args in operations.values() for arg in args]
    constants = [node for node in dict.fromkeys([*used, *rates]) if not _varies(node)]
    slots = {node: k for k, node in enumerate([*dynamics.x, TIME, *constants, *operations])}
    statements = [
        initial_values(dynamics),
        function("constants(p, m)", "Return what is fixed between switches.", constants),
        *(_switches(dynamics) if dynamics.switches else []),
        literal("steps", [(code, *map(slots.get, args)) for code, *args in operations.values()])
        + literal("rates", map(slots.get, rates))
        + f"tape = Tape({len(dynamics.names)}, steps, rates)",
    ]
    jumps = "jumps" if dynamics.by else None
    switches = f"Switches(times, {jumps})" if dynamics.switches else None
    forced = _is_forced(dynamics)
    route = f"Series(tape, initial, constants, {switches}, {forced=}, {numeric=})"
    return Code("Taylor series of the equations.", statements, route)


def _analytic(node: Node) -> Node:
    if node.op == "variable" and "u" in node.reads:
        # Between two of its times, a table is a line: the modes give its start, value and slope.
        j = int(node.value[2:-1])
        level, slope = variable(f"m[{2 * j + 1}]"), variable(f"m[{2 * j + 2}]")
        return level + slope * (TIME - variable("m[0]"))
    # The only test left that varies is that of x = 0 in the derivative x^n·log x.
    return node.args[2] if node.op == "where" and _varies(node.args[0]) else node


def _operations(rates: list[Node]) -> dict[Node, tuple[int, Node, Node, Node]]:
    """Return the operation that gives each varying node, after those of its arguments.

    A function's derivative may come later, since only its lower orders are used.
    """
    operations: dict[Node, tuple[int, Node, Node, Node]] = {}
    waiting = rates
    while waiting:
        nodes, waiting = ordered(waiting), []
        for node in nodes:
            if node.args and _varies(node) and node not in operations:
                if node.op in ("power", "powm1") and _varies(node.args[1]):
                    exponent = call("mul", node.args[1], call("log", node.args[0]))
                    operations |= _operations([exponent]) | operations
                    same = call("exp" if node.op == "power" else "expm1", exponent)
                    operations[node] = _operation(same)
                    waiting.append(operations[node][2])
                    continue
                operations[node] = _operation(node)
                if operations[node][0] >= series.CHAIN:
                    waiting.append(operations[node][2])
    return operations


def _in_waves(operations: dict[Node, Any]) -> dict[Node, Any]:
    """Put together the operations of one kind that do not wait for each other."""
    waves: dict[Node, int] = {}
    for node, (code, a, b, _) in operations.items():
        waves[node] = 1 + max(waves.get(a, 0), waves.get(b, 0) if code < series.CHAIN else 0)
    return dict(sorted(operations.items(), key=lambda item: (waves[item[0]], item[1][0])))


def _operation(node: Node) -> tuple[int, Node, Node, Node]:
    op, a, b = node.op, node.args[0], node.args[-1]
    if op == "neg":
        return series.SCALE, -ONE, a, TIME
    if op == "where":
        return series.CHOOSE, node.args[1], b, a
    if op == "mul" and not (_varies(a) and _varies(b)):
        return (series.SCALE, a, b, TIME) if _varies(b) else (series.SCALE, b, a, TIME)
    if op == "div" and not _varies(b):
        return series.SCALE, 1 / b, a, TIME
    if op in _ARITHMETIC:
        return _ARITHMETIC[op], a, b, TIME
    # These derivatives are written so that the chain of derivatives closes, and cannot overflow.
    if op in ("power", "powm1"):
        slope = b * call("power", a, b) / a
    elif op == "tanh":
        slope = call("sech2", a)
    elif op == "sech2":
        slope = -2 * node * call("tanh", a)
    else:
        slope = slopes(node)[0]
    return series.CHAIN + series.FUNCTIONS.index(op), a, slope, b


def _switches(dynamics: Dynamics) -> list[str]:
    times, before, after = [], [], []
    at_zero = substitute([*dynamics.gaps, *dynamics.switches], {TIME: ZERO})
    for k, row in enumerate(partials(dynamics.gaps, [TIME])):
        gap, held, speed = at_zero[k], at_zero[len(dynamics.gaps) + k], row[0]
        still = call("equal", speed, ZERO)
        times.append(where(still, constant("inf"), -gap / speed))
        before.append(where(still, held, call("less", ZERO, speed)))
        after.append(where(still, held, call("less", speed, ZERO)))
    purpose = "Return the time of each switch, and its mode before and after."
    code = [function("times(p)", purpose, times, before, after)]
    return [*code, _jumps(dynamics)] if dynamics.by else code


def _jumps(dynamics: Dynamics) -> str:
    """A switch that comes later by dT leaves the old rate at work for that much longer."""
    rows, count = [], len(dynamics.names)
    for k, delays in enumerate(dynamics.delays):
        mode = variable(f"m[{k}]")
        after = substitute(dynamics.held_rates, {mode: call("logical_not", mode)})
        change = [old - new for old, new in zip(dynamics.held_rates, after, strict=True)]
        rows += [ZERO] * count + [
            change[i] * delays.get(j, ZERO) for i, j in dynamics.sensitivities
        ]
    lines, texts = Printer().write(rows)
    size = len(dynamics.x)
    lists = [f"[{', '.join(texts[k : k + size])}]" for k in range(0, len(texts), size)]
    body = [*lines, f"return [{', '.join(lists)}]"]
    return definition("jumps(t, x, p, m)", "Return what each switch adds to x.", body)
