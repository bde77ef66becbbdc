"""Sorting statements by the name that they declare, and refusing those that clash."""

import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import TypeVar

import sympy
from sympy.core.function import AppliedUndef

from episym.errors import EpisymError, EpisymWarning, Place, nearest, suggest
from episym.models.domain import Domain
from episym.models.statements import (
    Bounding,
    Changing,
    Defaulting,
    Defining,
    Flowing,
    Statement,
    check_state_count,
    initial_name,
    split_initial,
)

Named = TypeVar("Named", Changing, Defining, Defaulting)
_DERIVATIVE = re.compile(r"d(.+?)(?:_?dt)?|(.+?)(?:_?dot|\u0307)")


class Declarations:
    """Which name is a state, a definition, a function, a parameter or an initial value."""

    def __init__(self, statements: Sequence[Statement], source: Place) -> None:
        self.flows = [s for s in statements if isinstance(s, Flowing)]
        self.equations = _by_name([s for s in statements if isinstance(s, Changing)], "equations")
        self.definitions = _by_name([s for s in statements if isinstance(s, Defining)], "values")
        self.defaults = _by_name([s for s in statements if isinstance(s, Defaulting)], "defaults")
        self.bounds: dict[str, list[Bounding]] = {}
        self.states: dict[str, Statement] = {}
        self.used: dict[str, Statement] = {}
        self.functions: dict[str, Statement] = {}
        for statement in statements:
            self._note(statement)
        if not self.states and not self.definitions:
            hint = "Add a flow, such as S -> I : beta*S*I/N, or an equation, such as I' = -mu*I."
            raise EpisymError("the model has no flow and no equation", hint, source)
        self.discrete = self._is_discrete()
        self._check_roles()
        self.start = self._start()

    def _note(self, statement: Statement) -> None:
        if isinstance(statement, Bounding):
            self.bounds.setdefault(statement.name, []).append(statement)
        elif isinstance(statement, Flowing | Changing | Defining):
            for name in statement.mentions:
                self.used.setdefault(name, statement)
            for call in statement.value.atoms(AppliedUndef):
                self.functions.setdefault(call.name, statement)
            if isinstance(statement, Flowing):
                for name in (*statement.sources, *statement.targets):
                    self.states.setdefault(name, statement)
            elif isinstance(statement, Changing):
                self.states.setdefault(statement.name, statement)
            check_state_count(len(self.states), statement.place)

    def _is_discrete(self) -> bool:
        steps = [s for s in self.equations.values() if s.discrete]
        others = [*self.flows, *(s for s in self.equations.values() if not s.discrete)]
        if steps and others:
            raise EpisymError(
                f"this step is in discrete time, but {_where(others[0])} is in continuous time",
                "Write every state as X(t+1) = ..., or none.",
                steps[0].place,
            )
        return bool(steps)

    def _check_roles(self) -> None:
        for flow in self.flows:
            for name in (*flow.sources, *flow.targets):
                if name in self.equations:
                    raise EpisymError(
                        f"{name} is declared twice: by this equation and by {_where(flow)}",
                        "A state has flows or an equation, not both.",
                        self.equations[name].place,
                    )
        valued: list[Defining | Defaulting | Bounding] = [*self.defaults.values()]
        valued += [bounds[0] for bounds in self.bounds.values()]
        for statement in [*valued, *self.definitions.values()]:
            name = statement.name
            if name in self.states:
                raise EpisymError(
                    f"{name} is declared twice: it is a state in {_where(self.states[name])}",
                    f"For its initial value, write {name}(0).",
                    statement.place,
                )
        for statement in valued:
            name = statement.name
            if name in self.definitions:
                raise EpisymError(
                    f"{name} is fixed by {_where(self.definitions[name])}",
                    "A definition takes no default and no domain: remove one of the two.",
                    statement.place,
                )
            if name in self.functions and isinstance(statement, Defaulting):
                raise EpisymError(
                    f"{name} has a default, but is a function of time in "
                    + _where(self.functions[name]),
                    f"Write {name} without (t), or define {name}(t) := ... with no default.",
                    statement.place,
                )

    def _start(self) -> sympy.Rational:
        """Return the one time at which initial values are given."""
        first: tuple[str, sympy.Rational, Statement] | None = None
        named: list[tuple[str, Statement]] = [*self.defaults.items(), *self.definitions.items()]
        named += [(name, bounds[0]) for name, bounds in self.bounds.items()]
        for name, statement in [*named, *self.used.items()]:
            if not (initial := split_initial(name)):
                continue
            owner, time = initial
            is_read = owner in self.definitions and name not in self.defaults | self.definitions
            # With a domain, it is a parameter: the moments of I start from I(0).
            if owner not in self.states and not is_read and name not in self.bounds:
                raise EpisymError(
                    f"{name} is an initial value, but {owner} is not a state",
                    f"Write {owner}*({time}) to multiply. " * (name in self.used)
                    + suggest(owner, self.states),
                    statement.place_of(name),
                )
            first = first or (name, time, statement)
            if time != first[1]:
                raise EpisymError(
                    f"there are two start times: {name} here, and {first[0]} in {_where(first[2])}",
                    "Give all initial values at one time.",
                    statement.place_of(name),
                )
        return first[1] if first else sympy.S.Zero

    def domain(self, name: str) -> Domain:
        """Return a name's domain, having checked its default against it."""
        low, high = (self._end(name, side) for side in ("low", "high"))
        default = self.defaults.get(name)
        top: sympy.Expr = high.high if high else sympy.oo
        negative = top <= 0 or default is not None and default.value < 0
        bottom: sympy.Expr = low.low if low else -sympy.oo if negative else sympy.S.Zero
        domain = Domain(bottom, top, bool(low and low.low_open), bool(high and high.high_open))
        if low and bottom >= top:
            hint = f"Put the lower end first. To fix its value, write {name} := ..."
            raise EpisymError(f"the domain of {name} is empty, or one point", hint, low.place)
        if default and not domain.contains(default.value):
            raise EpisymError(
                f"the default of {name} is outside its domain, {domain.describe(name)}",
                "Change the value or the domain.",
                default.place,
            )
        return domain

    def _end(self, name: str, side: str) -> Bounding | None:
        given = [s for s in self.bounds.get(name, []) if getattr(s, side) is not None]
        finite = [s for s in given if getattr(s, side).is_finite]
        if len(finite) > 1:
            cause = f"{name} has a {side}er bound in {_where(finite[0])} already"
            raise EpisymError(cause.replace("higher", "upper"), "Keep one.", finite[1].place)
        return next(iter(finite or given), None)

    def warn_of_slips(self) -> None:
        """Warn of what is valid, but usually a typing error."""
        for message in islice(chain(self._derivatives_defined(), self._unused()), 10):
            warnings.warn(message, EpisymWarning, stacklevel=2)

    def _derivatives_defined(self) -> Iterator[str]:
        """`dS = ...`, as it is pasted from a program, leaves S a constant."""
        settled = {*self.states, *self.definitions, *self.defaults, "t"}
        for name, definition in self.definitions.items():
            spelt = _DERIVATIVE.fullmatch(unicodedata.normalize("NFD", name))
            state = spelt and unicodedata.normalize("NFC", spelt[1] or spelt[2])
            if state in self.used and state not in settled and name not in self.used:
                yield (
                    f"{definition.place}: {name} is a definition, so {state} is a constant. "
                    f"For an equation, write {state}' = ..."
                )

    def _unused(self) -> Iterator[str]:
        declared = {name: bounds[0] for name, bounds in self.bounds.items()} | self.defaults
        unused = [name for name in declared if name not in self.used and not split_initial(name)]
        known = {*declared, *self.states, *self.definitions, "t"}
        lacking = [name for name in self.used if name not in known]
        for name in unused:
            state = re.sub("_?[0₀]$", "", name)
            meant = initial_name(state, self.start) if state in self.states else None
            meant = meant or nearest(name, lacking) or nearest(name, self.used)
            hint = f" Did you mean {meant}?" if meant else ""
            yield f"{declared[name].place}: nothing uses {name}.{hint}"


def _by_name(statements: list[Named], what: str) -> dict[str, Named]:
    found: dict[str, Named] = {}
    for statement in statements:
        if statement.name == "t":
            raise EpisymError("t is the time", "Give this another name.", statement.place)
        if statement.name in found:
            raise EpisymError(
                f"{statement.name} is declared twice: here and in {_where(found[statement.name])}",
                f"Keep one of the two {what}.",
                statement.place,
            )
        found[statement.name] = statement
    return found


def _where(statement: Statement) -> str:
    line = statement.place.line
    return str(statement.place) if line is None else f"line {line}"
