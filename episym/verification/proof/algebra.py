"""SymPy expressions and their time derivatives as polynomials, in one case of a proof."""

from collections.abc import Sequence
from fractions import Fraction
from operator import eq, ge, gt, le, lt, ne

import sympy
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.hyperbolic import HyperbolicFunction, InverseHyperbolicFunction
from sympy.functions.elementary.trigonometric import (
    InverseTrigonometricFunction,
    TrigonometricFunction,
)

from episym.solving.roots import Root
from episym.verification.formulas import Formulas
from episym.verification.proof.exponentials import Exponentials
from episym.verification.proof.families import Family
from episym.verification.proof.polynomials import (
    ONE,
    ZERO,
    Polynomial,
    number,
    power,
    product,
    total,
)
from episym.verification.proof.ring import Generator, Ring, Unproved, varies
from episym.verification.proof.signs import Signs
from episym.verification.proof.special import special
from episym.verification.proof.whole import whole_sign

RELATIONS = {"==": eq, "!=": ne, "<": lt, "<=": le, ">": gt, ">=": ge}
BRANCHING = (sympy.Piecewise, sympy.Abs, sympy.Min, sympy.Max, sympy.sign, sympy.Heaviside)
STEPPED = (sympy.floor, sympy.ceiling, sympy.Mod, sympy.Sum, sympy.Product)


