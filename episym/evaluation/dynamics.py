"""The part of a model that some outputs need, as graphs, with its sensitivity equations."""

from collections.abc import Iterable, Sequence
from copy import copy
from functools import cached_property

import sympy

from episym.errors import EpisymError
from episym.evaluation.algebra.derivatives import (
    CONDITIONS,
    as_choice,
    gradients,
    is_affine,
    partials,
)
from episym.evaluation.algebra.graph import (
    ONE,
    TIME,
    ZERO,
    Node,
    call,
    constant,
    rewrite,
    variable,
    where,
)
from episym.evaluation.algebra.translation import Translation, Untranslatable
from episym.models.model import Model


class Dependence:
    """Which states and inputs each state or definition is made from, directly or not."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.inputs = (*model.inputs, *model.functions)
        self.leaves = {model.t: TIME}
        self.leaves |= {model.symbols[n]: variable(f"p[{j}]") for j, n in enumerate(model.inputs)}
        self.leaves |= {f: variable(f"u[{j}]") for j, f in enumerate(model.functions.values())}
        signed = [model.symbols[name] for name in model.inputs if model.domains[name].low >= 0]
        self.nonnegative = {
            self.leaves[symbol] for symbol in signed + [model.t] * bool(model.start >= 0)
        }
        self._direct: dict[str, frozenset[str]] = {}
        self._reached: dict[str, frozenset[str]] = {}

    def of(self, names: Iterable[str]) -> frozenset[str]:
        return frozenset().union(*map(self._of, names))

    def states(self, names: Iterable[str]) -> list[str]:
        reached = self.of(names)
        return [state for state in self.model.states if state in reached]

    def rows(self, names: Iterable[str]) -> list[int]:
        """Return the positions of the inputs that are needed."""
        reached = self.of(names)
        return [j for j, name in enumerate(self.inputs) if name in reached]

    def _of(self, name: str) -> frozenset[str]:
        if name not in self._reached:
            reached, waiting = {name}, [name]
            while waiting:
                other = waiting.pop()
                new = (self._reached.get(other) or self._reads(other)) - reached
                reached |= new
                waiting += () if other in self._reached else new
            self._reached[name] = frozenset(reached)
        return self._reached[name]

    def _reads(self, name: str) -> frozenset[str]:
        if name not in self._direct:
            model = self.model
            tables = (model.rates, model.initial, model.definitions)
            parts = [table[name] for table in tables if name in table]
            names = {symbol.name for part in parts for symbol in part.free_symbols}
            names |= {n for n, f in model.functions.items() if any(p.has(f) for p in parts)}
            self._direct[name] = frozenset(names)
        return self._direct[name]


class Dynamics:
    """x holds the states, then their derivatives with respect to the inputs at positions `by`.

    In `rates`, a comparison or a floor that changes in time is a mode `m[k]`, which an
    integrator holds fixed between switches; `switches[k]` is its true value.
    """

    def __init__(self, dependence: Dependence, outputs: Sequence[str], by: Sequence[int]) -> None:
        self.dependence, self.outputs, self.by = dependence, outputs, by
        model = self.model = dependence.model
        self.inputs = dependence.rows(outputs)
        rates = {state: model.rates[state] for state in dependence.states(outputs)}
        initial = {state: model.initial[state] for state in rates}
        for name in outputs:
            if own := _own_equation(model, name):
                rates[name], initial[name] = own
        self.names = list(rates)
        self.sensitivities = [
            (i, j)
            for j in by
            for i, name in enumerate(self.names)
            if model.inputs[j] in dependence.of([name])
        ]
        count = len(self.names)
        self.x = [variable(f"x[{i}]") for i in range(count + len(self.sensitivities))]
        self.seeds: dict[Node, dict[int, Node]] = {variable(f"p[{j}]"): {j: ONE} for j in by}
        for (i, j), node in zip(self.sensitivities, self.x[count:], strict=True):
            self.seeds.setdefault(self.x[i], {})[j] = node
        states = {model.symbols[name]: self.x[i] for i, name in enumerate(self.names)}
        translate = Translation({**dependence.leaves, **states})
        try:
            self.written_rates = [translate(rate) for rate in rates.values()]
            self.written_initial = [translate(value) for value in initial.values()]
            self._values = [
                translate(model.symbols[name] if name in rates else model.definitions[name])
                for name in outputs
            ]
        except Untranslatable as error:
            raise EpisymError(
                f"{error} cannot be evaluated", "Write it with the functions of a model file."
            ) from None
        self.switches: list[Node] = []
        self.held_rates = self.written_rates
        if not model.discrete:
            self.held_rates = rewrite(self.written_rates, self._held)

    def only(self, state: str) -> "Dynamics":
        """Return a view with the rate of this state alone, to ask what kind of rate it is."""
        view = copy(self)
        view.switches = []
        view.held_rates = rewrite([self.written_rates[self.names.index(state)]], view._held)
        return view

    @cached_property
    def rates(self) -> list[Node]:
        return self._with_sensitivities(self.held_rates)

    @cached_property
    def initial(self) -> list[Node]:
        return self._with_sensitivities(self.written_initial)

    @cached_property
    def rows(self) -> list[Node]:
        return self.with_derivatives(self._values)

    def with_derivatives(self, values: Sequence[Node]) -> list[Node]:
        """Return each value, followed by its derivatives."""
        return [
            row
            for value, gradient in zip(values, gradients(values, self.seeds), strict=True)
            for row in (value, *(gradient.get(j, ZERO) for j in self.by))
        ]

    @cached_property
    def is_linear(self) -> bool:
        """Tell whether x' = Ax + b, with A and b constant in time."""
        if self.model.discrete or any(rate.reads - {"p", "x"} for rate in self.held_rates):
            return False
        return all(is_affine(rate, "x") for rate in self.held_rates)

    @cached_property
    def gaps(self) -> list[Node]:
        """For each switch, what passes zero or a whole number when it happens."""
        return [s.args[0] if s.op == "floor" else s.args[0] - s.args[1] for s in self.switches]

    @cached_property
    def delays(self) -> list[dict[int, Node]]:
        """For each switch, the derivatives of its time with respect to the inputs."""
        motion = dict(zip(self.x, self.held_rates, strict=False)) | {TIME: ONE}
        motion |= {u: constant("nan") for u in self.dependence.leaves.values() if "u" in u.reads}
        speeds = gradients(self.gaps, {node: {"t": rate} for node, rate in motion.items()})
        return [
            {j: -slope / speed.get("t", ZERO) for j, slope in gradient.items()}
            for gradient, speed in zip(gradients(self.gaps, self.seeds), speeds, strict=True)
        ]

    @cached_property
    def slopes(self) -> dict[tuple[int, int], Node]:
        """The entries of the Jacobian of the rates that are not always zero."""
        rows = partials(self.rates, self.x)
        return {(i, k): row[k] for i, row in enumerate(rows) for k in sorted(row)}

    def _with_sensitivities(self, values: list[Node]) -> list[Node]:
        found = gradients(values, self.seeds) if self.by else []
        return [*values, *(found[i].get(j, ZERO) for i, j in self.sensitivities)]

    def _held(self, node: Node) -> Node:
        if node.op in ("floor", *CONDITIONS) and node.reads & {"t", "x", "u"}:
            if node not in self.switches:
                self.switches.append(node)
            return variable(f"m[{self.switches.index(node)}]")
        # A kink at a known time is a switch too. One that depends on the states is continuous,
        # and an integrator passes it more safely unaided.
        if node.op in ("abs", "minimum", "maximum") and node.reads - {"p", "m"} == {"t"}:
            x = node.args[0]
            condition, yes, no = as_choice(node) or (call("less", x, ZERO), -x, x)
            return where(self._held(condition), yes, no)
        return node


def _own_equation(model: Model, name: str) -> tuple[sympy.Expr, sympy.Expr] | None:
    """Return a rate and an initial value for a definition such as N - S, where N cancels.

    Worked out from the states, it would lose as many digits as N is larger.
    """
    value = model.definitions.get(name)
    if value is None or model.discrete or not value.is_Add or value.has(model.t):
        return None
    if not any(term.could_extract_minus_sign() for term in value.args):
        return None
    states = {model.symbols[state]: state for state in model.states if state in model.reads(name)}
    if value.has(sympy.Function) or not states:
        return None
    weights = {symbol: value.diff(symbol) for symbol in states}
    if any(weight.free_symbols & states.keys() for weight in weights.values()):
        return None
    starts = {symbol: model.initial[state] for symbol, state in states.items()}
    initial = value.xreplace(starts)
    if initial.free_symbols >= sympy.Tuple(value, *starts.values()).free_symbols - states.keys():
        return None
    return sympy.Add(*(w * model.rates[states[symbol]] for symbol, w in weights.items())), initial
