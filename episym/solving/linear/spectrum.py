"""The eigenvalues, eigenvectors and constants of a model's whole constant linear core."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy

from episym.errors import EpisymError
from episym.models.model import Model
from episym.solving.linear.clock import Clock
from episym.solving.linear.elimination import eigenspace
from episym.solving.linear.modes import LinearBlock
from episym.solving.linear.tidying import size, tidy
from episym.solving.probe import Probe
from episym.solving.where import Unfolding

LONGEST_UNNAMED = 40


class Spectrum:
    """Everything here is unfolded, in the model's symbols, with the dominant mode first."""

    def __init__(
        self,
        model: Model,
        blocks: Sequence[LinearBlock],
        quantities: Mapping[sympy.Symbol, sympy.Expr],
    ) -> None:
        self._model, self._clock = model, Clock(model.t, model.start, model.discrete)
        read = {symbol.name for rate in model.rates.values() for symbol in rate.free_symbols}
        self._blocks = [block for block in blocks if not read.isdisjoint(block.rows)]
        self._quantities = dict(quantities)
        self._probe, self._unfold = Probe(model, self._quantities), Unfolding(self._quantities)

    @cached_property
    def eigenvalues(self) -> tuple[sympy.Expr, ...]:
        return tuple(self._unfold(value) for equal in self._distinct for value in equal)

    @cached_property
    def eigenvectors(self) -> tuple[dict[str, sympy.Expr], ...]:
        return tuple(
            {state: self._unfold(component) for state, component in vector.items()}
            for _, _, vector in self._basis
        )

    @cached_property
    def constants(self) -> tuple[sympy.Expr, ...]:
        # A vector is 1 in its first state and the others of its eigenvalue are 0 there.
        return tuple(self._unfold(self._amplitude(first, value)) for value, first, _ in self._basis)

    @cached_property
    def _distinct(self) -> list[list[sympy.Expr]]:
        """The eigenvalues, with equal ones together."""
        groups: dict[Any, list[sympy.Expr]] = {}
        for block in self._blocks:
            for pair in map(self._clock.eigenvalue, block.eigenvalues):
                for value in dict.fromkeys([pair.number(), pair.conjugate().number()]):
                    groups.setdefault(self._probe.key(value), []).append(value)
        # An order that holds for all values holds at any. Where none does, the defaults decide.
        defaults = {self._model.symbols[name]: x for name, x in self._model.defaults.items()}
        probes = Probe(self._model, self._quantities, defaults), self._probe

        def dominance(equal: list[sympy.Expr]) -> list[float]:
            values = [complex(probe.value(equal[0])) for probe in probes]
            return [abs(z) if self._model.discrete else z.real for z in values]

        return sorted(groups.values(), key=dominance, reverse=True)

    @cached_property
    def _basis(self) -> list[tuple[sympy.Expr, str, dict[str, sympy.Expr]]]:
        found = {state: row for block in self._blocks for state, row in block.rows.items()}
        rows = {state: found[state] for state in self._model.states if state in found}
        basis = []
        for equal in self._distinct:
            vectors = eigenspace(rows, equal[0], self._probe, self._kept)
            if len(vectors) < len(equal):
                shown = self._model.notation.text(equal[0])
                raise EpisymError(
                    f"the matrix is defective: its eigenvalue {shown} "
                    f"occurs {len(equal)} times but has only {len(vectors)} independent "
                    f"eigenvector{'s' * (len(vectors) != 1)}",
                    "So no sum of constants times eigenvectors gives the solution. "
                    "solution[name] has it, with powers of t.",
                )
            basis += [(equal[0], first, vector) for first, vector in vectors.items()]
        return basis

    def _kept(self, value: sympy.Expr) -> sympy.Expr:
        if size(value) <= LONGEST_UNNAMED:
            return tidy(value) if value.is_Add or value.is_number else value
        symbol = sympy.Dummy(f"v_{len(self._quantities)}")
        self._quantities[symbol] = value
        return symbol

    def _amplitude(self, state: str, eigenvalue: sympy.Expr) -> sympy.Expr:
        """Return the coefficient of e^(λt), or of λ^t, in a state's formula."""
        modes = next(block.modes[state] for block in self._blocks if state in block.modes)
        for mode, amplitudes in modes.items():
            pair, amplitude = self._clock.eigenvalue(mode), amplitudes[0]
            share = sympy.S.One if pair.im == 0 else sympy.S.Half
            for root, weight in ((pair, amplitude), (pair.conjugate(), amplitude.conjugate())):
                if self._probe.key(root.number()) == self._probe.key(eigenvalue):
                    return share * weight.number() * self._shift(eigenvalue, mode.origin)
        return sympy.S.Zero

    def _shift(self, eigenvalue: sympy.Expr, origin: sympy.Expr) -> sympy.Expr:
        if not self._model.discrete:
            return sympy.exp(-eigenvalue * origin)
        return eigenvalue**-origin if eigenvalue != 0 else sympy.S.One
