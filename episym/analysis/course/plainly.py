"""Conditions on eigenvalues and amplitudes, restated in the inputs: R > 1 in place of λ₁ > 0."""

from functools import cache

import sympy

from episym.analysis.algebra.factors import factors
from episym.analysis.algebra.forms import size
from episym.analysis.algebra.interior import is_real
from episym.analysis.course.signs import SolutionSigns
from episym.models.signs import is_positive

LONGEST = 120  # names and numbers in a factor, with its quantities written out


class Plainly:
    """Finds stand-ins: polynomials that have the sign of an expression wherever they are not 0.

    A restated condition may leave out an end of a domain, so it serves to say where a value holds,
    and its negation says nothing.
    """

    def __init__(self, signs: SolutionSigns) -> None:
        self.signs, self._of_factor = signs, cache(self._find)
        tests = signs.solution.assumptions
        inputs = (test.lhs for test in tests if isinstance(test, sympy.Ne) and test.rhs == 0)
        self._assumed = {x for x in inputs if x in signs.domains and x.is_nonnegative}

    def restated(self, condition: sympy.Basic) -> sympy.Basic:
        if isinstance(condition, sympy.And | sympy.Or):
            return condition.func(*map(self.restated, condition.args))
        if not isinstance(condition, sympy.Gt | sympy.Ne) or not is_real(condition):
            return condition
        gap = condition.lhs - condition.rhs
        if not gap.has(*self.signs.quantities) or (plain := self._stand_in(gap)) is None:
            return condition
        asked = self.signs.split(plain)[1] * isinstance(condition, sympy.Gt)
        parts = [f for f in factors(plain)[1] if f not in asked]
        nonzero = (f * self._sign(f) > 0 if self._sign(f) else sympy.Ne(f, 0) for f in parts)
        side = self.signs.positive(plain) if isinstance(condition, sympy.Gt) else sympy.true
        return sympy.And(side, *nonzero, *(x > 0 for x in self._assumed))

    def _sign(self, expression: sympy.Expr) -> int:
        return self.signs.sign(expression) or 0

    def _stand_in(self, expression: sympy.Expr) -> sympy.Expr | None:
        number, powers = factors(expression)
        found = sympy.sign(number)
        for factor, power in powers.items():
            if (plain := self._of_factor(factor)) is None:
                return None
            # A divisor is not 0 where the formula has a value.
            found *= (power < 0 and self._sign(plain) or plain) ** (2 - power % 2)
        return found

    def _find(self, factor: sympy.Expr) -> sympy.Expr | None:
        signs = self.signs
        if factor in signs.quantities:
            return self._stand_in(signs.quantities[factor])
        if isinstance(factor, sympy.exp) or factor in self._assumed:
            return sympy.S.One
        if factor.is_Pow and factor.exp == sympy.S.Half:
            return self._stand_in(factor.base)
        if not factor.has(*signs.quantities):
            if not factor.is_polynomial():
                return None
            return sympy.S.One if is_positive(factor, signs.model) else factor
        if not factor.is_Add:
            return None
        terms = [self._stand_in(term) for term in factor.args]
        if None not in terms and {*map(self._sign, terms)} in ({1}, {-1}):
            return self._stand_in(sympy.Add(*terms))
        return self._of_surd(factor)

    def _of_surd(self, factor: sympy.Expr) -> sympy.Expr | None:
        """Judge a + b·√D by its product with a - b·√D."""
        signs, quantities = self.signs, self.signs.quantities
        radicands = [x for x in quantities if x.name.startswith("Delta")]
        for x in reversed(quantities):
            factor = factor if x in radicands else factor.xreplace({x: quantities[x]})
            if size(factor) > LONGEST:
                return None
        inside, root = [x for x in radicands if factor.has(x)], sympy.Dummy()
        if len(inside) != 1:
            return None
        factor = factor.xreplace({sympy.sqrt(inside[0]): root})
        a, b = factor.xreplace({root: sympy.S.Zero}), factor.diff(root)
        if b.has(root) or factor.has(*inside) or not (side := self._sign(b)):
            return None
        if (excess := self._stand_in(b**2 * quantities[inside[0]] - a**2)) is None:
            return None
        if self._sign(excess) == -1:
            return -excess * self._sign(a) or None
        # b·√D decides unless a outweighs it. Then a must be on the other side.
        opposed = signs.given(signs.positive(-excess)).sign(a) == -side
        if opposed or signs.given(signs.positive(side * a)).sign(excess) == 1:
            return side * excess
        return None
