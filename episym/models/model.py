"""A model: states, how they change, and what is known of its parameters."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from functools import cached_property
from typing import Any, TypeVar

import sympy
from sympy.core.function import AppliedUndef

from episym.by_name import FixedByName
from episym.deadline import OutOfTime, within
from episym.errors import EpisymError, Place, suggest
from episym.models.arguments import Arguments, statements_of
from episym.models.arithmetic import substitute
from episym.models.assembly import assemble
from episym.models.declarations import Declarations
from episym.models.formulas import Scope
from episym.models.special_cases import Value, specialize
from episym.models.statements import Bounding, Statement, initial_name, split_initial
from episym.models.symbolic import Translator, assumed_domain, name_of
from episym.models.system import System
from episym.notation import Notation
from episym.steps import Equation

READING_SECONDS = 30
Result = TypeVar("Result")


def patiently(work: Callable[[], Result], place: Place) -> Result:
    """Run the reading of a user's formulas, which SymPy could otherwise take for ever over."""
    try:
        return within(READING_SECONDS, work)
    except (OutOfTime, RecursionError):
        cause = "the formulas are too long or nested too deeply to be read"
        raise EpisymError(cause, "Make them simpler.", place) from None


class Model(System):
    """A system of differential or difference equations. It never changes once made.

    `equations` is a list of `Eq`, or a mapping from each state to its right-hand side, in SymPy
    or as text. The keywords say all else that a model file can:

        flows        ["S -> I : beta*S*I/N"], or [(S, I, beta*S*I/N)]
        definitions  {"C": "I + R", "R(0)": 0}, as with :=
        defaults     {"beta": 0.3}
        initial      {"I": 10, "S": "N - I(0)"}: a number is a default, a formula is fixed
        domains      ["0 <= p <= 1", "r real"]; a SymPy symbol's assumptions count too
        start        the time of the initial values
        discrete     whether the mapping gives X(t+1) rather than dX/dt
    """

    title: str
    notes: tuple[str, ...]  # the comment lines under the title
    remarks: Mapping[str, str]  # name → the comment beside it
    statements: tuple[Statement, ...]
    _own: Mapping[str, sympy.Expr]  # name → the symbol that the user declared it with

    def __init__(
        self,
        equations: Any = (),
        *,
        flows: Iterable[Any] = (),
        definitions: Mapping[Any, Any] | None = None,
        defaults: Mapping[Any, Any] | None = None,
        initial: Mapping[Any, Any] | None = None,
        domains: Mapping[Any, Any] | Iterable[str] = (),
        start: Any = None,
        discrete: bool = False,
        title: str = "",
    ) -> None:
        mappings = [{} if given is None else given for given in (definitions, defaults, initial)]
        given = Arguments(equations, flows, *mappings, domains, start, discrete)  # type: ignore[call-arg, arg-type]
        statements, own = patiently(lambda: statements_of(given), Place("Model"))
        self._build(statements, Place("Model"), own, str(title), (), {}).warn_of_slips()

    @classmethod
    def from_statements(
        cls,
        statements: Sequence[Statement],
        source: Place,
        comments: Sequence[str] = (),
        remarks: Mapping[str, str] | None = None,
        warn: bool = True,
    ) -> "Model":
        """Return the model of a file, whose first comment is its title."""
        model = cls.__new__(cls)
        title, *notes = comments or [""]
        declared = model._build(statements, source, {}, title, tuple(notes), remarks or {})
        if warn:
            declared.warn_of_slips()
        return model

    def _build(
        self,
        statements: Sequence[Statement],
        source: Place,
        own: Mapping[str, sympy.Expr],
        title: str,
        notes: tuple[str, ...],
        remarks: Mapping[str, str],
    ) -> Declarations:
        declared = patiently(lambda: Declarations(statements, source), source)
        system = patiently(lambda: assemble(declared), source)
        for name, part in (vars(system) | {"remarks": remarks}).items():
            vars(self)[name] = FixedByName(part) if isinstance(part, Mapping) else part
        vars(self).update(title=title, notes=notes)
        vars(self).update(statements=tuple(statements), _own=own)
        return declared

    def _variant(
        self, statements: Sequence[Statement], own: Mapping[str, sympy.Expr], title: str
    ) -> "Model":
        model = Model.__new__(Model)
        notes = self.notes if title == self.title else ()
        model._build(statements, Place("the model"), own, title, notes, self.remarks)
        return model

    def subs(self, values: Mapping[Any, Any] | None = None, /, **more: Any) -> "Model":
        """Return the special case in which names have these values: numbers, text or SymPy.

        A name may be a parameter, an initial value, a definition or an arbitrary function.
        """
        if not isinstance(values, Mapping | None):
            raise EpisymError("subs takes a mapping", 'Write model.subs({"b": 0}).')
        reader = self._translator()
        given: dict[str, Value] = {}
        for key, value in {**(values or {}), **more}.items():
            name = self.name_of(key)
            place = Place(f"the value of {name}")
            given[name] = patiently(lambda: reader.read(value, place), place)  # noqa: B023
            self._check_value(name, given[name][0])
        statements = patiently(lambda: specialize(self, self.statements, given), Place("subs"))
        new = {n: s for n, s in reader.own.items() if n not in self._names}
        for name, symbol in new.items():
            if symbol.is_Symbol and (domain := assumed_domain(symbol)):
                statements.append(Bounding.of(name, domain, Place(f"the symbol {name}")))
        return self._variant(statements, {**self._own, **new}, self.title)

    def _check_value(self, name: str, value: sympy.Expr) -> None:
        if name == "t" or name in self.states:
            hint = f"Its initial value is {initial_name(name, self.start)}." * (name != "t")
            raise EpisymError(f"{name} varies, and cannot be given a value", hint)
        if name not in self._names:
            known = [n for n in self._names if n != "t" and n not in self.states]
            raise EpisymError(f"the model has no {name}", suggest(name, known))
        domain = self.domains.get(name)
        # `positive=True` is how SymPy's users say "a rate": its limit 0 is a fair special case.
        at_edge = value == 0 and name in self._own and assumed_domain(self._own[name]) == domain
        if domain and value.is_number and not domain.contains(value) and not at_edge:
            raise EpisymError(
                f"{name} = {float(value):.15g} is outside its domain, {domain.describe(name)}",
                "Choose a value inside, or widen the domain in the model.",
            )

    def with_equations(
        self,
        rates: Mapping[str, sympy.Expr],
        *,
        flows: Iterable[Any] = (),
        initial: Mapping[str, sympy.Expr] | None = None,
        definitions: Mapping[str, sympy.Expr] | None = None,
        discrete: bool = False,
        title: str = "",
    ) -> "Model":
        """Return another model in the same parameters, with their defaults and domains.

        What `initial` gives is fixed. Other states that this model has start as they do here.
        """
        flows = list(flows)
        states = {*rates, *(state for flow in flows for side in flow[:2] for state in side)}
        starts = {state: initial_name(state, self.start) for state in (*self.states, *states)}
        fixed = {s: v for s, v in self.initial.items() if s in states and starts[s] in self.written}
        fixed |= initial or {}
        formulas = {starts[state]: value for state, value in fixed.items()} | {
            **(definitions or {})
        }
        given = Arguments(rates, flows, formulas, {}, {}, {}, self.start, discrete)
        statements, symbols = statements_of(given)
        kept = {*self.parameters, *symbols, *(starts[state] for state in states)}
        needed = [name for name in self.domains if name in kept]
        inherited = [name for name in needed if name not in formulas]
        statements = [s for s in statements if not isinstance(s, Bounding) or s.name not in needed]
        statements += [Bounding.of(n, self.domains[n], Place("the model")) for n in inherited]
        statements += [
            s
            for s in self.statements
            if not isinstance(s, Bounding) and getattr(s, "name", None) in inherited
        ]
        return self._variant(statements, self._own, title)

    def name_of(self, key: Any) -> str:
        """Return the name that a key stands for, be it text, a symbol or I(t)."""
        if isinstance(key, str) and key in self._names:
            return key
        is_time = isinstance(key, sympy.Symbol) and key == self._own.get("t")
        name = "t" if is_time else name_of(key)
        # Python normalizes the letters of a keyword argument: ϕ arrives as φ.
        return name if name in self._names else self._by_keyword.get(name, name)

    def expression(
        self, formula: Any, *, new_names: bool = False, place: Place | None = None
    ) -> sympy.Expr:
        """Return a number, text or SymPy expression in the model's symbols, unfolded."""
        text = formula if isinstance(formula, str) else ""
        where = Place("the formula") if place is None else place
        where = Place(where.source, where.line, text)
        return patiently(lambda: self._expression(formula, new_names, where), where)

    def _expression(self, formula: Any, new_names: bool, place: Place) -> sympy.Expr:
        reader = self._translator()
        value, mentions = reader.read(formula, place)
        meanings = {}
        for part in sorted(value.free_symbols | value.atoms(AppliedUndef), key=str):
            name = part.name
            if (meaning := self._meaning(name)) is not None:
                meanings[part] = meaning
            elif new_names and part.is_Symbol and not split_initial(name):
                meanings[part] = reader.own.get(name, sympy.Symbol(name, nonnegative=True))
            elif new_names and not part.is_Symbol:
                meanings[part] = sympy.Function(name, real=True)(self.t)
            else:
                hint = self._product_meant(name) or suggest(name, self._names)
                raise EpisymError(f"the model has no {name}", hint, place.at(mentions.get(name)))
        try:
            return substitute(value, meanings)
        except EpisymError as error:
            raise EpisymError(error.cause, error.hint, place) from None

    def _product_meant(self, name: str) -> str:
        """A paper prints c·t as ct."""
        for first in self._names:
            if name.startswith(first) and (second := name.removeprefix(first)) in self._names:
                return f"Did you mean {first}*{second}?"
        return ""

    def _meaning(self, name: str) -> sympy.Expr | None:
        owner, time = split_initial(name) or (name, None)
        if time == self.start and owner in self.initial:
            return self.initial[owner]
        if time == self.start and owner in self.definitions:
            start = {self.symbols[state]: value for state, value in self.initial.items()}
            return substitute(self.definitions[owner], {self.t: self.start, **start})
        return self.definitions.get(name, self._names.get(name))

    def restore(self, expression: Any) -> Any:
        """Return an expression, or a matrix, in the symbols that the user declared."""
        own = {self.symbols[n]: s for n, s in self._own.items() if n in self.symbols}
        if not isinstance(expression, sympy.Basic | sympy.MatrixBase):
            return expression
        for name, call in self.functions.items():
            if isinstance(self._own.get(name), AppliedUndef):
                expression = expression.replace(call.func, self._own[name].func)
        differing = {ours: theirs for ours, theirs in own.items() if ours != theirs}
        return expression.xreplace(differing) if differing else expression

    def at_defaults(self, expression: Any) -> Any:
        """Return an expression with the defaults put in exactly."""
        return expression.xreplace({self.symbols[n]: value for n, value in self.defaults.items()})

    def at_start(self, expression: sympy.Expr) -> sympy.Expr:
        """Return an expression in the time and the states as it is at the start."""
        initial = {self.symbols[state]: value for state, value in self.initial.items()}
        return expression.xreplace({self.t: self.start, **initial})

    def reads(self, name: str) -> set[str]:
        """Return the states in the rate of a state, or in a definition."""
        formula = self.rates[name] if name in self.rates else self.definitions[name]
        return {symbol.name for symbol in formula.free_symbols if symbol.name in self.rates}

    @cached_property
    def notation(self) -> Notation:
        return Notation(self.states, self.parameters, (*self.definitions, *self.functions))

    @cached_property
    def _names(self) -> dict[str, sympy.Expr]:
        return {**self.symbols, **self.functions}

    @cached_property
    def _by_keyword(self) -> dict[str, str]:
        return {unicodedata.normalize("NFKC", name): name for name in self._names}

    def _translator(self) -> Translator:
        time = name_of(self._own["t"]) if "t" in self._own else "t"
        return _EitherTime(time, Scope(self._names, self.states))

    def equations(self) -> list[Equation]:
        """Return the equations, definitions and fixed initial values as they were written."""
        shown = []
        for name, value in self.written.items():
            left = self.symbols[name]
            if name in self.rates:
                state = sympy.Function(name)
                left = state(self.t + 1) if self.discrete else state(self.t).diff(self.t)
            shown.append(Equation(left, value))
        return shown

    def __repr__(self) -> str:
        lines = [f"  {self.notation.text(equation)}" for equation in self.equations()]
        return "\n".join([self.title or "Model", *lines])

    def _repr_latex_(self) -> str:
        rows = self.notation.aligned(self.equations(), 40, browser=True)
        return r"$\displaystyle \begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}$"

    def __eq__(self, other: object) -> bool:
        """Models are equal when they say the same, in whatever order and with whatever comments."""
        return isinstance(other, Model) and self._content == other._content

    def __hash__(self) -> int:
        return hash(frozenset(self.rates.items()))

    @cached_property
    def _content(self) -> dict[str, Any]:
        ordered = ("states", "parameters", "inputs", "written", "flows")
        content = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in ordered}
        sides = [(f.sources.items(), f.targets.items(), f.rate) for f in self.flows]
        return content | {"flows": {(frozenset(s), frozenset(t), rate) for s, t, rate in sides}}


class _EitherTime(Translator):
    """Reads the time under the user's name for it and as t, which results inside episym use."""

    def remember(self, part: Any) -> str:
        is_time = isinstance(part, sympy.Symbol) and part.name == "t"
        return "t" if is_time else super().remember(part)
