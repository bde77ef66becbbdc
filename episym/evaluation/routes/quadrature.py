"""The code for states whose rate is a closed form that does not hold the state itself."""

from episym.evaluation.algebra.graph import Node, ordered
from episym.evaluation.algebra.printing import function
from episym.evaluation.algebra.translation import Translation
from episym.evaluation.dynamics import Dynamics
from episym.evaluation.routes.formula import Forms, Tested
from episym.evaluation.routes.route import Code, accuracy

# With these alone an integrand has no kink or root, which the error estimate could overlook.
_ENTIRE = ("variable", "add", "sub", "neg", "mul", "div", "exp", "expm1", "sin", "cos")


def integrand(forms: Forms, name: str) -> Node | None:
    """Return a state's rate as a function of t, if quadrature suits it."""
    model = forms.solution.model
    if name not in model.rates or model.discrete:
        return None
    read = model.reads(name)
    graphs = {model.symbols[s]: forms.graph(s) if forms.is_closed(s) else None for s in read}
    known = {symbol: graph for symbol, graph in graphs.items() if graph}
    if name in read or len(known) < len(graphs):
        return None
    rate = Translation(forms.dependence.leaves | known)(model.rates[name])
    varying = [node for node in ordered([rate]) if "t" in node.reads]
    return rate if "u" not in rate.reads and all(node.op in _ENTIRE for node in varying) else None


def integrands(forms: Forms, dynamics: Dynamics) -> Tested:
    """Return the integrand of each row, and the condition that it is accurate."""
    rates = [rate for name in dynamics.outputs if (rate := integrand(forms, name))]
    read = {state for name in dynamics.outputs for state in dynamics.model.reads(name)}
    return forms.tested(dynamics, rates, read, accuracy(dynamics) / 3)


def quadrature(forms: Forms, dynamics: Dynamics) -> Code:
    starts = [dynamics.written_initial[dynamics.names.index(name)] for name in dynamics.outputs]
    purpose = "Return the closed form of each rate, and whether it keeps its digits."
    rates, formula = integrands(forms, dynamics).code("rates", purpose)
    statements = [
        function("initial(p)", "Return the rows at the start.", dynamics.with_derivatives(starts)),
        *rates,
    ]
    route = f"Quadrature({formula}, initial, {len(dynamics.by)})"
    return Code("Quadrature of closed rates.", statements, route)
