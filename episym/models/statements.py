"""What a model says, before it is checked. Text, SymPy and SBML are all read into this.

Expressions here are in plain symbols, without assumptions: `TIME`, `Symbol("beta")`,
`Symbol("I(0)")` for an initial value, and `Function("beta")(TIME)` for `beta(t)`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy

from episym.errors import EpisymError, Place
from episym.models.domain import Domain

MAX_STATES = 1000
TIME = sympy.Symbol("t")
_INITIAL = re.compile(r"(.+)\((-?\d+(?:[./]\d+)?)\)")


@dataclass(frozen=True, kw_only=True)
class Statement:
    place: Place
    # The names written in the statement, with their columns. SymPy forgets the k of 0*k.
    mentions: Mapping[str, int] = field(default_factory=dict)

    def place_of(self, name: str) -> Place:
        return self.place.at(self.mentions.get(name))


@dataclass(frozen=True)
class Flowing(Statement):
    """`2*A -> B : rate`"""

    sources: Mapping[str, sympy.Expr]
    targets: Mapping[str, sympy.Expr]
    value: sympy.Expr


@dataclass(frozen=True)
class Changing(Statement):
    """`I' = value`, or `I(t+1) = value`"""

    name: str
    value: sympy.Expr
    discrete: bool = False


@dataclass(frozen=True)
class Defining(Statement):
    """`C := value`, or `I(0) := value`"""

    name: str
    value: sympy.Expr


@dataclass(frozen=True)
class Defaulting(Statement):
    """`beta = 0.3`, or `I(0) = 10`"""

    name: str
    value: sympy.Expr


@dataclass(frozen=True)
class Bounding(Statement):
    """`0 <= alpha <= 1`. A side that is None is not spoken of."""

    name: str
    low: sympy.Expr | None = None
    high: sympy.Expr | None = None
    low_open: bool = False
    high_open: bool = False

    @classmethod
    def of(cls, name: str, domain: Domain, place: Place) -> "Bounding":
        high = domain.high if domain.high.is_finite else None
        return cls(name, domain.low, high, domain.low_open, domain.high_open, place=place)


def assignment(
    name: str, value: sympy.Expr, place: Place, mentions: Mapping[str, int]
) -> Statement:
    """Return what `name = value` says: a definition if the value holds a name, else a default."""
    kind = Defining if mentions else Defaulting
    return kind(name, value, place=place, mentions=mentions)


def check_state_count(count: int, place: Place) -> None:
    if count > MAX_STATES:
        cause = f"the model is past the limit of {MAX_STATES:,} states"
        raise EpisymError(cause, "Merge some of its compartments.", place)


def initial_name(state: str, start: sympy.Rational) -> str:
    """Return the name of an initial value: I(0), E(1), S(0.5)."""
    decimal = repr(float(start))
    exact = not start.is_Integer and split_initial(f"x({decimal})") == ("x", start)
    return f"{state}({decimal if exact else start})"


def split_initial(name: str) -> tuple[str, sympy.Rational] | None:
    """Return the state and the time in the name of an initial value, or None for another name."""
    match = _INITIAL.fullmatch(name)
    if not match or len(match[2]) > 2100 or re.search(r"/0+$", match[2]):
        return None
    return match[1], sympy.Rational(match[2])
