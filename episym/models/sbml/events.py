"""Events at fixed times that set parameters, as switches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy
from sympy.logic.boolalg import Boolean

from episym.errors import EpisymError
from episym.models.arithmetic import substitute
from episym.models.statements import TIME


@dataclass(frozen=True, eq=False)
class Event:
    name: str
    time: sympy.Expr  # when it takes effect
    strict: bool  # whether the old values still hold at that very time
    happens: Boolean  # a condition on the parameters
    read_at: sympy.Expr  # when its formulas are evaluated
    values: Mapping[sympy.Symbol, sympy.Expr]

    def is_past(self, time: sympy.Expr) -> Boolean:
        # Another event reads the values from before those that are simultaneous with it.
        return self.happens & (
            time > self.time if self.strict or time != TIME else time >= self.time
        )


def onset(trigger: Boolean, true_before_start: bool) -> tuple[sympy.Expr, bool, Boolean] | None:
    """Return when a trigger turns true, whether strictly after, and the condition that it does.

    The trigger must hold on one interval of time; otherwise the answer is None.
    """
    opens: list[tuple[sympy.Expr, bool]] = []
    closes, conditions = [], []
    for part in sympy.And.make_args(trigger):
        if not part.has(TIME):
            conditions.append(part)
            continue
        if not part.is_Relational or part.rel_op == "!=":
            return None
        gap = part.lhs - part.rhs
        slope = gap.diff(TIME)
        if not slope.is_number or slope == 0 or (gap - slope * TIME).expand().has(TIME):
            return None
        moment = -gap.xreplace({TIME: 0}) / slope
        if part.rel_op == "==" or (">" in part.rel_op) == bool(slope > 0):
            opens.append((moment, "=" not in part.rel_op))
        else:
            closes.append((moment, "=" not in part.rel_op))
    if len(opens) > 1:
        return None
    time, strict = opens[0] if opens else (sympy.S.NegativeOne, False)
    if true_before_start:
        conditions.append(time >= 0 if strict else time > 0)
    else:
        strict = strict and not time.is_negative
        time = sympy.Max(time, 0)
    conditions += [time < end if strict or is_open else time <= end for end, is_open in closes]
    return time, strict, sympy.And(*conditions)


class Switches:
    """The value of each switched parameter at any time, in whatever order the events fall."""

    def __init__(self, events: Sequence[Event], before: Mapping[sympy.Symbol, sympy.Expr]) -> None:
        def latest_first(event: Event) -> sympy.Expr:
            return -event.time if event.time.is_number else sympy.S.Zero

        self.events, self.before = sorted(events, key=latest_first), before
        self._assigned: dict[tuple[Event, sympy.Symbol, frozenset[Event]], sympy.Expr] = {}

    def value(
        self, target: sympy.Symbol, time: sympy.Expr = TIME, later: frozenset[Event] = frozenset()
    ) -> sympy.Expr:
        setting = [e for e in self.events if target in e.values and e not in later]
        pieces = []
        for index, event in enumerate(setting):
            overruled = [e.is_past(time) & (e.time > event.time) for e in setting[index + 1 :]]
            holds = event.is_past(time) & ~sympy.Or(*overruled)
            if holds != sympy.false:
                pieces.append((self._assigned_by(event, target, later | {event}), holds))
            if holds == sympy.true:
                break
        return sympy.Piecewise(*pieces, (self.before[target], True))

    def _assigned_by(
        self, event: Event, target: sympy.Symbol, later: frozenset[Event]
    ) -> sympy.Expr:
        if (event, target, later) not in self._assigned:
            formula = event.values[target]
            read = formula.free_symbols & set(self.before)
            then = {symbol: self.value(symbol, event.read_at, later) for symbol in read}
            self._assigned[event, target, later] = substitute(
                formula, {TIME: event.read_at, **then}
            )
        return self._assigned[event, target, later]


def check_order(events: Sequence[Event], defaults: Mapping[sympy.Symbol, sympy.Expr]) -> None:
    """Refuse simultaneous events whose outcome would depend on which goes first."""
    for index, first in enumerate(events):
        for second in events[:index]:
            together = first.happens & second.happens & sympy.Eq(first.time, second.time)
            if together.xreplace(defaults) == sympy.true and _interfere(first, second):
                raise EpisymError(
                    f"the simultaneous events {second.name} and {first.name}, "
                    "which share a parameter, are not supported",
                    "Merge them into one event.",
                )


def _interfere(first: Event, second: Event) -> bool:
    return any(
        value.has(*other.values) or other.values.get(target, value) != value
        for one, other in ((first, second), (second, first))
        for target, value in one.values.items()
    )
