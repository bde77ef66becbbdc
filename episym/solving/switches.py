"""Rates that switch at given times, solved piece by piece."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

import sympy

from episym.solving.positivity import nonnegative_states
from episym.solving.problem import Method, Problem, Solved, change
from episym.solving.timetable import Period, timetable
from episym.solving.working import End, Unsolved, Working
from episym.steps import Equation, Step


def solve_piecewise(problem: Problem, solve_blocks: Method) -> Solved | None:
    """Solve between the switches, each piece starting where the one before it stopped."""
    working = Working(problem, "The switches")
    with working.attempt():
        periods = timetable(working)
        changed = [n for n, rate in problem.rates.items() if periods[0].rates[n] != rate]
        if not changed:
            raise Unsolved
        if len(periods) == 1:
            working.step("No switch comes after the start, so the rates keep one form.")
            whole = solve_blocks(replace(problem, rates=periods[0].rates))
            return whole and _joined(working, [whole], whole.forms, whole.ends)
        return _piece_by_piece(periods, working, solve_blocks)
    return None


def _piece_by_piece(periods: list[Period], working: Working, solve_blocks: Method) -> Solved:
    problem, t = working.problem, working.t
    working.step(
        "The rates switch at {0}. Solve between the switches, and join the pieces.",
        terms=([period.start for period in periods[1:]],),
    )
    initial = dict(problem.initial)
    lost: list[str] = []  # the states that have no formula in this piece, or had none before
    pieces: list[Solved] = []
    for period, following in zip(periods, [*periods[1:], None], strict=True):
        lost = _with_readers(lost, period.rates, problem)
        rates = {name: rate for name, rate in period.rates.items() if name not in lost}
        part = replace(
            problem, rates=rates, initial={n: initial[n] for n in rates}, start=period.start
        )
        piece = solve_blocks(part) if rates else None
        if not piece:
            raise Unsolved
        lost += [name for name in rates if name not in piece.forms]
        times = [sympy.Eq(t, p.start, evaluate=False) for p in (period, following) if p]
        equations = tuple(Equation(change(n, problem.model), rate) for n, rate in rates.items())
        opening = Step("", "In this period the rates keep one form.", (), equations)
        steps = under_heading(
            [opening, *piece.steps], "From {} to {}" if following else "From {} on", *times
        )
        if following:
            initial, step = _handover(part, piece, following.start, len(pieces) + 1)
            steps.append(step)
        pieces.append(replace(piece, steps=tuple(steps)))
    tests = [*(t < period.start for period in periods[1:]), sympy.true]
    forms, ends = {}, {}
    for name in pieces[-1].forms:
        forms[name] = sympy.Piecewise(*zip([p.forms[name] for p in pieces], tests, strict=True))
        endings = _in_their_periods([piece.ends.get(name) for piece in pieces], periods, t)
        if end := first_end(list(endings), t):
            ends[name] = end
    return _joined(working, pieces, forms, ends)


def _joined(
    working: Working, parts: list[Solved], forms: Mapping[str, sympy.Expr], ends: Mapping[str, End]
) -> Solved:
    assumptions = [*working.assumptions, *(a for part in parts for a in part.assumptions)]
    steps = (*working.steps, *(step for part in parts for step in part.steps))
    return Solved("piecewise", forms, steps, tuple(dict.fromkeys(assumptions)), ends)


def _with_readers(
    names: Collection[str], rates: Mapping[str, sympy.Expr], problem: Problem
) -> list[str]:
    """Return the states, and all whose rates depend on them, however indirectly."""
    found = list(names)
    for name in found:
        symbol = problem.model.symbols[name]
        found += [other for other, rate in rates.items() if other not in found and rate.has(symbol)]
    return found


def under_heading(steps: Iterable[Step], heading: str, *terms: sympy.Basic) -> list[Step]:
    """Put the steps of one piece under a heading that says when it holds, with {} for each term."""
    headed = []
    for step in steps:
        slots = (f"{{{len(step.terms) + k}}}" for k in range(len(terms)))
        headed.append(replace(step, section=heading.format(*slots), terms=(*step.terms, *terms)))
    return headed


def _handover(
    part: Problem, piece: Solved, time: sympy.Expr, number: int
) -> tuple[dict[str, sympy.Expr], Step]:
    """Name the values at a switch, from which the next piece starts."""
    t, signed = part.model.t, nonnegative_states(Working(part))
    values, equations = {}, []
    for name, form in piece.forms.items():
        value = form.xreplace({t: time})
        if value.is_Atom:
            values[name] = value
        else:
            label = f"{name}({time})" if time.is_Atom else f"{name}(t_{number})"
            sign = "nonnegative" if name in signed else "real"
            values[name] = part.quantities.name(label, value, **{sign: True})
        left = values[name] if not value.is_Atom else sympy.Function(name)(time)
        equations.append(Equation(left, value))
    sentence = "No state jumps, so the next piece starts from the values at {0}."
    at = sympy.Eq(t, time, evaluate=False)
    return values, Step("The switch at {0}", sentence, (at,), tuple(equations))


def first_end(ends: list[End], t: sympy.Symbol) -> End | None:
    """Return the first in the list whose condition holds."""
    ends = [end for end in ends if end[1] != sympy.false]
    if not ends:
        return None
    if any(time == t for time, _ in ends):
        return t, sympy.Or(*(met & sympy.Ge(t, time) for time, met in ends))
    return sympy.Piecewise(*ends[:-1], (ends[-1][0], True)), sympy.Or(*(met for _, met in ends))


def _in_their_periods(
    ends: list[End | None], periods: list[Period], t: sympy.Symbol
) -> Iterator[End]:
    """Yield the end of each piece, which counts if it comes before the piece is switched off."""
    for end, period, following in zip(ends, periods, [*periods[1:], None], strict=True):
        if end:
            time, condition = end
            condition &= sympy.Le(time, following.start) if following else sympy.true
            yield time, condition & (t >= period.start) if time == t else condition
