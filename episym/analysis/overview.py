"""Everything that applies to a model, and the reason for each thing that does not."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import sympy

from episym.analysis.algebra.forms import size
from episym.analysis.asymptote import asymptote
from episym.analysis.course.numeric import Course
from episym.analysis.defaults import holds_at_defaults, number_at_defaults, with_number
from episym.analysis.equilibria import find_equilibria
from episym.analysis.final_size import find_final_size
from episym.analysis.infection.infected import infected_states
from episym.analysis.infection.terms import Ledger
from episym.analysis.linearize import linearize
from episym.analysis.peak import find_peak
from episym.analysis.r0 import ReproductionNumber, r0
from episym.analysis.result import Result, checked, fresh, in_own_symbols, labelled, output
from episym.analysis.sensitivity import sensitivity
from episym.analysis.special import Effort
from episym.deadline import Budget, OutOfTime
from episym.errors import EpisymError
from episym.models.model import Model
from episym.solving.solution import Solution
from episym.solving.solve import solve
from episym.steps import Equation, Step

SECONDS = 40
EQUILIBRIA_SECONDS = 6
LONGEST = 1500  # names and numbers in an equation on the way to equilibria that anyone would read
MOST_SYMBOLS = 80  # in an R0 whose elasticities are given unasked
MOST_CURVES = 4  # whose peaks and asymptotes are given unasked


@dataclass(frozen=True, eq=False, repr=False)
class Fact(Result):
    """A quantity that follows in one step from another result."""

    model: Model
    value: Any
    steps: tuple[Step, ...]
    summary: tuple[Step, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Overview(Result):
    model: Model
    results: Mapping[str, Result]  # title → result
    missing: Mapping[str, str]  # title → why there is none, and the way out
    steps: tuple[Step, ...]
    summary: tuple[Step, ...]


def overview(
    model: Model,
    solution: Solution | None = None,
    *,
    infected: Any = None,
    new_infections: Any = None,
    at: Any = None,
    curves: Any = None,
    seconds: float = SECONDS,
) -> Overview:
    """Derive all that applies and fits into `seconds`. `curves` names those that get a peak.

    The other keywords are those of `r0`.
    """
    checked(model, "overview")
    solved = cache(lambda: solution or solve(model))
    course = cache(lambda: Course(solved()))
    results: dict[str, Any] = {}
    missing: dict[str, str] = {}
    budget = Budget(seconds)

    def attempt(title: str, work: Callable[[], Any]) -> Any:
        try:
            results[title] = budget.within(seconds, work)
        except OutOfTime:
            missing[title] = f"it did not fit into the {seconds:g} s for the whole analysis"
        except EpisymError as error:
            missing[title] = ". ".join(filter(None, [error.cause, error.hint.removesuffix(".")]))
        return results.get(title)

    if (infected, new_infections, at) != (None, None, None):
        # What the user has said must be right, so its faults are not passed over.
        results["R0"] = r0(model, infected, new_infections, at)
    if number := results.get("R0") or attempt("R0", lambda: r0(model)):
        attempt("Herd immunity", lambda: _herd_immunity(number))
        attempt("Sensitivity of R0", lambda: _sensitivity(number))
    attempt("Early growth", lambda: _growth(model, number.disease_free if number else None))
    attempt("Equilibria", lambda: _equilibria(model))
    # Of the special values, only those of the defaults are printed.
    limits = attempt("Final size", lambda: find_final_size(model, solved, course, Effort(0)))
    if limits and limits.invariants:
        results["Invariant"] = _invariant(model, limits.invariants)
    ends = {name: in_own_symbols(model, limit) for name, limit in (limits or {}).items()}
    growing = [name for name, limit in ends.items() if number_at_defaults(model, limit) == math.inf]
    for name in [output(solved(), key, "peak") for key in curves or _curves(model, number)]:
        if name not in growing:
            attempt(f"Peak of {name}", partial(find_peak, solved(), name, course, Effort(0)))
    for name in growing[-MOST_CURVES - 1 :]:
        attempt(f"Asymptote of {name}", partial(asymptote, solved(), name))
    gaps = [Step("What was not derived", "{0}: {1}.", pair) for pair in missing.items()]
    # The invariant turns up on the way to the final size.
    steps = [s for title, result in results.items() if title != "Invariant" for s in result.steps]
    summary = [step for result in results.values() for step in result.summary]
    return Overview(model, results, missing, (*steps, *gaps), (*labelled(summary), *gaps))


def _fact(model: Model, value: Any, section: str, sentence: str, *equations: Equation) -> Fact:
    steps = (Step(section, sentence, (), equations),)
    return Fact(model, value, steps, labelled(steps))


def _herd_immunity(number: ReproductionNumber) -> Fact:
    model, value = number.model, number.herd_immunity
    if value is None:
        raise EpisymError("R0 is not in proportion to the susceptible, and no formula was found")
    own, R0 = in_own_symbols(model, value), fresh(model, "R_0" + "(t)" * value.has(model.t))
    below = sympy.Lt(in_own_symbols(model, number.value), 1, evaluate=False)
    if value.is_infinite or holds_at_defaults(model, below):
        raise EpisymError("R0 is below 1 at the defaults, so a few cases cannot spread as it is")
    power = next((k for k in (1, 2, 3, 4) if value == 1 - 1 / number.value**k), None)
    whom = "the hosts, or of the vectors," if power and power > 1 else "the susceptible"
    line = with_number(model, fresh(model, "p_c"), 1 - 1 / R0**power if power else own, own)
    sentence = f"A few cases cannot spread once this share of {whom} is immune:"
    return _fact(model, value, "Herd immunity", sentence, line)


def _sensitivity(number: ReproductionNumber) -> Result:
    if size(number.value) > MOST_SYMBOLS:
        raise EpisymError("the formulas are long", "episym.sensitivity gives them.")
    return sensitivity(number, number.model)


def _growth(model: Model, at: Mapping[str, sympy.Expr] | None) -> Fact:
    linear = linearize(model, at)
    # Where R0 came first, it has found the disease-free state already.
    steps = linear.steps[bool(at) :]
    return Fact(model, linear.growth_rate, steps, linear.summary[1:])


def _equilibria(model: Model) -> Result:
    """Return the equilibria of the case that the defaults are in, where that is a special one."""
    edges = {
        name: value
        for name, value in model.defaults.items()
        if name in model.parameters and value in (model.domains[name].low, model.domains[name].high)
    }
    if not edges:
        return find_equilibria(model, EQUILIBRIA_SECONDS, LONGEST)
    found = find_equilibria(model.subs(edges), EQUILIBRIA_SECONDS, LONGEST)
    values = [Equation(model.symbols[name], value) for name, value in edges.items()]
    scope = Step("Equilibria", "These are for {0}, as at the defaults.", (values,))
    found.steps, found.summary = (scope, *found.steps), (scope, *found.summary)
    return found


def _invariant(model: Model, invariants: tuple[sympy.Expr, ...]) -> Fact:
    shown = (Equation(None, in_own_symbols(model, invariant)) for invariant in invariants)
    return _fact(
        model,
        invariants,
        "The invariant",
        "Along every solution, this keeps its initial value:",
        *shown,
    )


def _curves(model: Model, number: ReproductionNumber | None) -> list[str]:
    """Return the curves whose peak is of interest: the infected, or the sums defined of them."""
    try:
        infected = number.infected if number else [x.name for x in infected_states(Ledger(model))]
    except EpisymError:
        falling = [name for name in model.states if name in model.reads(name)]
        return (falling or list(model.states))[-MOST_CURVES:]
    sums = [n for n in model.definitions if (read := model.reads(n)) and read.issubset(infected)]
    summed = {state for name in sums for state in model.reads(name)}
    return [*(name for name in infected if name not in summed), *sums][-MOST_CURVES:]
