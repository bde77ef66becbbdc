"""Hypothesis strategies, for testing your own code against models and their closed forms.

@given(testing.values(model), testing.times(model))
def test_nobody_is_lost(values, t): ...
"""

from collections.abc import Callable, Iterator
from itertools import count, permutations
from random import Random
from typing import TYPE_CHECKING, Any

from episym.errors import EpisymError, require, suggest
from episym.models.domain import Domain
from episym.models.loading import parse
from episym.models.model import Model

if TYPE_CHECKING:
    from hypothesis import strategies as st
else:
    st = require("hypothesis.strategies", "testing", "episym.testing")

__all__ = ["models", "times", "values"]

STATES = ("S", "E", "I", "R", "D", "V", "Q", "H")
# In these, k stands for a new parameter each time that it is written, and x for the state.
FORCING = ("k", "k*t", "k*exp(-k*t)", "k*(1 + sin(k*t))", "k*t*exp(-t)", "k + k*cos(t)")
VARYING = ("k*exp(-k*t)", "k*t", "k/(1 + t)", "k*(1 + cos(k*t)/2)", "k + k*t", "k*t^2", "f(t)")
SWITCHED = (
    "if(t < k, k, k)",
    "if(t < 2, k, 0)",
    "if(t < 1, k, if(t < 3, k, k))",
    "if(t > k, k, 0)",
    "if(k > 1/2, k, 0)",
)
NONLINEAR = (
    "k*x*(1 - x/k)",
    "k*x - k*x^2",
    "-k*x*log(x/k)",
    "k*x*(1 - (x/k)^k)",
    "k*x - k*x^3",
    "k - k*x^2",
    "k + k*x - k*x^2",
    "k*sqrt(x)",
    "-k*sqrt(x)",
    "k*x^2",
    "k*x^(2/3) - k*x",
    "-k*x/(k + x)",
    "k*exp(-x)",
    "k*exp(-k*t)*x*(1 - x/k)",
)
CONSERVED = (
    "S -> I : k*S*I",
    "S -> I : k*S*I/N\nI -> S : k*I\nS(0) := N - I(0)",
    "S -> I : k*S*I/(S + I)\nI -> S : k*I",
    "-> S : mu*N\nS -> I : k*S*I/N\nI -> S : k*I\nS -> : mu*S\nI -> : mu*I",
    "S -> I : k*S*I/(S + I)\nI -> R : k*I",
    "S + E -> I : k*S*E",
    "S + E -> I : k*S*E\nI -> S + E : k*I",
    "2*S -> I : k*S^2",
)


def values(model: Model, spread: float = 10) -> "st.SearchStrategy[dict[str, float]]":
    """Draw a value for each parameter and free initial value, inside its domain.

    A value lies within a factor `spread` of its default, or of 1, or else on an end of its domain.
    """
    if not isinstance(model, Model):
        raise EpisymError(f"values takes a model, not {type(model).__name__}", "Load one first.")
    if not spread > 1:
        raise EpisymError(f"spread is {spread}", "Give a factor above 1.")
    centres = {name: abs(float(model.defaults.get(name, 0))) or 1 for name in model.inputs}
    return st.fixed_dictionaries(
        {name: _value(model.domains[name], centre, spread) for name, centre in centres.items()}
    )


def times(model: Model, span: float = 10) -> "st.SearchStrategy[list[float]]":
    """Draw a few rising times within `span` of the model's start: whole steps in discrete time."""
    elapsed = st.integers(0, int(span)) if model.discrete else st.floats(0, span)
    later = elapsed.map(lambda x: float(model.start) + x)
    return st.lists(later, min_size=1, max_size=6, unique=True).map(sorted)


def models(*kinds: str, max_states: int = 4) -> "st.SearchStrategy[Model]":
    """Draw models of these kinds, or of any. Each parameter is a symbol with a default.

    The kinds are "linear" (a flow network), "forced", "varying", "switched", "nonlinear" (one
    equation), "conserved", "discrete" and "mixed". Only "mixed" may have numeric states.
    """
    for kind in kinds:
        if kind not in _KINDS:
            raise EpisymError(
                f"there is no kind of model called {kind}", suggest(str(kind), _KINDS)
            )
    if not 1 <= max_states <= len(STATES):
        raise EpisymError(f"max_states is {max_states}", f"Choose from 1 to {len(STATES)}.")

    @st.composite
    def model(draw: st.DrawFn) -> Model:
        sketch = _Sketch(draw, STATES[: draw(st.integers(1, max_states))])
        _KINDS[draw(st.sampled_from(kinds or list(_KINDS)))](sketch)
        return sketch.model()

    return model()


