"""The table of integrals. Each entry returns an antiderivative of a shape, or raises `Unsolved`."""

from collections.abc import Callable

import sympy
from sympy import cos, cosh, exp, log, pi, sin, sinh, sqrt, tan, tanh

from episym.solving.integrals.terms import ONE, ZERO, Shape, line, masked, terms_of
from episym.solving.linear.tidying import tidy
from episym.solving.working import Unsolved, Working
from episym.steps import Equation

HIGHEST_POWER = 20
_U = sympy.Dummy("u")
_OF_A_LINE = {
    sinh(_U): cosh(_U),
    cosh(_U): sinh(_U),
    tanh(_U): log(cosh(_U)),
    sympy.coth(_U): log(sinh(_U)),
    tan(_U): -log(cos(_U)),
    sympy.cot(_U): log(sin(_U)),
    1 / tanh(_U): log(sinh(_U)),
    1 / tan(_U): log(sin(_U)),
    tanh(_U) ** 2: _U - tanh(_U),
    tan(_U) ** 2: tan(_U) - _U,
    cosh(_U) ** -2: tanh(_U),
    sympy.sech(_U) ** 2: tanh(_U),
    cosh(_U) ** -1: sympy.atan(sinh(_U)),
    sympy.sech(_U): sympy.atan(sinh(_U)),
    cos(_U) ** -2: tan(_U),
    sympy.sec(_U) ** 2: tan(_U),
    sin(_U) ** -1: log(tan(_U / 2)),
    cos(_U) ** -1: log(tan(_U / 2 + pi / 4)),
}


def power(shape: Shape, v: sympy.Symbol, working: Working) -> sympy.Expr:
    """(a + b·v)^p, also when it is cut off at zero."""
    base, p = shape.factor.as_base_exp() if shape.factor != 1 else (v, ZERO)
    cut_off = isinstance(base, sympy.Max) and base.args[0] == 0 and len(base.args) == 2
    linear = line(base.args[1] if cut_off else base, v)
    if shape.exponent != 0 or p.has(v) or not linear or (cut_off and not working.nonnegative(p)):
        raise Unsolved
    return log(base) / linear[0] if p == -1 else base ** tidy(p + 1) / (tidy(p + 1) * linear[0])


def function_of_a_line(shape: Shape, v: sympy.Symbol, working: Working) -> sympy.Expr:
    """tanh(a + b·v) and its kin."""
    function = shape.factor.as_base_exp()[0]
    is_call = function.is_Function and not function.is_Piecewise
    if shape.exponent == 0 and is_call and (linear := line(function.args[0], v)):
        known = _OF_A_LINE.get(shape.factor.xreplace({function.args[0]: _U}))
        if known is not None and working.real(function):
            return known.xreplace({_U: function.args[0]}) / linear[0]
    raise Unsolved


def quotient_of_tangents(shape: Shape, v: sympy.Symbol, working: Working) -> sympy.Expr:
    """1/(c + d·T) and T/(c + d·T) for T = tanh(a + b·v) or tan(a + b·v), from Riccati equations."""
    tangents = shape.factor.atoms(tanh, tan)
    if shape.exponent != 0 or len(tangents) != 1:
        raise Unsolved
    (tangent,) = tangents
    above, below = sympy.fraction(shape.factor.xreplace({tangent: _U}))
    linear, angle = line(below, _U), line(tangent.args[0], v)
    if above not in (1, _U) or below.has(v) or not linear or not angle or 0 in linear:
        raise Unsolved
    (d, c), u = linear, tangent.args[0]
    sign, even, odd = (1, cosh, sinh) if isinstance(tangent, tanh) else (-1, cos, sin)
    logarithm = log(even(u) + tidy(d / c) * odd(u))
    both = c * u - sign * d * logarithm if above == 1 else sign * (c * logarithm - d * u)
    if working.is_zero(c**2 - sign * d**2):
        raise Unsolved
    return both / ((c**2 - sign * d**2) * angle[0])


