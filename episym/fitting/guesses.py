"""Starting values drawn from the sizes of the data and the structure of the model."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import sympy

from episym.fitting.balance import Balance
from episym.fitting.observations import Observations
from episym.fitting.quantity import quantity
from episym.models.model import Model

DECADE = np.log(10)


class Guesses:
    """Draws sets of values for the free names, spread over all that the data make plausible."""

    def __init__(
        self, model: Model, data: Observations, free: Sequence[str], held: Mapping[str, object]
    ) -> None:
        self._model, self._data, self._free = model, data, tuple(free)
        self._held = {
            model.symbols[name]: value for name, value in held.items() if isinstance(value, float)
        }
        self._span = max(data.times[-1] - float(model.start), data.step)
        self._quantities = {name: quantity(model, name) for name in data.series}
        # The largest size that each series shows, and for an observed state also the first.
        self._largest: dict[str, float] = {}
        self._seen: dict[str | None, tuple[float, float]] = {}
        for name, measured in self._quantities.items():
            values = data.series[name]
            sizes = np.abs(values[np.isfinite(values) & (values != 0)])
            sizes = sizes if len(sizes) else np.ones(1)
            largest = sizes.sum() if measured.increase else sizes.max()
            self._largest[name] = largest
            self._seen[measured.output] = (sizes[0], largest)
        needed = {need for measured in self._quantities.values() for need in measured.needs}
        self._states = [state for state in model.states if state in needed]

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Return `count` rows of values inside the domains."""
        model = self._model
        sizes, logarithms = self._state_sizes(count, random)
        parameters = [model.symbols[name] for name in self._free if name in model.parameters]
        known = {symbol: np.log(abs(value) or 1) for symbol, value in self._held.items()}
        known |= {model.symbols[state]: size for state, size in sizes.items()} | logarithms
        known[model.t] = np.log(self._span) + DECADE * random.uniform(-1.3, 0.2, count)
        balance = Balance(parameters, known, count)

        for term, states in self._terms().items():
            # The smallest state that a flow changes is the one that feels it first.
            size = np.min([sizes[state] for state in states], axis=0)
            turnovers = DECADE * random.uniform(-0.5, 2.2, count) - np.log(self._span)
            balance.require(
                term, size + (np.minimum(turnovers, 0) if model.discrete else turnovers)
            )
        for state in self._states:
            # In S(0) := N - I(0) the size is that of N.
            start = model.initial[state].xreplace(dict.fromkeys(logarithms, sympy.S.Zero))
            balance.require(start, sizes[state])
        for name, measured in self._quantities.items():
            balance.require(measured.expression, np.log(self._largest[name]))
        # Terms are only roughly alike: some draws stray little from the balance, and some far.
        stray = random.uniform(0, 1.5, (count, 1)) * random.standard_normal(
            (count, len(parameters))
        )
        logarithms |= dict(zip(parameters, (balance.solve() + stray).T, strict=True))
        sized = {name: logarithms[model.symbols[name]].clip(-200, 200) for name in self._free}
        return np.column_stack([self._place(n, np.exp(size), random) for n, size in sized.items()])

    def _state_sizes(
        self, count: int, random: np.random.Generator
    ) -> tuple[dict[str, np.ndarray], dict[sympy.Symbol, np.ndarray]]:
        """Return the logarithms of each state's size, and of each free initial value."""
        model, data = self._model, np.log(max(self._largest.values()))
        free = {model.symbols[name] for name in self._free if name not in model.parameters}
        sizes, initial = {}, {}
        for state in self._states:
            start = model.initial[state]
            # What is not observed may be a pool far larger than the outbreak, or a small seed.
            pool = data + DECADE * 4 * random.random(count) ** 3
            seed = data - DECADE * random.uniform(0, 5, count)
            if state in self._seen:
                first, largest = np.log(self._seen[state])
                value = first + DECADE * (0.2 - 4 * random.random(count) ** 3)
                size = np.full(count, largest)
            else:
                value = np.where(random.random(count) < self._chance_of_pool(state), pool, seed)
                size = np.maximum(value, data) if start in free else self._fixed_size(start, pool)
            sizes[state] = size
            if start in free:
                initial[start] = value
        largest = np.max(list(sizes.values()), axis=0, initial=data)
        for state in filter(self._is_scaled, self._states):
            sizes[state] = sizes[state] + random.random(count) * (largest - sizes[state])
        for symbol in sorted(free - initial.keys(), key=str):
            initial[symbol] = data - DECADE * random.uniform(0, 5, count)
        return sizes, initial

    def _is_scaled(self, state: str) -> bool:
        """Tell whether the data hide a state's size behind a free factor, as in rho*I or B/V."""
        symbols = self._model.symbols
        return state not in self._seen and any(
            seen.expression.has(symbols[state])
            and seen.expression.has(*map(symbols.get, self._free))
            for seen in self._quantities.values()
        )

    def _chance_of_pool(self, state: str) -> float:
        """Return how often a state starts large: mostly, if no other state feeds it."""
        model = self._model
        others = {model.symbols[other] for other in model.states if other != state}
        inflows = [term for term in self._changes(state) if not term.could_extract_minus_sign()]
        return 0.1 if any(term.free_symbols & others for term in inflows) else 0.7

    def _fixed_size(self, start: sympy.Expr, pool: np.ndarray) -> np.ndarray:
        unknown = {symbol for symbol in start.free_symbols if symbol not in self._held}
        if any(self._model.name_of(symbol) in self._model.parameters for symbol in unknown):
            return pool
        value = start.xreplace({s: sympy.Float(self._held.get(s, 0)) for s in start.free_symbols})
        size = float(abs(value)) if value.is_number and value.is_finite else 0
        return np.full(len(pool), np.log(max(size, *self._largest.values())))

    def _changes(self, state: str) -> tuple[sympy.Expr, ...]:
        rate = self._model.rates[state]
        return sympy.Add.make_args(
            rate - self._model.symbols[state] if self._model.discrete else rate
        )

    def _terms(self) -> dict[sympy.Expr, list[str]]:
        """Return each term of the equations, without its sign, and the states that it changes."""
        terms: dict[sympy.Expr, list[str]] = {}
        for state in self._states:
            for term in self._changes(state):
                terms.setdefault(-term if term.could_extract_minus_sign() else term, []).append(
                    state
                )
        return terms

    def _place(self, name: str, size: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Return values of about the given sizes that lie in a name's domain."""
        model, count = self._model, len(size)
        domain = model.domains[name]
        low, high = float(domain.low), float(domain.high)
        if name in moments(model):
            values = random.uniform(self._data.times[0], self._data.times[-1], count)
        else:
            values = size * random.choice([-1, 1], count) if low < 0 else size
        if np.isfinite(high - low):
            inside = random.uniform(low, high, count)
        else:
            inside = low + size if np.isfinite(low) else high - size
        return np.where((values > low) & (values < high), values, inside)


@lru_cache(maxsize=32)
def moments(model: Model) -> set[str]:
    """Return the parameters that are moments in time: those that t is compared with or less."""
    found = set()
    for expression in (*model.rates.values(), *model.definitions.values()):
        for node in expression.atoms(sympy.Add, sympy.core.relational.Relational):
            difference = node.lhs - node.rhs if node.is_Relational else node
            terms = difference.as_coefficients_dict()
            if slope := terms.get(model.t):
                found |= {term for term, factor in terms.items() if factor == -slope}
    return {name for name in model.parameters if model.symbols[name] in found}
