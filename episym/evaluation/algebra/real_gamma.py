"""The lower incomplete gamma function of a negative argument, in real arithmetic.

A form such as γ(n + 1, -kt)/(-k)ⁿ is real, although neither part is. With
γ(s, x) = xˢ·e⁻ˣ·kummer(s, x), the powers of -k cancel, and so do exponentials that would overflow.
"""

import sympy


class kummer(sympy.Function):
    """₁F₁(1; s + 1; x)/s."""


def in_real_terms(form: sympy.Expr, t: sympy.Symbol) -> sympy.Expr:
    """Rewrite each product that holds such a function, for the values that make it complex."""
    if not any(_may_be_complex(part) for part in form.atoms(sympy.lowergamma)):
        return form
    if not form.is_Mul:
        return form.func(*(in_real_terms(arg, t) for arg in form.args))
    for factor in form.args:
        rest = sympy.Mul(*(other for other in form.args if other is not factor))
        if factor.is_Add and factor.has(sympy.lowergamma):
            return sympy.Add(*(in_real_terms(rest * term, t) for term in factor.args))
        if _may_be_complex(factor):
            s, x = factor.args
            rate, clock = x.as_independent(t, as_Add=False)
            front = sympy.powsimp(rest * rate**s * sympy.exp(-x), combine="exp")
            front = front.replace(sympy.exp, lambda power: sympy.exp(sympy.expand_mul(power)))
            return sympy.Piecewise((form, rate > 0), (front * clock**s * kummer(s, x), True))
    return sympy.Mul(*(in_real_terms(factor, t) for factor in form.args))


def _may_be_complex(part: sympy.Expr) -> bool:
    return isinstance(part, sympy.lowergamma) and not part.args[1].is_nonnegative
