"""The rules that bring an integrand to the table: linearity, substitution and parts."""

from collections import defaultdict
from collections.abc import Iterator

import sympy
from sympy import exp, log
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.simplify.fu import TR8

from episym.solving.integrals.entries import ENTRIES
from episym.solving.integrals.terms import ONE, Shape, Terms, collected, line, terms_of, total
from episym.solving.linear.tidying import tidy
from episym.solving.powers import MOST_DEGREE
from episym.solving.working import Unsolved, Working
from episym.steps import Equation

DEEPEST = 3  # substitutions and integrations by parts inside one another
SIMPLER_DERIVATIVE = (
    log,
    sympy.atan,
    sympy.erf,
    sympy.erfc,
    sympy.erfi,
    sympy.Ei,
    sympy.uppergamma,
    sympy.lowergamma,
)


def antiderivative(f: sympy.Expr, v: sympy.Symbol, working: Working, depth: int = 0) -> sympy.Expr:
    """Return an antiderivative, in which log(u) stands for log|u|, or raise `Unsolved`."""
    known, unknown = integrate_terms(f, v, working, depth)
    if unknown != 0:
        raise Unsolved
    return known


def integrate_terms(
    f: sympy.Expr, v: sympy.Symbol, working: Working, depth: int = 0
) -> tuple[sympy.Expr, sympy.Expr]:
    """Return an antiderivative of the terms that the table covers, and the other terms."""
    if depth > DEEPEST:
        raise Unsolved
    known = []
    unknown: Terms = {}
    for shape, coefficient in terms_of(f, v).items():
        with working.attempt():
            known.append(coefficient * _integrate_shape(shape, v, working, depth))
            continue
        unknown[shape] = coefficient
    # The derivative of an inner function may be a sum, so the remaining terms go together.
    for inner in _inner_functions(total(unknown), v):
        with working.attempt():
            known.append(_chain_rule(total(unknown), inner, v, working, depth))
            return sympy.Add(*known), sympy.S.Zero
    return sympy.Add(*known), total(unknown)


def in_positive(expression: sympy.Expr, w: sympy.Symbol) -> sympy.Expr:
    """Draw a positive variable out of all powers and logarithms."""

    def draw_out(node: sympy.Expr) -> sympy.Expr:
        inside = node.args[0]
        if inside.is_Add:
            inside = collected(inside, w)
        factors = [f for f in sympy.Mul.make_args(inside) if f.as_base_exp()[0] == w]
        power, rest = (
            sympy.Add(*(f.as_base_exp()[1] for f in factors)),
            inside / sympy.Mul(*factors),
        )
        if node.is_Pow:
            return w ** tidy(power * node.exp) * rest**node.exp
        return power * log(w) + log(rest)

    return expression.replace(lambda e: (e.is_Pow or e.func == log) and e.args[0].has(w), draw_out)


def _integrate_shape(shape: Shape, v: sympy.Symbol, working: Working, depth: int) -> sympy.Expr:
    for entry in ENTRIES:
        with working.attempt():
            return entry(shape, v, working)
    for rule in (_sums_of_waves, _by_parts, _substitute_exponential, _substitute_power):
        with working.attempt():
            return rule(shape, v, working, depth)
    raise Unsolved


def _sums_of_waves(shape: Shape, v: sympy.Symbol, working: Working, depth: int) -> sympy.Expr:
    waves = {wave: sympy.Dummy() for wave in shape.factor.atoms(sympy.sin, sympy.cos)}
    if not waves or not shape.factor.xreplace(waves).is_polynomial(v, *waves.values()):
        raise Unsolved
    sums = TR8(shape.factor)
    if sums == shape.factor:
        raise Unsolved
    working.step("Write products of waves as sums.", Equation(shape.factor, sums), detail=True)
    return antiderivative(sums * exp(shape.exponent), v, working, depth + 1)


