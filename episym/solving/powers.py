"""Powers that must stand as symbols in polynomial arithmetic.

SymPy takes e^(0.12345678·t) for the 6,172,839th power of e^(t/50000000). Arithmetic at such a
degree takes minutes, in single calls that no deadline can stop.
"""

import sympy

MOST_DEGREE = 64


def high_powers(expression: sympy.Basic) -> dict[sympy.Expr, sympy.Dummy]:
    """Return a new symbol, of the same sign, for each power that would have a high degree."""
    powers = sorted(filter(_is_high, expression.atoms(sympy.exp, sympy.Pow)), key=str)
    return {power: sympy.Dummy(positive=power.is_positive, real=power.is_real) for power in powers}


def _is_high(power: sympy.Expr) -> bool:
    terms = sympy.Add.make_args(power.exp if power.exp.is_Atom else power.exp.expand())
    return any(abs(term.as_coeff_Mul(rational=True)[0].p) > MOST_DEGREE for term in terms)
