"""What a verdict for the inside of the domains needs in order to hold at their ends too."""

from collections.abc import Collection, Iterable
from typing import TypeVar

import sympy

from episym.analysis.algebra.factors import factors
from episym.analysis.algebra.forms import size
from episym.analysis.algebra.interior import Interior
from episym.analysis.result import symbols
from episym.analysis.special import Special
from episym.models.model import Model

Item = TypeVar("Item")


def off_the_edges(
    model: Model, nonzero: Iterable[sympy.Expr], known: sympy.Basic = sympy.true
) -> sympy.Basic:
    """Return the condition that no factor is 0 or infinite only because a parameter is at an end.

    What follows from `known` is left out.
    """
    signs, parameters = Interior(model), symbols(model, model.parameters)
    found = {f for value in nonzero for f in factors(value)[1] if f.is_polynomial(*parameters)}
    doubtful = {x for x in parameters if not x.is_positive}
    doubtful -= {x for x in doubtful if _rules_out(model, known, [x])}
    conditions = []
    for factor in sorted(found, key=lambda f: (size(f), sympy.default_sort_key(f))):
        terms = sympy.Add.make_args(factor)
        if not (sign := signs.sign(factor)):
            continue  # the condition itself speaks of it
        if not all(term.is_nonnegative for term in terms):
            conditions += [sympy.Gt(sign * factor, 0)] * _reaches_0(model, factor, doubtful)
            continue
        needs = minimal(frozenset(term.free_symbols & doubtful) for term in terms)
        every = [x for need in needs for x in need]
        if all(needs) and not (len(every) == len(needs) and _rules_out(model, known, every)):
            conditions.append(sympy.Gt(sympy.Add(*(sympy.Mul(*need) for need in needs)), 0))
            doubtful -= set(every) if len(needs) == 1 else set()
    return sympy.And(*conditions)


def minimal(sets: Iterable[frozenset[Item]]) -> list[frozenset[Item]]:
    """Return the sets that hold no other."""
    kept: list[frozenset[Item]] = []
    for one in sorted(set(sets), key=len):
        if not any(other <= one for other in kept):
            kept.append(one)
    return kept


def _rules_out(model: Model, known: sympy.Basic, zeros: Iterable[sympy.Symbol]) -> bool:
    return Special(model, dict.fromkeys(zeros, sympy.S.Zero), sympy.true).holds(known) is False


def _reaches_0(model: Model, factor: sympy.Expr, doubtful: Collection[sympy.Symbol]) -> bool:
    """Tell whether a factor with shares in it, such as 1 - p, is 0 in some corner."""
    corners = [factor.xreplace(dict.fromkeys(doubtful, sympy.S.Zero))]
    for x in factor.free_symbols:
        domain = model.domains.get(x.name)
        if domain and domain.high.is_finite and not domain.high_open:
            at_top = factor.xreplace({x: domain.high})
            corners += [at_top.xreplace(dict.fromkeys(doubtful, sympy.S.Zero))]
    return any(corner.expand() == 0 for corner in corners)