class Algebra:
    """Time runs on from `origin`. `path` picks the case; `by_cases` also splits under roots."""

    def __init__(
        self, formulas: Formulas, origin: sympy.Expr, path: Sequence[int], by_cases: bool
    ) -> None:
        self.formulas, self.by_cases = formulas, by_cases
        self.model, self._quantities = formulas.model, formulas.quantities
        self.ring = Ring()
        self.signs = Signs(self.ring, path)
        self.exponentials = Exponentials(self.ring, self.signs, by_cases)
        self.families: dict[tuple[sympy.Expr, ...], Family] = {}
        self.ties: dict[tuple[sympy.Expr, sympy.Expr], None] = {}  # see whole.py
        self.stays_real = False  # it presumes that Lambert's W has not left the real line
        self.is_empty = False  # the case holds nothing but such ties
        elapsed = power(self.ring.generator("elapsed", Generator(sign=1), varies=True))
        known = {sympy.I: self.exponentials.i, sympy.pi: self.exponentials.pi}
        known[self.model.t] = number(_fraction(origin)) + elapsed
        self._flat, self._folded = dict(known), dict(known)
        self._slopes: dict[sympy.Expr, Polynomial] = {self.model.t: ONE}

    def folded(self, expression: sympy.Expr) -> Polynomial:
        """Return the expression with a generator for each named quantity that is a plain factor."""
        if expression not in self._folded:
            self._folded[expression] = self._translate(expression, folded=True)
        return self._folded[expression]

    def flat(self, expression: sympy.Expr) -> Polynomial:
        """Return the expression with its named quantities written out."""
        if expression not in self._flat:
            self._flat[expression] = self._translate(expression, folded=False)
        return self._flat[expression]

    def argument(self, expression: sympy.Expr) -> Polynomial:
        return self.ring.reduced(self.flat(expression))

    def single(self, expression: sympy.Expr, folded: bool = False) -> Polynomial:
        """Return the expression as one term, keeping the factors that it is written in."""
        if expression.is_Mul:
            return product(self.single(factor, folded) for factor in expression.args)
        if expression.is_Pow and expression.exp.is_Integer:
            return self.single(expression.base, folded) ** int(expression.exp)
        if folded:
            return self.ring.as_term(self.folded(expression))
        if expression in self._quantities:
            return self.single(self._quantities[expression])
        if isinstance(expression, BRANCHING):
            return self.single(self.branch(expression))
        as_term = self.ring.factored if self.by_cases else self.ring.as_term
        return as_term(self.flat(expression))

    def is_positive(self, p: Polynomial) -> bool:
        if self.by_cases and self.signs.is_real(p):
            return self.signs.of(p) > 0
        monomial, coefficient = self.ring.as_term(p).term
        return coefficient > 0 and all(self.signs.of_generator(g) > 0 for g, _ in monomial)

    def holds(self, condition: sympy.Basic) -> bool:
        if isinstance(condition, sympy.logic.boolalg.BooleanAtom):
            return bool(condition)
        if isinstance(condition, sympy.And | sympy.Or):
            return (all if isinstance(condition, sympy.And) else any)(
                map(self.holds, condition.args)
            )
        if not condition.is_Relational:
            return self.holds(condition.to_nnf(simplify=False))
        if condition.lhs.is_infinite or condition.rhs.is_infinite:
            sides = [side if side.is_infinite else 0 for side in condition.args]
            return bool(RELATIONS[condition.rel_op](*sides))
        difference = self.flat(condition.lhs) - self.flat(condition.rhs)
        rounded = any(self.ring[g].whole for g in difference.generators)
        if rounded or (self.model.discrete and varies(difference)):
            sign = whole_sign(self, condition)
        elif condition.rel_op in ("==", "!="):
            sign = not self.ring.vanishes(difference)
        else:
            sign = self.signs.of(difference)
        return RELATIONS[condition.rel_op](sign, 0)

    def slope(self, expression: sympy.Expr) -> Polynomial:
        """Return the derivative with respect to time, inside the present piece."""
        if expression.is_Atom and expression not in self.formulas.unknown:
            return self._slopes.get(expression, ZERO)
        if expression not in self._slopes:
            self._slopes[expression] = self._differentiate(expression)
        return self._slopes[expression]

    def _differentiate(self, e: sympy.Expr) -> Polynomial:
        t = self.model.t
        if e.is_Add:
            return total(map(self.slope, e.args))
        if e.is_Mul:
            return total(
                product([slope, *map(self.folded, e.args[:k] + e.args[k + 1 :])])
                for k, slope in enumerate(map(self.slope, e.args))
                if slope
            )
        if e in self.formulas.unknown:
            return self.folded(self.formulas.rate(e))
        if not e.free_symbols & {t, *self.formulas.unknown}:
            return ZERO
        if isinstance(e, BRANCHING):
            return self.slope(self.branch(e))
        if isinstance(e, STEPPED):
            raise Unproved(f"it has no rule for the slope of {type(e).__name__}")
        if e.is_Pow and e.exp.is_Integer:
            lower = self.folded(sympy.Pow(e.base, e.exp - 1, evaluate=False))
            return self.folded(e.exp) * lower * self.slope(e.base)
        if e.is_Pow:
            if not self.folded(e):
                return ZERO
            inner = self.folded(e.exp) * self.slope(e.base) * self.single(e.base) ** -1
            return self.folded(e) * (inner + self.slope(e.exp) * self._log(e.base))
        if isinstance(e, sympy.Integral | sympy.Derivative):
            return self.folded(_leibniz(e, t))
        slopes = enumerate(map(self.slope, e.args), 1)
        return total(self.folded(e.fdiff(k)) * slope for k, slope in slopes if slope)

    def _translate(self, e: sympy.Expr, folded: bool) -> Polynomial:
        inner = self.folded if folded else self.flat
        if e.is_Rational or e.is_Float:
            return number(_fraction(e))
        if e.is_Add:
            return total(map(inner, e.args))
        if e.is_Mul:
            return product(map(inner, e.args))
        if e.is_Pow and e.exp.is_Integer:
            return (inner(e.base) if e.exp >= 0 else self.single(e.base, folded)) ** int(e.exp)
        if e in self._quantities:
            return self._named(e) if folded else self.flat(self._quantities[e])
        if isinstance(e, BRANCHING):
            return inner(self.branch(e))
        if isinstance(e, sympy.Derivative) and not isinstance(e.expr, AppliedUndef):
            if e.variables != (self.model.t,):
                raise Unproved("it has no rule for a derivative with respect to an argument")
            return self.slope(e.expr)
        return self.flat(e) if folded else self._transcendental(e)

    def name_all_before_new_roots(self) -> None:
        """Make the quantities that need no new root older than it, so that they stay folded."""
        waiting: set[sympy.Symbol] = set()
        for symbol, value in self._quantities.items():
            new = any(root.coefficients not in self.families for root in value.atoms(Root))
            if new or value.free_symbols & waiting or value.has(*BRANCHING):
                waiting.add(symbol)
            else:
                self.folded(symbol)

    def _named(self, symbol: sympy.Symbol) -> Polynomial:
        """Return a quantity's generator. Those that it needs come first, without deep recursion."""
        pending = [symbol]
        while pending:
            value = self._quantities[pending[-1]]
            needed = [
                q for q in value.free_symbols if q in self._quantities and q not in self._folded
            ]
            if needed:
                pending += sorted(needed, key=str)
            elif (last := pending.pop()) not in self._folded:
                p = self.folded(value)
                # In this case it may be 0, as a - √(a²) is, and a generator is taken not to be.
                p = ZERO if self.by_cases and value.is_Add and self.ring.vanishes(p) else p
                simple = len(p.terms) <= 1 and len(p.generators) <= 1
                generator = Generator(value=p)
                self._folded[last] = p if simple else power(self.ring.generator(last, generator))
        return self._folded[symbol]

    def _transcendental(self, e: sympy.Expr) -> Polynomial:
        if e.is_Symbol:
            return self._symbol(e)
        if e is sympy.E or isinstance(e, sympy.exp):
            return self.exponentials.exp(self.flat(e.args[0]) if e.args else ONE)
        if e.is_Pow:
            if not self.flat(e.base):
                if self.holds(sympy.Gt(e.exp, 0, evaluate=False)):
                    return ZERO
                raise Unproved("a denominator is zero")
            return self.exponentials.exp(
                self.flat(e.exp) * self._log(e.base, self._is_whole(e.exp))
            )
        if isinstance(e, sympy.log):
            return self._log(e.args[0])
        if isinstance(e, TrigonometricFunction | HyperbolicFunction):
            return self.flat(_rewritten(e, sympy.exp))
        if isinstance(e, InverseTrigonometricFunction | InverseHyperbolicFunction):
            return self.flat(_rewritten(e, sympy.log))
        return special(self, e)

    def _log(self, e: sympy.Expr, any_branch: bool = False) -> Polynomial:
        return self.exponentials.log(self.single(e), any_branch)

    def _is_whole(self, exponent: sympy.Expr) -> bool:
        if not (self.model.discrete and self.model.start.is_Integer):
            return False
        return bool(exponent.xreplace({self.model.t: sympy.Dummy(integer=True)}).is_integer)

    def _symbol(self, symbol: sympy.Symbol) -> Polynomial:
        is_input = symbol.name in self.model.domains and self.model.symbols[symbol.name] == symbol
        if not is_input:
            return power(self.ring.generator(symbol, Generator(real=True), varies=True))
        domain = self.model.domains[symbol.name]
        sign = 1 if domain.low >= 0 else -1 if domain.high <= 0 else 0
        x = power(self.ring.generator(symbol, Generator(sign=sign, real=True)))
        for end, side in ((domain.low, ONE), (domain.high, -ONE)):
            if end.is_Rational and end != 0:
                self.signs.positive.append(side * (x - number(_fraction(end))))
        return x

    def branch(self, e: sympy.Expr) -> sympy.Expr:
        """Return the expression that a branching function equals in the present case."""
        if isinstance(e, sympy.Piecewise):
            for value, condition in e.args:
                if self.holds(condition):
                    return value
            raise Unproved("a case has no value")
        first = e.args[0]
        if isinstance(e, sympy.Min | sympy.Max):
            for other in e.args[1:]:
                above = self.signs.of(self.flat(other) - self.flat(first)) > 0
                first = other if above == isinstance(e, sympy.Max) else first
            return first
        sign = sympy.Integer(self.signs.of(self.flat(first)))
        return sign * first if isinstance(e, sympy.Abs) else e.func(sign, *e.args[1:])


