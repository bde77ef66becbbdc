"""The page on which a method works: its steps, its assumptions and what it knows of signs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from typing import Any

import sympy

from episym.models import signs
from episym.solving.linear.tidying import factors, size
from episym.solving.problem import Problem, Solved
from episym.steps import Equation, Step

End = tuple[sympy.Expr, sympy.Basic]  # how long a solution lasts, and the condition that it ends
SMALL = 60  # operations: a quantity is unfolded, to find a sign, while the result stays this small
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


class Unsolved(Exception):
    """The method in hand does not apply after all."""


class Working:
    """Formulas here are in `elapsed`, the time since the start. They are handed out in t."""

    def __init__(self, problem: Problem, section: str = "") -> None:
        self.problem = problem
        self.model = problem.model
        self.t, self.start = problem.model.t, problem.start
        self.section = section
        self.elapsed = sympy.Dummy("tau", nonnegative=True)
        self.steps: list[Step] = []
        self.assumptions: list[sympy.Basic] = []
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
            return Equation(*self.in_time((expression.left, expression.right)), expression.relation)
        if not isinstance(expression, sympy.Basic):
            return expression
        return expression.xreplace({self.elapsed: self.t - self.start})

    def at_start(self, expression: sympy.Expr) -> sympy.Expr:
        def vanish(power: sympy.Pow) -> sympy.Expr:
            self.assume_positive(power.exp)
            return sympy.S.Zero

        value = expression.xreplace({self.elapsed: sympy.S.Zero})
        value = value.replace(lambda e: isinstance(e, sympy.Integral) and _is_empty(e), lambda _: 0)
        return sympy.S(value).replace(lambda e: e.is_Pow and e.base == 0, vanish)

    def derivative(self, expression: sympy.Expr) -> sympy.Expr:
        """Return the left side of an equation, for a step."""
        return sympy.Derivative(self.in_time(expression), self.t, evaluate=False)

    def step(
        self, sentence: str, *equations: Equation, terms: tuple[Any, ...] = (), detail: bool = False
    ) -> None:
        section = self.section or f"Solving for {{{len(terms)}}}"
        terms = (*terms, [self.model.symbols[name] for name in self.problem.rates])
        self.steps.append(Step(section, sentence, *self.in_time((terms, equations)), detail))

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
        """Return a named quantity for `value`, if it holds more symbols than `longer_than`."""
        if size(value) <= longer_than:
            return value
        for symbol, known in self.problem.quantities.values.items():
            if known in (value, -value):
                return symbol if known == value else -symbol
        if self.nonpositive(value):
            return -self.name(wanted, -value, longer_than)
        facts = {"nonnegative": self.nonnegative(value), "real": self.real(value)}
        return self.problem.quantities.name(wanted, value, **{k: v for k, v in facts.items() if v})

    def define(self, sentence: str, *quantities: sympy.Expr) -> None:
        """Record a step that states the values of the named quantities in `quantities`."""
        values = self.problem.quantities.values
        named = [s for q in quantities for s in (q, -q) if s in values]
        stated = {equation.left for step in self.steps for equation in step.equations}
        if new := [Equation(s, values[s]) for s in dict.fromkeys(named) if s not in stated]:
            self.step(sentence, *new)

    def unfold(self, expression: sympy.Expr) -> sympy.Expr:
        values = self.problem.quantities.values
        while not expression.free_symbols.isdisjoint(values):
            unfolded = expression.xreplace(values)
            if sympy.count_ops(unfolded) > SMALL:
                break
            expression = unfolded
        return expression

    def nonnegative(self, expression: sympy.Expr) -> bool:
        """Tell whether the expression is shown to be at least zero wherever it is defined."""
        if expression.is_nonnegative or expression.is_negative:
            return bool(expression.is_nonnegative)
        return any(
            _inside(form).is_nonnegative or signs.is_nonnegative(form, self.model)
            for form in dict.fromkeys((expression, self.unfold(expression)))
        )

    def nonpositive(self, expression: sympy.Expr) -> bool:
        return self.nonnegative(-expression)

    def positive(self, expression: sympy.Expr) -> bool:
        return bool(expression.is_positive) or signs.is_positive(
            self.unfold(expression), self.model
        )

    def real(self, expression: sympy.Expr) -> bool:
        """Tell whether the expression is free of complex eigenvalues and the like."""
        named = expression.free_symbols & self.problem.quantities.values.keys()
        roots = [p for p in expression.atoms(sympy.Pow) if p.exp.is_Rational and p.exp.q > 1]
        return (
            not expression.has(sympy.I)
            and all(self.nonnegative(root.base) for root in roots)
            and all(symbol.is_real or _inside(self.unfold(symbol)).is_real for symbol in named)
        )

    def is_zero(self, expression: sympy.Expr) -> bool:
        """Tell whether the expression is zero for all values, even if names hide it."""
        return self.problem.quantities.probe.is_zero(expression)

    def exceeds_zero(self, expression: sympy.Expr) -> sympy.Basic:
        """Return the condition that the expression is positive, as plainly as can be."""
        if self.nonpositive(expression) or self.positive(expression):
            return sympy.sympify(self.positive(expression))
        sign, kept, needed = 1, [], []
        for base, power in factors(self.unfold(expression)):
            if self.nonnegative(base) or self.nonpositive(base):
                flip = 1 if self.nonnegative(base) else -1
                sign *= flip**power
                if not (power.is_negative or self.positive(flip * base)):
                    needed.append(sympy.Gt(*sides(flip * base)))
            else:
                kept.append(base if power == -1 else base**power)
        return sympy.And(sympy.Gt(*sides(sign * sympy.Mul(*kept))), *needed)

    def holds_at_defaults(self, condition: sympy.Basic) -> bool | None:
        """Return whether the condition holds at the defaults, or None if some are missing."""
        verdict = self.model.at_defaults(self.unfold(condition))
        return bool(verdict) if verdict in (sympy.true, sympy.false) else None

    def assume(self, condition: sympy.Basic) -> None:
        if condition == sympy.false:
            raise Unsolved
        if condition != sympy.true and condition not in self.assumptions:
            self.assumptions.append(condition)

    def assume_positive(self, expression: sympy.Expr) -> None:
        if self.nonnegative(expression):
            self.assume_nonzero(expression)
        else:
            self.assume(sympy.Gt(*sides(expression)))

    def assume_nonzero(self, expression: sympy.Expr) -> None:
        if self.is_zero(expression):
            raise Unsolved
        for factor in self._vanishing_factors(expression):
            if factor not in self._divided_by_the_model():
                self.assume(sympy.Ne(*sides(factor)))

    def assume_defined(self, expression: sympy.Expr) -> None:
        """Assume that nothing is zero which the expression divides by, at least at the start."""
        if expression.has(sympy.nan, sympy.zoo):
            raise Unsolved
        for divisor in _divisors(expression, self):
            if not divisor.atoms(sympy.Dummy) - {self.elapsed}:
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

    def _divided_by_the_model(self) -> set[sympy.Expr]:
        """Return the factors at whose zeros the model itself is undefined."""
        rates = [rate for rate in self.model.rates.values() if not rate.has(sympy.Piecewise)]
        bases = {p.base for rate in rates for p in rate.atoms(sympy.Pow) if p.exp.is_negative}
        return {factor for base in bases for factor in sympy.Mul.make_args(base)}

    def _vanishing_factors(self, expression: sympy.Expr) -> Iterator[sympy.Expr]:
        for base, power in factors(expression):
            if power.is_negative or self.positive(base) or self.positive(-base) or base == sympy.E:
                continue
            unfolded = self.unfold(base)
            if unfolded != base and unfolded.atoms(sympy.Function) <= unfolded.atoms(sympy.exp):
                yield from self._vanishing_factors(unfolded)
            else:
                yield base


def switches_in(expression: sympy.Expr, v: sympy.Symbol) -> bool:
    """Tell whether the expression has jumps or kinks as a function of `v`."""
    tests = [case.cond for part in expression.atoms(sympy.Piecewise) for case in part.args]
    return any(part.has(v) for part in (*tests, *expression.atoms(*_KINKED)))


def sides(expression: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Split an expression into what it adds and what it takes away, to compare the two."""
    terms = sympy.Add.make_args(expression)
    taken = sympy.Add(*(term for term in terms if term.could_extract_minus_sign()))
    return expression - taken, -taken


def _divisors(expression: sympy.Expr, working: Working) -> list[sympy.Expr]:
    powers = [p for p in expression.atoms(sympy.Pow) if not working.nonnegative(p.exp)]
    poles = [*expression.atoms(sympy.log, sympy.Ei)]
    poles += [f for f in expression.atoms(sympy.uppergamma) if not working.positive(f.args[0])]
    return list(sympy.ordered({*(p.base for p in powers), *(f.args[-1] for f in poles)}))


def _inside(expression: sympy.Expr) -> sympy.Expr:
    """Move the symbols off zero, where SymPy will not give a quotient a sign."""
    edge = [s for s in expression.free_symbols if s.is_nonnegative and not s.is_positive]
    return expression.xreplace({s: sympy.Symbol(f"{s.name}⁺", positive=True) for s in edge})


def _is_empty(integral: sympy.Integral) -> bool:
    _, low, high = integral.limits[-1]
    return bool(low == high)
