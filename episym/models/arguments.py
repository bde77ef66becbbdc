"""From the arguments of `Model(...)` to statements."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from episym.errors import EpisymError, Place
from episym.models.derivatives import one_derivative_each, solved_for
from episym.models.domain import Domain
from episym.models.formulas import Scope
from episym.models.lines import Line, read_line, scope_of
from episym.models.statements import (
    Bounding,
    Changing,
    Defaulting,
    Defining,
    Flowing,
    Statement,
    assignment,
    initial_name,
    split_initial,
)
from episym.models.symbolic import Translator, assumed_domain, name_of
from episym.models.tokens import tidy


@dataclass(frozen=True)
class Arguments:
    equations: Any
    flows: Iterable[Any]
    definitions: Mapping[Any, Any]
    defaults: Mapping[Any, Any]
    initial: Mapping[Any, Any]
    domains: Mapping[Any, Any] | Iterable[str]
    start: Any
    discrete: bool


def statements_of(given: Arguments) -> tuple[list[Statement], dict[str, sympy.Expr]]:
    """Return what the arguments say, and the user's own SymPy symbol for each name."""
    for keyword in ("definitions", "defaults", "initial"):
        if not isinstance(getattr(given, keyword), Mapping):
            raise EpisymError(f"{keyword} must be a mapping", "Give a dict from names to values.")
    rates = given.equations if isinstance(given.equations, Mapping) else {}
    bounds = given.domains if isinstance(given.domains, Mapping) else {}
    items = [
        *one_derivative_each([*_items("equations", () if rates else given.equations)]),
        *_items("flows", given.flows),
        *_items("domains", [*bounds.values()] if bounds else given.domains),
    ]
    values = [*rates, *rates.values(), *given.definitions, *given.definitions.values()]
    values += [*given.initial.values(), *(item for item, _ in items)]
    values += [part for item, _ in items if isinstance(item, tuple) for part in item]
    symbolic = [value for value in values if isinstance(value, sympy.Basic)]

    lines = {place: _line(item, place) for item, place in items if isinstance(item, str)}
    states = {name_of(_undifferentiated(key)) for key in rates}
    declared = {name_of(key) for key in (*given.definitions, *given.defaults, *bounds)}
    declared |= {symbol.name for value in symbolic for symbol in value.free_symbols}
    scope = scope_of(filter(None, lines.values()), Scope(declared | states, states))
    reader = _Reader(_time(symbolic), scope)

    statements = [reader.rate(key, value, given.discrete) for key, value in rates.items()]
    for item, place in items:
        if isinstance(item, str):
            statements += [line.finish(scope) for line in [lines[place]] if line]
        elif place.source.startswith("flows"):
            statements.append(reader.flow(item, place))
        elif not isinstance(item, Domain):
            statements.append(reader.equation(item, place))
    for key, domain in bounds.items():
        if isinstance(domain, Domain):
            statements.append(Bounding.of(reader.remember(key), domain, Place("domains")))
    statements += [reader.definition(key, value) for key, value in given.definitions.items()]
    statements += [reader.default(key, value) for key, value in given.defaults.items()]
    statements += reader.initial_values(given.initial, given.start, statements)
    return [*statements, *reader.assumed_domains(statements)], reader.own


def _items(keyword: str, given: Any) -> Iterator[tuple[Any, Place]]:
    if isinstance(given, str):
        given = given.splitlines()
    for index, item in enumerate(given if isinstance(given, Iterable) else [given]):
        is_system = isinstance(item, sympy.Eq) and all(side.is_Matrix for side in item.args)
        rows = map(sympy.Eq, *(side.as_explicit() for side in item.args)) if is_system else [item]
        yield from ((row, Place(f"{keyword}[{index}]")) for row in rows)


def _line(text: str, place: Place) -> Line | None:
    return read_line(Place(place.source, text=tidy(text)))


def _undifferentiated(key: Any) -> Any:
    first_order = isinstance(key, sympy.Derivative) and key.derivative_count == 1
    return key.expr if first_order else key


def _time(expressions: list[sympy.Basic]) -> str:
    calls = {call for expression in expressions for call in expression.atoms(AppliedUndef)}
    times = {s.name for call in calls if len(call.args) == 1 for s in call.free_symbols}
    return times.pop() if len(times) == 1 else "t"


