"""The formulas under test, whether the solver derived them or a user typed them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import sympy

from episym.models.model import Model
from episym.solving.quantities import needed


@dataclass(frozen=True, eq=False)
class Formulas:
    """See `Solution` for the fields. Here a form may also hold states that have no form."""

    model: Model
    forms: Mapping[str, sympy.Expr]
    quantities: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    assumptions: tuple[sympy.Basic, ...] = ()

    @cached_property
    def states(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Each state that the forms determine, in t and the states that they do not.

        A formula for a definition such as N := S + I + R determines one of its states.
        """
        model = self.model
        given = {model.symbols[x]: self.forms[x] for x in model.states if x in self.forms}
        # Through a definition, a form may hold its own state. It is then a relation like the rest.
        known = {x: form for x, form in given.items() if not form.free_symbols & given.keys()}
        for name in self.forms:
            unknown = [model.symbols[x] for x in model.states if model.symbols[x] not in known]
            if model.symbols[name] in known or not unknown:
                continue
            relation = (self.meaning(name) - self.forms[name]).xreplace(known)
            for x in (x for x in unknown if x in relation.free_symbols):
                slope = relation.diff(x)
                if slope.expand() != 0 and not slope.has(model.t, *unknown):
                    value = -relation.xreplace({x: 0}) / slope
                    known = {y: form.xreplace({x: value}) for y, form in known.items()} | {x: value}
                    break
        return known

    @cached_property
    def unknown(self) -> frozenset[sympy.Symbol]:
        return frozenset(self.model.symbols[x] for x in self.model.states) - set(self.states)

    @cached_property
    def given(self) -> frozenset[sympy.Symbol]:
        """The symbols whose values follow from the inputs and the time."""
        model = self.model
        return frozenset({model.t, *self.quantities, *(model.symbols[x] for x in model.inputs)})

    def unfold(self, expression: sympy.Basic) -> sympy.Basic:
        """Write out the named quantities."""
        for symbol, value in reversed(needed([expression], self.quantities).items()):
            expression = expression.xreplace({symbol: value})
        return expression

    def meaning(self, name: str) -> sympy.Expr:
        """Return what the form of a state or a definition must equal."""
        return self.model.definitions.get(name, self.model.symbols[name])

    def rate(self, state: sympy.Symbol) -> sympy.Expr:
        """Return the right side of a state's equation, with the formulas put in."""
        return self.model.rates[state.name].xreplace(self.states)

    def at_start(self, expression: sympy.Expr) -> sympy.Expr:
        initial = {x: self.model.initial[x.name] for x in self.unknown}
        return expression.xreplace({self.model.t: self.model.start, **initial})
