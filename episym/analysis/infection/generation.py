"""The next-generation matrix K = F·V⁻¹, and the steps that lead to it."""

from dataclasses import dataclass
from itertools import permutations

import sympy

from episym.analysis.algebra.forms import shortest
from episym.analysis.algebra.spectrum import dot, inverse
from episym.analysis.infection.disease_free import DiseaseFree
from episym.analysis.infection.slopes import slopes
from episym.analysis.infection.terms import Ledger, State
from episym.analysis.result import changes, fresh
from episym.errors import EpisymError, NoClosedForm, listed
from episym.models.model import Model
from episym.steps import Equation, Step

SECTION = "The basic reproduction number"
ASK_FOR_TERMS = 'Name them all: r0(model, new_infections={"I": ...}), or --new STATE=TERM.'


@dataclass(frozen=True)
class Generation:
    model: Model
    new: dict[State, sympy.Expr]  # infected state → its new infections
    before: DiseaseFree
    F: sympy.Matrix
    V: sympy.Matrix
    stays: sympy.Matrix  # the inverse of V
    entries: list[int]  # the states that infection enters, to which K is cut down
    K: sympy.Matrix

    def steps(self, states_inferred: bool, terms_inferred: bool, given: bool) -> list[Step]:
        model, infected = self.model, list(self.new)
        F, V, K = (fresh(model, name) for name in "FVK")
        inverted = sympy.Inverse(sympy.MatrixSymbol("V", *self.V.shape))
        kept = [infected[i] for i in self.entries]
        states = "The infected states are {0}" if len(infected) > 1 else "The infected state is {0}"
        states += ", by which an infection brings about more." if states_inferred else ", as given."
        what = "the gains of an infected state that no infected state loses."
        what = "The new infections are " + (what if terms_inferred else "as given.")
        terms = tuple(Equation(fresh(model, f"f_{x}"), term) for x, term in self.new.items())
        gains = "Differentiate the new infections with respect to {0}, at that state."
        losses = "Do the same with the rest of each right-hand side, and reverse the sign."
        times = "Invert {0}. Entry (i, j) is the mean time in state i of one who enters state j."
        product = (
            "Multiply {0} by the inverse of {1} for the next-generation matrix: the infections of "
            "each kind that one case of each kind causes."
        )
        if 0 < len(kept) < len(infected):
            product += (
                " Infection enters only {2}, so the other rows are 0: leave those states out."
            )
        return [
            Step(SECTION, states, (infected,)),
            Step(SECTION, what, (), terms),
            self.before.step(SECTION, infected, given),
            Step(SECTION, gains, (infected,), (Equation(F, self.F),)),
            Step(SECTION, losses, (), (Equation(V, self.V),)),
            Step(SECTION, times, (V,), (Equation(inverted, self.stays),), detail=True),
            Step(SECTION, product, (F, V, kept), (Equation(K, self.K if kept else sympy.S.Zero),)),
        ]

    def summary(self, inferred: bool) -> list[Step]:
        present = [Equation(x, value) for x, value in self.before.values.items() if value != 0]
        state = "{0}, all else 0" if present else "all states 0"
        if self.before.drains or self.before.closed:
            state += " (everyone susceptible" + " at the start" * self.before.drains + ")"
        terms = [pair for pair in self.new.items() if pair[1] != 0]
        return [
            Step(SECTION, "Infected" + " (inferred)" * inferred + ": {0}.", (list(self.new),)),
            *(Step(SECTION, "New infections of {0}: {1}.", pair) for pair in terms),
            Step(SECTION, f"Disease-free state: {state}.", (present,)),
        ]


def next_generation(
    ledger: Ledger, new: dict[State, sympy.Expr], before: DiseaseFree
) -> Generation:
    infected, change, signs = list(new), changes(ledger.model), ledger.signs
    F = slopes(list(new.values()), infected, before.values, signs)
    J = slopes([change[x] for x in infected], infected, before.values, signs)
    V = (F - J).applyfunc(signs.shortest)
    wrong = [k // F.cols for k, entry in enumerate(F) if signs.sign(entry) == -1]
    wrong += [i for i, j in permutations(range(V.rows), 2) if signs.sign(V[i, j]) == 1]
    if wrong:
        raise EpisymError(
            f"the new infections of {infected[wrong[0]]} are not a part of its gains",
            "The next-generation matrix needs rates in which the infected only add to each other.",
        )
    if (stays := inverse(V)) is None:
        raise NoClosedForm(f"R0 is not finite, because some never leave {listed(infected)}")
    entries = [i for i in range(F.rows) if any(F.row(i))]
    K = sympy.Matrix([[shortest(dot(F.row(i), stays.col(j))) for j in entries] for i in entries])
    return Generation(ledger.model, new, before, F, V, stays, entries, K)
