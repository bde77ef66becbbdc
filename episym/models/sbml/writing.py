"""Writing a model as SBML level 3 version 2."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import sympy

from episym.errors import EpisymError, printable
from episym.models.functions import CLASSES, FUNCTIONS
from episym.models.model import Model
from episym.models.sbml.annotation import annotated
from episym.models.sbml.document import library
from episym.models.sbml.mathematics import RELATIONS
from episym.models.statements import initial_name
from episym.models.writing import model_text

_TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'
_LACKING = ("erf", "erfc", "erfi", "Ei", "lowergamma", "uppergamma", "lambertw")
_OPERATORS = {
    **{f: "arc" + n[1:] if "arc" + n[1:] in FUNCTIONS else n for n, f in CLASSES.items()},
    sympy.log: "ln",
    sympy.Add: "plus",
    sympy.Mul: "times",
    sympy.Pow: "power",
    sympy.And: "and",
    sympy.Or: "or",
    sympy.Not: "not",
}
_RELATIONS = {sign: name.lower() for name, sign in RELATIONS.items()}
_CONSTANTS = {sympy.pi: "pi", sympy.E: "exponentiale", sympy.true: "true", sympy.false: "false"}


def sbml_text(model: Model) -> str:
    """Return the model as SBML, whose time 0 is the model's start."""
    if model.discrete:
        raise EpisymError("SBML has no discrete time", "Export a model file (.epi) instead.")
    for name in model.functions:
        hint = f'Define it first, as in --set "{name}=b*exp(-k*t)".'
        raise EpisymError(f"SBML has no arbitrary function such as {name}(t)", hint)
    libsbml = library()
    document = libsbml.SBMLDocument(3, 2)
    _Writer(model, document.createModel()).write()
    return annotated(libsbml.writeSBMLToString(document), model_text(model))


