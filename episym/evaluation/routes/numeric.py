"""The code for integrating the equations with SciPy, and for iterating them in discrete time."""

from episym.evaluation.algebra.derivatives import partials
from episym.evaluation.algebra.graph import TIME
from episym.evaluation.algebra.printing import Printer, definition, function, literal
from episym.evaluation.dynamics import Dynamics
from episym.evaluation.routes.route import Code, initial_values

MOST_STATES_FOR_JACOBIAN = 150  # beyond which writing it out costs more than differences do
STEPS_FOR_PULSES = 400


def integration(dynamics: Dynamics, tolerance: float, last_resort: bool) -> Code:
    if not dynamics.x:
        return Code("The definitions as they are written.", [], "None")
    arguments = "(t, x, p, u, m)"
    slopes = dynamics.slopes if len(dynamics.x) <= MOST_STATES_FOR_JACOBIAN else {}
    statements = [
        initial_values(dynamics),
        function(f"rates{arguments}", "Return dx/dt.", dynamics.rates),
        function(f"switches{arguments}", "Return the modes m that hold here.", dynamics.switches),
        _delays(dynamics, arguments),
        function(f"slopes{arguments}", "Return the Jacobian's entries.", list(slopes.values())),
        literal("rows", (i for i, _ in slopes))
        + literal("columns", (k for _, k in slopes))
        + literal("names", dynamics.names)
        + literal("sensitivities", dynamics.sensitivities)
        + literal("inputs", (j for j in dynamics.inputs if j < len(dynamics.model.inputs)))
        + "equations = Equations(\n"
        f"    names, sensitivities, inputs, {len(dynamics.switches)}, {_least_steps(dynamics)},\n"
        f"    initial, rates, switches, delays, {'slopes' if slopes else None}, (rows, columns),\n"
        ")",
    ]
    # Derivatives are promised one digit more than values, and closed forms all that can be had.
    wanted = min(tolerance, 1e-10) if last_resort else tolerance / 10 if dynamics.by else tolerance
    route = f"Integration(equations, {wanted!r}, {last_resort=})"
    return Code("Numeric integration.", statements, route)


def _delays(dynamics: Dynamics, arguments: str) -> str:
    delays = dynamics.delays if dynamics.by else []
    lines, texts = Printer().write([node for row in delays for node in row.values()])
    remaining = iter(texts)
    rows = ["{" + ", ".join(f"{j}: {next(remaining)}" for j in row) + "}" for row in delays]
    body = [*lines, f"return [{', '.join(rows)}]"]
    return definition(f"delays{arguments}", "Return how the inputs move each switch.", body)


def _least_steps(dynamics: Dynamics) -> int:
    """A rate that varies in time may hold a pulse, and a curved condition may hold briefly."""
    speeds = [row.get(0) for row in partials(dynamics.gaps, [TIME])]
    curved = any(speed and "t" in speed.reads for speed in speeds)
    if curved or any("u" in gap.reads for gap in dynamics.gaps):
        return 10 * STEPS_FOR_PULSES
    return STEPS_FOR_PULSES * any("t" in rate.reads for rate in dynamics.held_rates)


def iteration(dynamics: Dynamics, final: bool) -> Code:
    labels = [
        f"the derivative of {dynamics.names[i]} with respect to {dynamics.model.inputs[j]}"
        for i, j in dynamics.sensitivities
    ]
    statements = [
        initial_values(dynamics),
        function("step(t, x, p, u)", "Return x at t + 1.", dynamics.rates),
        literal("names", [*dynamics.names, *labels]),
    ]
    return Code("Step by step.", statements, f"Iteration(names, initial, step, final={final})")
