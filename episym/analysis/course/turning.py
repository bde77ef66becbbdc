"""Where a state turns from rising to falling: from its closed form, or from an invariant."""

from dataclasses import dataclass, field

import sympy

from episym.analysis.algebra.factors import factored, factors, is_zero
from episym.analysis.algebra.forms import oriented, size, tidy
from episym.analysis.algebra.interior import Interior, counting_states, is_real
from episym.analysis.cases import joined
from episym.analysis.course.leading import LongRun, Unknown
from episym.analysis.course.limits import short
from episym.analysis.course.signs import SolutionSigns
from episym.analysis.defaults import raised
from episym.analysis.result import course_of, fresh, symbols
from episym.analysis.totals import with_totals
from episym.models.model import Model
from episym.models.statements import initial_name
from episym.steps import Equation, Step

SECTION = "The peak of {0}"
LONGEST = 600  # names and numbers in a closed form whose derivative is still factored


@dataclass(frozen=True)
class Turning:
    """The one maximum after the start, under `condition`. Without it, the curve ends by falling
    under `falls`, so that the start is highest, and otherwise ends by rising."""

    time: sympy.Expr
    height: sympy.Expr
    condition: sympy.Basic
    falls: sympy.Basic
    steps: tuple[Step, ...]
    names: dict[sympy.Symbol, sympy.Expr] = field(default_factory=dict)  # used in the above
    passed: tuple[sympy.Expr, ...] = ()  # heights on the way, which a last rise may stay below


def from_closed_form(signs: SolutionSigns, name: str) -> Turning | None:
    """Find the zero of a derivative in which one factor of two terms can change its sign."""
    model, u, x = signs.model, signs.elapsed, signs.model.symbols[name]
    form = signs.written_out(signs.solution.forms[name])
    if size(form) > LONGEST or form.has(
        sympy.Piecewise, sympy.Max, sympy.Min, *model.functions.values()
    ):
        return None
    slope = form.diff(model.t)
    scale, crossing = _sign_of(signs, slope)
    shown = Equation(sympy.Derivative(x, model.t), short(slope))
    steps = [
        Step(
            SECTION,
            "Differentiate the closed form of {0}.",
            (x,),
            (Equation(course_of(model, name), form), *signs.definitions(form), shown),
        )
    ]
    if not is_real(slope) or len(crossing) > 1:
        return None
    if not crossing:
        steps.append(Step(SECTION, "No factor changes its sign, so {0} never turns.", (x,)))
        return Turning(
            sympy.oo, sympy.nan, sympy.false, signs.positive(-scale, strict=False), tuple(steps)
        )
    try:
        terms = LongRun(signs, u).terms(crossing[0])
    except Unknown:
        return None
    if not terms or len(terms) != 2:
        return None
    late, early = sorted(terms, key=lambda term: -term.power)
    if (
        signs.sign(late.rate - early.rate) == -1
        or model.at_defaults(late.rate - early.rate).is_negative
    ):
        late, early = early, late
    gap, a, b = late.rate - early.rate, scale * late.coefficient, scale * early.coefficient
    ratio = oriented(tidy(-early.coefficient / late.coefficient), signs.looks_negative)
    if late.power == early.power:
        elapsed, rises = sympy.log(ratio) / short(gap), signs.positive(a + b)
        # The term with the larger rate has the last word.
        falls = (signs.positive(gap) & signs.positive(-a)) | (
            signs.positive(-gap) & signs.positive(-b)
        )
    elif is_zero(gap):
        elapsed, rises, falls = (
            raised(ratio, 1 / (late.power - early.power)),
            signs.positive(b),
            signs.positive(-a),
        )
    else:
        return None
    if signs.sign(gap) is None and signs.sign(gap * a) == -1 and signs.sign(gap * b) == 1:
        falls = sympy.true
    time = model.start + elapsed
    factor = Equation(crossing[0].xreplace({u: model.t - model.start}), sympy.S.Zero)
    steps.append(
        Step(
            SECTION,
            "Only one factor can change its sign, and only once. Set it to 0.",
            (x,),
            (factor,),
        )
    )
    return Turning(time, _height(form, model.t, time), rises & falls, falls, tuple(steps))


