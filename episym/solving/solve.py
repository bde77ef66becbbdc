"""Solve a model block by block, each by the first method that fits it in its time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import sympy

from episym.deadline import Budget, OutOfTime
from episym.errors import EpisymError
from episym.models.model import Model
from episym.solving import reasons
from episym.solving.blocks import blocks_in_order, reading
from episym.solving.definitions import collected, own_equation
from episym.solving.linear.method import solve_linear
from episym.solving.problem import Declined, Method, Problem, Quantities, Solved, change
from episym.solving.quantities import needed
from episym.solving.solution import Block, Kind, Solution
from episym.solving.varying import solve_varying
from episym.steps import Equation, Step

# Seconds of computing, for a model of up to 20 states. The linear method may go on after the
# others have stopped, so that a hopeless block does not cost the easy ones their formulas.
LINEAR_SECONDS = 8.0
OTHER_SECONDS = 6.0
ATTEMPT_SECONDS = 3.0
SECONDS_PER_STATE = 0.08
MOST_SECONDS_MORE = 14.0


def solve(model: Model) -> Solution:
    """Derive the closed form of each state and definition that has one, and say why of the rest."""
    if not isinstance(model, Model):
        raise EpisymError(
            f"solve takes a model, not {type(model).__name__}",
            "Make one with episym.load, episym.parse or episym.Model.",
        )
    solver = _Solver(model)
    whole = Problem(model, model.rates, model.initial, model.start, {}, Quantities(model))
    progress = solver.in_blocks(whole)
    blocks = tuple(progress.blocks)
    for name in model.definitions:
        solver.define(name, replace(whole, solved=progress.forms), progress)

    names = [*model.states, *model.definitions]
    forms = {name: progress.forms[name] for name in names if name in progress.forms}
    kinds = dict.fromkeys(names, "numeric") | _kinds(forms, whole.quantities.values)
    why = dict.fromkeys(names, "an integral remains that has no closed form") | progress.reasons
    joined = progress.joined()
    return Solution(
        model,
        forms,
        whole.quantities.values,
        kinds,
        {name: why[name] for name in names if kinds[name] != "closed"},
        blocks,
        joined.assumptions,
        progress.ends,
        (*_order_steps(model, blocks), *joined.steps),
        tuple(part.linear for part in progress.parts if part.linear),
        tuple(dict.fromkeys(solver.late)),
    )


@dataclass
class _Progress:
    forms: dict[str, sympy.Expr]  # with those that were known before
    parts: list[Solved] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    reasons: dict[str, str] = field(default_factory=dict)
    ends: dict[str, tuple[sympy.Expr, sympy.Basic]] = field(default_factory=dict)

    def add(self, solved: Solved, reads: Mapping[str, list[str]]) -> None:
        self.parts.append(solved)
        self.forms.update(solved.forms)
        sources = (source for name in solved.forms for source in reads[name])
        if ended := next((source for source in sources if source in self.ends), None):
            self.ends.update(dict.fromkeys(solved.forms, self.ends[ended]))
        self.ends.update(solved.ends)

    def joined(self) -> Solved:
        forms = {name: form for part in self.parts for name, form in part.forms.items()}
        return Solved(
            ", ".join(dict.fromkeys(part.method for part in self.parts if part.forms)),
            forms,
            tuple(step for part in self.parts for step in part.steps),
            tuple(dict.fromkeys(one for part in self.parts for one in part.assumptions)),
            self.ends,
        )


class _Solver:
    def __init__(self, model: Model) -> None:
        more = min(SECONDS_PER_STATE * max(len(model.states) - 20, 0), MOST_SECONDS_MORE)
        self._linear, self._other = Budget(LINEAR_SECONDS + more), Budget(OTHER_SECONDS + more)
        self._model = model
        self.late: list[str] = []

    def in_blocks(self, problem: Problem) -> _Progress:
        progress = _Progress(dict(problem.solved))
        reads = reading(problem.rates, self._model)
        for states in blocks_in_order(reads):
            block = _restricted(problem, states, progress)
            sources = dict.fromkeys(source for state in states for source in reads[state])
            if numeric := [s for s in sources if s not in states and s not in progress.forms]:
                answer = reasons.following(progress.reasons[numeric[0]], numeric)
            else:
                answer = self._first_that_fits(block, self._methods(block))
            if isinstance(answer, Solved):
                progress.add(answer, reads)
                progress.blocks.append(
                    Block(tuple(s for s in states if s in answer.forms), answer.method)
                )
            if left := tuple(state for state in states if state not in progress.forms):
                why = answer if isinstance(answer, str) else reasons.obstacle(block)
                progress.reasons.update(dict.fromkeys(left, why))
                progress.blocks.append(Block(left, "numeric"))
        return progress

    def solve_blocks(self, problem: Problem) -> Solved | None:
        """Solve what can be solved of a problem that another method has made."""
        joined = self.in_blocks(problem).joined()
        return joined if joined.forms else None

    def define(self, name: str, problem: Problem, progress: _Progress) -> None:
        value = self._model.definitions[name]
        reads = reading({name: value}, self._model)
        numeric = [state for state in reads[name] if state not in progress.forms]
        method = partial(self._by_its_own_equation, name) if numeric else collected
        answer = None
        if len(reads[name]) > 1:
            block = replace(problem, rates={name: value})
            answer = self._attempt("the method for definitions", method, block)
        if isinstance(answer, Solved):
            progress.add(replace(answer, linear=None), reads)
        elif numeric:
            progress.reasons[name] = reasons.following(progress.reasons[numeric[0]], numeric)
        else:
            progress.add(Solved("definition", {name: problem.with_solved(value)}, ()), reads)

    def _by_its_own_equation(self, name: str, problem: Problem) -> Solved | None:
        equation = own_equation(name, problem)
        answer = equation and self._first_that_fits(equation, self._methods(equation))
        if equation is None or not isinstance(answer, Solved):
            return None
        symbol, left = self._model.symbols[name], change(name, self._model)
        sentence = "Add the equations of the states in {0}. The sum holds none of them on its own."
        step = Step(
            "Solving for {0}", sentence, ([symbol],), (Equation(left, equation.rates[name]),)
        )
        return replace(answer, steps=(step, *answer.steps))

    def _methods(self, block: Problem) -> Iterator[tuple[str, Method]]:
        yield "the linear method", solve_linear
        if self._model.discrete:
            return
        if len(block.rates) == 1:
            yield "the integrating factor", solve_varying

    def _first_that_fits(
        self, block: Problem, methods: Iterator[tuple[str, Method]]
    ) -> Solved | str:
        """Return the block's solution, or else the reason that it has none."""
        troubles = []
        for title, method in methods:
            answer = self._attempt(title, method, block)
            if isinstance(answer, Solved):
                return answer
            troubles += [answer] if answer else []
        return troubles[0] if troubles else reasons.obstacle(block)

    def _attempt(self, title: str, method: Method, block: Problem) -> Solved | str | None:
        """Return a method's answer, or what stopped it. Only an answer leaves quantities behind."""
        values, names = block.quantities.values, reasons.listed(list(block.rates))
        known = len(values)
        answer: Solved | str | None
        try:
            if method in (solve_linear, collected):
                answer = self._linear.within(self._linear.left, lambda: method(block))
            else:
                answer = self._other.within(ATTEMPT_SECONDS, lambda: method(block))
        except OutOfTime:
            answer = f"{title} ran out of time for {names}"
            self.late.append(answer)
        except Declined as why:
            answer = f"{title} has no formula for {names}: {why}"
        fresh = dict(islice(reversed(values.items()), len(values) - known))
        if not isinstance(answer, Solved):
            block.quantities.forget(fresh)
        elif fresh and not answer.linear:
            block.quantities.forget(fresh.keys() - needed(_mathematics(answer), fresh).keys())
        return answer


