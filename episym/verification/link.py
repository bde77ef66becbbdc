"""Proves that a substitution turns one model into another."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, repeat
from random import Random
from typing import Any

import sympy

from episym.deadline import OutOfTime, within
from episym.errors import EpisymError
from episym.models.model import Model
from episym.models.statements import initial_name
from episym.solving.invariants import conservation_laws, rate_of
from episym.steps import Equation, Step
from episym.verification.checks import NO_TIME, SECONDS, proved
from episym.verification.formulas import Formulas
from episym.verification.identities import Identity, always
from episym.verification.numerics.counterexample import SAMPLES, SPREADS, refutation
from episym.verification.numerics.precise import DIGITS, Precise, Undefined
from episym.verification.numerics.samples import SEED, Sample, exact, rounded, samples
from episym.verification.proof.prover import Prover
from episym.verification.proof.ring import Unproved
from episym.verification.report import Check, Report
from episym.verification.substitution import Substitution


def link(general: Model, special: Model, substitutions: Any) -> Report:
    """Tell whether the substitutions turn the first model into the second.

    `substitutions` says what states, parameters, definitions and arbitrary functions of the first
    model become, as in {"lambda": "beta*S/N", "M": "N - S"}. All others keep their names.
    """
    for model in (general, special):
        if not isinstance(model, Model):
            raise EpisymError(
                f"link takes two models, not {type(model).__name__}",
                "Make them with episym.load, episym.parse or episym.Model.",
            )
    if general.discrete != special.discrete:
        cause = "one model is in discrete time and the other is not"
        raise EpisymError(cause, "episym.discretize gives a model's steps.")
    argument = _Argument(general, special, Substitution(general, special, substitutions))
    try:
        proof = within(SECONDS, argument.judge)
    except OutOfTime:
        proof = Check("not checked", NO_TIME)
    closing = "So the substitution turns the first model into the second."
    if proof.verdict != "proved":
        closing = "The link is not shown. The verdict is: {0}."
    last = Step("Result", closing, (str(proof).rstrip("."),) * (proof.verdict != "proved"))
    return Report(general, {"proof": proof}, (*argument.steps, last))


class _Argument:
    """Each solution of the second model must give one of the first, and be determined by it."""

    def __init__(self, general: Model, special: Model, substitution: Substitution) -> None:
        self._general, self._special, self._substitution = general, special, substitution
        self._rates = {special.symbols[x]: rate for x, rate in special.rates.items()}
        self._states = [x for x in general.states if substitution.covers(x)]
        self._images = {x: substitution.image(x) for x in self._states}
        self._plain = Formulas(special, {})
        self.steps: list[Step] = []

    def judge(self) -> Check:
        self._state_the_claim()
        equations = list(self._equations())
        sides = [side for identity in equations for side in (identity.left, identity.right)]
        if names := self._substitution.left_over(sympy.Tuple(*sides)):
            return Check("wrong", f"the second model has no {names[0]}; say what it becomes")
        conserved = self._with_conservation_laws()
        verdict = self._compare(equations, conserved)
        if verdict.verdict not in ("proved", "agrees numerically"):
            return verdict
        if name := self._undetermined(conserved):
            return Check("wrong", f"the first model gives no equation for {name}")
        starts = self._starts()
        if isinstance(starts, str):
            return Check("wrong", starts)
        left_out = [x for x in self._general.states if x not in self._states]
        remarks = [f"; {', '.join(left_out)} is left out"] * bool(left_out)
        text = self._special.notation.text
        remarks += [f"; the starts match if {' and '.join(map(text, starts))}"] * bool(starts)
        return Check(verdict.verdict, verdict.detail + "".join(remarks), verdict.error)

    def _state_the_claim(self) -> None:
        names = {**self._general.symbols, **self._general.functions}
        given = [Equation(names[name], value) for name, value in self._substitution.given.items()]
        target = [Equation(self._change(x), rate) for x, rate in self._rates.items()]
        self.steps += [
            Step("The claim", "The model is to turn into this one.", (), tuple(target)),
            Step("The claim", "The substitution is this. Other names stay.", (), tuple(given)),
        ][: 2 if given else 1]

    def _equations(self) -> Iterator[Identity]:
        general, special, t = self._general, self._special, self._special.t
        for name, image in self._images.items():
            x, rate = general.symbols[name], self._substitution.apply(general.written[name])
            if special.discrete:
                change = image.xreplace({t: t + 1, **self._rates})
            else:
                change = image.diff(t) + rate_of(image, self._rates)
            section = "The equation of {0}"
            substituted = Equation(self._change(x), Equation(general.written[name], rate))
            self.steps.append(Step(section, "Substitute on its right side.", (x,), (substituted,)))
            sentence = "On its left side {0} is {1}, whose change the second model gives."
            if image == x:
                sentence = "Compare it with the equation of {0} in the second model."
            left = Equation(self._change(image), change)
            self.steps.append(Step(section, sentence, (x, image), (left,)))
            yield from always(self._plain, name, "link", change, rate)
        # A definition that is made of states has a value already, which the one given must equal.
        for name in general.definitions.keys() & self._substitution.given.keys():
            if general.reads(name) and not any(
                general.symbols[name] in e.free_symbols for e in general.written.values()
            ):
                value = self._substitution.apply(general.written[name])
                yield from always(self._plain, name, "value", self._substitution.image(name), value)

    def _compare(self, equations: list[Identity], conserved: Formulas) -> Check:
        how = "each equation of the first model becomes one that the second implies"
        if prover := self._prover_of(equations):
            return proved(how, prover)
        laws = conserved.states
        equations = [
            replace(i, left=i.left.xreplace(laws), right=i.right.xreplace(laws)) for i in equations
        ]
        if laws and (prover := self._prover_of(equations)):
            shown = tuple(Equation(x, value) for x, value in laws.items())
            self.steps.append(
                Step("Conservation", "The sides are equal because of this.", (), shown)
            )
            return proved(how, prover)
        held = 0
        for sample, time in islice(self._points(conserved), SAMPLES):
            precise = [Precise(self._plain, sample, digits, noisy=True) for digits in DIGITS]
            with suppress(Undefined):
                for identity in equations:
                    when = time if identity.onward else exact(identity.time)
                    if failure := refutation(identity, precise, sample, repeat(when)):
                        return Check("wrong", how, failure.error, failure.witness)
                held += 1
        if not held:
            return Check("not checked", "the equations have no value at any sampled point")
        return Check("agrees numerically", f"{how}, at {held} points")

    def _prover_of(self, equations: list[Identity]) -> Prover | None:
        prover = Prover(self._plain)
        try:
            for identity in equations:
                prover.prove(identity)
        except Unproved:
            return None
        return prover

    def _points(self, conserved: Formulas) -> Iterator[tuple[Sample, Any]]:
        """Yield values for the inputs and for the states that no law fixes, and a time."""
        random, free = Random(SEED), sorted(x.name for x in conserved.unknown)
        for sample in samples(self._plain, SPREADS):
            states = {name: rounded(10 ** random.uniform(-1, 2), 3) for name in free}
            elapsed = rounded(10 ** random.uniform(0, 2), 1 if self._special.discrete else 3)
            yield sample | states, exact(self._special.start) + elapsed

    def _with_conservation_laws(self) -> Formulas:
        """Return the states of the second model that its conservation laws give by the others."""
        special, forms = self._special, {}
        changes = {x: rate - x if special.discrete else rate for x, rate in self._rates.items()}
        for law in conservation_laws(changes, special.t):
            x = next(x for x in self._rates if law.has(x))  # the laws are in echelon form
            forms[x.name] = (self._plain.at_start(law) - law.xreplace({x: 0})) / law.diff(x)
        return Formulas(special, forms)

    def _undetermined(self, conserved: Formulas) -> str | None:
        """Return a state of the second model that the first model's states do not pin down."""
        free = [x for x in self._rates if x in conserved.unknown]
        images = sympy.Matrix([sympy.S.Zero, *self._images.values()]).xreplace(conserved.states)
        if not free:
            return None
        directions = images.jacobian(free).nullspace(iszerofunc=lambda e: sympy.cancel(e) == 0)
        return next(
            (x.name for d in directions for x, part in zip(free, d, strict=True) if part != 0), None
        )

    def _starts(self) -> list[Equation] | str:
        """Return what the first model's fixed initial values ask of the second's, or why not."""
        general, special = self._general, self._special
        asked: dict[sympy.Symbol, sympy.Expr] = {}
        for name in self._states if general.start == special.start else ():
            wanted = self._substitution.apply(general.initial[name]).xreplace(asked)
            start = self._plain.at_start(self._images[name]).xreplace(asked)
            gap = sympy.cancel(start - wanted)
            if gap == 0 or self._substitution.left_over(gap):
                continue
            label = initial_name(name, general.start)
            own = [special.initial[x] for x in sorted(special.states, key=lambda x: x != name)]
            for x in (x for x in own if x.is_Symbol and x.name not in special.parameters):
                if (slope := gap.diff(x)) != 0 and not slope.has(x):
                    value = sympy.cancel(x - gap / slope)
                    if value == 0 or not (x.is_nonnegative and value.is_nonpositive):
                        asked = {y: v.xreplace({x: value}) for y, v in asked.items()} | {x: value}
                        break
            else:
                ours, theirs = map(special.notation.text, (wanted, start))
                return f"{label} is {ours} in the first model, and {theirs} by the substitution"
        equations = [Equation(x, value) for x, value in asked.items()]
        if equations:
            sentence = "The first model fixes initial values, so the second must start like this."
            self.steps.append(Step("The initial values", sentence, (), tuple(equations)))
        return equations

    def _change(self, quantity: sympy.Expr) -> sympy.Expr:
        t = self._special.t
        if not self._special.discrete:
            return sympy.Derivative(quantity, t)
        states = {*self._general.states, *self._special.states}
        later = {
            x: sympy.Function(x.name)(t + 1) for x in quantity.free_symbols if x.name in states
        }
        return quantity.xreplace({t: t + 1, **later})
