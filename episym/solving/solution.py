"""What `solve` returns: the formulas, the quantities that they name, and the steps taken."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import sympy

from episym.errors import EpisymError, NoClosedForm, suggest
from episym.models.model import Model
from episym.steps import Step

Kind = Literal["closed", "quadrature", "numeric"]


@dataclass(frozen=True)
class Block:
    """States that were solved together, and by which method."""

    states: tuple[str, ...]
    method: str  # "linear", "integrating factor", "Bernoulli", ..., "numeric"


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The closed forms of a model, and the reason wherever there is none.

    The fields hold formulas as they are printed: in the model's symbols and in named quantities.
    `solution[name]` and the properties give them unfolded, in the user's own symbols.
    """

    model: Model
    # State or definition → formula in t, inputs, arbitrary functions and named quantities.
    # A state's formula never holds another state. Numeric ones are absent.
    forms: Mapping[str, sympy.Expr]
    # Named quantity → its value, which may use earlier ones but never t.
    quantities: Mapping[sympy.Symbol, sympy.Expr]
    kinds: Mapping[str, Kind]  # for every state and definition
    reasons: Mapping[str, str]  # why, for each that is not closed
    blocks: tuple[Block, ...]  # in the order of solving
    # What the forms assume of the inputs, such as Ne(λ₁, λ₂): relations without t.
    assumptions: tuple[sympy.Basic, ...] = ()
    # State → the time at which it ceases to exist (a blow-up), and the condition that it does.
    ends: Mapping[str, tuple[sympy.Expr, sympy.Basic]] = field(default_factory=dict)
    steps: tuple[Step, ...] = ()

    def unfold(self, expression: Any) -> Any:
        """Replace the named quantities by their values."""
        return expression.xreplace(self._unfolded)

    @cached_property
    def _unfolded(self) -> dict[sympy.Symbol, sympy.Expr]:
        values: dict[sympy.Symbol, sympy.Expr] = {}
        for symbol, value in self.quantities.items():
            values[symbol] = value.xreplace(values)
        return values

    def __getitem__(self, key: Any) -> sympy.Expr:
        name = self.model.name_of(key)
        if name not in self.kinds:
            raise EpisymError(f"{name} is not a state or a definition", suggest(name, self.kinds))
        if name not in self.forms:
            raise NoClosedForm(
                f"{name} has no closed form: {self.reasons[name]}",
                "episym.compile(solution) evaluates it all the same.",
            )
        return self.model.restore(self.unfold(self.forms[name]))

    def __iter__(self) -> Iterator[str]:
        return iter(self.kinds)

    @property
    def closed(self) -> bool:
        return all(kind == "closed" for kind in self.kinds.values())

    @property
    def conditions(self) -> tuple[sympy.Basic, ...]:
        return tuple(self.model.restore(self.unfold(c)) for c in self.assumptions)
