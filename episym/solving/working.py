"""The page on which a method works: its steps, its names and its assumptions."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import Any

import sympy

from episym.solving.knowledge import Knowledge
from episym.solving.linear.tidying import factors, sides, size, tidy
from episym.solving.problem import Problem, Solved
from episym.steps import Equation, Step

End = tuple[sympy.Expr, sympy.Basic]  # how long a solution lasts, and the condition that it ends
READABLE = 7  # symbols: a longer condition is stated through the named quantities
_KINKED = (
    sympy.floor,
    sympy.ceiling,
    sympy.Mod,
    sympy.sign,
    sympy.Heaviside,
    sympy.Abs,
    sympy.Min,
    sympy.Max,
)
_SAFE = (sympy.LambertW, sympy.Max)  # their methods state what they assume themselves


class Unsolved(Exception):
    """The method in hand does not apply after all."""


class Working(Knowledge):
    """Formulas here are in `elapsed`, the time since the start. They are handed out in t."""

    def __init__(self, problem: Problem, section: str = "") -> None:
        super().__init__(problem)
        self.t, self.start = problem.model.t, problem.start
        self.section = section
        self.elapsed = sympy.Dummy("tau", nonnegative=True)
        self.steps: list[Step] = []
        self._inherited = set(problem.quantities.values)
        self._letters = {*self.model.symbols, *self.model.functions}

    def since_start(self, expression: Any) -> Any:
        """Put in the solved states, and write the result in the elapsed time."""
        return self.problem.with_solved(expression).xreplace({self.t: self.start + self.elapsed})

    def on_another_clock(self) -> "Working":
        """Return the same page, on which time is a new variable that starts at zero."""
        other = copy(self)
        other.t = other.elapsed = self.variable(["theta", "phi"], nonnegative=True)
        other.start = sympy.S.Zero
        return other

    def in_time(self, expression: Any) -> Any:
        if isinstance(expression, list | tuple):
            return type(expression)(self.in_time(item) for item in expression)
        if isinstance(expression, Equation):
            left, right = self.in_time((expression.left, expression.right))
            return replace(expression, left=left, right=right)
        if not isinstance(expression, sympy.Basic):
            return expression
        expression = expression.xreplace({self.elapsed: self.t - self.start})
        # A polynomial about a start other than zero is often shorter about zero.
        sums = expression.atoms(sympy.Add) if self.start != 0 else ()
        parts = {s: sympy.Add(*(a for a in s.args if a.is_polynomial(self.t))) for s in sums}
        curved = {s: part for s, part in parts.items() if part.has((self.t - self.start) ** 2)}
        return expression.xreplace({s: s - part + tidy(part) for s, part in curved.items()})

    def at_start(self, expression: sympy.Expr) -> sympy.Expr:
        def vanish(power: sympy.Pow) -> sympy.Expr:
            # Not merely n ≠ 0: at n = 0 the form has a limit, which is not the solution.
            if not self.positive(power.exp):
                self.assume(sympy.Gt(*sides(tidy(power.exp))))
            return sympy.S.Zero

        value = expression.xreplace({self.elapsed: sympy.S.Zero})
        value = value.replace(lambda e: isinstance(e, sympy.Integral) and _is_empty(e), lambda _: 0)
        value = sympy.S(value).replace(lambda e: isinstance(e, sympy.LambertW), self._undone)
        return value.replace(lambda e: e.is_Pow and e.base == 0, vanish)

    def derivative(self, expression: sympy.Expr) -> sympy.Expr:
        """Return the left side of an equation, for a step."""
        return sympy.Derivative(self.in_time(expression), self.t, evaluate=False)

    def step(
        self, sentence: str, *equations: Equation, terms: tuple[Any, ...] = (), detail: bool = False
    ) -> None:
        section = self.section or f"Solving for {{{len(terms)}}}"
        states = [self.model.symbols[name] for name in self.problem.rates]
        terms = (*terms, states)
        equations = tuple(
            replace(e, left=sympy.Function(e.left.name)(self.t))
            if e.left in states and not (isinstance(e.right, sympy.Basic) and e.right.has(*states))
            else e
            for e in equations
        )
        terms, equations = self.in_time((terms, equations))
        self.steps.append(Step(section, sentence, terms, equations, detail))

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Take back what was written inside, and carry on, if it ends in `Unsolved`."""
        steps, assumptions, letters = len(self.steps), len(self.assumptions), set(self._letters)
        try:
            yield
        except Unsolved:
            del self.steps[steps:], self.assumptions[assumptions:]
            self._letters &= letters

    def variable(self, letters: Sequence[str], **assumptions: bool) -> sympy.Dummy:
        """Return a scratch variable, named by the first of `letters` that means nothing else."""
        taken = self._letters | {symbol.name for symbol in self.problem.quantities.values}
        names = [*letters, *(f"{letters[0]}_{k}" for k in range(1, len(taken) + 2))]
        name = next(name for name in names if name not in taken)
        self._letters.add(name)
        return sympy.Dummy(name, **{"real": True, **assumptions})

    def name(self, wanted: str, value: sympy.Expr, longer_than: int = 2) -> sympy.Expr:
        """Return a named quantity for `value`, if it holds more symbols than `longer_than`.

        `wanted` lists names with spaces between them, and the first that is free is taken.
        """
        if size(value) <= longer_than:
            return value
        self.assume_defined(value)
        for symbol, known in self.problem.quantities.values.items():
            if known in (value, -value):
                return symbol if known == value else -symbol
        if self.nonpositive(value) and not self.nonnegative(value):
            return -self.name(wanted, -value, longer_than)
        names = wanted.split()
        name = next((name for name in names if name not in self._letters), names[0])
        facts = {"nonnegative": self.nonnegative(value), "real": self.real(value)}
        return self.problem.quantities.name(name, value, **{k: v for k, v in facts.items() if v})

    def define(self, sentence: str, *quantities: sympy.Expr) -> None:
        """Record a step that states the values of the named quantities in `quantities`."""
        values = self.problem.quantities.values
        named = [s for q in quantities for s in (q, -q) if s in values]
        stated = {equation.left for step in self.steps for equation in step.equations}
        named = [s for s in dict.fromkeys(named) if s not in stated and s not in self._inherited]
        if new := [Equation(s, values[s]) for s in named]:
            self.step(sentence, *new)

    def assume(self, condition: sympy.Basic) -> None:
        if condition == sympy.false:
            raise Unsolved
        if condition != sympy.true and condition not in self.assumptions:
            self.assumptions.append(condition)

    def withdraw(self, condition: sympy.Ne) -> None:
        """Drop an assumption, once the formula has a case for where it fails."""
        gap = condition.lhs - condition.rhs
        for other in [a for a in self.assumptions if isinstance(a, sympy.Ne)]:
            if any(self.is_zero(other.lhs - other.rhs - sign * gap) for sign in (1, -1)):
                self.assumptions.remove(other)

    def assume_nonnegative(self, expression: sympy.Expr) -> None:
        if not self.nonnegative(expression):
            self.assume(sympy.Ge(*sides(expression)))

    def assume_positive(self, expression: sympy.Expr) -> None:
        if self.nonnegative(expression):
            self.assume_nonzero(expression)
        else:
            self.assume(sympy.Gt(*sides(expression)))

    def assume_nonzero(self, expression: sympy.Expr) -> None:
        if self.is_zero(expression):
            raise Unsolved
        for factor in self._vanishing_factors(expression):
            if factor not in self.problem.quantities.divisors:
                both = sorted(sympy.ordered(sides(factor)), key=lambda side: side.is_number)
                self.assume(sympy.Ne(*both))

    def assume_defined(self, expression: sympy.Expr) -> None:
        """Assume that nothing is zero which the expression divides by, at least at the start."""
        if expression.has(sympy.nan, sympy.zoo):
            raise Unsolved
        for divisor in _divisors(expression, self):
            if not (divisor.atoms(sympy.Dummy) - {self.elapsed} or divisor.has(*_SAFE)):
                self.assume_nonzero(self.at_start(divisor))

    def solved(
        self,
        method: str,
        forms: Mapping[str, sympy.Expr],
        ends: Mapping[str, End | None] | None = None,
    ) -> Solved:
        integrals = sympy.Tuple(*forms.values()).atoms(sympy.Integral)
        if any(switches_in(i.function, i.variables[0]) for i in integrals):
            raise Unsolved  # no rule of quadrature can be trusted across a kink
        return Solved(
            method,
            {name: self.in_time(form) for name, form in forms.items()},
            tuple(self.steps),
            tuple(self.assumptions),
            {
                name: self.in_time((self.start + end[0], end[1]))
                for name, end in (ends or {}).items()
                if end
            },
        )

    def _undone(self, w: sympy.LambertW) -> sympy.Expr:
        """Return y for W(y·exp(y)), where y lies on the principal branch."""
        y = sympy.Mul(*(f for f in sympy.Mul.make_args(w.args[0]) if not isinstance(f, sympy.exp)))
        undoes = len(w.args) == 1 and self.is_zero(w.args[0] - y * sympy.exp(y))
        return y if undoes and self.nonnegative(y + 1) else w

    def _vanishing_factors(self, expression: sympy.Expr) -> Iterator[sympy.Expr]:
        for base, power in factors(expression):
            if power.is_negative or self.positive(base) or self.positive(-base):
                continue
            value = self.problem.quantities.values.get(base, base)
            if not is_monomial(value) or value == base:
                value = self.unfold(base)
            plain = value.atoms(sympy.Function) <= value.atoms(sympy.exp)
            if plain and size(value) <= READABLE and (value != base or power != 1):
                parts = list(self._vanishing_factors(value))
                longer = sum(map(size, parts)) > max(size(value), READABLE)
                yield from [base] if longer else parts
            else:
                yield base.primitive()[1]


def is_monomial(expression: sympy.Expr) -> bool:
    return all(factor.as_base_exp()[0].is_Atom for factor in sympy.Mul.make_args(expression))


def switches_in(expression: sympy.Expr, v: sympy.Symbol) -> bool:
    """Tell whether the expression has jumps or kinks as a function of `v`."""
    tests = [case.cond for part in expression.atoms(sympy.Piecewise) for case in part.args]
    return any(part.has(v) for part in (*tests, *expression.atoms(*_KINKED)))


def _divisors(expression: sympy.Expr, working: Working) -> list[sympy.Expr]:
    powers = [p for p in expression.atoms(sympy.Pow) if not working.nonnegative(p.exp)]
    poles = [*expression.atoms(sympy.log, sympy.Ei)]
    poles += [f for f in expression.atoms(sympy.uppergamma) if not working.positive(f.args[0])]
    return list(sympy.ordered({*(p.base for p in powers), *(f.args[-1] for f in poles)}))


def _is_empty(integral: sympy.Integral) -> bool:
    _, low, high = integral.limits[-1]
    return bool(low == high)
