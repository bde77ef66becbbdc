"""Run a method under a time limit, and take back what it leaves behind if it gives no answer."""

from collections.abc import Callable, Mapping
from itertools import islice

import sympy

from episym.deadline import Budget, OutOfTime, Result, within
from episym.models.model import Model
from episym.solving.problem import Declined, Method, Problem, Solved
from episym.solving.quantities import needed
from episym.solving.reasons import listed

# Seconds of computing, for a model of up to 20 states. The linear method may go on after the
# others have stopped, so that a hopeless block does not cost the easy ones their formulas.
LINEAR_SECONDS = 7.5
OTHER_SECONDS = 6.0
ATTEMPT_SECONDS = 3.0
SECONDS_PER_STATE = 0.08
MOST_SECONDS_MORE = 14.0
SPENT = "the derivation ran out of time before every method had been tried"


class Attempts:
    def __init__(self, model: Model) -> None:
        self._more = min(SECONDS_PER_STATE * max(len(model.states) - 20, 0), MOST_SECONDS_MORE)
        self._linear = Budget(LINEAR_SECONDS + self._more)
        self._other = Budget(OTHER_SECONDS + self._more)

    def run(
        self, title: str, method: Method, problem: Problem, linear: bool = False
    ) -> Solved | str | None:
        """Return the method's answer, or why it declines, or None if it is unfit or was stopped."""
        values, names = problem.quantities.values, listed(list(problem.rates))
        known = len(values)
        budget = self._linear if linear else self._other
        seconds = budget.left if linear else ATTEMPT_SECONDS + self._more * (len(problem.rates) > 1)
        if budget.left <= 0:
            problem.late.append(SPENT)
            return None
        answer: Solved | str | None
        try:
            answer = limited(min(seconds, budget.left), title, problem, lambda: method(problem))
        except OutOfTime:
            answer = None
        except Declined as why:
            answer = f"{title} has no formula for {names}, since {why}"
        except Exception as error:  # SymPy's, on an unusual expression; numbers can still be had
            problem.late.append(f"{title} failed for {names} ({type(error).__name__})")
            answer = None
        fresh = dict(islice(reversed(values.items()), len(values) - known))
        if isinstance(answer, Solved) and _divides_by_an_empty_branch(answer, fresh, problem):
            answer = None
        if not isinstance(answer, Solved):
            problem.quantities.forget(fresh)
        elif fresh and not linear:
            problem.quantities.forget(fresh.keys() - needed(_mathematics(answer), fresh).keys())
        return answer


def limited(seconds: float, title: str, problem: Problem, work: Callable[[], Result]) -> Result:
    """Do work under a limit. Every limit goes through here, so that none strikes unreported."""
    try:
        return within(seconds, work)
    except OutOfTime:
        problem.late.append(f"{title} ran out of time for {listed(list(problem.rates))}")
        raise


def _divides_by_an_empty_branch(solved: Solved, named: Mapping, problem: Problem) -> bool:
    """SymPy turns 1/if(c, k, 0) into a formula with an infinite branch, and says nothing."""
    if not any(rate.has(sympy.Piecewise) for rate in problem.rates.values()):
        return False
    return sympy.Tuple(*solved.forms.values(), *named.values()).has(sympy.zoo, sympy.nan)


def _mathematics(solved: Solved) -> list[object]:
    sides = [(e.left, e.right) for step in solved.steps for e in step.equations]
    terms = [step.terms for step in solved.steps]
    return [*solved.forms.values(), *solved.assumptions, *solved.ends.values(), *sides, *terms]