class _Writer:
    def __init__(self, model: Model, sbml: Any) -> None:
        self.model, self.sbml = model, sbml
        self.taken = {name for name in model.symbols if _identifier(name) == name}
        self.ids = {n: n if n in self.taken else self.fresh(n) for n in model.symbols}
        self.starts = {initial_name(state, model.start): state for state in model.states}

    def fresh(self, name: str) -> str:
        identifier = _identifier(name)
        while identifier in self.taken:
            identifier += "_"
        self.taken.add(identifier)
        return identifier

    def write(self) -> None:
        model, sbml = self.model, self.sbml
        sbml.setId(self.fresh("model"))
        sbml.setName(printable(model.title))
        compartment = sbml.createCompartment()
        compartment.setId(self.fresh("population"))
        compartment.setSize(1)
        compartment.setSpatialDimensions(3)
        compartment.setConstant(True)
        for name in (*model.parameters, *model.definitions):
            self.parameter(name, constant=name in model.parameters)
        for name in model.definitions:
            self.formula(sbml.createAssignmentRule(), name, model.written[name])
        in_flows = {state for flow in model.flows for state in (*flow.sources, *flow.targets)}
        for start, state in self.starts.items():
            self.species(state, start, compartment.getId())
            if state not in in_flows:
                self.formula(sbml.createRateRule(), state, model.written[state])
        for number, flow in enumerate(model.flows, 1):
            self.reaction(f"flow_{number}", flow.sources, flow.targets, flow.written)
        # A formula that reads I(0) reads a constant that starts equal to I.
        lasting = [model.written[name] for name in (*model.states, *model.definitions)]
        read = {
            symbol.name
            for value in (*lasting, *(f.written for f in model.flows))
            for symbol in value.free_symbols
        }
        for start, state in self.starts.items():
            if start in read:
                self.parameter(start, constant=True)
                self.formula(sbml.createInitialAssignment(), start, model.symbols[state])

    def parameter(self, name: str, constant: bool) -> None:
        parameter = self.named(self.sbml.createParameter(), name)
        parameter.setConstant(constant)
        if name in self.model.defaults and name not in self.starts:
            parameter.setValue(float(self.model.defaults[name]))

    def species(self, state: str, start: str, compartment: str) -> None:
        species = self.named(self.sbml.createSpecies(), state)
        species.setCompartment(compartment)
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        if start in self.model.defaults:
            species.setInitialAmount(float(self.model.defaults[start]))
        elif start in self.model.written:
            symbols = self.model.symbols
            now = {symbols[name]: symbols[other] for name, other in self.starts.items()}
            value = self.model.initial[state].xreplace(now)
            self.formula(self.sbml.createInitialAssignment(), state, value)

    def reaction(
        self, name: str, sources: Mapping[str, Any], targets: Mapping[str, Any], rate: sympy.Expr
    ) -> None:
        reaction = self.sbml.createReaction()
        reaction.setId(self.fresh(name))
        reaction.setReversible(False)
        for side, create in ((sources, reaction.createReactant), (targets, reaction.createProduct)):
            for state, count in side.items():
                reference = create()
                reference.setSpecies(self.ids[state])
                reference.setStoichiometry(float(count))
                reference.setConstant(True)
        for state in self.model.states:
            if rate.has(self.model.symbols[state]) and state not in {**sources, **targets}:
                reaction.createModifier().setSpecies(self.ids[state])
        reaction.createKineticLaw().setMath(self.tree(rate))

    def named(self, element: Any, name: str) -> Any:
        element.setId(self.ids[name])
        if self.ids[name] != name:
            element.setName(printable(name))
        return element

    def formula(self, element: Any, name: str, value: sympy.Expr) -> None:
        (element.setSymbol if hasattr(element, "setSymbol") else element.setVariable)(
            self.ids[name]
        )
        element.setMath(self.tree(value))

    def tree(self, value: sympy.Expr) -> Any:
        shifted = self.mathml(value.xreplace({self.model.t: self.model.t + self.model.start}))
        markup = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{shifted}</math>'
        libsbml = library()
        level = libsbml.SBMLNamespaces(3, 2)
        return libsbml.readMathMLFromStringWithNamespaces(markup, level.getNamespaces())

    def mathml(self, part: Any) -> str:
        if part in _CONSTANTS:
            return f"<{_CONSTANTS[part]}/>"
        if part.is_Symbol:
            return _TIME if part == self.model.t else f"<ci>{self.ids[part.name]}</ci>"
        if part.is_Integer and abs(part) < 2**31:
            return f'<cn type="integer">{part}</cn>'
        if part.is_Rational and (part.is_Integer or max(abs(part.p), part.q) >= 2**31):
            return f"<cn>{float(part)!r}</cn>"
        if isinstance(part, sympy.sign | sympy.ITE):
            return self.mathml(part.rewrite(sympy.Piecewise) if part.is_Function else part.to_nnf())
        if isinstance(part, sympy.Piecewise):
            *pieces, (otherwise, _) = part.args
            body = "".join(f"<piece>{self.mathml(v)}{self.mathml(c)}</piece>" for v, c in pieces)
            return f"<piecewise>{body}<otherwise>{self.mathml(otherwise)}</otherwise></piecewise>"
        operator, operands = _operation(part)
        return f"<apply><{operator}/>{''.join(map(self.mathml, operands))}</apply>"


def _operation(part: Any) -> tuple[str, tuple[sympy.Basic, ...]]:
    if part.is_Relational:
        return _RELATIONS[part.rel_op], part.args
    if part.is_Rational or part.is_Mul or part.is_Pow:
        top, bottom = sympy.fraction(part, exact=True)
        if bottom != 1:
            return "divide", (top, bottom)
    if _OPERATORS[part.func] in _LACKING:
        hint = "Export a model file (.epi) or code instead."
        raise EpisymError(f"SBML has no function {_OPERATORS[part.func]}", hint)
    return _OPERATORS[part.func], part.args


def _identifier(name: str) -> str:
    """Return an SBML identifier much like a name: β₁ is beta1, I(0) is I_0."""
    spelled = ""
    for letter in unicodedata.normalize("NFKD", name.removesuffix(")")):
        words = unicodedata.name(letter, "").lower().split()
        spelled += words[-1].replace("lamda", "lambda") if "greek" in words else letter
    return re.sub(r"\W|^(?=\d)|^$", "_", spelled, flags=re.ASCII)
