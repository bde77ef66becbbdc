"""An expression as a sum of constants times shapes, which is how the table is looked up."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import sympy

from episym.solving.linear.tidying import tidy
from episym.solving.working import Unsolved

MOST_TERMS = 200
ONE, ZERO = sympy.S.One, sympy.S.Zero


class Shape(NamedTuple):
    """The part of a term that varies: factor·exp(exponent)."""

    factor: sympy.Expr = ONE
    exponent: sympy.Expr = ZERO

    @property
    def value(self) -> sympy.Expr:
        return self.factor * sympy.exp(self.exponent)


Terms = dict[Shape, sympy.Expr]  # shape → its constant coefficient


def terms_of(expression: sympy.Expr, v: sympy.Symbol) -> Terms:
    """Multiply out all that holds `v`, and nothing else."""
    if not expression.has(v):
        return {} if expression == 0 else {Shape(): expression}
    if expression.is_Add:
        return _gather([item for term in expression.args for item in terms_of(term, v).items()])
    if expression.is_Mul:
        product: Terms = {Shape(): ONE}
        for factor in expression.args:
            product = _times(product, terms_of(factor, v), v)
        return product
    if isinstance(expression, sympy.exp):
        return _exponential(expression.exp, v)
    if expression.is_Pow:
        return _power(expression.base, expression.exp, v)
    return {Shape(expression): ONE}


def total(terms: Terms) -> sympy.Expr:
    return sympy.Add(*(times_constant(c, shape.value) for shape, c in terms.items()))


def collected(expression: sympy.Expr, v: sympy.Symbol) -> sympy.Expr:
    """Return the expression with one tidy coefficient for each shape."""
    return total({shape: tidy(c) for shape, c in terms_of(expression, v).items()})


def times_constant(constant: sympy.Expr, varying: sympy.Expr) -> sympy.Expr:
    """Multiply, with one exponential where both have one and a minus sign taken into a sum."""
    factors = [*sympy.Mul.make_args(constant), *sympy.Mul.make_args(varying)]
    exponent = sympy.Add(*(f.exp for f in factors if isinstance(f, sympy.exp)))
    others = [f for f in factors if not isinstance(f, sympy.exp)]
    if any(factor.is_Number and factor < 0 for factor in others):
        for k, factor in reversed(list(enumerate(others))):
            base, power = factor.as_base_exp()
            if (
                base.is_Add
                and abs(power) == 1
                and any(t.could_extract_minus_sign() for t in base.args)
            ):
                others[k : k + 1] = [-ONE, (-base) ** power]
                break
    return sympy.Mul(*others, sympy.exp(shortest(exponent)))


def plain_exponentials(expression: sympy.Expr) -> sympy.Expr:
    """Write each -z·(a - b) in an exponent as z·(b - a), and exp(c·log(u)) as u^c."""

    def rewritten(exponent: sympy.Expr) -> sympy.Expr:
        logarithms = [f for f in sympy.Mul.make_args(exponent) if isinstance(f, sympy.log)]
        if len(logarithms) == 1 and not exponent.has(sympy.exp):
            return logarithms[0].args[0] ** (exponent / logarithms[0])
        return sympy.exp(sum(times_constant(ONE, term) for term in sympy.Add.make_args(exponent)))

    return expression.replace(sympy.exp, rewritten)


def shortest(expression: sympy.Expr) -> sympy.Expr:
    """Take out a common factor, if that is shorter."""
    return min(expression, sympy.factor_terms(expression), key=sympy.count_ops)


def line(expression: sympy.Expr, v: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr] | None:
    """Return the slope and the intercept of an expression that is linear in `v`."""
    if not expression.is_polynomial(v):
        return None
    terms = terms_of(expression, v)
    if not terms.keys() <= {Shape(), Shape(v)}:
        return None
    return terms.get(Shape(v), ZERO), terms.get(Shape(), ZERO)


def opaque_parts(expression: sympy.Expr) -> dict[sympy.Expr, sympy.Dummy]:
    """Give a symbol to each function and root, so that polynomial arithmetic leaves it whole."""
    parts = expression.atoms(sympy.Function, sympy.Integral, sympy.Pow)
    return {p: sympy.Dummy() for p in sympy.ordered(parts) if not (p.is_Pow and p.exp.is_Integer)}


def masked(operation: Callable[[sympy.Expr], sympy.Expr], expression: sympy.Expr) -> sympy.Expr:
    """Apply polynomial arithmetic, with functions and roots standing as symbols."""
    mask = opaque_parts(expression)
    return operation(expression.xreplace(mask)).xreplace({b: a for a, b in mask.items()})


def _gather(items: list[tuple[Shape, sympy.Expr]]) -> Terms:
    alike = defaultdict(list)
    for shape, coefficient in items:
        alike[shape].append(coefficient)
    if len(alike) > MOST_TERMS:
        raise Unsolved
    sums = {s: cs[0] if len(cs) == 1 else tidy(sympy.Add(*cs)) for s, cs in alike.items()}
    return {shape: coefficient for shape, coefficient in sums.items() if coefficient != 0}


def _times(first: Terms, second: Terms, v: sympy.Symbol) -> Terms:
    items = []
    for a, c in first.items():
        for b, d in second.items():
            exponent = a.exponent + b.exponent
            if a.exponent != 0 and b.exponent != 0:
                exponent = _sum_of(terms_of(exponent, v))
            items.append((Shape(merge_powers(a.factor * b.factor), exponent), c * d))
    return _gather(items)


def merge_powers(product: sympy.Expr) -> sympy.Expr:
    """Return the product with one power of each base."""
    powers: dict[sympy.Expr, list[sympy.Expr]] = defaultdict(list)
    for factor in sympy.Mul.make_args(product):
        base, power = factor.as_base_exp()
        powers[base].append(power)
    return sympy.Mul(*(b ** (tidy(sum(p)) if len(p) > 1 else p[0]) for b, p in powers.items()))


def _sum_of(terms: Terms) -> sympy.Expr:
    return sympy.Add(*(coefficient * shape.value for shape, coefficient in terms.items()))


def _exponential(exponent: sympy.Expr, v: sympy.Symbol) -> Terms:
    terms = terms_of(exponent, v)
    constant, factor = sympy.exp(tidy(terms.pop(Shape(), ZERO))), ONE
    for shape in [shape for shape in terms if isinstance(shape.value, sympy.log)]:
        factor *= shape.value.args[0] ** terms.pop(shape)
    return {Shape(factor, _sum_of(terms)): constant}


def _power(base: sympy.Expr, power: sympy.Expr, v: sympy.Symbol) -> Terms:
    if power.has(v):
        if base.has(v):
            return {Shape(base**power): ONE}
        return _exponential(power * sympy.log(base), v)
    if base.is_Add and power.is_Integer and 0 < power <= 12:
        return terms_of(sympy.Mul(*[base] * int(power), evaluate=False), v)
    exponentials = [f for f in sympy.Mul.make_args(base) if isinstance(f, sympy.exp)]
    if exponentials:
        rest = (base / sympy.Mul(*exponentials)) ** power
        return terms_of(rest * sympy.exp(power * sum(f.exp for f in exponentials)), v)
    return {Shape(base**power): ONE}
