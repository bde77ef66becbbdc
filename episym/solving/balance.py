"""A state that only gathers what solved states lose is found from them, with no integration."""

import sympy

from episym.solving.invariants import rate_of, relations
from episym.solving.problem import Problem, Solved
from episym.solving.working import Working
from episym.steps import Equation

MOST_STATES = 12


def by_balance(name: str, problem: Problem) -> Solved | None:
    """Solve x' = q where q is the derivative of a sum of solved states and their squares."""
    model, rate = problem.model, problem.rates[name]
    known = [other for other in problem.solved if other in model.rates]
    if len(known) > MOST_STATES:
        return None
    rates = {model.symbols[other]: model.rates[other] for other in known}
    read = [state for state in rates if rate.has(state)]
    if not read:
        return None
    # The later a term stands here, the sooner the echelon form uses it.
    terms = [*(state**2 for state in read), model.t, *rates]
    rows = [[-rate], *([rate_of(term, {**rates, model.t: sympy.S.One})] for term in terms)]
    basis = relations(rows, [model.t, *(model.symbols[state] for state in model.states)])
    if not basis or basis[0][0] == 0:
        return None
    weighted = [(sympy.factor(w), term) for w, term in zip(basis[0][1:], terms, strict=True) if w]
    x, working = model.symbols[name], Working(problem, "A balance")
    with working.attempt():
        first = {state: model.initial[state.name] for state in rates}
        if problem.start != model.start:
            first = {state: working.at_start(working.since_start(state)) for state in rates}
        first[model.t] = problem.start
        change = sympy.Add(*(weight * (term - term.xreplace(first)) for weight, term in weighted))
        working.assume_defined(sympy.Tuple(*(weight for weight, _ in weighted)))
        working.step(
            "By the equations already solved, the rate of {0} is itself a derivative.",
            Equation(working.derivative(x), rate),
            Equation(rate, working.derivative(sympy.Add(*(w * term for w, term in weighted)))),
            terms=(x,),
        )
        form = problem.initial[name] + change
        working.step(
            "So both have changed by as much since the start.",
            Equation(x, Equation(form, working.since_start(form))),
        )
        return working.solved("balance", {name: working.since_start(form)})
    return None
