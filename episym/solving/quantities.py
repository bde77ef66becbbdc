"""Named quantities, such as λ₁ and c₁, which keep a long formula short."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import groupby
from typing import Any

import sympy

from episym.models.model import Model
from episym.solving.linear.modes import Modes
from episym.solving.probe import Probe
from episym.solving.roots import Root, written
from episym.steps import Equation


class Quantities:
    """The named quantities of one derivation, each defined once, in order."""

    def __init__(self, model: Model) -> None:
        self.values: dict[sympy.Symbol, sympy.Expr] = {}
        # The modes of each linear form, so that later blocks need not take it apart again.
        self.modes: dict[sympy.Expr, Modes] = {}
        self._model = model
        self._taken = {*model.symbols, *model.functions}
        self._letters = {_letter(name) for name in self._taken}
        self._counts: Counter[str] = Counter()
        self._named: dict[sympy.Expr, sympy.Symbol] = {}

    def name(self, wanted: str, value: sympy.Expr, **assumptions: bool) -> sympy.Symbol:
        """Return a new symbol for `value`, called `wanted` or, if that is taken, much like it."""
        name, count = wanted, 1
        while name in self._taken:
            count += 1
            name = f"{wanted}_{count}"
        self._taken.add(name)
        symbol = sympy.Symbol(name, **assumptions)
        self.values[symbol] = value
        self._named.setdefault(value, symbol)
        return symbol

    def once(self, wanted: str, value: sympy.Expr, **assumptions: bool) -> sympy.Symbol:
        """Return the name that `value` has, or else a new one."""
        return self._named.get(value) or self.name(wanted, value, **assumptions)

    def numbered(
        self, letters: Sequence[str], value: sympy.Expr, row: str = "", /, **assumptions: bool
    ) -> sympy.Symbol:
        """Return the name that `value` has, or else the next of c_1, c_2, ... for a free letter."""
        if value in self._named:
            return self._named[value]
        stem = f"{self.letter(letters)}_{row}"
        self._counts[stem] += 1
        while f"{stem}{self._counts[stem]}" in self._taken:
            self._counts[stem] += 1
        return self.name(f"{stem}{self._counts[stem]}", value, **assumptions)

    def letter(self, letters: Sequence[str]) -> str:
        """Return the first letter that the model does not use, with or without a subscript."""
        return next((one for one in letters if one not in self._letters), letters[0] * 2)

    def forget(self, symbols: Iterable[sympy.Symbol]) -> None:
        """Drop quantities that nothing uses, and free their names."""
        for symbol in list(symbols):
            value = self.values.pop(symbol)
            if self._named.get(value) == symbol:
                del self._named[value]
            self._taken.discard(symbol.name)
            self._counts.clear()
            self.__dict__.pop("probe", None)

    @cached_property
    def divisors(self) -> set[sympy.Expr]:
        """What the equations themselves always divide by, so that it is never 0."""
        rates = (rate for rate in self._model.rates.values() if not rate.has(sympy.Piecewise))
        return {p.base for rate in rates for p in rate.atoms(sympy.Pow) if p.exp.is_negative}

    @cached_property
    def probe(self) -> Probe:
        return Probe(self._model, self.values)


def needed(
    expressions: Iterable[Any], values: Mapping[sympy.Symbol, sympy.Expr]
) -> dict[sympy.Symbol, sympy.Expr]:
    """Return the quantities that the expressions use, directly or not, in their order."""
    used: set[sympy.Symbol] = set()
    waiting = list(expressions)
    while waiting:
        part = waiting.pop()
        if isinstance(part, list | tuple | sympy.MatrixBase):
            waiting.extend(part)
        elif isinstance(part, sympy.Symbol):
            if part in values and part not in used:
                used.add(part)
                waiting.append(values[part])
        elif isinstance(part, sympy.Basic):
            waiting.extend(part.args)
    return {symbol: value for symbol, value in values.items() if symbol in used} if used else {}


def definitions_of(quantities: Iterable[tuple[sympy.Symbol, sympy.Expr]]) -> list[Equation]:
    """Return an equation for each quantity, but a single one for all the roots of a polynomial."""
    rows = []
    for coefficients, group in groupby(quantities, lambda q: q[1].func is Root and q[1].args[1:]):
        named = dict(group)
        if coefficients and len(named) == len(coefficients) - 1:
            names = list(named)
            polynomial = written(coefficients, sympy.Symbol(names[0].name.partition("_")[0]))
            shown = names if len(names) <= 8 else [*names[:3], "…", names[-1]]
            rows.append(Equation(shown, polynomial, "are the roots of"))
        else:
            rows += map(Equation, named, named.values())
    return rows


def _letter(name: str) -> str:
    """Return what a name is without its subscript: lambda for lambda_1, lambda1 and λ₁."""
    stem = re.split(r"[_(\d]", unicodedata.normalize("NFKC", name))[0]
    described = unicodedata.name(stem, "") if len(stem) == 1 else ""
    if not described.startswith("GREEK"):
        return stem
    spelt = described.split()[-1].replace("LAMDA", "LAMBDA")
    return spelt.lower() if stem.islower() else spelt.title()