def _sign_of(signs: SolutionSigns, slope: sympy.Expr) -> tuple[sympy.Expr, list[sympy.Expr]]:
    """Return a constant, and the factors that may pass through 0, whose product has its sign."""
    model, u = signs.model, signs.elapsed
    since = slope.xreplace({model.t: model.start + u})
    sign, unknown = signs.split(since)
    # A divisor never passes through 0, and a radical is never negative.
    divisors = [f for f in unknown if factors(since)[1][f] < 0 or not f.has(u)]
    scale = sympy.Mul(sign, *(f.xreplace({u: 0}) for f in divisors))
    return scale, [f for f in unknown if f not in divisors and not (f.is_Pow and is_real(f))]


def from_switches(signs: SolutionSigns, name: str) -> Turning | None:
    """Compare the heights at the switches, for a state that never turns between them."""
    model, t, x = signs.model, signs.model.t, signs.model.symbols[name]
    form = signs.written_out(signs.solution.forms[name])
    if model.discrete or name not in model.states or name in signs.solution.ends:
        return None
    if not isinstance(form, sympy.Piecewise) or form.args[-1].cond is not sympy.true:
        return None
    pieces, tests = zip(*form.args, strict=True)
    if not all(isinstance(test, sympy.Gt | sympy.Lt) and test.lts == t for test in tests[:-1]):
        return None
    times, slopes = [test.gts for test in tests[:-1]], []
    for piece, begin in zip(pieces, [model.start, *times], strict=True):
        if size(piece) > LONGEST or piece.has(sympy.Piecewise, *model.functions.values()):
            return None
        scale, crossing = _sign_of(signs, piece.diff(t).xreplace({t: t - model.start + begin}))
        if crossing or not is_real(piece):
            return None
        slopes.append(scale)
    # A switch from a fall, or to a rise, is not the first to reach the top.
    tops = {
        time: piece.xreplace({t: time})
        for time, piece, before, after in zip(times, pieces, slopes, slopes[1:], strict=False)
        if signs.sign(before) not in (0, -1) and signs.sign(after) != 1
    }
    sentence = "No derivative changes its sign between the switches, so {0} can turn only at one."
    shown = (Equation(course_of(model, name), form), *signs.definitions(form))
    steps, falls = (Step(SECTION, sentence, (x,), shown),), signs.positive(-slopes[-1], False)
    if not tops:  # it may dip, which a time other than ∞ tells
        return Turning(times[0], sympy.nan, sympy.false, falls, steps)
    height = sympy.Max(*tops.values(), evaluate=False)
    time = joined(
        [
            (time, sympy.And(*(top >= later for later in [*tops.values()][k + 1 :])))
            for k, (time, top) in enumerate(tops.items())
        ]
    )
    if list(tops) == times[:1]:
        rises = signs.positive(slopes[0]) & (times[0] > model.start)
    else:
        rises = sympy.Gt(height, model.at_start(x), evaluate=False)
    passed = tuple(tops.values()) * (len(times) > 1)
    return Turning(time, height, rises & falls, falls, steps, passed=passed)


def _height(form: sympy.Expr, t: sympy.Symbol, time: sympy.Expr) -> sympy.Expr:
    """Put in the time, writing exp(c + k·log r) as r^k·exp(c)."""
    marks = {
        sympy.Dummy(real=True): log
        for log in sympy.Tuple(form, time).atoms(sympy.log)
        if not log.has(t)
    }
    masks = {log: mark for mark, log in marks.items()}

    def split(exponent: sympy.Expr) -> sympy.Expr:
        powers = []
        for mark in exponent.free_symbols & marks.keys():
            if not (weight := exponent.diff(mark)).has(mark):
                powers.append(raised(marks[mark].args[0], tidy(weight).xreplace(marks)))
                exponent = exponent.xreplace({mark: sympy.S.Zero})
        return sympy.Mul(*powers, sympy.exp(short(exponent)))

    masked = form.xreplace(masks).xreplace({t: time.xreplace(masks)})
    return masked.replace(sympy.exp, split).xreplace(marks)


