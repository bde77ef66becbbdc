"""Signs of expressions in a solution's named quantities."""

import sympy

from episym.analysis.algebra.factors import factored
from episym.analysis.algebra.forms import size, tidy
from episym.analysis.algebra.interior import Interior, is_real
from episym.models.signs import is_positive
from episym.solving.quantities import needed
from episym.solving.solution import Solution
from episym.steps import Equation

SHORT = 25  # names and numbers in a quantity that is written out
SEARCHED = 120  # and in a factor whose sign is sought through its quantities


class SolutionSigns(Interior):
    """Also holds `elapsed`, the time since the start, which is positive."""

    def __init__(self, solution: Solution) -> None:
        self.solution, self.elapsed = solution, sympy.Dummy("u", positive=True)
        self._short: dict[sympy.Symbol, sympy.Expr] = {}
        self.quantities: dict[sympy.Symbol, sympy.Expr] = {}
        for symbol, value in solution.quantities.items():
            value = value.xreplace(self._short)
            plain = value.free_symbols.isdisjoint(solution.quantities) and symbol.is_real
            if plain and size(value) <= SHORT and not symbol.name.startswith("Delta"):
                self._short[symbol] = value
            else:
                self.quantities[symbol] = value
        super().__init__(solution.model)

    def written_out(self, expression: sympy.Basic) -> sympy.Basic:
        """Return the expression without the quantities that are short."""
        return expression.xreplace(self._short)

    def definitions(self, *expressions: sympy.Basic) -> tuple[Equation, ...]:
        return tuple(Equation(*pair) for pair in needed(list(expressions), self.quantities).items())

    def surd(self, expression: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr] | None:
        """Return real a, b and D such that it is a + b·√D, where b is of one sign."""
        whole, mark = self.solution.unfold(expression), sympy.Dummy(real=True)
        roots = [power for power in whole.atoms(sympy.Pow) if not power.exp.is_Integer]
        if len(roots) != 1 or roots[0].exp != sympy.S.Half or whole.has(sympy.Function, sympy.I):
            return None
        marked = whole.xreplace({roots[0]: mark})
        if (b := marked.diff(mark)).has(mark) or not self.sign(b):
            return None
        return marked.xreplace({mark: sympy.S.Zero}), b, roots[0].base

    def above_zero(self, expression: sympy.Expr) -> sympy.Basic:
        """Return the condition that the real part is positive, at the ends of the domains too."""
        if not is_real(expression) and (surd := self.surd(expression)):
            a, b, square = surd
            if self.sign(b) == 1:
                return self.above_zero(a) | self.above_zero(factored(b**2 * square - a**2))
            return self.above_zero(a) & self.above_zero(factored(a**2 - b**2 * square))
        if not is_real(expression):
            return sympy.StrictGreaterThan(
                sympy.re(expression, evaluate=False), 0, evaluate=expression.is_number
            )
        condition = self.positive(expression)
        if condition is sympy.false or expression.has(*self.quantities):
            return condition
        # The condition leaves out the factors that are 0 only at the end of a domain.
        top = sympy.Mul(
            *(
                f
                for f in sympy.Mul.make_args(sympy.fraction(tidy(expression))[0])
                if self.sign(f) and not f.is_number and not is_positive(f, self.model)
            )
        )
        return condition & (
            sympy.StrictGreaterThan(top, 0) if self.sign(top) == 1 else sympy.Ne(top, 0)
        )

    def _by_coefficients(self, polynomial: sympy.Expr) -> int | None:
        if sign := super()._by_coefficients(polynomial):
            return sign
        last = next((q for q in reversed(self.quantities) if polynomial.has(q)), None)
        if last is None or not last.is_real or size(polynomial) > SEARCHED:
            return None
        value = polynomial.xreplace({last: self.quantities[last]})
        # A discriminant is a sum of a square and a product, which expanding would hide.
        signs = {self.sign(term) for term in sympy.Add.make_args(value)}
        return signs.pop() if signs in ({1}, {-1}) else self.sign(value) or None