def _by_parts(shape: Shape, v: sympy.Symbol, working: Working, depth: int) -> sympy.Expr:
    special = [
        factor
        for factor in sympy.Mul.make_args(shape.factor)
        for base, power in [factor.as_base_exp()]
        if isinstance(base, SIMPLER_DERIVATIVE) and power.is_Integer and power > 0
    ]
    if len(special) != 1:
        raise Unsolved
    outer = antiderivative(shape.value / special[0], v, working, depth + 1)
    if outer.has(*SIMPLER_DERIVATIVE):
        raise Unsolved
    rest = collected(outer * special[0].diff(v), v)
    working.step("Integrate by parts, differentiating {0}.", terms=(special[0],))
    return outer * special[0] - antiderivative(rest, v, working, depth + 1)


def _substitute_exponential(
    shape: Shape, v: sympy.Symbol, working: Working, depth: int
) -> sympy.Expr:
    """Substitute w = exp(k·v), where that occurs inside a quotient, a power or an exponent."""
    hyperbolic = shape.factor.atoms(HyperbolicFunction)
    factor = shape.factor.xreplace({h: _by_exponentials(h) for h in hyperbolic})
    inner = sympy.Tuple(factor, shape.exponent).atoms(exp)
    slopes = [linear[0] for e in sympy.ordered(inner) if e.has(v) and (linear := line(e.exp, v))]
    ratios = [sympy.cancel(slope / slopes[0]) for slope in slopes]
    if not slopes or not all(ratio.is_Rational for ratio in ratios) or not working.real(slopes[0]):
        raise Unsolved
    unit = sympy.gcd_list(ratios)
    if max(map(abs, ratios)) > MOST_DEGREE * unit:
        raise Unsolved
    k = slopes[0] * unit
    if hyperbolic and working.nonnegative(k):
        k = -k
    w = working.variable("uwyv", positive=True)
    f = (factor * exp(shape.exponent)).replace(
        lambda e: isinstance(e, exp) and e.has(v), lambda e: _as_power(e.exp, v, k, w)
    )
    f = f.xreplace({v: log(w) / k}) / (k * w)
    result = _substituted(f, v, w, exp(k * v), working, depth)
    return (
        result.xreplace({log(w): k * v})
        .replace(lambda e: e.is_Pow and e.base == w, lambda e: exp(tidy(e.exp * k) * v))
        .xreplace({w: exp(k * v)})
    )


def _by_exponentials(function: sympy.Expr) -> sympy.Expr:
    if isinstance(function, sympy.tanh):
        return 2 / (1 + exp(-2 * function.args[0])) - 1
    return function.rewrite(exp, deep=False)


def _as_power(exponent: sympy.Expr, v: sympy.Symbol, k: sympy.Expr, w: sympy.Symbol) -> sympy.Expr:
    terms = terms_of(exponent, v)
    power = sympy.cancel(terms.pop(Shape(v), 0) / k)
    return w**power * exp(total(terms))


def _substitute_power(shape: Shape, v: sympy.Symbol, working: Working, depth: int) -> sympy.Expr:
    """Substitute w = (a + b·v)^p, for a power in the integrand that is not a polynomial."""
    candidates = []
    for node in sympy.ordered(shape.value.atoms(sympy.Pow)):
        if node.base.has(v) and not node.exp.has(v) and line(node.base, v):
            # Deeper down, a higher root would only undo the substitution before it.
            if node.exp.is_Rational and node.exp.q > 1 and (node.exp.q == 2 or depth == 0):
                candidates.append((node.base, ONE / node.exp.q))
            if shape.exponent.has(node) and (not node.exp.is_Integer or node.exp > 2):
                candidates.append((node.base, node.exp))
            elif node.base != v and not (node.exp.is_Integer and shape.exponent == 0):
                candidates.append((node.base, ONE))
    for base, p in dict.fromkeys(candidates):
        with working.attempt():
            return _substitute_root(shape, v, base, p, working, depth)
    raise Unsolved


