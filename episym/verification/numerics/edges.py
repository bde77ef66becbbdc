"""Samples on the edge of a condition, such as λ₁ = λ₂ or b = 0, which chance never hits."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, pairwise

import sympy

from episym.solving.quantities import needed
from episym.solving.roots import Root
from episym.verification.formulas import Formulas
from episym.verification.numerics.precise import DIGITS, Number, Precise, Undefined
from episym.verification.numerics.samples import Sample, exact

SECANT_STEPS = 30
MOST_ATTEMPTS = 60
HIGHEST_DEGREE = 5


def edges_in(formulas: Formulas, expressions: Sequence[sympy.Basic]) -> list[sympy.Expr]:
    """Return the expressions in t and the inputs at whose zeros a condition or a branch turns."""
    edges: dict[sympy.Expr, None] = {}
    for expression in [*expressions, *needed(expressions, formulas.quantities).values()]:
        for e in sympy.preorder_traversal(expression):
            if e.is_Relational or isinstance(e, sympy.Min | sympy.Max):
                edges.update(dict.fromkeys(a - b for a, b in pairwise(e.args)))
            elif isinstance(e, sympy.Abs | sympy.sign | sympy.Heaviside):
                edges[e.args[0]] = None
            elif isinstance(e, sympy.floor | sympy.ceiling) and not e.has(formulas.model.t):
                edges[e.args[0] - 1] = None  # its first step
    # A secant needs a slope, so steps are smoothed: floor(k) = 7 is found at k = 7.5.
    smooth = (
        edge.replace(sympy.floor, lambda x: x - sympy.S.Half).replace(
            sympy.ceiling, lambda x: x + sympy.S.Half
        )
        for edge in edges
    )
    return [edge for edge in smooth if edge.free_symbols <= formulas.given]


def without_roots(formulas: Formulas, gap: sympy.Expr) -> sympy.Expr:
    """Return a polynomial that is 0 where one of the roots in `gap` could make it so.

    Ordered roots have corners where they meet, on which the secant method would stumble.
    """
    named = sorted(gap.free_symbols & formulas.quantities.keys(), key=str)
    roots = [x for x in named if isinstance(formulas.quantities[x], Root)]
    if not roots or any(gap.diff(x) not in (1, -1) for x in roots):
        return gap
    first, *others = (formulas.quantities[x].coefficients for x in roots)
    if not others:
        value = roots[0] - gap / gap.diff(roots[0])
        return sympy.Add(*(a * value**k for k, a in enumerate(reversed(first))))
    if others != [first] or gap not in (roots[0] - roots[1], roots[1] - roots[0]):
        return gap
    return _discriminant(first) if len(first) <= HIGHEST_DEGREE + 1 else gap


@lru_cache(maxsize=8)
def _discriminant(coefficients: tuple[sympy.Expr, ...]) -> sympy.Expr:
    z, *stand_ins = sympy.symbols(f"z:{len(coefficients) + 1}", cls=sympy.Dummy)
    general = sympy.Poly(stand_ins, z).discriminant()
    return general.xreplace(dict(zip(stand_ins, coefficients, strict=True)))


def on_edge(formulas: Formulas, gap: sympy.Expr, sample: Sample) -> tuple[Sample, str] | None:
    """Return a sample at which `gap` is 0, and the input that was moved there last.

    One input is solved for. Where that is not enough, as for a discriminant that is a sum of
    squares, others are first put at an end of their domains.
    """
    parts = [gap, *needed([gap], formulas.quantities).values()]
    symbols = set().union(*(part.free_symbols for part in parts))
    names = [name for name in formulas.model.inputs if formulas.model.symbols[name] in symbols]
    attempts = ((s, name) for s in _with_ends(formulas, sample, names) for name in names)
    for _, (start, name) in zip(range(MOST_ATTEMPTS), attempts, strict=False):

        def size(x: Fraction, start: Sample = start, name: str = name) -> Number:
            return Precise(formulas, start | {name: x}, DIGITS[0]).value(gap)

        domain = formulas.model.domains[name]
        root = zero_of(size, start[name] or sample[name])
        if root is not None and domain.holds(float(root)):
            return start | {name: root}, name
    return None


def zero_of(f: Callable[[Fraction], Number], guess: Fraction) -> Fraction | None:
    """Return a zero near `guess` by the secant method, as a simple fraction if it is one."""
    try:
        scale = abs(f(guess))
    except Undefined:
        return None
    if not scale:
        return guess
    # Where two eigenvalues meet, their difference turns imaginary but its square is smooth.
    for exponent in (1, 2):
        try:
            root = _secant(lambda x, n=exponent: (f(x) ** n).real, guess)  # type: ignore[misc]
            if root is not None:
                for x in (root.limit_denominator(10**12), root):
                    if abs(f(x)) <= 1e-9 * scale:
                        return x
        except Undefined:
            continue
    return None


def _secant(f: Callable[[Fraction], Number], guess: Fraction) -> Fraction | None:
    before, x = guess, guess * Fraction(9, 8) or Fraction(1)
    was, setbacks = f(before), 0
    for _ in range(SECANT_STEPS):
        value = f(x)
        if not value or abs(x - before) <= 1e-24 * (abs(guess) or 1):
            return x
        setbacks += abs(value) > 0.9 * abs(was)
        if value == was or setbacks > 3 or abs(x) > 1e12 * (abs(guess) or 1):
            return None
        step = Fraction(str(value / (was - value))) * (x - before)
        before, was, x = x, value, (x + step).limit_denominator(10**30)
    return None


def _with_ends(formulas: Formulas, sample: Sample, names: list[str]) -> Iterator[Sample]:
    domains = formulas.model.domains
    ends = [
        (name, exact(end))
        for name in names
        for end, is_open in (
            (domains[name].low, domains[name].low_open),
            (domains[name].high, domains[name].high_open),
        )
        if end.is_finite and not is_open
    ]
    for count in range(3):
        for chosen in combinations(ends, count):
            yield sample | dict(chosen)
