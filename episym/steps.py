"""The record that each method keeps while it works. Every printed derivation is made from it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Equation:
    """Two sides that SymPy must not simplify against each other.

    A side is a SymPy expression, relation, tuple or matrix. Without `left`, `right` stands alone.
    """

    left: Any
    right: Any
    relation: str = "="  # or one of ≠ < ≤ > ≥ ≈ ~ →


@dataclass(frozen=True)
class Step:
    """One sentence, and the equation that it leads to.

    `section` and `sentence` are episym's own words. All mathematics and every name of the user's
    goes in `terms`, which fill the slots {0}, {1}, ... of both, so that each format can set them
    in its own way. A term is a SymPy object, a list of them ("S, E and I") or plain text.
    """

    section: str  # neighbouring steps with the same section share a heading
    sentence: str
    terms: tuple[Any, ...] = ()
    equations: tuple[Equation, ...] = ()
    detail: bool = False  # left out of a brief derivation
