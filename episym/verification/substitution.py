"""What the names of one model become, under a user's substitution, in the names of another."""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from episym.errors import EpisymError, Place, suggest
from episym.models.formulas import Scope
from episym.models.model import Model
from episym.models.statements import initial_name
from episym.verification.formulas import Formulas
from episym.verification.typed import typed_formulas

EXAMPLE = '{"lambda": "beta*S/N", "M": "N - S"}'


class Substitution:
    """A name that both models have means the second model's, in a value and if it is not a key."""

    def __init__(self, general: Model, special: Model, given: Any) -> None:
        self._general, self._special = general, special
        self._ours = {**general.symbols, **general.functions}
        self._theirs = {**special.symbols, **special.functions}
        typed = typed_formulas(given, general.name_of, EXAMPLE)
        scope = Scope({*self._ours, *self._theirs}, {*general.states, *special.states})
        values = {name: entry.read(special, scope, self._meaning) for name, entry in typed.items()}
        if "t" in values:
            raise EpisymError("t cannot be substituted", "Write both models in the same time.")
        self.given = {name: value for name, value in values.items() if name in self._ours}
        for name in (name for name in values if name not in self._ours):
            self._turn_around(name, values[name])
        self._starts = {initial_name(x, general.start): x for x in general.states}
        self._open: list[str] = []

    def _meaning(self, name: str, place: Place) -> sympy.Expr:
        if name in self._special.functions:
            return self._theirs[name]
        if name in self._theirs:
            return self._special.expression(sympy.Symbol(name))
        if name in self._ours:
            return self._ours[name]
        hint = suggest(name, [*self._theirs, *self._ours])
        raise EpisymError(f"neither model has {name}", hint, place)

    def _turn_around(self, name: str, value: sympy.Expr) -> None:
        """Read S = N - M, where S is the second model's, as M = N - S."""
        relation = self._meaning(name, Place("the substitution")) - value
        for other, part in self._ours.items():
            if other not in self._theirs and other not in self.given and relation.has(part):
                unknown = sympy.Dummy()
                numerator = relation.xreplace({part: unknown}).as_numer_denom()[0]
                slope = numerator.diff(unknown)
                if slope != 0 and not slope.has(unknown):
                    self.given[other] = -numerator.xreplace({unknown: 0}) / slope
                    return
        raise EpisymError(
            f"the formula for {name} does not say what a name of the first model becomes",
            f"Put that name on the left, as in {EXAMPLE}.",
        )

    def covers(self, name: str) -> bool:
        return name in self.given or name in self._theirs

    def image(self, name: str) -> sympy.Expr:
        """Return what a name of the first model becomes. One that is not covered stays."""
        if name in self._open:
            circle = " → ".join([*self._open[self._open.index(name) :], name])
            raise EpisymError(f"the substitution is circular: {circle}", "Write one of them out.")
        self._open.append(name)
        if name in self.given:
            value = self._replace(self.given[name], keep=self._theirs)
        elif name in self._general.definitions:
            value = self.apply(self._general.written[name])
        elif (state := self._starts.get(name)) and self.covers(state):
            value = Formulas(self._special, {}).at_start(self.image(state))
        else:
            value = self._meaning(name, Place("the first model"))
        self._open.pop()
        return value

    def apply(self, expression: sympy.Expr) -> sympy.Expr:
        """Return what an expression of the first model becomes."""
        return self._replace(expression, keep={})

    def _replace(self, expression: sympy.Expr, keep: dict[str, sympy.Expr]) -> sympy.Expr:
        parts = expression.free_symbols | expression.atoms(AppliedUndef)
        return expression.xreplace({p: self.image(p.name) for p in parts if p.name not in keep})

    def left_over(self, expression: sympy.Expr) -> list[str]:
        """Return the names in a result that the second model does not have."""
        parts = expression.free_symbols | expression.atoms(AppliedUndef)
        return sorted({part.name for part in parts} - set(self._theirs))