def exponential_polynomial(shape: Shape, v: sympy.Symbol, working: Working) -> sympy.Expr:
    """vⁿ·exp(a·v), alone or times a sine or a cosine."""
    n, wave = _whole_power(shape.factor, v)
    linear = line(shape.exponent, v)
    if not linear:
        raise Unsolved
    a = linear[0]
    if wave == 1 and working.is_zero(a):
        return v ** (n + 1) / (n + 1)
    if wave == 1:
        parts = [(-1) ** k * sympy.ff(n, k) * v ** (n - k) / a ** (k + 1) for k in range(n + 1)]
        return sympy.Add(*parts) * exp(shape.exponent)
    if not (isinstance(wave, sin | cos) and (phase := line(wave.args[0], v))):
        raise Unsolved
    w, angle = phase[0], wave.args[0]
    # Integrating p·cos + q·sin against the exponential rotates (p, q) and divides by a² + ω².
    p, q = (ONE, ZERO) if isinstance(wave, cos) else (ZERO, ONE)
    parts = []
    for k in range(n + 1):
        p, q = sympy.expand(a * p - w * q), sympy.expand(w * p + a * q)
        weight = (-1) ** k * sympy.ff(n, k) * v ** (n - k) / (a**2 + w**2) ** (k + 1)
        parts.append(weight * (tidy(p) * cos(angle) + tidy(q) * sin(angle)))
    return sympy.Add(*parts) * exp(shape.exponent)


def gaussian(shape: Shape, v: sympy.Symbol, working: Working) -> sympy.Expr:
    """vⁿ·exp(a·v² + b·v), by the error function."""
    n, rest = _whole_power(shape.factor, v)
    terms = terms_of(shape.exponent, v)
    a, b = terms.pop(Shape(v**2), ZERO), terms.pop(Shape(v), ZERO)
    if rest != 1 or a == 0 or terms:
        raise Unsolved
    error_function, root = (
        (sympy.erfi, sqrt(a)) if working.nonnegative(a) else (sympy.erf, sqrt(-a))
    )
    if root.is_Mul:
        root = working.name("kappa", root, longer_than=0)
        working.define("The exponent is quadratic, with the scale", root)
    centred, height = v + tidy(b / (2 * a)), tidy(-(b**2) / (4 * a))
    moments = [sqrt(pi) * exp(height) * error_function(root * centred) / (2 * root)]
    for k in range(n):
        lower = k * moments[k - 1] + b * moments[k]
        moments.append((v**k * exp(shape.exponent) - lower) / (2 * a))
    if b != 0:
        square = Equation(shape.exponent, a * centred**2 + height)
        working.step("Complete the square, which leads to the error function.", square)
    return moments[n]


def incomplete_gamma(shape: Shape, v: sympy.Symbol, working: Working) -> sympy.Expr:
    """v^p·exp(-c·v) for a p that is no natural number."""
    base, p = shape.factor.as_base_exp()
    linear = line(shape.exponent, v)
    if base != v or p.has(v) or not linear or linear[0] == 0 or not working.real(linear[0] * p):
        raise Unsolved
    c = -linear[0]
    if p in (-1, -2):
        result = sympy.Ei(-c * v)
        for k in range(1, -int(p)):
            result = -(exp(-c * v) / v**k + c * result) / k
        return result
    if not v.is_nonnegative or (2 * p) in (-3, -1, 1, 3, 5):
        raise Unsolved  # the substitution of a square root leads to the error function
    whole, fraction = sympy.expand(working.unfold(p) + 1).as_coeff_Add()
    if (2 * p).is_Integer:
        # Under a name, SymPy cannot turn the function into a long sum or a rarer function.
        whole, s = ZERO, working.name("s q", p + 1, longer_than=-1)
    else:
        s = working.name("s q", tidy(fraction), longer_than=1)
    working.define("Name the power in it.", s)
    # Of the two kinds, the upper one exists for every order and the lower one at v = 0.
    upper = v.is_positive
    gamma = (sympy.uppergamma if upper else sympy.lowergamma)(s + whole, c * v)
    if not upper:
        working.assume_positive(p + 1)
    return (-gamma if upper else gamma) * c**-s * c**-whole


