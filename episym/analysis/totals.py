"""The totals that a model conserves, and their values."""

from collections import Counter

import sympy

from episym.analysis.algebra.forms import tidy
from episym.analysis.result import changes, symbols
from episym.models.model import Model
from episym.solving.invariants import Rates, conservation_laws, relations


def totals(model: Model) -> list[sympy.Expr]:
    """Return the conserved sums of states that can be left, and the head counts.

    Laws that only tie a counter to the rest, such as deaths to recoveries, are left out.
    """
    change = changes(model)
    read = {x: rate for x, rate in change.items() if rate.has(x)}
    laws = conservation_laws(read, model.t) if read else []
    every = [*change, model.t, *symbols(model, model.inputs)]
    for weights in relations([[rate] for rate in change.values()], every):
        law = sympy.Add(*(w * x for w, x in zip(weights, change, strict=True)))
        slopes = [[sympy.diff(known, x) for x in change] for known in (*laws, law)]
        if not relations(slopes, list(change)):
            laws.append(law)
    return laws


def settling(model: Model, change: Rates) -> dict[sympy.Expr, sympy.Expr]:
    """Return each head count N of several states that obeys N′ = Λ - μ·N, with its -μ."""
    every = [*change, model.t, *symbols(model, model.inputs)]
    terms = {
        x: [term for term in sympy.Add.make_args(sympy.expand_mul(rate)) if term.has(*change)]
        for x, rate in change.items()
    }
    slopes = Counter(term / x for x in change for term in terms[x] if not (term / x).has(*change))
    found: dict[sympy.Expr, sympy.Expr] = {}
    for slope in (slope for slope, count in slopes.items() if count > 1):
        for weights in relations([[sympy.Add(*terms[x], -slope * x)] for x in change], every):
            total = sympy.Add(*(w * x for w, x in zip(weights, change, strict=True)))
            if total.is_Add and not any(known.has(*total.free_symbols) for known in found):
                found[total] = slope
    return found


def with_totals(model: Model) -> dict[sympy.Symbol, sympy.Expr]:
    """Return the changes, with each conserved sum such as S + I + R replaced by its value."""
    change = changes(model)
    sums = {
        part.base
        for rate in change.values()
        for part in rate.atoms(sympy.Pow)
        if part.base.is_Add and part.base.has(*change) and not part.base.has(model.t)
    }
    constant = {
        total: tidy(model.at_start(total))
        for total in sums
        if not any(total.diff(x).has(*change) for x in change)
        if tidy(sympy.Add(*(total.diff(x) * rate for x, rate in change.items()))) == 0
    }
    return {x: rate.xreplace(constant) for x, rate in change.items()}
