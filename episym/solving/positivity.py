"""Which states can never turn negative."""

import sympy

from episym.solving.working import Working


def nonnegative_states(working: Working) -> set[str]:
    """Return the states that start at zero or above, and cannot fall while they are zero."""
    problem, symbols = working.problem, working.model.symbols
    names = {name for name, first in problem.initial.items() if working.nonnegative(first)}
    names &= problem.rates.keys()
    while True:
        signed = {symbols[name]: sympy.Dummy(nonnegative=True) for name in names}
        kept = {
            name
            for name in names
            for at_zero in [problem.rates[name].xreplace({**signed, symbols[name]: sympy.S.Zero})]
            if not at_zero.has(sympy.zoo, sympy.nan)
            and working.nonnegative(working.since_start(at_zero))
        }
        if kept == names:
            return names
        names = kept
