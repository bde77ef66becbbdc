"""The checked content of a model: all that the solver, the evaluators and the reports read."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from episym.models.domain import Domain


@dataclass(frozen=True)
class Flow:
    """One kind of event: at `rate`, it takes `sources` away and adds `targets`."""

    sources: Mapping[str, sympy.Expr]  # state → how many, a positive number
    targets: Mapping[str, sympy.Expr]
    rate: sympy.Expr  # with the definitions unfolded
    written: sympy.Expr  # with the definitions by name

    def change(self, state: str) -> sympy.Expr:
        return self.targets.get(state, sympy.S.Zero) - self.sources.get(state, sympy.S.Zero)


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """Every expression here is exact and in the symbols of `symbols`.

    Time, states and definitions are real symbols. A parameter or initial value carries the sign
    of its domain. Mappings keep the order in which the user wrote the names.
    """

    t: sympy.Symbol
    start: sympy.Rational
    discrete: bool
    states: tuple[str, ...]
    # Every name: t, states, definitions, parameters, and initial values such as "I(0)".
    symbols: Mapping[str, sympy.Symbol]
    # State → dX/dt, or X(t+1) in discrete time, in t, states, parameters, free initial values
    # and arbitrary functions.
    rates: Mapping[str, sympy.Expr]
    flows: tuple[Flow, ...]
    # Name → value, in the same terms as a rate.
    definitions: Mapping[str, sympy.Expr]
    # State → its value at the start: its own symbol where that is free, or else what := fixes.
    initial: Mapping[str, sympy.Expr]
    # State, definition or fixed initial value → its right side with the definitions by name.
    written: Mapping[str, sympy.Expr]
    parameters: tuple[str, ...]
    # All that takes a number at evaluation: the parameters, then the free initial values.
    inputs: tuple[str, ...]
    # Arbitrary functions of time: "beta" → beta(t).
    functions: Mapping[str, sympy.Expr]
    defaults: Mapping[str, sympy.Expr]  # exact numbers, for some of the inputs
    domains: Mapping[str, Domain]  # for all of the inputs
