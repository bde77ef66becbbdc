"""From checked declarations to a `System`: symbols get their domains, definitions unfold."""

import sys
from graphlib import CycleError, TopologicalSorter

import sympy

from episym.errors import EpisymError
from episym.models.arithmetic import substitute
from episym.models.declarations import Declarations
from episym.models.statements import (
    TIME,
    Changing,
    Defining,
    Flowing,
    initial_name,
    split_initial,
)
from episym.models.system import Flow, System

# Definitions that use each other can unfold to a formula far larger than their file.
MAX_PARTS = 500_000
MAX_DEPTH = 310  # a hundred brackets, each with a sum, a product and a call
FRAMES_PER_LEVEL = 25


def assemble(declared: Declarations) -> System:
    """Return the system that the declarations describe."""
    states = tuple(declared.states)
    starts = {state: initial_name(state, declared.start) for state in states}
    defined = [name for name in declared.definitions if not split_initial(name)]
    varying = {*states, *defined}
    functions = [n for n in declared.used if n in declared.functions and n not in varying]
    taken = {"t", *varying, *functions}
    parameters = tuple(
        name
        for name in {**declared.defaults, **declared.used, **declared.bounds}
        if name not in taken and (split_initial(name) or ("",))[0] not in varying
    )
    inputs = (*parameters, *(n for n in starts.values() if n not in declared.definitions))
    bounded = (*inputs, *(name for name in functions if name in declared.bounds))
    domains = {name: declared.domain(name) for name in bounded}
    symbols = {
        name: domains[name].symbol(name) if name in domains else sympy.Symbol(name, real=True)
        for name in ("t", *states, *defined, *parameters, *starts.values())
    }
    calls = {name: sympy.Function(name, real=True)(symbols["t"]) for name in functions}
    unfolding = _Unfolding(declared, symbols | calls, starts)

    flows = tuple(
        Flow(flow.sources, flow.targets, unfolding.unfolded(flow), unfolding.written(flow))
        for flow in declared.flows
    )
    terms: dict[str, list[tuple[sympy.Expr, sympy.Expr]]] = {state: [] for state in states}
    for flow in flows:
        for state in {**flow.sources, **flow.targets}:
            terms[state].append((flow.change(state) * flow.rate, flow.change(state) * flow.written))
    for state, equation in declared.equations.items():
        terms[state].append((unfolding.unfolded(equation), unfolding.written(equation)))
    written = {state: sympy.Add(*(term for _, term in terms[state])) for state in states}
    written |= {name: unfolding.written(line) for name, line in declared.definitions.items()}
    return System(
        t=symbols["t"],
        start=declared.start,
        discrete=declared.discrete,
        states=states,
        symbols=symbols,
        rates={state: sympy.Add(*(term for term, _ in terms[state])) for state in states},
        flows=flows,
        definitions={name: unfolding.values[name] for name in defined},
        initial={state: unfolding.values[name] for state, name in starts.items()},
        written=written,
        parameters=parameters,
        inputs=inputs,
        functions=calls,
        defaults={n: declared.defaults[n].value for n in inputs if n in declared.defaults},
        domains=domains,
    )


class _Unfolding:
    """Gives each name its value, in an order in which a definition follows those that it uses."""

    def __init__(
        self, declared: Declarations, names: dict[str, sympy.Expr], starts: dict[str, str]
    ) -> None:
        self.declared, self.names, self.starts = declared, dict(names), starts
        self.values = dict(names)
        self.sizes: dict[sympy.Basic, tuple[int, int]] = {}
        # N(0), where N is a definition, is its value at the start.
        self.at_start = {
            name: initial[0]
            for name in declared.used
            if (initial := split_initial(name)) and initial[0] in declared.definitions
        }
        for name in self._order():
            if name in self.at_start:
                self.values[name] = self.names[name] = self._value_at_start(self.at_start[name])
            elif name in declared.definitions:
                self.values[name] = self.unfolded(declared.definitions[name])
                if split_initial(name):
                    self._check_constant(declared.definitions[name])

    def _order(self) -> list[str]:
        definitions = self.declared.definitions
        uses = {name: list(line.mentions) for name, line in definitions.items()}
        for name, owner in self.at_start.items():
            uses[name] = [owner, *(self.starts[state] for state in self._states_in(owner))]
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
        index = next(i for i, name in enumerate(circle) if name in definitions)
        shown = circle if len(circle) < 12 else [*circle[:8], "...", circle[-1]]
        raise EpisymError(
            f"the definitions go round in a circle: {' uses '.join(shown)}",
            "Give one of them a number, or an equation such as x' = ...",
            definitions[circle[index]].place_of(circle[index + 1]),
        )

    def _states_in(self, definition: str) -> list[str]:
        seen, waiting = {definition}, [definition]
        while waiting:
            line = self.declared.definitions.get(waiting.pop())
            new = set(line.mentions) - seen if line else set()
            seen |= new
            waiting += [name for name in new if not split_initial(name)]
        return [state for state in self.starts if state in seen]

    def _value_at_start(self, definition: str) -> sympy.Expr:
        start = {self.names[s]: self.values[name] for s, name in self.starts.items()}
        start[self.names["t"]] = self.declared.start
        return self._substitute(self.declared.definitions[definition], start, unfolded=True)

    def _check_constant(self, line: Defining) -> None:
        varying = {self.names[name] for name in ("t", *self.starts)}
        for name in line.mentions:
            if self.values[name].free_symbols & varying:
                start = self.declared.start
                raise EpisymError(
                    f"an initial value cannot use {name}, which varies in time",
                    f"Write {start if name == 't' else initial_name(name, start)} in its place.",
                    line.place_of(name),
                )

    def written(self, line: Flowing | Changing | Defining) -> sympy.Expr:
        return self._substitute(line, _meanings(line, self.names))

    def unfolded(self, line: Flowing | Changing | Defining) -> sympy.Expr:
        value = self._substitute(line, _meanings(line, self.values))
        parts, depth = self._size(value)
        if parts > MAX_PARTS or depth > MAX_DEPTH:
            raise EpisymError(
                "with its definitions written out, this formula is too large or nested too deeply",
                "Use fewer layers of definitions.",
                line.place,
            )
        # SymPy and our printers recurse through a formula, so a deep one needs a deeper stack.
        sys.setrecursionlimit(max(sys.getrecursionlimit(), FRAMES_PER_LEVEL * depth))
        return value

    def _substitute(
        self,
        line: Flowing | Changing | Defining,
        meanings: dict[sympy.Basic, sympy.Basic],
        unfolded: bool = False,
    ) -> sympy.Expr:
        try:
            return substitute(self.unfolded(line) if unfolded else line.value, meanings)
        except EpisymError as error:
            raise EpisymError(error.cause, error.hint, line.place) from None

    def _size(self, part: sympy.Basic) -> tuple[int, int]:
        if part not in self.sizes:
            inner = list(map(self._size, part.args))
            depth = max((depth for _, depth in inner), default=0)
            self.sizes[part] = 1 + sum(parts for parts, _ in inner), 1 + depth
        return self.sizes[part]


def _meanings(
    line: Flowing | Changing | Defining, values: dict[str, sympy.Expr]
) -> dict[sympy.Basic, sympy.Basic]:
    calls = line.value.atoms(sympy.core.function.AppliedUndef)
    names = {symbol for symbol in line.value.free_symbols | calls if symbol != TIME}
    return {TIME: values["t"]} | {part: values[part.name] for part in names}
