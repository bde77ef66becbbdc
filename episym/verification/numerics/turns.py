"""The times at which formulas switch or step, however late, and how far they jump there."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice, pairwise

import sympy

from episym.verification.formulas import Formulas
from episym.verification.identities import Identity
from episym.verification.numerics.edges import edges_in
from episym.verification.numerics.precise import Number, Precise, Undefined
from episym.verification.numerics.samples import exact

DECADES = [Fraction(10) ** k for k in range(-12, 31)]  # of the time since the start
HALVINGS = 84  # of a decade, which leaves 1e-24 of it
BESIDE = Fraction(1, 10**20)
MOST_TURNS = 3  # of one condition or step
_STEPS = (sympy.floor, sympy.ceiling, sympy.sign, sympy.Heaviside)


class Turns:
    """Times here count from the start."""

    def __init__(self, formulas: Formulas, expressions: Sequence[sympy.Expr]) -> None:
        self._formulas, self._start = formulas, exact(formulas.model.start)
        edges = [edge for edge in edges_in(formulas, expressions) if edge.has(formulas.model.t)]
        steps = self._in_time(_with_floors(sympy.Tuple(*expressions)), sympy.floor, sympy.ceiling)
        self._stairs = [*(sympy.sign(edge, evaluate=False) for edge in edges), *steps]

    def times(self, precise: Precise) -> list[Fraction]:
        found: set[Fraction] = set()
        for stair in self._stairs:

            def height(elapsed: Fraction, stair: sympy.Expr = stair) -> Number:
                return precise.value(stair, precise.at(self._start + elapsed))

            # An integral costs as much as it is long.
            decades = [x for x in DECADES if x <= 100 or not stair.has(sympy.Integral)]
            with suppress(Undefined):
                found.update(islice(_changes(height, decades), MOST_TURNS))
        return sorted(found)

    def jumps(self, precise: Precise, turn: Fraction) -> Iterator[Identity]:
        """Yield that each state's two pieces do not differ, with what they share taken out.

        That shows a jump of 1 in a formula that has grown to 1e4000.
        """
        scopes = [precise.at(self._start + turn * (1 + side * BESIDE)) for side in (-1, 1)]
        for x, form in self._formulas.states.items():
            form = _with_floors(form)
            parts = self._in_time(form, sympy.Rel, *_STEPS)
            before, after = (
                form.xreplace({part: _exactly(precise.value(part, scope)) for part in parts})
                for scope in scopes
            )
            if before != after and (jump := after - before).free_symbols <= self._formulas.given:
                yield Identity(x.name, "jump", jump, sympy.S.Zero, self._formulas.model.start)

    def _in_time(self, expression: sympy.Basic, *kinds: type) -> list[sympy.Basic]:
        t, given = self._formulas.model.t, self._formulas.given
        parts = sympy.ordered(expression.atoms(*kinds))
        return [part for part in parts if part.has(t) and part.free_symbols <= given]


def _changes(height: Callable[[Fraction], Number], grid: list[Fraction]) -> Iterator[Fraction]:
    """Yield the places at which a stepped function changes, by bisection."""
    for low, end in pairwise(grid):
        while (level := height(low)) != height(high := end) and low < end:
            for _ in range(HALVINGS):
                middle = (low + high) / 2
                low, high = (middle, high) if height(middle) == level else (low, middle)
            yield high
            low = high * (1 + BESIDE)


def _with_floors(expression: sympy.Basic) -> sympy.Basic:
    return expression.replace(sympy.Mod, lambda a, b: a - b * sympy.floor(a / b))


def _exactly(value: Number) -> sympy.Basic:
    if isinstance(value, bool):
        return sympy.true if value else sympy.false
    if value.imag:
        raise Undefined
    return sympy.Integer(int(value.real))
