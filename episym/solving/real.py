"""Formulas that are real although they may pass through complex numbers.

Where eigenvalues are complex for some values only, one formula serves for all. Left to itself,
SymPy would keep the rounding as an imaginary part, and NumPy would not take the square roots.
"""

from collections.abc import Mapping
from typing import Any

import sympy
from mpmath.libmp import prec_to_dps

from episym.solving.knowledge import off_zero
from episym.solving.quantities import needed
from episym.solving.roots import Root
from episym.solving.where import lengthened, numbers_in

_BRANCHED = (sympy.log, sympy.LambertW, sympy.asin, sympy.acos, sympy.atanh, sympy.acosh)
_COMPLEX_ZERO = sympy.Symbol("0j")  # for generated code, in which adding it makes a float complex


def passes_through_complex_numbers(
    form: sympy.Expr, quantities: Mapping[sympy.Symbol, sympy.Expr], t: sympy.Symbol
) -> bool:
    """Tell whether constants in the form may be complex, and nothing else can make it so."""
    if any(part.has(t) for part in (*_open_bases(form), *form.atoms(*_BRANCHED))):
        return False
    constants = [value for name, value in needed([form], quantities).items() if not name.is_real]
    gammas = form.atoms(sympy.lowergamma, sympy.uppergamma)
    return any(value.has(Root) or _open_bases(value) for value in constants) or bool(
        gammas and _open_bases(form)
    )


class RealPart(sympy.UnevaluatedExpr):
    """A formula whose imaginary part is 0. It prints as the formula, and `doit` returns that."""

    is_commutative = True

    def __new__(cls, formula: sympy.Expr) -> sympy.Expr:
        formula = sympy.S(formula)
        is_plain = not (formula.has(Root, sympy.I) or _open_bases(formula))
        if is_plain or formula.has(sympy.nan, sympy.zoo):
            return formula
        if formula.is_number and formula.has(sympy.Float):
            return _real_part(formula, max(x._prec for x in formula.atoms(sympy.Float)))
        return super().__new__(cls, formula)

    @property
    def formula(self) -> sympy.Expr:
        return self.args[0]

    def subs(self, *args: Any, **options: Any) -> sympy.Expr:
        numbers = numbers_in(args) or {}
        floats = [x._prec for x in numbers.values() if x.is_Float]
        if floats and self.free_symbols <= numbers.keys() and not self.has(sympy.Integral):
            longer = {old: lengthened(x) for old, x in numbers.items()}  # since the terms cancel
            return _real_part(self.formula.xreplace(longer), max(floats))
        return RealPart(self.formula.subs(*args, **options))

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        return _real_part(self.formula, prec)

    def _eval_derivative(self, variable: sympy.Symbol) -> sympy.Expr:
        return RealPart(self.formula.diff(variable))

    def _eval_expand_basic(self, **hints: Any) -> sympy.Expr:
        return self.formula

    def _eval_rewrite_as_tractable(self, formula: sympy.Expr, **hints: Any) -> sympy.Expr:
        return formula  # for `limit`

    def _eval_nseries(self, x: sympy.Symbol, n: int, logx: Any, cdir: int = 0) -> sympy.Expr:
        return self.formula._eval_nseries(x, n, logx, cdir)

    def _eval_as_leading_term(self, x: sympy.Symbol, logx: Any, cdir: int) -> sympy.Expr:
        return self.formula.as_leading_term(x, logx=logx, cdir=cdir)

    def _numpycode(self, printer: Any) -> str:
        bases = _open_bases(self.formula)
        formula = self.formula.replace(
            lambda part: part.is_Pow and not part.exp.is_Integer and part.base in bases,
            lambda power: (power.base + _COMPLEX_ZERO) ** power.exp,
        )
        return f"({printer._print(formula)}).real"

    _mpmathcode = _jaxcode = _numpycode


def _real_part(formula: sympy.Expr, bits: int) -> sympy.Expr:
    value = formula.evalf(prec_to_dps(bits))
    parts = sympy.core.evalf.pure_complex(value, or_real=True)
    return parts[0] if parts else sympy.Expr.__new__(RealPart, value)


def _open_bases(expression: sympy.Expr) -> set[sympy.Expr]:
    """Return the bases of roots and other fractional powers that may be negative."""
    powers = (power for power in expression.atoms(sympy.Pow) if not power.exp.is_Integer)
    return {power.base for power in powers if not off_zero(power.base).is_nonnegative}