def _restricted(problem: Problem, states: tuple[str, ...], progress: _Progress) -> Problem:
    return replace(
        problem,
        rates={state: problem.rates[state] for state in states},
        initial={state: problem.initial[state] for state in states},
        solved=progress.forms,
    )


def _mathematics(solved: Solved) -> list[object]:
    sides = [(e.left, e.right) for step in solved.steps for e in step.equations]
    terms = [step.terms for step in solved.steps]
    return [*solved.forms.values(), *solved.assumptions, *solved.ends.values(), *sides, *terms]


def _kinds(
    forms: Mapping[str, sympy.Expr], quantities: Mapping[sympy.Symbol, sympy.Expr]
) -> dict[str, Kind]:
    open_ones: set[sympy.Symbol] = set()

    def is_open(part: sympy.Basic) -> bool:
        if part.is_Atom:
            return part in open_ones
        return isinstance(part, sympy.Integral) or any(map(is_open, part.args))

    for symbol, value in quantities.items():
        if is_open(value):
            open_ones.add(symbol)
    return {name: "quadrature" if is_open(form) else "closed" for name, form in forms.items()}


def _order_steps(model: Model, blocks: tuple[Block, ...]) -> Iterator[Step]:
    """Say why the blocks come in this order."""
    reads = reading(model.rates, model)
    for block in blocks if len(blocks) > 1 else ():
        own = [model.symbols[state] for state in block.states]
        sources = {source for state in block.states for source in reads[state]} - {*block.states}
        earlier = [model.symbols[state] for state in model.states if state in sources]
        subject = "The equations of {0} hold" if len(own) > 1 else "The equation of {0} holds"
        if earlier:
            sentence = f"{subject} {{1}}, which must come first."
        else:
            sentence = f"{subject} no other state, so nothing needs to come first."
        yield Step("The order of solving", sentence, (own, earlier), detail=len(blocks) > 6)
