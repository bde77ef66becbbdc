"""The small interface between `solve` and its methods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import sympy

from episym.models.model import Model
from episym.steps import Step


class Quantities:
    """The named quantities of one derivation, each defined once, in order."""

    def __init__(self, model: Model) -> None:
        self.values: dict[sympy.Symbol, sympy.Expr] = {}
        self._taken = {*model.symbols, *model.functions}

    def name(self, wanted: str, value: sympy.Expr, **assumptions: bool) -> sympy.Symbol:
        """Return a new symbol for `value`, called `wanted` or, if that is taken, much like it."""
        name, count = wanted, 1
        while name in self._taken:
            count += 1
            name = f"{wanted}_{count}"
        self._taken.add(name)
        symbol = sympy.Symbol(name, **assumptions)
        self.values[symbol] = value
        return symbol


@dataclass(frozen=True)
class Problem:
    """One block of states to solve, from `start` on."""

    model: Model  # for its symbols and domains
    rates: Mapping[str, sympy.Expr]  # of the block's states; they may read solved states
    initial: Mapping[str, sympy.Expr]  # the values at `start`
    start: sympy.Expr
    solved: Mapping[str, sympy.Expr]  # the forms of the earlier states
    quantities: Quantities


@dataclass(frozen=True)
class Solved:
    """A method's answer: see `Solution` for the meaning of each field."""

    method: str
    forms: Mapping[str, sympy.Expr]
    steps: tuple[Step, ...]
    assumptions: tuple[sympy.Basic, ...] = ()
    ends: Mapping[str, tuple[sympy.Expr, sympy.Basic]] = field(default_factory=dict)


# A method returns None for a block that is not of its kind.
Method = Callable[[Problem], Solved | None]
