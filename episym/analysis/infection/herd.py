"""The share of the susceptible to immunise so that a few cases cannot spread."""

from collections.abc import Sequence

import sympy

from episym.analysis.algebra.factors import coefficients, is_zero, numerator
from episym.analysis.algebra.forms import tidy
from episym.analysis.algebra.interior import Interior
from episym.analysis.algebra.spectrum import dot, largest, period
from episym.analysis.infection.generation import Generation
from episym.analysis.infection.slopes import slopes


def herd_immunity(
    generation: Generation,
    signs: Interior,
    blocks: Sequence[sympy.Matrix],
    radii: Sequence[sympy.Expr],
) -> sympy.Expr | None:
    """Return None if there is no formula. `radii` are those of the blocks of the matrix K."""
    if not blocks:
        return sympy.S.NegativeInfinity
    left = sympy.Dummy(positive=True)  # the share that stays susceptible
    rates = [_with_share(rate, generation, left) for rate in generation.new.values()]
    F = slopes(rates, list(generation.new), generation.before.values, signs)
    # For each state that infection enters, the power of that share in its new infections.
    powers = {
        next((k for k in (0, 1) if all(map(is_zero, F[i, :] - left**k * generation.F[i, :]))), None)
        for i in generation.entries
    }
    if None not in powers and (len(powers) == 1 or min(map(period, blocks)) > 1):
        # Where infection alternates between hosts and vectors, one side alone is immunised.
        return 1 - 1 / largest([r ** period(block) for r, block in zip(radii, blocks, strict=True)])
    if len(generation.entries) == 1:
        (i,) = generation.entries
        excess = [f for f in numerator(dot(F.row(i), generation.stays.col(i)) - 1) if f.has(left)]
        if len(excess) == 1 and len(parts := coefficients(excess[0], left)) == 2:
            return None if parts[0].has(left) else 1 - tidy(-parts[0] / parts[1])
    return None


def _with_share(rate: sympy.Expr, generation: Generation, left: sympy.Dummy) -> sympy.Expr:
    """Scale the susceptible, but not in a head count that divides, where the immune count too."""
    values = generation.before.values
    counts = {
        power: power
        for power in rate.atoms(sympy.Pow)
        if power.exp.is_negative and power.base.is_Add and set(power.base.args) <= values.keys()
    }
    return rate.xreplace({x: left * x for x, value in values.items() if value != 0} | counts)
