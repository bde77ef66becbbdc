"""A value that differs from case to case, and what it is at the defaults."""

import sympy

from episym.analysis.defaults import holds_at_defaults, value_at_defaults
from episym.models.model import Model

# Values with their conditions. The first that holds is taken; if none does, the value is NaN.
Cases = list[tuple[sympy.Expr, sympy.Basic]]


def joined(cases: Cases) -> sympy.Expr:
    kept: Cases = []
    earlier: list[set[sympy.Basic]] = []
    for value, condition in cases:
        parts = set(sympy.And.make_args(condition)) - {sympy.true}
        if condition is sympy.false or any(some <= parts for some in earlier):
            continue
        earlier.append(parts)
        if kept and kept[-1][0] == value:
            condition |= kept.pop()[1]
        kept.append((value, condition))
    if not kept or kept[0][1] is sympy.true:
        return kept[0][0] if kept else sympy.nan
    # SymPy's own simplification of the conditions can take longer than all the rest.
    return sympy.Piecewise(*kept, evaluate=False)


def case_at_defaults(model: Model, cases: Cases) -> int | None:
    """Return the index of the case that holds, their count if none does, or None if it is open."""
    for index, (_, condition) in enumerate(cases):
        if (holds := holds_at_defaults(model, condition)) is not False:
            return index if holds else None
    return len(cases)


def serves(model: Model, cases: Cases) -> bool:
    """Tell whether there is a value at the defaults, as far as the model has any."""
    index = case_at_defaults(model, cases)
    if index is None or index == len(cases):
        return index is None
    return not value_at_defaults(model, cases[index][0]).has(sympy.nan, sympy.zoo)
