"""Checks formulas that a user types from a paper."""

from collections.abc import Iterable
from typing import Any

import sympy

from episym.deadline import OutOfTime
from episym.errors import EpisymError, Place, suggest
from episym.models.formulas import Scope
from episym.models.model import Model
from episym.models.statements import split_initial
from episym.solving.solve import solve
from episym.verification.checks import BY_SUBSTITUTION, NO_TIME, SECONDS, Checks
from episym.verification.formulas import Formulas
from episym.verification.identities import identities
from episym.verification.report import Check, Report
from episym.verification.typed import typed_formulas

EXAMPLE = '"I = I(0)*exp(-mu*t)"'


def check(model: Model, claims: Any, *, seconds: float = SECONDS) -> Report:
    """Tell whether formulas solve a model, for all values of its parameters and initial values.

    `claims` maps states or definitions to formulas, in text or SymPy; lines such as "I = ..." will
    do too. Any other name is a helper that the formulas use, such as a paper's lambda_1.
    """
    if not isinstance(model, Model):
        raise EpisymError(
            f"check takes a model, not {type(model).__name__}",
            "Make one with episym.load, episym.parse or episym.Model.",
        )
    claimed = _Reader(model, claims).formulas()
    checks = Checks(claimed, seconds)
    formula = checks.formula(share=0.3)
    return Report(model, {"proof": _proof(claimed, checks), "formula": formula})


def _proof(claimed: Formulas, checks: Checks) -> Check:
    """Substitute the claims. Where their equations read other states, ask the solver for those."""
    model = claimed.model
    mentioned = {x.name for form in claimed.forms.values() for x in form.free_symbols}
    needed = _upstream(model, [*claimed.forms, *mentioned.intersection(model.states)])
    direct = checks.proof(claimed, lambda: identities(claimed), BY_SUBSTITUTION)
    # A wrong definition shows there as a fault in one of its states, which is second best.
    blamed = direct.witness and direct.witness.name in claimed.forms
    if direct.verdict == "proved" or blamed or needed <= set(claimed.forms):
        return direct
    try:
        solution = checks.budget.within(checks.budget.left, lambda: solve(model))
    except OutOfTime:
        return Check("not checked", NO_TIME)
    if not needed <= set(solution.forms):
        return direct
    missing = [x for x in model.states if x in needed and x not in claimed.forms]
    derived = {model.symbols[x]: solution.forms[x] for x in missing}
    forms = {name: form.xreplace(derived) for name, form in claimed.forms.items()}
    forms |= {x: solution.forms[x] for x in missing}
    quantities = {**solution.quantities, **claimed.quantities}
    joined = Formulas(model, forms, quantities, solution.assumptions)
    how = f"{BY_SUBSTITUTION}, with episym's formulas for {', '.join(missing)}"
    return checks.proof(joined, lambda: identities(joined), how)


def _upstream(model: Model, names: Iterable[str]) -> set[str]:
    """Return the states among these names, and all the states that they depend on."""
    found, pending = set(), list(names)
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += model.reads(name)
    return found.intersection(model.states)


class _Reader:
    """Reads claims that may use each other, in any order."""

    def __init__(self, model: Model, claims: Any) -> None:
        self._model, self._typed = model, typed_formulas(claims, model.name_of, EXAMPLE)
        names = {*model.symbols, *model.functions, *self._typed}
        self._scope = Scope(names, model.states)
        self._open: list[str] = []
        self._read: dict[str, sympy.Expr] = {}
        self._quantities: dict[sympy.Symbol, sympy.Expr] = {}

    def formulas(self) -> Formulas:
        model = self._model
        outputs = [*model.states, *model.definitions]
        for name in self._typed:
            if name not in outputs and (name in model.symbols or name in model.functions):
                hint = f'For a special case, use --set "{name}=..." or model.subs.'
                raise EpisymError(f"{name} is given to the model, and has no formula", hint)
        forms = {name: self._claim(name) for name in outputs if name in self._typed}
        for name in self._typed:
            if name not in self._read:
                cause = f"{name} is not a state or a definition, and no formula uses it"
                raise EpisymError(cause, suggest(name, outputs))
        if not forms:
            raise EpisymError("there is no formula to check", f"Write, for example, {EXAMPLE}.")
        return Formulas(model, forms, self._quantities)

    def _claim(self, name: str) -> sympy.Expr:
        if name in self._open:
            circle = " → ".join([*self._open[self._open.index(name) :], name])
            raise EpisymError(f"the formulas are circular: {circle}", "Write one of them out.")
        if name not in self._read:
            self._open.append(name)
            value = self._typed[name].read(self._model, self._scope, self._meaning)
            self._open.pop()
            varying = {self._model.symbols[x] for x in ("t", *self._model.states)}
            if name not in self._model.symbols and value.args and not value.free_symbols & varying:
                self._quantities[symbol := sympy.Dummy(name)] = value
                value = symbol
            self._read[name] = value
        return self._read[name]

    def _meaning(self, name: str, place: Place) -> sympy.Expr:
        model = self._model
        if name in self._typed:
            return self._claim(name)
        if name in model.functions:
            return model.functions[name]
        owner, time = split_initial(name) or (name, None)
        if name in model.symbols or (time == model.start and owner in model.symbols):
            return model.expression(sympy.Symbol(name), place=place)
        if owner in self._typed and owner not in model.symbols:
            return self._claim(owner).xreplace({model.t: time})
        hint = suggest(name, [*model.symbols, *model.functions, *self._typed])
        raise EpisymError(
            f"the model has no {name}", f'{hint} Or define it: "{name} = ...".', place
        )