class _Reader(Translator):
    def rate(self, key: Any, rate: Any, discrete: bool) -> Statement:
        name = self.remember(_undifferentiated(key))
        place = self.place(f"the equation of {name}", rate)
        if not isinstance(key, sympy.Basic) and name.endswith(("'", "/dt", "(t+1)")):
            raise EpisymError("the key is more than a state's name", "Give the name alone.", place)
        value, mentions = self.read(rate, place)
        return Changing(name, value, discrete, place=place, mentions=mentions)

    def equation(self, item: Any, place: Place) -> Statement:
        hint = "Write Eq(I(t).diff(t), ...), or Eq(I(t + 1), ...) in discrete time."
        if not isinstance(item, sympy.Eq | sympy.Expr):
            raise EpisymError(f"{item!r} is not an equation", hint, place)
        left, right = item.args if isinstance(item, sympy.Eq) else (item, sympy.S.Zero)
        leading = item.atoms(sympy.Derivative) or {
            call for call in item.atoms(AppliedUndef) if (call.args[0] - 1).is_Symbol
        }
        if not leading and isinstance(left, sympy.Symbol | AppliedUndef):
            name = self.remember(left)
            value, mentions = self.read(right, place)
            if isinstance(left, AppliedUndef) and not split_initial(name):
                return Defining(name, value, place=place, mentions=mentions)
            return assignment(name, value, place, mentions)
        if len(leading) != 1:
            cause = "an equation must hold exactly one derivative that no other equation gives"
            raise EpisymError(cause, hint, place)
        unknown = leading.pop()
        state = _undifferentiated(unknown)
        if not isinstance(state, AppliedUndef) or len(state.args) != 1:
            hint = "Name the first derivative as a state: x' = v and v' = ..."
            raise EpisymError(f"{unknown} is not the first derivative of a state", hint, place)
        right = solved_for(unknown, item, place)
        discrete = state is unknown
        state = state.func(state.args[0] - 1) if discrete else state
        self.read(state, place)
        value, mentions = self.read(right, place)
        return Changing(name_of(state), value, discrete, place=place, mentions=mentions)

    def flow(self, item: Any, place: Place) -> Statement:
        if not isinstance(item, tuple | list) or len(item) != 3:
            hint = 'Write "S -> I : rate", or (source, target, rate) with None for an empty side.'
            raise EpisymError(f"{item!r} is not a flow", hint, place)
        sources, targets = self.side(item[0], place), self.side(item[1], place)
        rate, mentions = self.read(item[2], place := self.place(place.source, item[2]))
        return Flowing(sources, targets, rate, place=place, mentions=mentions)

    def side(self, side: Any, place: Place) -> dict[str, sympy.Expr]:
        if isinstance(side, sympy.Expr):
            side = side.as_coefficients_dict() if side != 0 else {}
        elif isinstance(side, list | tuple):
            side = {state: side.count(state) for state in side}
        elif not isinstance(side, Mapping):
            side = {side: 1} if side else {}
        counts = {self.remember(state): self.read(n, place)[0] for state, n in side.items()}
        if "t" in counts or not all(n.is_Rational and n > 0 for n in counts.values()):
            raise EpisymError("a side of a flow holds states, each a positive number of times")
        return counts

    def definition(self, key: Any, formula: Any) -> Statement:
        name = self.remember(key)
        place = self.place(f"the definition of {name}", formula)
        value, mentions = self.read(formula, place)
        return Defining(name, value, place=place, mentions=mentions)

    def default(self, key: Any, number: Any, name: str | None = None) -> Statement:
        name = name or self.remember(key)
        place = self.place(f"the value of {name}", number)
        value, mentions = self.read(number, place)
        return assignment(name, value, place, mentions)

    def initial_values(
        self, initial: Mapping[Any, Any], start: Any, earlier: list[Statement]
    ) -> list[Statement]:
        named = [s.name for s in earlier if isinstance(s, Defining | Defaulting)]
        times = [found[1] for n in (*named, *map(name_of, initial)) if (found := split_initial(n))]
        time = (
            (times or [sympy.S.Zero])[0] if start is None else self.read(start, Place("start"))[0]
        )
        if not time.is_Rational:
            raise EpisymError("start is not a number", "Give the time of the initial values.")
        statements = []
        for key, value in initial.items():
            name = name_of(key)
            name = name if split_initial(name) else initial_name(name, time)
            statements.append(self.default(key, value, name))
        # A domain that says nothing carries the start where no initial value does.
        state = next((name for s in earlier for name in _states(s)), None)
        fixed = {s.name for s in (*earlier, *statements) if isinstance(s, Defining)}
        if state and start is not None and initial_name(state, time) not in fixed:
            statements.append(Bounding(initial_name(state, time), place=Place("start")))
        return statements

    def assumed_domains(self, statements: list[Statement]) -> Iterator[Statement]:
        """Yield the domains that the assumptions of the user's symbols state."""
        settled = {"t", *(name for s in statements for name in _states(s))}
        settled |= {s.name for s in statements if isinstance(s, Defining)}
        settled |= {s.name for s in statements if isinstance(s, Bounding) and s.low is not None}
        topped = {s.name for s in statements if isinstance(s, Bounding) and s.high is not None}
        for name, symbol in self.own.items():
            domain = assumed_domain(symbol) if symbol.is_Symbol else None
            if domain and name not in settled and not (name in topped and domain.high.is_finite):
                yield Bounding.of(name, domain, Place(f"the symbol {name}"))

    @staticmethod
    def place(source: str, value: Any) -> Place:
        return Place(source, text=tidy(value) if isinstance(value, str) else "")


def _states(statement: Statement) -> tuple[str, ...]:
    if isinstance(statement, Flowing):
        return (*statement.sources, *statement.targets)
    return (statement.name,) if isinstance(statement, Changing) else ()