def _substitute_root(
    shape: Shape, v: sympy.Symbol, base: sympy.Expr, p: sympy.Expr, working: Working, depth: int
) -> sympy.Expr:
    slope, intercept = line(base, v) or (ONE, ONE)
    scale = ONE
    if not working.nonnegative(base):
        if p.is_Integer and p != 1:
            raise Unsolved
        if v == working.elapsed:
            # Powers split safely only around a positive factor.
            scale = intercept if intercept != 0 else slope
    positive = working.positive(base) or (intercept != 0 and v == working.elapsed)
    w = working.variable("uwyv", **{"positive" if positive else "nonnegative": True})
    unit = base if scale == 1 else collected(base / scale, v)
    new = scale * w ** (1 / p)
    f = shape.value.xreplace({base: new}).xreplace({v: (new - intercept) / slope})
    result = _substituted(f * scale * w ** (1 / p - 1) / (p * slope), v, w, unit**p, working, depth)
    powers = {e: unit ** tidy(e.exp * p) for e in result.atoms(sympy.Pow) if e.base == w}
    return result.xreplace({**powers, w: unit**p})


def _substituted(
    f: sympy.Expr, v: sympy.Symbol, w: sympy.Symbol, inner: sympy.Expr, working: Working, depth: int
) -> sympy.Expr:
    f = collected(in_positive(f, w), w)
    constant, f = f.as_independent(w, as_Add=False)
    whole = sympy.Integral(f, w)
    slope = working.derivative(w) if v == working.elapsed else sympy.Derivative(w, v)
    working.step(
        "Substitute a new variable, and set the constant factors aside.",
        Equation(w, inner),
        Equation(slope, inner.diff(v).xreplace({inner: w})),
        Equation(None, whole),
    )
    result = antiderivative(f, w, working, depth + 1)
    working.step(
        "What is left is a standard integral.", Equation(whole, collected(result, w)), detail=True
    )
    return constant * result


def _inner_functions(f: sympy.Expr, v: sympy.Symbol) -> Iterator[sympy.Expr]:
    """Yield each u for which the integrand might be g(u)·du/dv, the outermost first."""
    seen = set()
    nodes = sympy.preorder_traversal(f)
    for node in nodes:
        inner = []
        if isinstance(node, sympy.Integral):
            nodes.skip()
            inner = [node]
        elif node.is_Pow:
            inner = [node.base]
        elif isinstance(node, sympy.Function):
            inner = [node, *node.args]
        for u in inner:
            if isinstance(u, sympy.Expr) and u.has(v) and u not in seen and not line(u, v):
                seen.add(u)
                if not u.has(sympy.Piecewise, sympy.Max):
                    yield u


def _chain_rule(
    f: sympy.Expr, inner: sympy.Expr, v: sympy.Symbol, working: Working, depth: int
) -> sympy.Expr:
    w = working.variable("uwyv")
    terms, slope = (_by_value(e.xreplace({inner: w}), v, working) for e in (f, inner.diff(v)))
    if not slope or terms.keys() != slope.keys():
        raise Unsolved
    g, *others = [tidy(terms[shape] / slope[shape]) for shape in slope]
    if not all(working.is_zero(g - other) for other in others):
        raise Unsolved
    result = antiderivative(g, w, working, depth + 1)
    working.step(
        "The integrand holds the derivative of an inner function, so substitute that function.",
        Equation(w, inner),
        Equation(sympy.Integral(g, w), collected(result, w)),
    )
    return result.xreplace({w: inner})


def _by_value(f: sympy.Expr, v: sympy.Symbol, working: Working) -> dict[object, sympy.Expr]:
    """Return the coefficients of the shapes, under keys that see through named quantities."""
    probe, found = working.problem.quantities.probe, defaultdict[object, sympy.Expr](int)
    for shape, coefficient in terms_of(f, v).items():
        found[shape.factor, probe.key(shape.exponent)] += coefficient
    return found
