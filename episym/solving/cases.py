"""Rates that choose between forms by a test on the inputs, solved for each outcome by itself.

Mostly one formula serves for all outcomes. It does not where one of them changes the kind of the
equations, as `if(c > 1, b, 0)` does by cutting a link.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import sympy

from episym.models.model import Model
from episym.solving.knowledge import Knowledge
from episym.solving.probe import Probe
from episym.solving.problem import Method, Problem, Solved
from episym.solving.quantities import definitions_of
from episym.solving.switches import first_end, under_heading
from episym.steps import Step

MOST_CASES = 8
_CHOICES = (sympy.Piecewise, sympy.Min, sympy.Max)
Case = dict[sympy.Basic, sympy.Basic]  # test → its truth


def tests_in(expression: sympy.Basic, model: Model) -> list[sympy.Basic]:
    """Return the tests whose outcome does not change with time."""
    inputs = {model.symbols[name] for name in model.inputs}
    tests = sympy.ordered(_as_pieces(expression, model).atoms(sympy.Rel))
    return [test for test in tests if test.free_symbols <= inputs]


def with_named_choices(problem: Problem) -> tuple[Problem, list[Step]]:
    """Give a name to each constant that is chosen by a test.

    SymPy would take a division into its branches, and so hide that the form divides by it.
    """
    model, quantities = problem.model, problem.quantities
    whole = sympy.Tuple(*problem.rates.values(), *problem.initial.values())
    constants = {*(model.symbols[name] for name in model.inputs), *quantities.values}
    knowledge, known, names = Knowledge(problem), len(quantities.values), {}
    parts = sympy.preorder_traversal(whole if whole.has(*_CHOICES) else sympy.Tuple())
    for part in parts:
        if isinstance(part, _CHOICES) and part.free_symbols <= constants:
            parts.skip()
            branches = [piece.expr for piece in part.args] if part.is_Piecewise else [part]
            facts = {"positive": knowledge.positive, "nonnegative": knowledge.nonnegative}
            shown = {fact: True for fact, test in facts.items() if all(map(test, branches))}
            names[part] = quantities.numbered(("kappa", "eta", "xi"), part, real=True, **shown)
    if not names:
        return problem, []
    rates, initial = (
        {name: value.xreplace(names) for name, value in values.items()}
        for values in (problem.rates, problem.initial)
    )
    fresh = tuple(definitions_of(list(quantities.values.items())[known:]))
    step = Step("The constants", "These depend on a test, but not on time.", (), fresh)
    return replace(problem, rates=rates, initial=initial), [step] * bool(fresh)


def leaves_out_a_case(problem: Problem, solved: Solved) -> bool:
    """Tell whether a test chooses between terms in the states, or an outcome has no form."""
    model, rates = problem.model, sympy.Tuple(*problem.rates.values())
    cases = list(islice(_cases(rates, model), MOST_CASES + 1))
    if not 1 < len(cases) <= MOST_CASES:
        return False
    states = [model.symbols[x] for x in model.states]
    if any(part.has(*states) and tests_in(part, model) for part in rates.atoms(sympy.Piecewise)):
        return True
    if any(tests_in(rate, model) for x, rate in problem.rates.items() if x not in solved.forms):
        return True
    gaps = [one.lhs - one.rhs for one in solved.assumptions if isinstance(one, sympy.Ne)]
    for case in cases:
        values = {q: _chosen(value, case, model) for q, value in problem.quantities.values.items()}
        probe = Probe(model, values)
        if any(probe.is_zero(_chosen(gap, case, model)) for gap in gaps):
            return True
    return False


def solve_by_cases(problem: Problem, solve_blocks: Method) -> Solved | None:
    model, parts = problem.model, []
    cases = list(_cases(sympy.Tuple(*problem.rates.values()), model))
    if len(cases) < 2:
        return None
    for case in cases:
        rates = {name: _chosen(rate, case, model) for name, rate in problem.rates.items()}
        if not (part := solve_blocks(replace(problem, rates=rates))):
            return None
        parts.append(part)
    holds = [sympy.And(*(test if truth else ~test for test, truth in c.items())) for c in cases]
    # In a Piecewise, the cases before have taken the tests that fail here.
    firsts = [sympy.And(*(test for test, truth in case.items() if truth)) for case in cases]
    forms, ends = {}, {}
    for name in (name for name in problem.rates if all(name in part.forms for part in parts)):
        forms[name] = sympy.Piecewise(*zip([p.forms[name] for p in parts], firsts, strict=True))
        endings = [
            (p.ends[name], case) for p, case in zip(parts, holds, strict=True) if name in p.ends
        ]
        if end := first_end([(time, met & case) for (time, met), case in endings], model.t):
            ends[name] = end
    steps, assumptions = [], []
    for part, case in zip(parts, holds, strict=True):
        steps += under_heading(part.steps, "The case {}", case)
        other = (~case).to_nnf(simplify=False)
        for one in part.assumptions:
            assumptions.append(one if all(one in p.assumptions for p in parts) else other | one)
    return Solved("cases", forms, tuple(steps), tuple(dict.fromkeys(assumptions)), ends)


def _cases(rates: sympy.Tuple, model: Model) -> Iterator[Case]:
    tests = tests_in(rates, model)
    if not tests:
        yield {}
    for truth in (sympy.true, sympy.false) if tests else ():
        case = {tests[0]: truth}
        yield from (case | rest for rest in _cases(_chosen(rates, case, model), model))


def _chosen(expression: sympy.Basic, case: Case, model: Model) -> sympy.Basic:
    opposite = {(~test).canonical: ~truth for test, truth in case.items()}
    return _as_pieces(expression, model).xreplace(opposite | case)


def _as_pieces(expression: sympy.Basic, model: Model) -> sympy.Basic:
    """Write the least and the greatest of two constants by their test."""
    extremes = [e for e in expression.atoms(sympy.Min, sympy.Max) if len(e.args) == 2]
    constant = [e for e in extremes if all(x.name in model.inputs for x in e.free_symbols)]
    return expression.xreplace({e: e.rewrite(sympy.Piecewise, deep=False) for e in constant})
