"""All the points at which a system stands still, by elimination with a case for each factor."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy

from episym.analysis.algebra.factors import (
    coefficients,
    denominator,
    factored,
    factors,
    generators,
    is_defined,
    is_zero,
    numerator,
)
from episym.analysis.algebra.forms import size
from episym.analysis.algebra.interior import Interior
from episym.errors import NoClosedForm
from episym.solving.invariants import relations

HIGHEST_DEGREE = 100
# An equation, the unknown to take out with it, and its coefficients in that unknown.
Pivot = tuple[sympy.Expr, sympy.Symbol, tuple[sympy.Expr, ...]]


@dataclass(frozen=True)
class Case:
    """One branch of the elimination. Unknowns that are not solved, and in no equation, are free."""

    equations: tuple[sympy.Expr, ...]  # each is 0; at the end, only those that are not linear
    nonzero: frozenset[sympy.Expr] = frozenset()
    solved: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)  # in order of solving
    chosen: tuple[sympy.Expr, ...] = ()  # the factors that this case takes to be 0
    needs: tuple[sympy.Expr, ...] = ()  # what must be positive for a root or a logarithm

    def values(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Return the solved unknowns in terms of the others."""
        values: dict[sympy.Symbol, sympy.Expr] = {}
        for x, value in reversed(list(self.solved.items())):
            values[x] = factored(value.xreplace(values))
        return values


