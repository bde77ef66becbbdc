"""Rates that choose between forms by a test on the inputs, solved for each outcome by itself.

Mostly one formula serves for all outcomes. It does not where one of them changes the kind of the
equations, as `if(c > 1, b, 0)` does by cutting a link.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import sympy

from episym.models.model import Model
from episym.solving.probe import Probe
from episym.solving.problem import Method, Problem, Solved
from episym.solving.switches import first_end, under_heading

MOST_CASES = 8
Case = dict[sympy.Basic, sympy.Basic]  # test → its truth


def tests_in(expression: sympy.Basic, model: Model) -> list[sympy.Basic]:
    """Return the tests whose outcome does not change with time."""
    inputs = {model.symbols[name] for name in model.inputs}
    tests = sympy.ordered(_as_pieces(expression, model).atoms(sympy.Rel))
    return [test for test in tests if test.free_symbols <= inputs]


def leaves_out_a_case(problem: Problem, solved: Solved) -> bool:
    """Tell whether the forms fail for one outcome, or a state with a test has none."""
    model, rates = problem.model, sympy.Tuple(*problem.rates.values())
    cases = list(islice(_cases(rates, model), MOST_CASES + 1))
    if not 1 < len(cases) <= MOST_CASES:
        return False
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
