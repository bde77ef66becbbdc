"""Why a state has no closed form, in plain words."""

from collections.abc import Iterator, Sequence, Set

import sympy

from episym import errors
from episym.solving.linear.terms import split
from episym.solving.linear.tidying import size
from episym.solving.problem import Problem

MOST_NAMES = 8
_FOLLOWS = "; it depends on "


def listed(names: Sequence[str]) -> str:
    """Return "S, E and I", with the middle of a long list left out."""
    if len(names) > MOST_NAMES:
        return f"{', '.join(names[:3])}, ... and {names[-1]}"
    return errors.listed(names)


def following(reason: str, sources: Sequence[str], troubles: Sequence[str]) -> str:
    """Return the reason of a state that reads numeric ones, the first of which has `reason`."""
    own = [trouble for trouble in troubles if trouble not in reason]
    return ", and ".join([f"{cause(reason)}{_FOLLOWS}{listed(sources)}", *own])


def cause(reason: str) -> str:
    return reason.partition(_FOLLOWS)[0]


def obstacle(problem: Problem, troubles: Sequence[str]) -> str:
    """Say what keeps a block from a closed form. `troubles` is what stopped the methods."""
    names = listed(list(problem.rates))
    found = [*filter(None, [_hard_term(problem), *troubles])]
    return ", and ".join(found) or f"the input of {names} has no closed sum or integral"


def _hard_term(problem: Problem) -> str | None:
    """Name the term that keeps a block from being a linear one with constant rates."""
    model, names = problem.model, listed(list(problem.rates))
    symbols = {model.symbols[state] for state in problem.rates}
    alone = len(symbols) == 1
    terms = [term for rate in problem.rates.values() for term in _nonlinear(rate, symbols)]
    if terms:
        term = min(terms, key=size)
        kind = "the product" if _is_product(term, symbols) else "the term"
        shown = f"{kind} {_short(term, problem)}"
        if alone:
            return f"the equation of {names} is nonlinear through {shown}"
        return f"{names} are coupled through {shown}"
    splits = [parts for rate in problem.rates.values() if (parts := split(rate, symbols))]
    coefficients = [a for parts in splits for a in parts[0].values()]
    if varying := [a for a in coefficients if problem.with_solved(a).has(model.t)]:
        subject = f"{names} changes at" if alone else f"{names} are coupled through"
        return f"{subject} a rate that varies in time, {_short(min(varying, key=size), problem)}"
    return None


def _nonlinear(part: sympy.Expr, states: Set[sympy.Symbol]) -> Iterator[sympy.Expr]:
    """Yield the smallest parts that are not linear in the states, without constant factors."""
    if split(part, states) is not None:
        return
    holding = [inner for inner in part.args if not states.isdisjoint(inner.free_symbols)]
    if part.is_Add or (part.is_Mul and len(holding) == 1):
        for inner in holding:
            yield from _nonlinear(inner, states)
    else:
        yield sympy.Mul(*holding) if part.is_Mul else part


def _is_product(term: sympy.Expr, states: Set[sympy.Symbol]) -> bool:
    return term.is_Mul and all(split(factor, states) for factor in term.args)


def _short(term: sympy.Expr, problem: Problem) -> str:
    notation, term = problem.model.notation, term.xreplace(problem.quantities.values)
    if term.is_Mul and all(factor.is_Symbol for factor in term.args):
        order = {name: k for k, name in enumerate(problem.model.states)}
        return "·".join(map(notation.text, sorted(term.args, key=lambda s: order.get(s.name, -1))))
    text = " ".join(notation.text(term).split())
    return text if len(text) <= 60 else f"{text[:57]}..."