def _rewritten(call: sympy.Expr, target: type) -> sympy.Expr:
    """Rewrite the outer function alone, by a rule that holds for any argument."""
    stand_ins = [sympy.Dummy() for _ in call.args]
    rewritten = call.func(*stand_ins).rewrite(target)
    if rewritten.has(call.func):
        raise Unproved(f"it has no rule for {call.func}")
    return _put(rewritten, dict(zip(stand_ins, call.args, strict=True)))


def _put(e: sympy.Expr, values: dict[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    if e.is_Atom:
        return values.get(e, e)
    return e.func(*(_put(argument, values) for argument in e.args), evaluate=False)


def _leibniz(e: sympy.Expr, t: sympy.Symbol) -> sympy.Expr:
    if isinstance(e, sympy.Derivative):
        return e.diff(t)
    variable, low, high = e.limits[-1]
    f = sympy.Integral(e.function, *e.limits[:-1]) if e.limits[:-1] else e.function
    ends = [
        side * f.subs(variable, end) * sympy.Derivative(end, t)
        for side, end in ((-1, low), (1, high))
        if end.has(t)
    ]
    inside = sympy.Integral(f.diff(t), e.limits[-1]) if f.has_free(t) else 0
    return sympy.Add(*ends, inside)


def _fraction(value: sympy.Expr) -> Fraction:
    exact = sympy.Rational(value)
    return Fraction(exact.p, exact.q)
