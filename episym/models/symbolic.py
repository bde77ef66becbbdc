"""From a user's SymPy expressions to plain symbols, remembering the way back."""

import numbers
from decimal import Decimal
from typing import Any

import sympy
from sympy.core.function import AppliedUndef, UndefinedFunction

from episym.errors import EpisymError, Place
from episym.models.arithmetic import apply, exact
from episym.models.domain import Domain
from episym.models.formulas import Scope, read_formula
from episym.models.functions import CLASSES, COMPARISONS, FUNCTIONS
from episym.models.statements import TIME, initial_name, split_initial
from episym.models.tokens import tidy

_STRUCTURE = (sympy.Add, sympy.Mul, sympy.Pow, sympy.And, sympy.Or, sympy.Not, sympy.ITE)
_SUPPORTED = (*_STRUCTURE, *CLASSES.values(), *COMPARISONS.values())
_CONSTANTS = (sympy.pi, sympy.E, sympy.true, sympy.false)


def name_of(key: Any) -> str:
    """Return the name that a key stands for: "I", "I(t)", I(t) and Function("I") are all I."""
    if isinstance(key, AppliedUndef) and len(key.args) == 1 and key.args[0].is_Number:
        return initial_name(tidy(key.name), exact(key.args[0]))
    if isinstance(key, sympy.Symbol | AppliedUndef | UndefinedFunction):
        key = key.name
    if not isinstance(key, str) or not key.strip():
        raise EpisymError(f"{key!r} is not a name", "Give a name as text, or a SymPy symbol.")
    name = tidy(key).strip().removesuffix("(t)")
    initial = split_initial(name)
    return initial_name(*initial) if initial else name


def assumed_domain(symbol: sympy.Basic) -> Domain | None:
    """Return the domain that a symbol's assumptions state, if they state one."""
    if symbol.is_nonnegative:
        return Domain(low_open=bool(symbol.is_positive))
    if symbol.is_nonpositive:
        return Domain(-sympy.oo, sympy.S.Zero, high_open=bool(symbol.is_negative))
    return Domain(-sympy.oo) if symbol.is_real else None


class Translator:
    """Reads numbers, text and SymPy expressions alike. `own` collects the user's symbols."""

    def __init__(self, time: str = "t", scope: Scope | None = None) -> None:
        self.time, self.scope = time, scope or Scope()
        self.own: dict[str, sympy.Expr] = {}

    def read(self, value: Any, place: Place) -> tuple[sympy.Expr, dict[str, int]]:
        """Return a value in plain symbols, and the names in it."""
        if isinstance(value, str):
            return read_formula(value, place, self.scope)
        mentions: dict[str, Any] = {}
        try:
            if isinstance(value, sympy.Expr) and not value.is_Matrix:
                return self._plain(value, mentions, {}), mentions
            if isinstance(value, numbers.Real | Decimal):
                return exact(value), {}
        except EpisymError as error:
            raise EpisymError(error.cause, error.hint, place) from None
        hint = "Give a number, a formula as text, or a SymPy expression."
        raise EpisymError(f"a value of type {type(value).__name__} is not a formula", hint, place)

    def remember(self, part: Any) -> str:
        """Note a symbol or a function of time as the user's own, and return its name."""
        name = name_of(part)
        if isinstance(part, sympy.Symbol):
            if name == "t" != self.time:
                cause = f"the time is {self.time}, so t cannot be another symbol"
                raise EpisymError(cause, "Rename that symbol.")
            name = "t" if name == self.time else name
        elif not isinstance(part, AppliedUndef) or split_initial(name):
            return name
        known = self.own.setdefault(name, part)
        if known != part and (isinstance(known, sympy.Dummy) or isinstance(part, sympy.Dummy)):
            raise EpisymError(f"two different symbols are called {name}", "Rename one of them.")
        return name

    def _plain(self, part: Any, mentions: dict[str, Any], done: dict[Any, Any]) -> Any:
        if part not in done:
            done[part] = self._translate(part, mentions, done)
        return done[part]

    def _translate(self, part: Any, mentions: dict[str, Any], done: dict[Any, Any]) -> Any:
        if part.is_Number:
            return exact(part)
        if part in _CONSTANTS:
            return part
        if isinstance(part, sympy.Symbol):
            mentions[name := self.remember(part)] = None
            return sympy.Symbol(name)
        if isinstance(part, AppliedUndef):
            return self._call(part, mentions)
        if isinstance(part, sympy.Piecewise):
            if part.args[-1].cond != sympy.true:
                hint = "End it with a piece (value, True)."
                raise EpisymError("a Piecewise does not cover every case", hint)
            pieces = [[self._plain(x, mentions, done) for x in piece] for piece in part.args]
            return sympy.Piecewise(*map(tuple, pieces))
        if isinstance(part, sympy.Heaviside):
            x = self._plain(part.args[0], mentions, done)
            return sympy.Piecewise((0, x < 0), (1, True))
        if isinstance(part, sympy.gamma):
            return apply(sympy.factorial, self._plain(part.args[0], mentions, done) - 1)
        if isinstance(part, sympy.Mod):
            return FUNCTIONS["mod"].build(*(self._plain(x, mentions, done) for x in part.args))
        if issubclass(type(part), _SUPPORTED):
            return apply(part.func, *(self._plain(x, mentions, done) for x in part.args))
        if part is sympy.I:
            hint = 'For the state, use sympy.Function("I") or sympy.Symbol("I").'
            raise EpisymError("sympy.I is the imaginary unit", hint)
        hint = "A formula holds arithmetic, Piecewise and the functions of a model file."
        raise EpisymError(f"{type(part).__name__} is not supported in a formula", hint)

    def _call(self, part: AppliedUndef, mentions: dict[str, Any]) -> Any:
        arguments = [self._plain(argument, {}, {}) for argument in part.args]
        if arguments != [TIME] and not (len(arguments) == 1 and arguments[0].is_Rational):
            hint = "A function takes the time alone, as in beta(t). Delays are not supported."
            raise EpisymError(f"{part} is not read at the time {self.time}", hint)
        mentions[name := self.remember(part)] = None
        return sympy.Function(name)(TIME) if arguments == [TIME] else sympy.Symbol(name)