def _value(domain: Domain, centre: float, spread: float) -> "st.SearchStrategy[float]":
    low, high = float(domain.low), float(domain.high)
    sides = [(centre / spread, centre * spread), (-centre * spread, -centre / spread)]
    ranges = [(max(a, low), min(b, high)) for a, b in sides if max(a, low) < min(b, high)]
    if not ranges:
        width = spread * max(1, min(abs(low), abs(high)))
        ranges = [(low, min(high, low + width)) if low >= 0 else (max(low, high - width), high)]
    inside = [st.floats(a, b) for a, b in ranges]
    return st.one_of(*inside * 4, st.sampled_from([low, high, 0.0])).filter(domain.holds)


class _Sketch:
    """A model file in the making."""

    def __init__(self, draw: "st.DrawFn", states: tuple[str, ...]) -> None:
        self.draw, self.states = draw, states
        self.lines: list[str] = []
        self._numbers: Iterator[int] = count(1)
        self._parameters: list[str] = []

    def one_of(self, choices: Any) -> Any:
        return self.draw(st.sampled_from(choices))

    def rate(self, pattern: str = "k", state: str = "") -> str:
        """Return the pattern with a new parameter for each k."""
        first, *pieces = pattern.replace("exp", "\0").replace("x", state).split("k")
        names = [f"k{next(self._numbers)}" for _ in pieces]
        self._parameters += names
        return (first + "".join(map(str.__add__, names, pieces))).replace("\0", "exp")

    def constant(self) -> str:
        """Return a new parameter, an old one or a number. The last two make eigenvalues equal."""
        choice = self.one_of(["k", "k", "k", *self._parameters[-2:], "1"])
        return self.rate() if choice == "k" else choice

    def network(self, cycles: bool = True) -> None:
        """Add first-order flows that reach every state."""
        pairs = [(self.one_of(self.states[:k]), x) for k, x in enumerate(self.states) if k]
        more = [(x, "") for x in self.states] + list(permutations(self.states, 2)) * cycles
        pairs += self.draw(st.lists(st.sampled_from(more), min_size=not pairs, max_size=3))
        self.lines += [f"{a} -> {b} : {self.constant()}*{a}" for a, b in dict.fromkeys(pairs)]

    def model(self) -> Model:
        bare = parse("\n".join(self.lines))
        # One draw for them all, so that Hypothesis spends its examples on the structure.
        random = Random(self.draw(st.integers(0, 999)))
        sizes = {name: random.randint(1, 20) + 20 * (name == "N") for name in bare.inputs}
        defaults = [f"{name} = {size}/10" for name, size in sizes.items()]
        return parse("\n".join([*self.lines, *defaults]))


def _forced(sketch: _Sketch) -> None:
    sketch.network()
    sketch.lines.append(
        f"-> {sketch.one_of(sketch.states)} : {sketch.rate(sketch.one_of(FORCING))}"
    )


def _varying(sketch: _Sketch, rates: tuple[str, ...] = VARYING) -> None:
    sketch.states = sketch.states[:3]
    sketch.network(cycles=False)
    x = sketch.one_of(sketch.states)
    flow = sketch.one_of([f"-> {x} : ({{}})*{x}", f"{x} -> : ({{}})*{x}", f"-> {x} : {{}}"])
    sketch.lines.append(flow.format(sketch.rate(sketch.one_of(rates))))


def _nonlinear(sketch: _Sketch) -> None:
    sketch.lines.append(f"P' = {sketch.rate(sketch.one_of(NONLINEAR), 'P')}")


def _conserved(sketch: _Sketch) -> None:
    sketch.lines.append(sketch.rate(sketch.one_of(CONSERVED)))


def _discrete(sketch: _Sketch) -> None:
    for x in sketch.states[:3]:
        read = st.lists(st.sampled_from(sketch.states[:3]), min_size=1, max_size=2, unique=True)
        terms = [f"{sketch.constant()}*{y}" for y in sketch.draw(read)]
        forcing = sketch.rate(sketch.one_of(["0", "0", "k", "k*t", "k^t"]))
        sketch.lines.append(f"{x}(t+1) = {sketch.one_of([' + ', ' - ']).join(terms)} + {forcing}")


def _mixed(sketch: _Sketch) -> None:
    sketch.network()
    for _ in range(sketch.draw(st.integers(1, 2))):
        a, b = sketch.one_of(sketch.states), sketch.one_of(sketch.states)
        varying = sketch.one_of(FORCING + VARYING + SWITCHED)
        flows = [f"-> {a} : {varying}", f"{a} -> : ({varying})*{a}", f"{a} -> : k*{a}*{b}"]
        sketch.lines.append(sketch.rate(sketch.one_of(flows)))
    if sketch.draw(st.booleans()):
        _nonlinear(sketch)
        sketch.lines.append(sketch.rate(f"-> {sketch.one_of(sketch.states)} : k*P"))


_KINDS: dict[str, Callable[[_Sketch], None]] = {
    "linear": _Sketch.network,
    "forced": _forced,
    "varying": _varying,
    "switched": lambda sketch: _varying(sketch, SWITCHED),
    "nonlinear": _nonlinear,
    "conserved": _conserved,
    "discrete": _discrete,
    "mixed": _mixed,
}