def rational(shape: Shape, v: sympy.Symbol, working: Working) -> sympy.Expr:
    """A quotient of polynomials, by partial fractions."""
    if shape.exponent != 0 or not shape.factor.is_rational_function(v):
        raise Unsolved
    if masked(lambda f: sympy.degree(sympy.denom(sympy.together(f)), v), shape.factor) > 6:
        raise Unsolved
    fractions = masked(lambda f: sympy.apart(f, v), shape.factor)
    fractions = _with_the_same_bases(fractions, shape.factor, v)
    result = sympy.Add(*(_fraction(part, v, working) for part in sympy.Add.make_args(fractions)))
    if fractions.is_Add:
        working.step(
            "Split into partial fractions.", Equation(shape.factor, fractions), detail=True
        )
    return result


def inverse_root(shape: Shape, v: sympy.Symbol, working: Working) -> sympy.Expr:
    """1/√(a·v² + c), by the inverse sine or the inverse hyperbolic sine."""
    base, p = shape.factor.as_base_exp()
    terms = terms_of(base, v)
    if shape.exponent != 0 or p != -ONE / 2 or terms.keys() != {Shape(), Shape(v**2)}:
        raise Unsolved
    a, c = terms[Shape(v**2)], terms[Shape()]
    if working.nonnegative(c) and working.nonnegative(a):
        return sympy.asinh(v * sqrt(a) / sqrt(c)) / sqrt(a)
    if working.nonnegative(c) and working.nonpositive(a):
        return sympy.asin(v * sqrt(-a) / sqrt(c)) / sqrt(-a)
    raise Unsolved


def _with_the_same_bases(fractions: sympy.Expr, whole: sympy.Expr, v: sympy.Symbol) -> sympy.Expr:
    """Write each denominator as it stood in the whole, not multiplied out."""
    same = {
        power: ratio**power.exp * base**power.exp
        for power in fractions.atoms(sympy.Pow)
        for base in (p.base for p in whole.atoms(sympy.Pow) if p.base.is_Add and p.base.has(v))
        if power.base.has(v) and not (ratio := sympy.cancel(power.base / base)).has(v)
    }
    return fractions.xreplace(same)


def _fraction(part: sympy.Expr, v: sympy.Symbol, working: Working) -> sympy.Expr:
    constant, varying = part.as_independent(v, as_Add=False)
    numerator, denominator = sympy.fraction(varying)
    if not denominator.has(v):
        return constant * sympy.Poly(varying, v).integrate().as_expr()
    if not numerator.has(v) and line(denominator.as_base_exp()[0], v):
        return constant * power(Shape(varying), v, working)
    coefficients, linear = sympy.Poly(denominator, v).all_coeffs(), line(numerator, v)
    if len(coefficients) != 3 or not linear:
        raise Unsolved
    (a, b, c), (slope, intercept) = coefficients, linear
    gap, centred = sympy.factor(4 * a * c - b**2), 2 * a * v + b
    if working.nonnegative(gap):
        angle = 2 * sympy.atan(tidy(centred / sqrt(gap))) / sqrt(gap)
    elif working.nonpositive(gap):
        angle = (log(centred - sqrt(-gap)) - log(centred + sqrt(-gap))) / sqrt(-gap)
    else:
        raise Unsolved
    share = slope / (2 * a)
    return constant * (share * log(denominator) + tidy(intercept - share * b) * angle)


def _whole_power(product: sympy.Expr, v: sympy.Symbol) -> tuple[int, sympy.Expr]:
    """Return n and the rest of vⁿ·rest."""
    n = product.as_powers_dict().get(v, ZERO)
    if not (sympy.S(n).is_Integer and 0 <= n <= HIGHEST_POWER):
        raise Unsolved
    return int(n), product / v**n


Entry = Callable[[Shape, sympy.Symbol, Working], sympy.Expr]
ENTRIES: tuple[Entry, ...] = (
    power,
    exponential_polynomial,
    function_of_a_line,
    quotient_of_tangents,
    gaussian,
    incomplete_gamma,
    inverse_root,
    rational,
)
