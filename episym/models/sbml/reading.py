"""From an SBML model to statements."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import sympy

from episym.errors import EpisymError, Place
from episym.models.arithmetic import substitute
from episym.models.model import Model, patiently
from episym.models.sbml.content import Content
from episym.models.sbml.document import SUPPORTED, place_of, unsupported
from episym.models.sbml.events import Event, Switches, check_order, onset
from episym.models.sbml.mathematics import RATE_OF, as_condition, as_number
from episym.models.sbml.reactions import flows, net_rates
from episym.models.statements import (
    TIME,
    Bounding,
    Changing,
    Defaulting,
    Defining,
    Flowing,
    Statement,
    check_state_count,
)


def read_sbml(document: Any, source: str) -> Model:
    """Return the model in an open SBML document."""
    model = document.getModel()
    content = patiently(lambda: Content(model, source), Place(source))
    statements = patiently(lambda: list(_Translation(content, model).statements()), Place(source))
    title = " ".join((model.getName() or model.getId()).split())
    return Model.from_statements(statements, Place(source), [title], content.labels, warn=False)


class _Translation:
    def __init__(self, content: Content, model: Any) -> None:
        self.content = content
        self.start, self.assigned = dict(content.start), dict(content.assigned)
        self.reactions = content.reactions
        self.scales = {
            s: x.factor / (1 if x.size is None else x.size) for s, x in content.species.items()
        }
        events = [
            e for e in model.getListOfEvents() if e.isSetTrigger() and e.getTrigger().isSetMath()
        ]
        names = {a.getVariable() for e in events for a in e.getListOfEventAssignments()}
        switched = {symbol for name, symbol in content.symbols.items() if name in names}
        self._track_amounts({*content.assigned, *content.rates, *switched})
        self.rates = net_rates(self.reactions, self.scales)
        for symbol in self.rates.keys() & {*content.rates, *content.assigned}:
            cause = f"{symbol} is changed both by a rule and by reactions"
            raise EpisymError(cause, "Make it a boundary species.", content.places[symbol])
        self.rates |= content.rates
        check_state_count(len(self.rates), Place(content.source))
        self._name_reactions_in_use()
        self.before = {
            symbol: content.fresh(f"{symbol}_0", content.places[symbol])
            for symbol in content.symbols.values()
            if symbol in switched
        }
        self.switches = self._switches(events)

    def _track_amounts(self, varying: set[sympy.Symbol]) -> None:
        """Where a compartment varies, it is the amount of a species that reactions change."""
        amounts = {}
        for symbol, species in self.content.species.items():
            if species.size in varying and symbol not in varying:
                amounts[symbol] = amount = self.content.fresh(
                    f"{symbol}_amount", self.content.places[symbol]
                )
                self.assigned[symbol] = amount / species.size
                self.scales[amount] = species.factor
                if symbol in self.start:
                    self.start[amount] = self.start.pop(symbol) * species.size

        def renamed(side: Any) -> dict[sympy.Symbol, sympy.Expr]:
            return {amounts.get(symbol, symbol): count for symbol, count in side.items()}

        self.reactions = [
            replace(r, sources=renamed(r.sources), targets=renamed(r.targets))
            for r in self.reactions
        ]

    def _name_reactions_in_use(self) -> None:
        """A reaction's identifier stands for its rate, in the formulas that use it."""
        formulas = [*self.start.values(), *self.assigned.values(), *self.rates.values()]
        formulas += [reaction.rate for reaction in self.reactions]
        used = {symbol for formula in formulas for symbol in formula.free_symbols}
        self.reaction_rates = {reaction.symbol: reaction.rate for reaction in self.reactions}
        self.assigned |= {s: rate for s, rate in self.reaction_rates.items() if s in used}

    def _switches(self, elements: list[Any]) -> dict[sympy.Symbol, sympy.Expr]:
        # An event that reads the state is the more telling refusal, so triggers go first.
        for element in elements:
            if self._unfolded(self.content.read(element.getTrigger())).has(*self.rates):
                raise self._refusal(element, "whose trigger depends on the state")
        events = [self._event(element) for element in elements]
        numbers = {s: value for s, value in self.start.items() if value.is_number}
        check_order(events, numbers)
        switches = Switches(events, self.before)
        return {symbol: switches.value(symbol) for symbol in self.before}

    def _event(self, element: Any) -> Event:
        content, trigger = self.content, element.getTrigger()
        condition = self._unfolded(as_condition(content.read(trigger)))
        has_delay = element.isSetDelay() and element.getDelay().isSetMath()
        delay = (
            self._unfolded(as_number(content.read(element.getDelay())))
            if has_delay
            else sympy.S.Zero
        )
        timing = onset(condition, trigger.getInitialValue())
        if timing is None or sympy.Tuple(*timing[::2], delay).has(*self.rates, *self.before):
            raise self._refusal(element, "which does not happen once at a fixed time")
        if (
            has_delay
            and not trigger.getPersistent()
            and isinstance(condition, sympy.And | sympy.Eq)
        ):
            raise self._refusal(element, "which may be cancelled during its delay")
        time, strict, happens = timing
        values = {}
        for assignment in element.getListOfEventAssignments():
            target = content.about(assignment, lambda a=assignment: content.symbol(a.getVariable()))
            species = content.species.get(target)
            is_diluted = species and species.size in {*self.assigned, *self.rates, *self.before}
            holds_rule = any(
                x.size == target and s in self.rates for s, x in content.species.items()
            )
            if target in self.rates or target in self.assigned or is_diluted or holds_rule:
                raise self._refusal(element, f"which makes the state {target} jump")
            if assignment.isSetMath():
                values[target] = self._unfolded(as_number(content.read(assignment)))
                if values[target].has(*self.rates):
                    raise self._refusal(element, f"whose value for {target} depends on the state")
        effect = time + substitute(delay, {TIME: time})
        read_at = time if element.getUseValuesFromTriggerTime() else effect
        name = element.getId() or f"at {place_of(element, content.source)}"
        return Event(name, effect, strict and delay == 0, happens, read_at, values)

    def _refusal(self, event: Any, why: str) -> EpisymError:
        what = " ".join(filter(None, ["the event", event.getId() or event.getName()]))
        return unsupported(f"{what}, {why},", event, self.content.source)

    def _unfolded(self, formula: sympy.Basic) -> sympy.Basic:
        """Return a formula in the time, the states and the parameters alone."""
        definitions = self.reaction_rates | self.assigned
        formula = self._with_rates(formula)
        inner = {
            s: self._unfolded(definitions[s]) for s in formula.free_symbols if s in definitions
        }
        return substitute(formula, inner)

    def _with_rates(self, formula: sympy.Basic) -> sympy.Basic:
        """Return a formula with each rateOf written out."""
        rates = {}
        for call in formula.atoms(RATE_OF):
            value = self._unfolded(call.args[0])
            chain = [value.diff(s) * self.rates[s] for s in value.free_symbols if s in self.rates]
            rates[call] = self._with_rates(sympy.Add(value.diff(TIME), *chain))
            if rates[call].has(sympy.Derivative, sympy.re, sympy.Heaviside):
                cause = f"rateOf({call.args[0]}), which is not smooth, is not supported"
                raise EpisymError(cause, SUPPORTED, Place(self.content.source))
        return substitute(formula, rates)

    def statements(self) -> Iterator[Statement]:
        in_flows: set[sympy.Symbol] = set()
        for reaction, sources, targets, rate in flows(self.reactions, self.scales):
            in_flows.update(sources, targets)
            sides = [{s.name: count for s, count in side.items()} for side in (sources, targets)]
            yield self._statement(Flowing, reaction.symbol, *sides, value=rate)
        for symbol, rate in self.rates.items():
            if symbol not in in_flows:
                yield self._statement(Changing, symbol, symbol.name, value=rate)
        for symbol, value in (self.assigned | self.switches).items():
            yield self._statement(Defining, symbol, symbol.name, value=value)
        if not self.rates and not self.assigned and not self.switches:
            # Nothing varies. The constants are then all that there is to report.
            for symbol, value in self.start.items():
                yield self._statement(Defining, symbol, symbol.name, value=value)
            return
        for symbol, value in self.start.items():
            if symbol not in self.assigned:
                yield from self._starting_value(symbol, value)

    def _starting_value(self, symbol: sympy.Symbol, value: sympy.Expr) -> Iterator[Statement]:
        name, place = self._at_start(symbol).name, self.content.places[symbol]
        if symbol in self.content.stated:
            # An amount given for a concentration, or the reverse, is still a plain default.
            sizes = value.free_symbols & self.content.stated - set(self.assigned)
            value = substitute(value, {size: self.start[size] for size in sizes})
        value = self._with_rates(value)
        value = substitute(value, {symbol: self._at_start(symbol) for symbol in value.free_symbols})
        if value.free_symbols:
            yield self._statement(Defining, symbol, name, value=value)
            return
        yield Defaulting(name, value, place=place)
        if symbol in self.content.sizes and value > 0:
            yield Bounding(name, sympy.S.Zero, low_open=True, place=place)

    def _at_start(self, symbol: sympy.Symbol) -> sympy.Expr:
        if symbol in self.rates or symbol in self.assigned:
            return sympy.Symbol(f"{symbol}(0)")
        return sympy.S.Zero if symbol == TIME else self.before.get(symbol, symbol)

    def _statement(
        self, kind: type, about: sympy.Symbol, *first: Any, value: sympy.Expr
    ) -> Statement:
        value = self._with_rates(value)
        mentions = dict.fromkeys(sorted(symbol.name for symbol in value.free_symbols))
        return kind(*first, value, place=self.content.places[about], mentions=mentions)