def from_invariant(model: Model, name: str) -> Turning | None:
    """Follow I along a state S that only falls, where dI/dS = ρ·a/S - a for constants a and ρ."""
    if model.discrete or name not in model.states:
        return None
    change, I = with_totals(model), model.symbols[name]
    counts = symbols(model, counting_states(model))
    signs = Interior(model, counts)
    partners = [x for x in change if x != I and change[I].has(x)]
    if len(partners) != 1 or not {I, *partners} <= set(counts):
        return None
    (S,) = partners
    others = [model.t, *(x for x in change if x not in (S, I))]
    if change[S].has(*others) or change[S] == 0 or change[S].xreplace({I: 0}) != 0:
        return None
    ratio = factored(change[I] / change[S])
    if ratio.has(I, *others) or (a := tidy(-(ratio * S).diff(S))).has(S) or a == 0:
        return None
    if (rho := tidy((ratio + a) * S / a)).has(S):
        return None
    if (signs.sign(a), signs.sign(rho), signs.sign(change[S])) != (1, 1, -1):
        return None
    S0, I0, s = model.at_start(S), model.at_start(I), sympy.Dummy("s", real=True)

    def along(level: sympy.Expr, start: sympy.Expr, rho: sympy.Expr) -> sympy.Expr:
        return I0 + a * (start - level) - a * rho * sympy.log(start / level)

    def time(start: sympy.Expr, rho: sympy.Expr) -> sympy.Expr:
        speed = -change[S].xreplace({S: s, I: along(s, start, rho)})
        return model.start + sympy.Integral(1 / speed, (s, rho, start))

    named = fresh(model, "rho", real=True)
    start = S0 if S0.is_Atom else model.symbols[initial_name(S.name, model.start)]
    steps = (
        Step(
            SECTION,
            "Divide the equation of {0} by that of {1}. Time drops out.",
            (I, S),
            (Equation(sympy.Derivative(I, S), a * named / S - a), Equation(named, rho)),
        ),
        Step(
            SECTION,
            "Integrate from the initial values.",
            (I,),
            (Equation(I, along(S, start, named)),),
        ),
        Step(
            SECTION,
            "{1} only falls. So {0} rises while {1} is above {2} and falls afterwards. The time "
            "that {1} takes to get there is the integral of one over its speed.",
            (I, S, named),
            (Equation(fresh(model, "t_s"), time(start, named)),),
        ),
    )
    above, below = sympy.fraction(rho)
    condition = sympy.Gt(below * start, above) & sympy.Gt(I0, 0)
    names = {named: rho} | ({} if start == S0 else {start: S0})
    return Turning(
        time(start, named), along(named, start, named), condition, sympy.true, steps, names
    )


def from_the_rate(model: Model, name: str) -> Turning | None:
    """Recognise a state that only loses, in a model whose counts stay at 0 or above."""
    counts, x = counting_states(model), model.symbols[name]
    if model.discrete or name not in counts or len(counts) < len(model.states):
        return None
    signs = Interior(model, symbols(model, counts))
    when_empty = (
        rate.xreplace({model.symbols[y]: sympy.S.Zero}) for y, rate in model.rates.items()
    )
    if signs.sign(model.rates[name]) != -1 or any(signs.sign(r) not in (0, 1) for r in when_empty):
        return None
    step = Step(SECTION, "The rate of {0} is never positive.", (x,))
    return Turning(sympy.oo, sympy.nan, sympy.false, sympy.true, (step,))


def from_the_start(signs: SolutionSigns, name: str) -> Turning | None:
    """Recognise a state whose rate reads nothing else that varies, and so keeps its sign."""
    model, x = signs.model, signs.model.symbols[name]
    if model.discrete or name not in model.states or model.reads(name) - {name}:
        return None
    if (rate := model.rates[name]).has(model.t, sympy.Piecewise) or name in signs.solution.ends:
        return None
    step = Step(SECTION, "The rate of {0} depends on {0} alone, so {0} never turns.", (x,))
    falls = signs.positive(-model.at_start(rate), strict=False)
    return Turning(sympy.oo, sympy.nan, sympy.false, falls, (step,))
