"""A nonlinear block, made smaller by what it conserves."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations, permutations

import sympy

from episym.solving.integrals.terms import (
    ZERO,
    Shape,
    collected,
    line,
    masked,
    merge_powers,
    terms_of,
    times_constant,
    total,
)
from episym.solving.invariants import closed_combinations, first_integrals
from episym.solving.linear.tidying import size, tidy
from episym.solving.nonlinear.methods import solve_scalar
from episym.solving.nonlinear.scalar import Scalar
from episym.solving.positivity import nonnegative_states
from episym.solving.problem import Method, Problem, Solved
from episym.solving.totals import Total, at_first, conserved, eliminate, known_totals, with_numbers
from episym.solving.varying import solve_first_order
from episym.solving.working import End, Unsolved, Working, switches_in
from episym.steps import Equation

MOST_STATES, ALWAYS_SEARCHED = 7, 4
Rates = dict[sympy.Symbol, sympy.Expr]


def solve_by_reduction(problem: Problem, solve_blocks: Method) -> Solved | None:
    """Eliminate states by totals or by a first integral, and solve what is left."""
    if not 2 <= len(problem.rates) <= MOST_STATES:
        return None
    if any(switches_in(rate, problem.model.t) for rate in problem.rates.values()):
        return None
    working = Working(problem, "What is conserved")
    rates = {problem.model.symbols[n]: working.since_start(r) for n, r in problem.rates.items()}
    for method in (_by_totals, _by_a_quadratic_integral, _by_a_constant_ratio, _by_shares):
        with working.attempt():
            return method(rates, working, solve_blocks)
    return None


def _by_totals(rates: Rates, working: Working, solve_blocks: Method) -> Solved:
    if len(rates) > ALWAYS_SEARCHED:
        # Weights in many symbols take seconds to find. Numbers show whether they would help.
        plain = with_numbers(rates, working.elapsed)
        sums = [Total(c, sympy.Dummy()) for c in closed_combinations(plain, working.elapsed)]
        if not any(_eliminations(sums, dict(plain))):
            raise Unsolved
    totals = known_totals(rates, working)
    if not totals:
        raise Unsolved
    choices = list(_eliminations(totals, rates))
    if not choices:
        raise Unsolved
    values = min(choices, key=lambda values: _awkwardness(_reduced(rates, values), working))
    forms, ends = _solve_the_rest(rates, values, working, solve_blocks)
    forms, ends = _with_the_steady_start(totals, rates, values, forms, ends, working, solve_blocks)
    if _bounded(totals, rates, working):
        ends = {}
    return _answer("conservation law", forms, ends, values, working)


def _eliminations(totals: list[Total], rates: Rates) -> Iterator[Rates]:
    """Yield each choice of states to eliminate that leaves some equation standing alone."""
    for dropped in combinations(rates, len(totals)):
        values = eliminate(totals, list(dropped))
        if len(values) == len(totals):
            reduced = _reduced(rates, values)
            alone = any(not r.has(*(reduced.keys() - {x})) for x, r in reduced.items())
            if alone or not reduced or _is_linear(reduced):
                yield values


def _reduced(rates: Rates, values: Rates) -> Rates:
    kept = [x for x in rates if x not in values]

    def multiplied_out(power: sympy.Expr) -> sympy.Expr:
        base = power.base
        for x in kept:
            base = collected(base, x)
        return base**power.exp

    return {
        x: rates[x].xreplace(values).replace(lambda e: e.is_Pow and e.base.is_Add, multiplied_out)
        for x in kept
    }


def _is_linear(rates: Rates) -> bool:
    return not any(tidy(rate.diff(x)).has(*rates) for rate in rates.values() for x in rates)


def _awkwardness(rates: Rates, working: Working) -> tuple[int, int]:
    """Prefer an equation with no constant term, and with a square that limits growth."""
    terms = [(x, terms_of(rate, x)) for x, rate in rates.items()]
    return (
        sum(Shape() in parts for _, parts in terms),
        sum(not working.nonpositive(parts.get(Shape(x**2), ZERO)) for x, parts in terms),
    )


def _solve_the_rest(
    rates: Rates, values: Rates, working: Working, solve_blocks: Method
) -> tuple[Rates, dict[str, End]]:
    working.step(
        "Use this to eliminate {0}.",
        *(Equation(x, v) for x, v in values.items()),
        terms=([*values],),
    )
    working.assume_defined(at_first(sympy.Tuple(*values.values()), working))
    return _delegate(_reduced(rates, values), {}, working, solve_blocks)


def _delegate(
    rates: Rates, known: Rates, working: Working, solve_blocks: Method
) -> tuple[Rates, dict[str, End]]:
    """Have a smaller system solved. The forms and ends that come back are in t."""
    problem = working.problem
    if not rates:
        return {}, {}
    solved = solve_blocks(
        replace(
            problem,
            rates={x.name: working.in_time(rate) for x, rate in rates.items()},
            initial={x.name: problem.initial[x.name] for x in rates},
            solved={**problem.solved, **{x.name: form for x, form in known.items()}},
        )
    )
    if not solved:
        raise Unsolved
    working.steps += solved.steps
    for assumption in solved.assumptions:
        working.assume(assumption)
    return {x: solved.forms[x.name] for x in rates if x.name in solved.forms}, dict(solved.ends)


def _with_the_steady_start(
    totals: list[Total],
    rates: Rates,
    values: Rates,
    forms: Rates,
    ends: dict[str, End],
    working: Working,
    solve_blocks: Method,
) -> tuple[Rates, dict[str, End]]:
    """Add the case of a total that starts at its equilibrium, if the general form excludes it."""
    for k, (combination, course) in enumerate(totals):
        terms = terms_of(course, working.elapsed)
        level = terms.pop(Shape(), ZERO)
        if len(terms) != 1 or level == 0:
            continue
        excluded = Working(working.problem)
        excluded.assume_nonzero(*terms.values())
        if len(excluded.assumptions) != 1:
            continue
        steady = ~excluded.assumptions[0]
        if ~steady not in working.assumptions:
            continue
        with working.attempt():
            working.step(
                "That formula fails if {0}. The total then stays where it is, which is simpler.",
                Equation(combination, level),
                terms=(steady,),
            )
            at_rest = eliminate(
                [*totals[:k], Total(combination, level), *totals[k + 1 :]], [*values]
            )
            special, special_ends = _solve_the_rest(rates, at_rest, working, solve_blocks)
            if ends or special_ends or special.keys() != forms.keys():
                raise Unsolved
            working.withdraw(~steady)
            return {x: sympy.Piecewise((special[x], steady), (forms[x], True)) for x in forms}, ends
    return forms, ends


def _bounded(totals: list[Total], rates: Rates, working: Working) -> bool:
    """Tell whether every state is a non-negative share of a total, and so cannot blow up."""
    shares = [t.combination for t in totals]
    shares.append(sum(shares))
    shares = [c for c in shares if all(working.positive(c.diff(x)) for x in rates if c.has(x))]
    return (
        all(any(share.has(x) for share in shares) for x in rates)
        and all(rate.is_polynomial(*rates) for rate in rates.values())
        and len(nonnegative_states(working)) == len(rates)
    )


def _by_a_quadratic_integral(rates: Rates, working: Working, solve_blocks: Method) -> Solved:
    if len(rates) != 2:
        raise Unsolved
    for integral in first_integrals(rates, working.elapsed, quadratic=True, logarithmic=False):
        if not integral.is_polynomial(*rates) or sympy.total_degree(integral, *rates) < 2:
            continue
        level = conserved(integral, working)
        for x, y in permutations(rates):
            with working.attempt():
                return _on_a_conic(integral - level, x, y, rates, working, solve_blocks)
    raise Unsolved


def _on_a_conic(
    conic: sympy.Expr,
    x: sympy.Symbol,
    y: sympy.Symbol,
    rates: Rates,
    working: Working,
    solve_blocks: Method,
) -> Solved:
    """Use conic = 0 to take y out of the equation of x."""
    if linear := line(conic, y):
        values = {y: -linear[1] / linear[0]}
        forms, ends = _solve_the_rest(rates, values, working, solve_blocks)
        return _answer("first integral", forms, ends, values, working)
    if not all(rate.is_polynomial(y) for rate in rates.values()):
        raise Unsolved
    reduced = {z: tidy(sympy.rem(rate, conic, y)) for z, rate in rates.items()}
    if not _is_linear(reduced):
        reduced[y] = rates[y]
        if reduced[x].has(y):
            raise Unsolved
    working.assume_nonzero(conic.diff(y, 2))
    working.step(
        "Use this to simplify the equations.",
        *(Equation(working.derivative(z), r) for z, r in reduced.items() if r != rates[z]),
    )
    forms, ends = _delegate(reduced, {}, working, solve_blocks)
    return _answer("first integral", forms, ends, {}, working)


def _by_a_constant_ratio(rates: Rates, working: Working, solve_blocks: Method) -> Solved:
    """Two states whose rates per head are proportional: one is a power of the other."""
    if len(rates) != 2:
        raise Unsolved
    x, y = rates
    power = tidy(tidy(rates[y] / y) / tidy(rates[x] / x))
    if power.has(x, y, working.elapsed):
        raise Unsolved
    x0, y0 = at_first(x, working), at_first(y, working)
    working.assume_nonzero(x0)
    working.step(
        "The rates per head are proportional.",
        Equation(working.derivative(sympy.log(y)), power * working.derivative(sympy.log(x))),
    )
    values = {y: y0 * (x / x0) ** power}
    forms, ends = _solve_the_rest(rates, values, working, solve_blocks)
    return _answer("first integral", forms, ends, values, working)


def _by_shares(rates: Rates, working: Working, solve_blocks: Method) -> Solved:
    """Two states whose rates scale with their total, as under the incidence β·S·I/(S + I)."""
    if len(rates) != 2:
        raise Unsolved
    x, y = rates
    share, whole = working.variable("pqu"), working.variable("NPU")
    values = {x: whole * (1 - share), y: whole * share}
    of_x, of_y = (masked(sympy.cancel, rate.xreplace(values) / whole) for rate in rates.values())
    if of_x.has(whole) or of_y.has(whole):
        raise Unsolved
    growth = collected(masked(sympy.cancel, of_x + of_y), share)
    rate = collected(masked(sympy.cancel, of_y - share * growth), share)
    working.section = ""
    working.step(
        "The rates are proportional to the total. So the share of {0} has an equation of its own.",
        Equation(whole, x + y),
        Equation(share, y / whole),
        Equation(working.derivative(share), rate),
        Equation(working.derivative(whole), growth * whole),
        terms=(y,),
    )
    first = working.name("N_0", tidy(at_first(x + y, working)), longer_than=1)
    working.assume_nonzero(first)
    part = working.name("p_0 q_0", at_first(y, working) / first, longer_than=1)
    working.define("Name the initial values.", first, part)
    curve = solve_scalar(Scalar(share, rate, part), working)
    course = solve_first_order(whole, growth.xreplace({share: curve.form}), ZERO, first, working)
    rest = working.since_start(_one_fraction(working.in_time(1 - curve.form), working))
    forms = {
        z.name: times_constant(sympy.S.One, merge_powers(course * fraction))
        for z, fraction in ((x, rest), (y, curve.form))
    }
    working.step("Multiply the total by the shares.", *map(Equation, rates, forms.values()))
    # The shares of states that stay non-negative lie between 0 and 1.
    end = None if len(nonnegative_states(working)) == 2 and rate.is_polynomial(share) else curve.end
    return working.solved("shares", forms, dict.fromkeys(forms, end))


def _answer(
    method: str, forms: Rates, ends: Mapping[str, End], values: Rates, working: Working
) -> Solved:
    """Bring back the eliminated states."""
    states = [working.model.symbols[name] for name in working.problem.rates]
    ends, found = dict(ends), {}
    forms = {x: _shortened(form, working) for x, form in forms.items()}
    for x, value in values.items():
        form = working.in_time(value).xreplace(forms)
        if not form.has(*states):
            found[x] = _one_fraction(form, working)
            if ended := [ends[y.name] for y in forms if y.name in ends and value.has(y)]:
                ends[x.name] = ended[0]
    if found:
        working.section = "The remaining states"
        working.step("Put the result back in.", *(Equation(x, form) for x, form in found.items()))
    named = {x.name: (forms | found)[x] for x in states if x in forms or x in found}
    return replace(working.solved(method, named), ends=ends)


def _shortened(form: sympy.Expr, working: Working) -> sympy.Expr:
    """Write N - I(0) as S(0), and the like."""
    sums = [part for part in form.atoms(sympy.Add) if not part.has(working.t)]
    values = working.problem.quantities.values
    shorter = {s: min(s, tidy(s.xreplace(values)), key=size) for s in sums}
    return times_constant(sympy.S.One, form.xreplace(shorter))


def _one_fraction(form: sympy.Expr, working: Working) -> sympy.Expr:
    """Put a total minus a fraction over one denominator, if only one term is then left above."""
    t = working.t
    below = {p.base for p in form.atoms(sympy.Pow) if p.exp == -1 and p.base.has(t)}
    if len(below) != 1 or form.has(sympy.Piecewise, sympy.Integral):
        return form
    (denominator,) = below
    above = sympy.Add(*(term * denominator for term in sympy.Add.make_args(form)))
    terms = terms_of(working.since_start(above), working.elapsed)
    above = total({s: _shortened(c, working) for s, c in terms.items() if not working.is_zero(c)})
    if above.is_Add:
        return form
    return times_constant(1 / denominator, working.in_time(above))
