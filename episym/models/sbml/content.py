"""What an SBML model says, in SymPy: its quantities, rules and reactions."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from math import isnan
from typing import Any

import sympy

from episym.errors import EpisymError, Place, suggest
from episym.models.arithmetic import exact
from episym.models.sbml.document import place_of, unsupported
from episym.models.sbml.mathematics import Mathematics, as_number


@dataclass(frozen=True)
class Species:
    size: sympy.Symbol | None  # of its compartment, if its name means a concentration
    factor: sympy.Expr  # converts a reaction's extent to its amount
    reacts: bool


@dataclass(frozen=True)
class Reaction:
    symbol: sympy.Symbol
    sources: Mapping[sympy.Symbol, sympy.Expr]  # only species that reactions change
    targets: Mapping[sympy.Symbol, sympy.Expr]
    rate: sympy.Expr
    reversible: bool


class Content:
    """Everything is keyed by a plain symbol, named as the identifier where that is free."""

    def __init__(self, model: Any, source: str) -> None:
        self.source = source
        reactions = list(model.getListOfReactions())
        references = [r for x in reactions for r in _references(x) if r.isSetId()]
        compartments, species = [*model.getListOfCompartments()], [*model.getListOfSpecies()]
        elements = [*species, *model.getListOfParameters(), *compartments, *references, *reactions]
        self._taken = {"t", *(element.getId() for element in elements)}
        self.symbols: dict[str, sympy.Symbol] = {}
        self.places: dict[sympy.Symbol, Place] = {}
        self.labels: dict[str, str] = {}
        for element in elements:
            self._declare(element)
        self._mathematics = Mathematics(model, self.symbol)

        self.sizes = {self.symbol(c.getId()) for c in compartments}
        self.start: dict[sympy.Symbol, sympy.Expr] = {}  # a number, or a formula at time 0
        for element in (*model.getListOfParameters(), *compartments, *references):
            self._note_value(self.symbol(element.getId()), element)
        self.species = {self.symbol(s.getId()): self._species(s, model) for s in species}
        self.stated = set(self.start)  # by an attribute, and not by an initial assignment
        assignments = self._formulas(model.getListOfInitialAssignments(), "getSymbol")
        self.start |= assignments
        self.stated -= set(assignments)
        rules = list(model.getListOfRules())
        self.assigned = self._formulas([r for r in rules if r.isAssignment()], "getVariable")
        self.rates = self._formulas([r for r in rules if r.isRate()], "getVariable")
        local = Counter(p.getId() for r in reactions for p in _local_parameters(r))
        self.reactions = [self._reaction(reaction, local) for reaction in reactions]

    def symbol(self, identifier: str) -> sympy.Symbol:
        if identifier not in self.symbols:
            raise EpisymError(f"{identifier} is not declared", suggest(identifier, self.symbols))
        return self.symbols[identifier]

    def fresh(self, name: str, place: Place) -> sympy.Symbol:
        """Return a symbol that no identifier has."""
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        self.places[symbol := sympy.Symbol(name)] = place
        return symbol

    def read(self, element: Any, local: Mapping[str, sympy.Basic] | None = None) -> sympy.Basic:
        """Return the formula of an element."""
        return self.about(element, lambda: self._mathematics.read(element.getMath(), local or {}))

    def about(self, element: Any, work: Any) -> Any:
        """Return `work()`, giving any error the element's place."""
        try:
            return work()
        except EpisymError as error:
            raise EpisymError(error.cause, error.hint, place_of(element, self.source)) from None

    def _declare(self, element: Any) -> None:
        identifier, place = element.getId(), place_of(element, self.source)
        if identifier in self.symbols:
            raise EpisymError(f"{identifier} is declared twice", "Rename one of them.", place)
        symbol = self.fresh("t", place) if identifier == "t" else sympy.Symbol(identifier)
        self.symbols[identifier], self.places[symbol] = symbol, place
        if element.getName() not in ("", identifier):
            self.labels[symbol.name] = element.getName()

    def _note_value(self, symbol: sympy.Symbol, element: Any) -> None:
        getter = next(g for g in ("getValue", "getSize", "getStoichiometry") if hasattr(element, g))
        is_set = getattr(element, getter.replace("get", "isSet"))() or getter == "getStoichiometry"
        if is_set and not isnan(value := getattr(element, getter)()):
            self.start[symbol] = self.about(element, lambda: exact(value))

    def _species(self, element: Any, model: Any) -> Species:
        symbol = self.symbol(element.getId())
        size = self.about(element, lambda: self.symbol(element.getCompartment()))
        compartment = model.getCompartment(element.getCompartment())
        is_point = compartment is not None and compartment.getSpatialDimensionsAsDouble() == 0
        counted = element.getHasOnlySubstanceUnits() or is_point
        if element.isSetInitialAmount():
            amount = self.about(element, lambda: exact(element.getInitialAmount()))
            self.start[symbol] = amount if counted else amount / size
        elif element.isSetInitialConcentration():
            density = self.about(element, lambda: exact(element.getInitialConcentration()))
            self.start[symbol] = density * size if counted else density
        factor = element.getConversionFactor() or model.getConversionFactor()
        return Species(
            size=None if counted else size,
            factor=self.about(element, lambda: self.symbol(factor)) if factor else sympy.S.One,
            reacts=not element.getBoundaryCondition() and not element.getConstant(),
        )

    def _formulas(self, elements: Any, target: str) -> dict[sympy.Symbol, sympy.Expr]:
        formulas = {}
        for element in elements:
            symbol = self.about(element, lambda e=element: self.symbol(getattr(e, target)()))
            if symbol in formulas:
                place = place_of(element, self.source)
                raise EpisymError(f"{symbol} is set twice", "Keep one of the two.", place)
            # Level 3 version 2 lets an element go without a formula, and so without effect.
            if element.isSetMath():
                formulas[symbol] = as_number(self.read(element))
        return formulas

    def _reaction(self, reaction: Any, local_uses: Mapping[str, int]) -> Reaction:
        law, name = reaction.getKineticLaw(), reaction.getId()
        if law is None or not law.isSetMath():
            raise unsupported(f"the reaction {name}, without a kinetic law,", reaction, self.source)
        local = {}
        for parameter in _local_parameters(reaction):
            own = parameter.getId()
            wanted = f"{name}_{own}" if local_uses[own] > 1 or own in self._taken else own
            local[own] = self.fresh(wanted, place_of(parameter, self.source))
            self._note_value(local[own], parameter)
        return Reaction(
            self.symbol(name),
            self._side(reaction.getListOfReactants()),
            self._side(reaction.getListOfProducts()),
            as_number(self.read(law, local)),
            reaction.getReversible(),
        )

    def _side(self, references: Any) -> dict[sympy.Symbol, sympy.Expr]:
        counts: dict[sympy.Symbol, sympy.Expr] = {}
        for reference in references:
            symbol = self.symbols.get(reference.getSpecies())
            if symbol not in self.species:
                cause = f"{reference.getSpecies()} is not a species"
                raise EpisymError(cause, "Declare it.", place_of(reference, self.source))
            if self.species[symbol].reacts:
                counts[symbol] = counts.get(symbol, 0) + self._stoichiometry(reference)
        return counts

    def _stoichiometry(self, reference: Any) -> sympy.Expr:
        if reference.isSetStoichiometryMath():
            return as_number(self.read(reference.getStoichiometryMath()))
        own = self.symbols.get(reference.getId())
        is_computed = own in self.assigned or own in self.rates or own not in self.stated
        may_vary = reference.getLevel() > 2 and not reference.getConstant()
        if own is not None and (is_computed or may_vary):
            return own
        if isnan(reference.getStoichiometry()):
            cause = f"the stoichiometry of {reference.getSpecies()} is missing"
            raise EpisymError(cause, "Give it.", place_of(reference, self.source))
        count = self.about(reference, lambda: exact(reference.getStoichiometry()))
        if own is not None:
            self.assigned[own] = count  # fixed, since the reaction holds the number itself
        return count / reference.getDenominator()


def _references(reaction: Any) -> list[Any]:
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]


def _local_parameters(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return [] if law is None else [law.getParameter(i) for i in range(law.getNumParameters())]
