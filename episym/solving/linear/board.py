"""The blackboard of one linear block: its names, the divisors so far, and its steps."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import sympy

from episym.models.signs import is_positive
from episym.solving.linear.clock import Clock
from episym.solving.linear.modes import Mode, Modes, Pair, added, trimmed
from episym.solving.linear.tidying import MOST_LEAVES, factors, is_short, sides, size, tidy
from episym.solving.problem import Problem
from episym.solving.quantities import definitions_of
from episym.solving.roots import Root
from episym.steps import Equation, Step

AMPLITUDES = ("a", "b", "u", "w", "A", "B")
CONSTANTS = ("c", "C", "K", "kappa")
FREQUENCIES = ("omega", "Omega", "psi")
HELPING = ("h", "g", "w", "z", "eta")
MATRICES = ("A", "M", "J", "K")
PARTICULAR, HOMOGENEOUS = "_p", "_h"
SIGNED = 12  # symbols in an expression whose sign is worth a search
SHORT = 3  # symbols in an expression that needs no name


class Board:
    def __init__(self, problem: Problem) -> None:
        model = problem.model
        self.problem, self.model = problem, model
        self.quantities, self.probe = problem.quantities, problem.quantities.probe
        self.clock = Clock(model.t, problem.start, model.discrete)
        self.symbols = [model.symbols[name] for name in problem.rates]
        self.assumptions: dict[sympy.Basic, None] = {}
        self.steps: list[Step] = []
        self._told = len(self.quantities.values)

    def tell(
        self,
        sentence: str,
        *terms: Any,
        shown: Iterable[Equation] = (),
        result: Iterable[Equation] = (),
        detail: bool = False,
        defining: bool = True,
    ) -> None:
        """Record a step. Between `shown` and `result` it defines the quantities that are new."""
        count = len(self.quantities.values) - self._told if defining else 0
        fresh = list(islice(reversed(self.quantities.values.items()), count))[::-1]
        self._told += len(fresh)
        equations = (*shown, *definitions_of(fresh), *result)
        section = f"Solving for {{{len(terms)}}}"
        terms = (*terms, self.symbols)
        self.steps.append(Step(section, sentence, terms, equations, detail and not fresh))

    def in_time(self, suffix: str = "") -> list[sympy.Expr]:
        """Return the block's states as functions of time, for the left sides of steps."""
        return [sympy.Function(name + suffix)(self.clock.t) for name in self.problem.rates]

    def results(self, formulas: Iterable[sympy.Expr], suffix: str = "") -> list[Equation]:
        """Return the equations that give the block's states these formulas."""
        return list(map(Equation, self.in_time(suffix), formulas))

    def letter(self, *letters: str) -> sympy.Symbol:
        """Return a symbol for a step that means nothing else."""
        return sympy.Symbol(self.quantities.letter(letters))

    def include(self, steps: Iterable[Step], assumptions: Iterable[sympy.Basic]) -> None:
        """Take in another method's work, whose steps define its own quantities."""
        self.steps += steps
        self.assumptions |= dict.fromkeys(assumptions)
        self._told = len(self.quantities.values)

    def short(
        self, value: sympy.Expr, letters: Sequence[str] = HELPING, limit: int = SHORT, row: str = ""
    ) -> sympy.Expr:
        """Return the value if it is short, or else a name for it."""
        if value.is_Symbol or is_short(value, limit):
            return value
        real = {"real": True} if _is_real(value) else {}
        return self.quantities.numbered(letters, value, row, **real)

    def amplitude(self, state: str, value: Pair, limit: int = SHORT) -> Pair:
        """Name an amplitude after the place of its state in the model: a_21, a_22, ..."""
        states = self.model.states
        place = (*states, *self.model.definitions, state).index(state) + 1
        row = f"{place}{'_' * (len(states) > 9)}" if len(states) > 1 else ""
        named = Pair(value.re, -value.im).each(lambda v: self.short(v, AMPLITUDES, limit, row))
        return named.conjugate()  # so that it reads a·cos + b·sin

    def simplest(self, value: Pair, limit: int = MOST_LEAVES) -> Pair:
        """Return 0 for a part that is 0, and tidy one of up to `limit` symbols."""

        def simplest(part: sympy.Expr) -> sympy.Expr:
            if self.probe.is_zero(part):
                return sympy.S.Zero
            return tidy(part) if size(part, limit) <= limit else part

        return value.each(simplest)

    def quotient(self, value: sympy.Expr, divisor: sympy.Expr) -> sympy.Expr:
        """Return value/divisor, with a condition for each factor of the divisor that remains."""
        named = self.quantities.values
        for name in (factor for factor in sympy.Mul.make_args(value) if factor in named):
            # A named amplitude may hold the divisor as a factor, which then cancels.
            held = {divisor, -divisor}.intersection(sympy.Mul.make_args(named[name]))
            if held and not divisor.is_number:
                value = value.xreplace({name: named[name]})
        if -divisor in sympy.Mul.make_args(value):  # SymPy does not cancel a − b with b − a
            value, divisor = -value, -divisor
        inverse = _inverse(divisor)
        quotient = value * inverse
        for base in _below(inverse):
            if base in _below(quotient) or quotient.is_Add:
                self.assume_nonzero(base)
        return quotient

    def reciprocal(self, divisor: Pair) -> Pair:
        """Return 1/divisor, and note the condition that it exists."""
        if divisor.im == 0 or divisor.re == 0:
            part = divisor.re + divisor.im
            self.assume_nonzero(part)
            return Pair(_inverse(part)) if divisor.im == 0 else Pair(sympy.S.Zero, -_inverse(part))
        norm = divisor.re**2 + divisor.im**2
        if not norm.is_Add:
            self.assume_nonzero(norm)
        elif not (self._is_nonzero(divisor.re) or self._is_nonzero(divisor.im)):
            self.assumptions[sympy.Ne(norm, 0, evaluate=False)] = None
        return divisor.conjugate() * (1 / self.short(norm, limit=4))

    def assume_nonzero(self, value: sympy.Expr) -> None:
        """Note that the forms divide by `value`, as plainly as can be: k₁ ≠ k₂."""
        both = sides(value) if value.is_Add else ()
        if both and all(side.is_Symbol and side not in self.quantities.values for side in both):
            self._assume_different(*both)  # the commonest case by far, and quick
            return
        named = value.is_Add and not value.free_symbols.isdisjoint(self.quantities.values)
        for base, _ in [(value, 1)] if named else factors(value):
            if not self._is_nonzero(base):
                self._assume_different(*sides(base))

    def _assume_different(self, left: sympy.Expr, right: sympy.Expr) -> None:
        if left.is_number:
            left, right = right, left
        elif left.is_Symbol and right.is_Symbol:
            left, right = sorted([left, right], key=lambda s: (len(s.name), s.name))
        elif not right.is_number:
            left, right = sympy.ordered([left, right])
        self.assumptions[sympy.Ne(left, right, evaluate=False)] = None

    def _is_nonzero(self, value: sympy.Expr) -> bool:
        named = self.quantities.values
        plain = value.xreplace(named)
        if plain.is_number:
            return not self.probe.is_zero(value)
        if size(plain) > SIGNED or not plain.free_symbols.isdisjoint(named) or plain.has(Root):
            return bool(value.is_Symbol and value.is_nonzero)
        if value.is_nonzero or is_positive(
            plain if self.probe.value(value).real > 0 else -plain, self.model
        ):
            return True
        return all(
            base in self.quantities.divisors for base, _ in factors(plain) if not base.is_number
        )

    def key(self, mode: Mode) -> tuple[Any, ...]:
        """Return what is the same for modes with one eigenvalue, or with conjugate ones."""
        eigenvalue = self.clock.eigenvalue(mode)
        if eigenvalue.im == 0 or self.probe.is_zero(eigenvalue.im):
            return (self.probe.key(eigenvalue.re),)
        return self.probe.key(eigenvalue.re), self.probe.key(eigenvalue.im**2)

    def gathered(self, sums: Sequence[Sequence[Modes]], own: Iterable[Mode] = ()) -> list[Modes]:
        """Add up each list of sums, with one mode for each eigenvalue: its `own`, if it has one."""
        chosen = {self.key(mode): mode for mode in own}
        owned = set(chosen)
        for mode in dict.fromkeys(mode for parts in sums for modes in parts for mode in modes):
            first = chosen.setdefault(key := self.key(mode), mode)
            if len(key) == 1 and first.frequency != 0:  # cos(πt) is (−1)^t
                first = Mode(self.clock.eigenvalue(first).re, sympy.S.Zero, first.origin)
            elif first.frequency != 0 and not self.clock.discrete and key not in owned:
                first = first._replace(frequency=self.short(first.frequency, FREQUENCIES, limit=1))
            same = first.origin == mode.origin
            chosen[key] = first if same else first._replace(origin=self.clock.start)
        totals = []
        for parts in sums:
            found: dict[Mode, list[list[Pair]]] = {}
            for mode, amplitudes in (item for modes in parts for item in modes.items()):
                first = chosen[self.key(mode)]
                found.setdefault(first, []).append(self._converted(mode, amplitudes, first))
            totals.append(trimmed({mode: self._added(terms) for mode, terms in found.items()}))
        return totals

    def _converted(self, mode: Mode, amplitudes: list[Pair], to: Mode) -> list[Pair]:
        if mode == to:
            return amplitudes
        amplitudes = self.clock.moved(mode, amplitudes, to.origin)
        if to.frequency == 0:
            return [Pair(a.re) for a in amplitudes]
        if self.probe.is_zero(self.clock.eigenvalue(mode).im + self.clock.eigenvalue(to).im):
            return [a.conjugate() for a in amplitudes]
        return amplitudes

    def _added(self, terms: list[list[Pair]]) -> list[Pair]:
        return terms[0] if len(terms) == 1 else [self.simplest(a) for a in added(*terms)]


def column(values: Iterable[sympy.Expr]) -> sympy.ImmutableMatrix:
    return sympy.ImmutableMatrix(list(values))


def _inverse(value: sympy.Expr) -> sympy.Expr:
    """Return 1/value, as −1/(a + b) where the value is −a − b."""
    if value.is_Add and all(term.could_extract_minus_sign() for term in value.args):
        return -((-value) ** -1)
    return value**-1


def _below(value: sympy.Expr) -> list[sympy.Expr]:
    """Return the factors below the line, and those that may be: their exponent has no sign."""
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(value))
    return [base for base, exponent in powers if not exponent.is_positive and base != sympy.E]


def _is_real(part: sympy.Expr) -> bool:
    """Tell whether the value is real wherever it is defined."""
    if part.is_Pow and part.exp.is_Integer:
        return _is_real(part.base)
    if part.is_Add or part.is_Mul or part.func in (sympy.exp, sympy.sin, sympy.cos):
        return all(map(_is_real, part.args))
    return bool(part.is_real)