class Elimination:
    """Solves equations for unknowns, of which those that `signs` knows are not negative."""

    def __init__(
        self,
        unknowns: Sequence[sympy.Symbol],
        signs: Interior,
        last: Sequence[sympy.Symbol] = (),
        longest: float = math.inf,
    ) -> None:
        """Give up at an equation of more than `longest` names and numbers."""
        self.unknowns, self.signs, self.last, self.longest = list(unknowns), signs, last, longest

    def cases(self, equations: Sequence[sympy.Expr]) -> list[Case]:
        """Return cases that do not overlap, and that together hold every solution."""
        equations = [e for e in equations if not is_zero(e)]
        divisors = {
            factor
            for equation in equations
            for power in equation.atoms(sympy.Pow)
            if power.exp.is_negative
            for factor in numerator(power.base)
            if self._among(factor)
        }
        self._entangled = {
            x: sum(e.has(x) and bool(self._among(e.diff(x))) for e in equations)
            for x in self.unknowns
        }
        start = Case((*equations, *self._linear_consequences(equations)), frozenset(divisors))
        return list(self._solve(start))

    def _among(self, expression: sympy.Expr) -> list[sympy.Symbol]:
        present = expression.free_symbols
        return [x for x in self.unknowns if x in present]

    def _linear_consequences(self, equations: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        """Return the sums of equations in which the nonlinear terms cancel, as in S' + E'."""
        curved = [e for e in equations if any(self._among(e.diff(x)) for x in self._among(e))]
        if len(curved) < 2:
            return []
        parts = [
            [sympy.Add(*(t for t in sympy.Add.make_args(e) if not self._is_linear(t)))]
            for e in curved
        ]
        sums = relations(parts, self.unknowns)
        return [sympy.Add(*(w * e for w, e in zip(ws, curved, strict=True))) for ws in sums]

    def _is_linear(self, term: sympy.Expr) -> bool:
        return not any(self._among(term.diff(x)) for x in self._among(term))

    def _solve(self, case: Case) -> Iterator[Case]:
        if any(size(equation) > self.longest for equation in case.equations):
            raise NoClosedForm("the formulas are too long")
        alternatives = []
        for equation in case.equations:
            if not is_defined(equation) or not factors(equation)[0].is_finite:
                return
            if not is_zero(equation):
                alternatives.append([f for f in numerator(equation) if self._may_vanish(f, case)])
        alternatives.sort(key=lambda some: (len(some), sum(map(size, some))))
        single = {some[0] for some in alternatives if len(some) == 1}
        alternatives = [s for s in alternatives if len(s) != 1 and not single.intersection(s)]
        ordered = tuple(sorted(single, key=sympy.default_sort_key))
        if not alternatives:
            yield from self._reduce(replace(case, equations=ordered))
            return
        rest = (*ordered, *(sympy.Mul(*some) for some in alternatives[1:]))
        # What is 0 in any case goes first, since it may spare many cases.
        if alternatives[0] and (zero := next((f for f in ordered if f.is_Symbol), None)):
            whole = replace(case, equations=(*rest, sympy.Mul(*alternatives[0])))
            yield from self._substitute(whole, zero, sympy.S.Zero)
            return
        choices = sorted(alternatives[0], key=lambda f: (size(f), sympy.default_sort_key(f)))
        for k, factor in enumerate(choices):
            nonzero, chosen = case.nonzero.union(choices[:k]), (*case.chosen, factor)
            yield from self._solve(
                replace(case, equations=(factor, *rest), nonzero=nonzero, chosen=chosen)
            )

    def _may_vanish(self, factor: sympy.Expr, case: Case) -> bool:
        if not self._among(factor) or factor in case.nonzero or isinstance(factor, sympy.exp):
            return False
        if not self._has_one_sign(factor):
            return True
        # Terms of one sign add up to 0 only if each is 0.
        return all(
            any(self._among(x) and x not in case.nonzero for x in generators(term))
            for term in sympy.Add.make_args(factor)
        )

    def _has_one_sign(self, factor: sympy.Expr) -> bool:
        # 1 - exp(-I) is positive too, and yet it is 0 where I is.
        plain = not any(self._among(e) for e in factor.atoms(sympy.exp))
        return plain and self.signs.sign(factor) is not None

    def _reduce(self, case: Case) -> Iterator[Case]:
        """Take one unknown out of the irreducible equations."""
        for equation in case.equations:
            if equation.is_Add and self._has_one_sign(equation):
                others = tuple(e for e in case.equations if e != equation)
                yield from self._solve(replace(case, equations=(*equation.args, *others)))
                return
        pivots = [
            (equation, x, parts)
            for equation in case.equations
            for x in self._among(equation)
            if is_polynomial(equation, x)
            if len(parts := coefficients(equation, x)) == 2
            or any(self._reduces(e, x, len(parts)) for e in case.equations if e != equation)
        ]
        if not pivots:
            yield from self._invert(case)
            return
        equation, x, parts = self._best(pivots, case)
        others = tuple(e for e in case.equations if e != equation)
        doubtful = [f for f in numerator(parts[-1]) if self._may_vanish(f, case)]
        regular = replace(case, equations=others, nonzero=case.nonzero.union(doubtful))
        if len(parts) == 2:
            yield from self._substitute(regular, x, factored(-parts[0] / parts[1]))
        else:
            lower = [
                _remainder(e, parts, x) if self._reduces(e, x, len(parts)) else e for e in others
            ]
            yield from self._solve(replace(regular, equations=(equation, *lower)))
        if doubtful:
            tail = sympy.Add(*(c * x**k for k, c in enumerate(parts[:-1])))
            yield from self._solve(replace(case, equations=(sympy.Mul(*doubtful), tail, *others)))

    def _reduces(self, equation: sympy.Expr, x: sympy.Symbol, length: int) -> bool:
        return is_polynomial(equation, x) and len(coefficients(equation, x)) >= length

    def _best(self, pivots: list[Pivot], case: Case) -> Pivot:
        """Prefer steps that need no further case, leave `last` for last, and keep signs plain."""
        costs: list[Callable[[sympy.Expr, sympy.Symbol, Sequence[sympy.Expr]], int]] = [
            lambda equation, x, parts: len(parts),
            lambda equation, x, parts: len(self._among(equation)) > 1,
            lambda equation, x, parts: any(self._may_vanish(f, case) for f in numerator(parts[-1])),
            lambda equation, x, parts: (
                x in self.last and not set(self._among(equation)) <= set(self.last)
            ),
            lambda equation, x, parts: self.signs.sign(parts[0] * parts[-1]) is None,
            lambda equation, x, parts: bool(self._among(parts[-1])),
            lambda equation, x, parts: self._entangled[x],
            lambda equation, x, parts: size(equation),
        ]
        for cost in costs:
            values = [cost(*pivot) for pivot in pivots] if len(pivots) > 1 else [0]
            pivots = [p for p, value in zip(pivots, values, strict=True) if value == min(values)]
        return pivots[0]

    def _substitute(self, case: Case, x: sympy.Symbol, value: sympy.Expr) -> Iterator[Case]:
        if x in self.signs.domains and not self._among(value) and self.signs.sign(value) == -1:
            return
        degree = max((_degree(e, [x]) for e in case.equations), default=0)
        if degree * _degree(value, self.unknowns) > HIGHEST_DEGREE:
            raise NoClosedForm(f"the equations lead to a degree above {HIGHEST_DEGREE}")
        nonzero = [f.xreplace({x: value}) for f in case.nonzero]
        if not all(is_defined(f) and not is_zero(f) for f in nonzero):
            return
        parts = {p for f in nonzero for p in (*numerator(f), *denominator(f)) if self._among(p)}
        equations = tuple(e.xreplace({x: value}) for e in case.equations)
        solved = {**case.solved, x: value}
        yield from self._solve(
            replace(case, equations=equations, nonzero=frozenset(parts), solved=solved)
        )

    def _invert(self, case: Case) -> Iterator[Case]:
        """Undo a logarithm, an exponential or a power that holds all unknowns of its equation."""
        for equation in case.equations:
            inner, *more = [g for g in generators(equation) if self._among(g)]
            parts = coefficients(equation, inner)
            if more or len(parts) != 2:
                continue
            value = factored(-parts[0] / parts[1])
            needs: tuple[sympy.Expr, ...]
            if isinstance(inner, sympy.log):
                plain, needs = inner.args[0] - sympy.exp(value), ()
            elif isinstance(inner, sympy.exp):
                plain, needs = inner.exp - sympy.log(value), (value,)
            elif inner.is_Pow and not self._among(inner.exp):
                root = value ** (1 / inner.exp) if value != 0 else value
                plain, needs = inner.base - root, (value,) if value != 0 else ()
            else:
                continue
            if not any(self.signs.sign(need) in (0, -1) for need in needs):
                others = tuple(e for e in case.equations if e != equation)
                yield from self._solve(
                    replace(case, equations=(plain, *others), needs=case.needs + needs)
                )
            return
        for x in self.unknowns:
            # An equation without a formula for its roots may still have the root 0.
            at_zero = [
                self.signs.settled(e.xreplace({x: sympy.S.Zero}))
                for e in case.equations
                if e.has(x)
            ]
            if x not in case.nonzero and any(is_defined(e) and is_zero(e) for e in at_zero):
                yield from self._substitute(
                    replace(case, chosen=(*case.chosen, x)), x, sympy.S.Zero
                )
                case = replace(case, nonzero=case.nonzero | {x})
        yield from self._balance(case)

    def _balance(self, case: Case) -> Iterator[Case]:
        """Solve a·x^p + b·x^q = 0 for an x that is positive, as in von Bertalanffy's growth."""
        for equation in case.equations:
            x, *more = self._among(equation)
            terms = [term.as_coeff_exponent(x) for term in sympy.Add.make_args(equation)]
            powers = list(dict.fromkeys(p for _, p in terms))
            if more or len(powers) != 2 or any(c.has(x) for c, _ in terms):
                continue
            order = self.signs.sign(powers[1] - powers[0])
            if order and x in case.nonzero and x in self.signs.domains:
                p, q = powers[::order]
                a, b = (sympy.Add(*(c for c, k in terms if k == power)) for power in (p, q))
                value = factored(-a / b)
                if self.signs.sign(value) != -1:
                    others = tuple(e for e in case.equations if e != equation)
                    rest = replace(case, equations=others, needs=(*case.needs, value))
                    yield from self._substitute(rest, x, value ** (1 / (q - p)))
                return
        yield case


def is_polynomial(equation: sympy.Expr, x: sympy.Symbol) -> bool:
    return not any(g != x and g.has(x) for g in generators(equation))


def _degree(formula: sympy.Expr, unknowns: Sequence[sympy.Symbol]) -> int:
    """Return about the degree of the numerator or the denominator, whichever is higher."""
    if formula.is_Pow and formula.exp.is_Integer:
        return abs(int(formula.exp)) * _degree(formula.base, unknowns)
    return max((_degree(part, unknowns) for part in formula.args), default=int(formula in unknowns))


def _remainder(equation: sympy.Expr, divisor: Sequence[sympy.Expr], x: sympy.Symbol) -> sympy.Expr:
    """Return the equation with its highest power of x cancelled by the divisor's."""
    parts = coefficients(equation, x)
    shift = len(parts) - len(divisor)
    return sympy.Add(
        *(divisor[-1] * c * x**k for k, c in enumerate(parts[:-1])),
        *(-parts[-1] * c * x ** (k + shift) for k, c in enumerate(divisor[:-1])),
    )
