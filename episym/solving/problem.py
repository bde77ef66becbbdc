"""The small interface between `solve` and its methods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import sympy

from episym.models.model import Model
from episym.solving.linear.modes import LinearBlock
from episym.solving.quantities import Quantities
from episym.steps import Step


@dataclass(frozen=True)
class Problem:
    """One block of states to solve, from `start` on."""

    model: Model  # for its symbols and domains
    rates: Mapping[str, sympy.Expr]  # of the block's states; they may read solved states
    initial: Mapping[str, sympy.Expr]  # the values at `start`
    start: sympy.Expr
    solved: Mapping[str, sympy.Expr]  # the forms of the earlier states
    quantities: Quantities
    # A sentence for each time that a limit has struck. Like the quantities, all parts share it.
    late: list[str] = field(default_factory=list)

    def with_solved(self, expression: sympy.Expr) -> sympy.Expr:
        """Put in the form of each solved state."""
        names = {symbol.name for symbol in expression.free_symbols} & self.solved.keys()
        return expression.xreplace({self.model.symbols[name]: self.solved[name] for name in names})


@dataclass(frozen=True)
class Solved:
    """A method's answer: see `Solution` for the meaning of each field."""

    method: str
    forms: Mapping[str, sympy.Expr]
    steps: tuple[Step, ...]
    assumptions: tuple[sympy.Basic, ...] = ()
    ends: Mapping[str, tuple[sympy.Expr, sympy.Basic]] = field(default_factory=dict)
    linear: LinearBlock | None = None


def change(state: str, model: Model) -> sympy.Expr:
    """Return the left side of a state's equation, for printing."""
    if model.discrete:
        return sympy.Function(state)(model.t + 1)
    return sympy.Derivative(model.symbols[state], model.t, evaluate=False)


class Declined(Exception):
    """The block is of a method's kind, which still has no formula for it. The text says why."""


# A method returns None for a block that is not of its kind.
Method = Callable[[Problem], Solved | None]
