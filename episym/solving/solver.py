"""Go through the blocks in order, and give each to the first method that fits it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import sympy

from episym.models.model import Model
from episym.solving import reasons
from episym.solving.attempts import Attempts
from episym.solving.blocks import blocks_in_order, reading
from episym.solving.cases import leaves_out_a_case, solve_by_cases, tests_in, with_named_choices
from episym.solving.definitions import by_its_own_equation, collected, substituted
from episym.solving.linear.method import solve_linear
from episym.solving.nonlinear import solve_nonlinear
from episym.solving.problem import Method, Problem, Solved
from episym.solving.quantities import Quantities
from episym.solving.recurrences import solve_beverton_holt, solve_in_whole_steps, solve_product
from episym.solving.reduction import MOST_STATES, solve_by_reduction
from episym.solving.solution import Block
from episym.solving.switches import solve_piecewise
from episym.solving.through_totals import solve_through_totals
from episym.solving.time_factor import solve_with_time_factor
from episym.solving.varying import solve_varying
from episym.solving.working import switches_in

States = tuple[str, ...]


@dataclass
class Progress:
    """What is known so far of one problem."""

    problem: Problem
    reads: dict[str, list[str]]
    forms: dict[str, sympy.Expr]  # with those that were known before
    parts: list[Solved] = field(default_factory=list)
    methods: dict[str, str] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)
    reasons: dict[str, str] = field(default_factory=dict)  # of the numeric ones
    troubles: dict[str, list[str]] = field(default_factory=dict)  # what stopped the methods
    ends: dict[str, tuple[sympy.Expr, sympy.Basic]] = field(default_factory=dict)

    def part(self, states: Sequence[str]) -> Problem:
        return replace(
            self.problem,
            rates={state: self.problem.rates[state] for state in states},
            initial={state: self.problem.initial[state] for state in states},
            solved=self.forms,
        )

    def unsolved_sources(self, names: Sequence[str]) -> list[str]:
        sources = dict.fromkeys(source for name in names for source in self.reads[name])
        return [source for source in sources if source not in self.forms and source not in names]

    def troubles_of(self, names: Sequence[str]) -> list[str]:
        return list(dict.fromkeys(one for name in names for one in self.troubles.get(name, ())))

    def following(self, names: Sequence[str], numeric: Sequence[str]) -> str:
        """Say why these have no form, which read `numeric` states."""
        return reasons.following(self.reasons[numeric[0]], numeric, self.troubles_of(names))

    def reason(self, name: str) -> str:
        """Say why a state or a definition is numeric, or why its form holds an integral."""
        if name not in self.forms:
            return self.reasons[name]
        if troubles := self.troubles_of([name]):
            return f"an integral remains, and {troubles[0]}"
        return "an integral remains that the table of integrals has no formula for"

    def add(self, solved: Solved) -> None:
        self.parts.append(solved)
        self.forms.update(solved.forms)
        self.methods.update(dict.fromkeys(solved.forms, solved.method))
        for name in solved.forms:  # what reads a state has its troubles, and ends with it
            self.troubles[name] = self.troubles_of([name, *self.reads[name]])
            if ended := next((source for source in self.reads[name] if source in self.ends), None):
                self.ends[name] = self.ends[ended]
        self.ends.update(solved.ends)

    def joined(self) -> Solved:
        return Solved(
            ", ".join(dict.fromkeys(self.methods.values())),
            {name: self.forms[name] for name in self.methods},
            tuple(step for part in self.parts for step in part.steps),
            tuple(dict.fromkeys(one for part in self.parts for one in part.assumptions)),
            self.ends,
        )


class Solver:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._attempts = Attempts(model)

    def states(self) -> Progress:
        """Solve the whole model: with one formula for all inputs, unless that leaves out a case."""
        model = self._model
        problem = Problem(model, model.rates, model.initial, model.start, {}, Quantities(model))
        whole = self._in_blocks(problem)
        if not leaves_out_a_case(problem, whole.joined()):
            return whole
        afresh = replace(problem, quantities=Quantities(model), late=[])
        parted = self._in_blocks(afresh, by_cases=True)
        if parted.forms.keys() >= whole.forms.keys():
            return parted
        problem.late.extend(afresh.late)
        return whole

    def _in_blocks(self, problem: Problem, by_cases: bool = False) -> Progress:
        problem, naming = (problem, []) if by_cases else with_named_choices(problem)
        progress = Progress(problem, reading(problem.rates, self._model), dict(problem.solved))
        progress.add(Solved("", {}, tuple(naming)))
        steady, switched = self._by_switches(blocks_in_order(progress.reads), progress, by_cases)
        self._one_by_one(steady, progress)
        # The switched states go together, so that each period is solved once.
        together: list[str] = []
        for states in switched:
            together += states if set(progress.unsolved_sources(states)) <= set(together) else ()
        if together:
            in_pieces = solve_in_whole_steps if self._model.discrete else solve_piecewise
            method = partial(
                solve_by_cases if by_cases else in_pieces, solve_blocks=self.solve_blocks
            )
            self._try("solving piecewise", method, progress.part(together), progress)
        self._one_by_one(switched, progress)
        return progress

    def solve_blocks(self, problem: Problem) -> Solved | None:
        """Solve what can be solved of a problem that another method has made."""
        joined = self._in_blocks(problem).joined()
        return joined if joined.forms else None

    def define(self, name: str, progress: Progress) -> None:
        """Add the form of a definition, or the reason that it has none."""
        definition = {name: self._model.definitions[name]}
        problem = replace(progress.problem, rates=definition, solved=progress.forms)
        progress.reads |= reading(definition, self._model)
        numeric = progress.unsolved_sources([name])
        if len(progress.reads[name]) > 1:
            own = partial(by_its_own_equation, solve_blocks=self.solve_blocks)
            title, method = "adding up its states", own if numeric else collected
            self._try(title, method, problem, progress, linear=not numeric)
        if name in progress.forms:
            return
        if numeric:
            progress.reasons[name] = progress.following([name], numeric)
        else:
            progress.add(substituted(problem))

    def _by_switches(
        self, blocks: list[States], progress: Progress, by_cases: bool
    ) -> tuple[list[States], list[States]]:
        """Part the blocks into those that no switch reaches, and the rest."""
        rates, reached = progress.problem.rates, set[str]()
        for states in blocks:
            for state in states:
                tested = by_cases and tests_in(rates[state], self._model)
                if (
                    tested
                    or switches_in(rates[state], self._model.t)
                    or reached & {*progress.reads[state]}
                ):
                    reached.update(states)
        return [b for b in blocks if b[0] not in reached], [b for b in blocks if b[0] in reached]

    def _one_by_one(self, blocks: list[States], progress: Progress) -> None:
        for place, states in enumerate(blocks):
            if numeric := progress.unsolved_sources(states):
                self._through_totals(states, numeric, progress)
            elif progress.forms.keys().isdisjoint(states):
                self._solve(blocks[place:], progress)
            if solved := tuple(state for state in states if state in progress.forms):
                progress.blocks.append(Block(solved, progress.methods[solved[0]]))
            if left := tuple(state for state in states if state not in progress.forms):
                if numeric:
                    why = progress.following(left, numeric)
                else:
                    why = reasons.obstacle(progress.part(left), progress.troubles_of(left))
                progress.reasons |= dict.fromkeys(left, why)
                progress.blocks.append(Block(left, "numeric"))

    def _through_totals(self, states: States, numeric: list[str], progress: Progress) -> None:
        if len(numeric) < 2 or self._model.discrete:
            return
        sources = list(numeric)
        while len(sources) <= MOST_STATES and (more := progress.unsolved_sources(sources)):
            sources += more
        if len(sources) <= MOST_STATES:
            known = progress.part([state for state in self._model.states if state in sources])
            method = partial(solve_through_totals, numeric=known, solve_blocks=self.solve_blocks)
            self._try("the search for totals", method, progress.part(states), progress)

    def _solve(self, blocks: list[States], progress: Progress) -> None:
        """Solve the first of the blocks, by the first method that can."""
        for title, method, states in self._methods(blocks, progress):
            if self._try(title, method, progress.part(states), progress, method is solve_linear):
                return

    def _try(
        self, title: str, method: Method, problem: Problem, progress: Progress, linear: bool = False
    ) -> bool:
        """Add the method's answer, if it has one, and whatever stopped it or a part of it."""
        earlier = len(problem.late)
        answer = self._attempts.run(title, method, problem, linear)
        troubles = problem.late[earlier:] + ([answer] if isinstance(answer, str) else [])
        for name in problem.rates if troubles else ():
            progress.troubles[name] = [*progress.troubles_of([name]), *troubles]
        if isinstance(answer, Solved):
            progress.add(answer)
        return isinstance(answer, Solved)

    def _methods(
        self, blocks: list[States], progress: Progress
    ) -> Iterator[tuple[str, Method, States]]:
        states = blocks[0]
        yield "the linear method", solve_linear, states
        if self._model.discrete:
            if len(states) == 1:
                yield "the product of the steps", solve_product, states
                yield "the reciprocal", solve_beverton_holt, states
            return
        unsolved = tuple(s for block in blocks for s in block if s not in progress.forms)
        method = partial(solve_with_time_factor, block=states, solve_blocks=self.solve_blocks)
        yield "the change of time", method, unsolved
        if len(states) == 1:
            yield "the integrating factor", solve_varying, states
            yield "the search for a substitution", solve_nonlinear, states
        else:
            method = partial(solve_by_reduction, solve_blocks=self.solve_blocks)
            yield "the search for conserved quantities", method, states
