"""Recognise sums of polynomials times exponentials times sines as modes."""

from collections.abc import Iterable

import sympy
from sympy.functions.combinatorial.numbers import stirling

from episym.solving.linear.clock import Clock
from episym.solving.linear.modes import ONE, ZERO, Mode, Modes, Pair, added, total, trimmed
from episym.solving.linear.terms import split
from episym.solving.linear.tidying import size
from episym.solving.problem import Declined

HIGHEST_POWER = 30
MOST_PRODUCTS = 900


class _Unrecognised(Exception):
    pass


def modes_of(expression: sympy.Expr, clock: Clock) -> list[Modes] | None:
    """Return the modes of each term of an expression in t, or None if it is no such sum."""
    try:
        return [_simplest(term, clock) for term in sympy.Add.make_args(expression)]
    except _Unrecognised:
        return None


def _simplest(term: sympy.Expr, clock: Clock) -> Modes:
    """Count time from the start or from 0, whichever the term itself does."""
    origins = dict.fromkeys([clock.start, sympy.S.Zero])
    ways = [trimmed(_in_basis(_read(term, clock, origin), clock)) for origin in origins]
    return min(
        ways, key=lambda way: sum(size(a.number()) for one in way.values() for a in one if a)
    )


def _read(part: sympy.Expr, clock: Clock, origin: sympy.Expr) -> Modes:
    """Return the amplitudes of the plain powers of t − origin."""
    constant = clock.constant._replace(origin=origin)
    if not part.has(clock.t):
        return {constant: [Pair(part)]}
    if part == clock.t:
        return {constant: [Pair(origin), ONE]}
    if part.is_Add:
        return _sum(_read(term, clock, origin) for term in part.args)
    if part.is_Mul or (part.is_Pow and part.exp.is_Integer and 0 < part.exp <= HIGHEST_POWER):
        product = {constant: [ONE]}
        for factor in part.args if part.is_Mul else [part.base] * int(part.exp):
            product = _product(product, _read(factor, clock, origin), clock)
        return product
    if part.func in (sympy.sinh, sympy.cosh):
        return _read(part.rewrite(sympy.exp), clock, origin)
    if part.func in (sympy.sin, sympy.cos):
        slope, phase = _line(part.args[0], clock, origin)
        turn = Pair(sympy.cos(phase), sympy.sin(phase))
        amplitude = turn if part.func is sympy.cos else Pair(turn.im, -turn.re)
        return _wave(constant._replace(frequency=slope), [amplitude])
    base, exponent = part.as_base_exp()
    if base.has(clock.t) or not (clock.discrete or base.is_nonnegative):
        raise _Unrecognised
    slope, offset = _line(exponent, clock, origin)
    if clock.discrete and not (slope.is_Integer or base.is_nonnegative):
        raise _Unrecognised
    growth = base**slope if clock.discrete else slope * sympy.log(base)
    return {constant._replace(growth=growth): [Pair(base**offset)]}


def _line(part: sympy.Expr, clock: Clock, origin: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Return the slope of a straight line in t, and its height at the origin."""
    line = split(part, {clock.t})
    if line is None:
        raise _Unrecognised
    return line[0][clock.t], part.xreplace({clock.t: origin})


def _wave(mode: Mode, amplitudes: list[Pair]) -> Modes:
    if mode.frequency == 0:
        return {mode: [Pair(a.re) for a in amplitudes]}
    if mode.frequency.could_extract_minus_sign():
        return {mode._replace(frequency=-mode.frequency): [a.conjugate() for a in amplitudes]}
    return {mode: amplitudes}


def _sum(sums: Iterable[Modes]) -> Modes:
    found: dict[Mode, list[list[Pair]]] = {}
    for modes in sums:
        for mode, amplitudes in modes.items():
            found.setdefault(mode, []).append(amplitudes)
    return {mode: added(*parts) for mode, parts in found.items()}


def _product(left: Modes, right: Modes, clock: Clock) -> Modes:
    if len(left) * len(right) > MOST_PRODUCTS:
        raise Declined("its input multiplies out to hundreds of terms")
    terms = []
    for one, first in left.items():
        for other, second in right.items():
            growth = one.growth * other.growth if clock.discrete else one.growth + other.growth
            ways = [(other.frequency, second)]
            if one.frequency != 0 and other.frequency != 0:  # Re a·Re b = Re(a·b + a·b̄)/2
                half = [b * sympy.S.Half for b in second]
                ways = [(other.frequency, half), (-other.frequency, [b.conjugate() for b in half])]
            for frequency, factors in ways:
                shifted = ([ZERO] * k + [a * b for b in factors] for k, a in enumerate(first))
                mode = Mode(growth, one.frequency + frequency, one.origin)
                terms.append(_wave(mode, added(*shifted)))
    return _sum(terms)


def _in_basis(modes: Modes, clock: Clock) -> Modes:
    """Turn the amplitudes of plain powers into those of the clock's basis."""
    if not clock.discrete:
        return {m: [a * sympy.factorial(k) for k, a in enumerate(one)] for m, one in modes.items()}
    return {
        mode: [
            total(a * stirling(n, k) for n, a in enumerate(plain))
            * (clock.eigenvalue(mode) ** k * sympy.factorial(k))
            for k in range(len(plain))
        ]
        for mode, plain in modes.items()
    }
