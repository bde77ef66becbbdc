"""What can be shown about an expression that holds named quantities: its sign, above all."""

import random
from collections.abc import Callable
from functools import lru_cache

import sympy

from episym.deadline import OutOfTime
from episym.models import signs
from episym.models.model import Model
from episym.solving.attempts import limited
from episym.solving.linear.tidying import factors, sides, size
from episym.solving.problem import Problem

SMALL = 18  # symbols: the most that quantities are unfolded to, in search of a sign
TRIES = 12  # points at which to look for a counterexample, before the slow search for a proof
_OPAQUE = (sympy.Piecewise, sympy.LambertW, sympy.Integral)  # they say less than their names


class Knowledge:
    """Each test is sound: False means "not shown"."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, problem.model
        self.assumptions: list[sympy.Basic] = []

    def unfold(self, expression: sympy.Expr, most: int = SMALL) -> sympy.Expr:
        """Replace named quantities by their values, for as long as the result stays small."""
        values = self.problem.quantities.values
        while named := {
            symbol: values[symbol]
            for symbol in expression.free_symbols
            if symbol in values and not values[symbol].has(*_OPAQUE)
        }:
            unfolded = expression.xreplace(named)
            if size(unfolded, most) > most:
                break
            expression = unfolded
        return expression

    def nonnegative(self, expression: sympy.Expr) -> bool:
        """Tell whether the expression is shown to be at least zero wherever it is defined."""
        if expression.is_nonnegative or expression.is_negative:
            return bool(expression.is_nonnegative)
        assumed = [a.gts - a.lts for a in self.assumptions if isinstance(a, sympy.Ge)]
        expression = expression.xreplace({gap: sympy.Dummy(nonnegative=True) for gap in assumed})
        return any(
            self._in_time(_nonnegative, form)
            for form in dict.fromkeys((expression, self.unfold(expression)))
        )

    def nonpositive(self, expression: sympy.Expr) -> bool:
        return self.nonnegative(-expression)

    def positive(self, expression: sympy.Expr) -> bool:
        if expression.is_positive or not self.nonnegative(expression):
            return bool(expression.is_positive)
        return self._in_time(signs.is_positive, self.unfold(expression))

    def real(self, expression: sympy.Expr) -> bool:
        """Tell whether the expression is free of complex eigenvalues and the like."""
        named = expression.free_symbols & self.problem.quantities.values.keys()
        roots = [p for p in expression.atoms(sympy.Pow) if p.exp.is_Rational and p.exp.q > 1]
        return (
            not expression.has(sympy.I)
            and all(self.nonnegative(root.base) for root in roots)
            and all(symbol.is_real or off_zero(self.unfold(symbol)).is_real for symbol in named)
        )

    def is_zero(self, expression: sympy.Expr) -> bool:
        """Tell whether the expression is zero for all values, even if names hide it."""
        return self.problem.quantities.probe.is_zero(expression)

    def exceeds_zero(self, expression: sympy.Expr) -> sympy.Basic:
        """Return the condition that the expression is positive, as plainly as can be."""
        if self.positive(expression):
            return sympy.true
        if self.nonpositive(expression):
            return sympy.false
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

    def _in_time(self, test: Callable[[sympy.Expr, Model], bool], expression: sympy.Expr) -> bool:
        """A sign that is not shown can cost a formula, so the result must say if time ran out."""
        try:  # the test's own limit is as long, but begins later, so this one strikes
            title = "the search for a sign"
            return limited(signs.SECONDS, title, self.problem, lambda: test(expression, self.model))
        except OutOfTime:
            return False


@lru_cache(maxsize=1024)
def _nonnegative(expression: sympy.Expr, model: Model) -> bool:
    waves = [w for w in expression.atoms(sympy.sin, sympy.cos, sympy.tanh) if w.is_real]
    fading = [e for e in expression.atoms(sympy.exp) if off_zero(e.exp).is_nonpositive]
    ranges = {w: _in_range() for w in waves} | {e: (1 + _in_range()) / 2 for e in fading}
    expression = expression.xreplace(ranges)
    if off_zero(expression).is_nonnegative:
        return True
    special = expression.atoms(sympy.Integral, sympy.Function) - expression.atoms(sympy.exp)
    if special or size(expression) > SMALL or _negative_somewhere(expression, model):
        return False
    return signs.is_nonnegative(expression, model)


def _negative_somewhere(expression: sympy.Expr, model: Model) -> bool:
    draw = random.Random(0)

    def some(symbol: sympy.Symbol) -> sympy.Expr:
        domain, distance = model.domains.get(symbol.name), 10 ** draw.uniform(-1.5, 1.5)
        if domain and domain.low.is_finite:
            width = domain.high - domain.low
            return domain.low + (width * draw.random() if width.is_finite else distance)
        if domain and domain.high.is_finite:
            return domain.high - distance
        return sympy.Float(distance if symbol.is_nonnegative else distance * draw.choice((1, -1)))

    symbols = list(sympy.ordered(expression.free_symbols))
    points = ({symbol: some(symbol) for symbol in symbols} for _ in range(TRIES))
    return any(expression.xreplace(point).is_negative for point in points)


def off_zero(expression: sympy.Expr) -> sympy.Expr:
    """Move the symbols off zero, where SymPy will not give a quotient a sign."""
    edge = [s for s in expression.free_symbols if s.is_nonnegative and not s.is_positive]
    return expression.xreplace({s: sympy.Symbol(f"{s.name}⁺", positive=True) for s in edge})


def _in_range() -> sympy.Expr:
    """Return a stand-in that takes every value from -1 to 1, with signs that SymPy can follow."""
    above, below = sympy.symbols("above below", cls=sympy.Dummy, positive=True)
    return (above - below) / (above + below)
