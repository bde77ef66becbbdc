"""Take a rate apart into a coefficient for each state and the rest, without expanding it."""

from collections.abc import Set

import sympy

Split = tuple[dict[sympy.Symbol, sympy.Expr], sympy.Expr]


def split(rate: sympy.Expr, states: Set[sympy.Symbol]) -> Split | None:
    """Return the coefficients and the rest, both free of `states`, or None if it is nonlinear."""
    if rate in states:
        return {rate: sympy.S.One}, sympy.S.Zero
    if states.isdisjoint(rate.free_symbols):
        return {}, rate
    if rate.is_Mul:
        holding = [factor for factor in rate.args if not states.isdisjoint(factor.free_symbols)]
        inner = split(holding[0], states) if len(holding) == 1 else None
        if inner is None:
            return None
        outer = sympy.Mul(*(factor for factor in rate.args if factor is not holding[0]))
        return {state: outer * value for state, value in inner[0].items()}, outer * inner[1]
    if rate.is_Add:
        parts, join = rate.args, sympy.Add
    elif rate.is_Piecewise and all(states.isdisjoint(c.free_symbols) for _, c in rate.args):
        parts, conditions = zip(*rate.args, strict=True)

        def join(*values: sympy.Expr) -> sympy.Expr:
            return sympy.Piecewise(*zip(values, conditions, strict=True))
    else:
        return None
    splits = [one for part in parts if (one := split(part, states)) is not None]
    if len(splits) < len(parts):
        return None
    found = dict.fromkeys(state for coefficients, _ in splits for state in coefficients)
    coefficients = {s: join(*(one.get(s, sympy.S.Zero) for one, _ in splits)) for s in found}
    return coefficients, join(*(rest for _, rest in splits))
