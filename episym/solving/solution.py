"""What `solve` returns: the formulas, the quantities that they name, and the steps taken."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal

import sympy

from episym.by_name import FixedByName
from episym.errors import EpisymError, NoClosedForm, suggest
from episym.models.model import Model
from episym.solving import summary
from episym.solving.linear.modes import LinearBlock
from episym.solving.linear.spectrum import Spectrum
from episym.solving.real import RealPart, passes_through_complex_numbers
from episym.solving.where import Unfolding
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
    linear: tuple[LinearBlock, ...] = ()  # the blocks with constant coefficients
    late: tuple[str, ...] = ()  # a sentence for each method that ran out of time

    def unfold(self, expression: Any) -> Any:
        """Replace the named quantities by their values."""
        return self._unfolding(expression)

    @cached_property
    def _unfolding(self) -> Unfolding:
        return Unfolding(self.quantities)

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self.model, self.linear, self.quantities)

    def __getstate__(self) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def __getitem__(self, key: Any) -> sympy.Expr:
        name = self.model.name_of(key)
        if name not in self.kinds:
            raise EpisymError(f"{name} is not a state or a definition", suggest(name, self.kinds))
        if name not in self.forms:
            raise NoClosedForm(
                f"{name} has no closed form: {self.reasons[name]}",
                "episym.compile(solution) evaluates it all the same.",
            )
        formula = self.model.restore(self.unfold(self.forms[name]))
        if passes_through_complex_numbers(self.forms[name], self.quantities, self.model.t):
            return RealPart(formula)
        return formula

    def __contains__(self, key: Any) -> bool:
        return key in self.kinds

    def __iter__(self) -> Iterator[str]:
        return iter(self.kinds)

    @property
    def closed(self) -> bool:
        return all(kind == "closed" for kind in self.kinds.values())

    @cached_property
    def conditions(self) -> tuple[sympy.Basic, ...]:
        """What the formulas assume. Solve `model.subs(...)` for a point where one fails."""
        unfolded = (self.model.restore(self.unfold(one)) for one in self.assumptions)
        return tuple(dict.fromkeys(one for one in unfolded if one != sympy.true))

    @property
    def eigenvalues(self) -> tuple[sympy.Expr, ...]:
        """Those of the constant linear states that some equation reads, the dominant one first.

        Where the order depends on the values, it is the order at the defaults.
        """
        return tuple(map(self.model.restore, self._spectrum.eigenvalues))

    @property
    def eigenvectors(self) -> tuple[dict[str, sympy.Expr], ...]:
        """For each eigenvalue, state → component. The first that is not 0 is 1."""
        return tuple(
            FixedByName({state: self.model.restore(value) for state, value in vector.items()})
            for vector in self._spectrum.eigenvectors
        )

    @property
    def constants(self) -> tuple[sympy.Expr, ...]:
        """The cᵢ of the homogeneous part Σ cᵢ·vᵢ·e^(λᵢt), or of Σ cᵢ·vᵢ·λᵢ^t in discrete time."""
        return tuple(map(self.model.restore, self._spectrum.constants))

    def latex(self) -> str:
        """Return the named quantities, the formulas and the conditions as aligned equations."""
        return summary.latex(self)

    def _repr_latex_(self) -> str:
        return f"$${summary.latex(self, brief=True)}$$"

    def __repr__(self) -> str:
        return summary.text(self)
