"""The times at which the rates switch, in order, and the form of the rates between them."""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import sympy
from sympy.core.relational import Relational

from episym.solving.integrals.terms import line
from episym.solving.linear.tidying import sides, tidy
from episym.solving.working import Unsolved, Working

MOST_SWITCHES = 100
_TESTS = (Relational, sympy.Min, sympy.Max, sympy.Abs, sympy.sign, sympy.Heaviside)


class Period(NamedTuple):
    start: sympy.Expr
    rates: Mapping[str, sympy.Expr]


def timetable(working: Working) -> list[Period]:
    """Walk forward from the start. Where the order of two times is open, assume one and say so."""
    rates, t = working.problem.rates, working.t
    if not any(part.has(t) for rate in rates.values() for part in rate.atoms(*_TESTS)):
        raise Unsolved
    periods: list[Period] = []
    moment = _Moment(working)
    waiting: list[sympy.Expr] = []
    for _ in range(MOST_SWITCHES):
        moment.coming = []
        now = {name: moment.resolve(rate) for name, rate in rates.items()}
        if not periods or now != periods[-1].rates:
            periods.append(Period(moment.time, now))
        # A time that is still to come is put in its order later; one that is no longer tested, now.
        for time in waiting:
            if time not in moment.coming:
                moment.assume_order(moment.time, time)
        if not moment.coming:
            return periods
        following = reduce(lambda a, b: a if moment.precedes(a, b) else b, moment.coming)
        waiting = [time for time in moment.coming if time != following]
        moment.assume_order(moment.time, following)
        moment.advance(following)
    raise Unsolved


class _Moment:
    """The instant just after `time`."""

    def __init__(self, working: Working) -> None:
        self.working = working
        self.time = working.start
        self.past = {self.time}
        self.coming: list[sympy.Expr] = []

    def advance(self, time: sympy.Expr) -> None:
        self.time = time
        self.past.add(time)

    def resolve(self, rate: sympy.Expr) -> sympy.Expr:
        """Choose a branch of each test that is linear in time, the innermost first."""
        t = self.working.t
        return rate.replace(lambda e: isinstance(e, _TESTS) and e.has(t), self._choose)

    def precedes(self, first: sympy.Expr, second: sympy.Expr) -> bool:
        """Order two times by their domains, or else by their defaults, or else by their names."""
        for verdict, gap in ((True, second - first), (False, first - second)):
            if self.working.nonnegative(tidy(gap)):
                return verdict
        by_default = self.working.holds_at_defaults(first <= second)
        if by_default is not None:
            return by_default
        return _place(first, self.working) <= _place(second, self.working)

    def assume_order(self, first: sympy.Expr, second: sympy.Expr) -> None:
        if not self.working.nonnegative(gap := tidy(second - first)):
            later, earlier = sides(gap) if gap.is_Add else (second, first)
            self.working.assume(earlier <= later)

    def _choose(self, test: sympy.Basic) -> sympy.Basic:
        if isinstance(test, sympy.Min | sympy.Max):
            return reduce(lambda a, b: self._extreme(test.func, a, b), test.args)
        is_relation = isinstance(test, Relational)
        sign = self._sign(test.lhs - test.rhs if is_relation else test.args[0])
        if sign is None:
            return test
        if is_relation:
            return test.func(sign, 0)
        return sign * test.args[0] if isinstance(test, sympy.Abs) else test.func(sign)

    def _extreme(self, extreme: type, a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        sign = self._sign(a - b)
        if sign is None:
            return extreme(a, b)
        return a if (sign > 0) == (extreme is sympy.Max) else b

    def _sign(self, difference: sympy.Expr) -> int | None:
        """Return the sign that a line in time has now, or None for any other expression."""
        working = self.working
        states = [working.model.symbols[name] for name in working.model.states]
        linear = None if difference.has(*states) else line(difference, working.t)
        if not linear or linear[0] == 0:
            return None
        slope, crossing = linear[0], tidy(-linear[1] / linear[0])
        rising = (
            not working.nonpositive(slope) and working.holds_at_defaults(slope >= 0) is not False
        )
        working.assume_positive(slope if rising else -slope)
        return 1 if self._has_passed(crossing) == rising else -1

    def _has_passed(self, time: sympy.Expr) -> bool:
        if time in self.past:
            return True
        shown = any(self.working.nonnegative(tidy(earlier - time)) for earlier in self.past)
        if shown or self.working.holds_at_defaults(time < self.time):
            if not shown:
                self.assume_order(time, self.time)
            self.past.add(time)
            return True
        if time not in self.coming:
            self.coming.append(time)
        return False


def _place(time: sympy.Expr, working: Working) -> list[int]:
    """Rank a time by how late the model first names its parts: t₁ before t₂ before t₂ + d."""
    inputs = [working.model.symbols[name] for name in working.model.inputs]
    return sorted((k for k, symbol in enumerate(inputs) if time.has(symbol)), reverse=True)
