"""From a SymPy expression to its layout: signs, fractions, brackets and the names of functions."""

import re
from collections.abc import Sequence
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanAtom

from episym.errors import printable
from episym.notation.layout import (
    MINUS,
    ONE,
    SPACE,
    Box,
    Exponential,
    Fenced,
    Fraction,
    Glyph,
    Grid,
    Indexed,
    Name,
    Operator,
    Power,
    Radical,
    Ranging,
    Rank,
    Row,
    Word,
    called,
    held,
    is_tall,
    is_word,
    joined,
    product,
)
from episym.notation.names import Names
from episym.notation.numerals import numeral
from episym.notation.order import Order, Place
from episym.notation.terms import (
    factors_of,
    is_halved_root,
    is_negative,
    is_reciprocal,
    negated,
    under_one_root,
    without_sign,
)
from episym.steps import Equation

_RELATIONS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "<": "<", ">": ">"}
_FENCES = {"Abs": "||", "floor": "⌊⌋", "ceiling": "⌈⌉"}
_LETTERS = {"gamma": "Γ", "lowergamma": "γ", "uppergamma": "Γ"}
_WORDS = {"log": "ln", "Min": "min", "Max": "max", "Mod": "mod", "re": "Re", "im": "Im"}
_WORDS |= {"Trace": "tr", "Determinant": "det", "Not": "not"}
_WORDS |= {f"a{f}": f"arc{f}" for f in ("sin", "cos", "tan", "cot", "sec", "csc")}
_WITH_ARGUMENT = re.compile(r"([^()]+)\(([^()]+)\)")


class Arranger:
    """Lays out the expressions of one model. A part that occurs twice is laid out once."""

    def __init__(self, names: Names, order: Order, flat: bool) -> None:
        self._names, self._order, self._flat = names, order, flat
        self._boxes: dict[sympy.Basic, Box] = {}

    def __call__(self, x: Any) -> Box:
        match x:
            case Equation(None, right):
                return self(right)
            case Equation(left, right, relation):
                return self._relation(self(left), relation, self(right))
            case str():
                return Word(printable(x))
            case sympy.MatrixBase():
                return self._matrix(x, "[")
            case list():
                return joined(map(self, x), ",", Rank.LIST)
            case tuple() | sympy.Tuple():
                return Fenced(joined(map(self, x), ",", Rank.LIST))
            case sympy.Basic():
                if x not in self._boxes:
                    self._boxes[x] = self._arrange(x)
                return self._boxes[x]
            case sympy.FunctionClass():
                return self._names(x.__name__)
            case float():
                return self(sympy.Float(x))
        return self(sympy.sympify(x, strict=True))

    def _arrange(self, x: sympy.Basic) -> Box:
        match x:
            case sympy.Symbol() | sympy.MatrixSymbol():
                return self._symbol(x.name, x.is_Dummy)
            case sympy.MatPow():
                return Power(held(self(x.base), Rank.ATOM), self(x.exp))
            case sympy.Add() if is_halved_root(x):
                doubled = sympy.Add(*(2 * term for term in x.args), evaluate=False)
                return self._sum([sympy.Mul(sympy.S.Half, doubled, evaluate=False)])
            case sympy.Add():
                return self._sum(self._order.terms(x.args) if x.is_commutative else x.args)
            case sympy.Mul() | sympy.Number():
                return self._sum([self._turned(x)])
            case sympy.Pow():
                return self._sum([x]) if is_reciprocal(x) else self._power(x.base, x.exp)
            case sympy.exp():
                return self._exponential(self(x.args[0]))
            case sympy.Rel():
                if x.rel_op != "==" and self._order.varies(x.rhs) and not self._order.varies(x.lhs):
                    x = x.reversed
                return self._relation(self(x.lhs), _RELATIONS[x.rel_op], self(x.rhs))
            case sympy.And() | sympy.Or():
                word, level = ("and", Rank.AND) if isinstance(x, sympy.And) else ("or", Rank.OR)
                parts = [held(self(part), Rank.RELATION) for part in self._order.factors(x.args)]
                return joined(parts, word, level)
            case BooleanAtom():
                return Word("always" if x else "never")
            case sympy.Piecewise():
                return Grid(tuple((self(value), self._when(c)) for value, c in _cases(x)), "{")
            case sympy.Derivative():
                return self._derivative(x)
            case sympy.Integral() | sympy.Sum() | sympy.Product():
                return self._ranging(x)
            case sympy.Limit():
                bound = self._relation(self(x.args[1]), "→", self(x.args[2]))
                body = held(self(x.args[0]), Rank.PRODUCT)
                return Row((Ranging("lim", bound), body), Rank.PRODUCT)
            case sympy.Determinant() if isinstance(x.arg, sympy.MatrixBase):
                return self._matrix(x.arg, "|")
            case sympy.Transpose():
                return Power(held(self(x.arg), Rank.ATOM), Word("T"))
            case sympy.Identity():
                return Word("Id")  # I is taken, in epidemiology
            case sympy.ZeroMatrix():
                return Glyph("0")
            case sympy.Indexed():
                return Indexed(self(x.base.label), joined(map(self, x.indices), ",", Rank.LIST))
            case sympy.UnevaluatedExpr():
                return self(x.args[0])
        return self._function(x) if x.args else self._constant(x)

    def _symbol(self, name: str, scratch: bool = False) -> Box:
        if name not in self._names and (match := _WITH_ARGUMENT.fullmatch(name)):
            return called(self._names(match[1]), [self._typed(match[2])])
        if match := re.fullmatch(r"d(.+)/d(\w+)", name):
            return Fraction(*(_differential(self._symbol(part)) for part in match.groups()))
        return self._names(name, scratch)

    def _typed(self, text: str) -> Box:
        """Lay out the time in a name such as I(0), I(-1/2) or I(t+1)."""
        items: list[Box] = []
        for part in re.findall(r"[-+/,]|[^-+/,\s]+", text):
            if part in "-+/,":
                items.append(Operator(part) if items else Glyph(part))
            else:
                items.append(Glyph(part) if re.fullmatch(r"[0-9.]+|∞", part) else self._names(part))
        return Row(tuple(items), Rank.SUM)

    def _constant(self, x: sympy.Basic) -> Box:
        if x is sympy.E:
            return called(Word("exp"), [ONE]) if "e" in self._names else Name("exp(1)", "e")
        if x is sympy.I:
            return Radical(self(-1)) if "i" in self._names else Name("sqrt(-1)", "i")
        if x is sympy.pi:
            taken = "pi" in self._names or "π" in self._names
            return called(Word("pi"), []) if taken else Name("pi()", "π")
        return Word("undefined" if x is sympy.zoo else str(x))

    def _relation(self, left: Box, sign: str, right: Box) -> Box:
        chained = isinstance(right, Row) and right.rank == Rank.RELATION
        rest = right.items if isinstance(right, Row) and chained else (right,)
        return Row((left, Operator(sign), *rest), Rank.RELATION)

    def _sum(self, terms: Sequence[sympy.Expr]) -> Box:
        items: list[Box] = []
        unknown = self._order.unknown(terms)
        for term in terms:
            negative, size = self._term(term, unknown)
            if items or negative:
                items.append(Operator("-" if negative else "+") if items else MINUS)
            # Cases have no closing brace, so the next term would seem to belong to them.
            items.append(Fenced(size) if term is not terms[-1] and _ends_in_cases(size) else size)
        return items[0] if len(items) == 1 else Row(tuple(items), Rank.SUM)

    def _term(self, term: sympy.Expr, unknown: sympy.Symbol | None) -> tuple[bool, Box]:
        """Return whether a term has a minus sign, and the rest of it."""
        factors = under_one_root(factors_of(term))
        if all(factor.is_commutative for factor in factors):
            factors = self._order.factors(factors, last=unknown)
        above: list[Box] = []
        below: list[Box] = []
        beside: list[Box] = []
        for factor in factors:
            if factor.is_Number:
                top, bottom = numeral(factor)
                above += [top] if top != ONE else []
                below += [bottom] if bottom != ONE else []
            elif is_reciprocal(factor):
                base = without_sign(factor.base) if factor.exp == -1 else factor.base
                below.append(self._power(base, -factor.exp))
            else:
                box = self(without_sign(factor) if factor.is_Add else factor)
                late = self._order.key(factor)[0] >= Place.EXPONENTIAL
                # On one line the divisor comes last, since a/b·c could be read in two ways.
                apart = _is_open_ended(box) if self._flat else late or is_tall(box)
                (beside if beside or apart else above).append(box)
        # What varies stands beside a constant fraction, as c/λ·e^(λt), and so does what is tall.
        moving = any(is_reciprocal(f) and self._order.varies(f) for f in factors)
        lone = not above and len(beside) == 1 and not is_tall(beside[0])
        if below and (lone or (moving and not any(map(is_tall, beside)))):
            above, beside = above + beside, []
        if below:
            above = [Fraction(product(above, alone=True), product(below, alone=True))]
        return sum(map(is_negative, factors)) % 2 == 1, product(above + beside)

    def _turned(self, x: sympy.Expr) -> sympy.Expr:
        """Write -(a - b)/c as (b - a)/c. A sum such as 1 - α or t - T keeps its direction."""
        factors = factors_of(x)
        for index, factor in enumerate(factors if is_negative(x) else ()):
            fixed = self._order.varies(factor) or any(term.is_number for term in factor.args)
            if factor.is_Add and not fixed and any(map(is_negative, factor.args)):
                factors[index] = negated(factor)
                return sympy.Mul(-1, *factors, evaluate=False)
        return x

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> Box:
        if exponent == 1:
            return self(base)
        if exponent == sympy.S.Half:
            return Radical(self(base))
        return Power(held(self(base), Rank.ATOM), self(exponent))

    def _exponential(self, exponent: Box) -> Box:
        return called(Word("exp"), [exponent]) if "e" in self._names else Exponential(exponent)

    def _when(self, condition: sympy.Basic) -> Box:
        if condition is sympy.true:
            return Word("otherwise")
        return Row((Word("if "), self(condition)), Rank.LIST)

    def _matrix(self, matrix: sympy.MatrixBase, fence: str) -> Box:
        return Grid(tuple(tuple(map(self, row)) for row in matrix.tolist()), fence)

    def _derivative(self, x: sympy.Derivative) -> Box:
        box = self(x.expr)
        named = x.expr.is_Symbol or isinstance(x.expr, AppliedUndef | sympy.MatrixSymbol)
        if isinstance(x.expr, AppliedUndef) and x.expr.args == x.variables[:1]:
            box = self._names(x.expr.name)
        for variable in x.variables:
            sign = "d" if self._order.varies(variable) or self._is_state(variable) else "∂"
            below = _differential(self(variable), sign)
            if named:
                box, named = Fraction(_differential(box, sign), below), False
            else:
                operand = box if isinstance(box, Grid) else Fenced(box)
                box = Row((Fraction(Name(sign, sign), below), SPACE, operand), Rank.PRODUCT)
        return box

    def _is_state(self, x: sympy.Basic) -> bool:
        return self._order.key(x)[0] == Place.STATE

    def _ranging(self, x: sympy.Integral | sympy.Sum | sympy.Product) -> Box:
        box = self(x.function)
        for variable, *bounds in x.limits:
            low, high = [None, None, *map(self, bounds)][-2:]
            items: tuple[Box, ...] = (held(box, Rank.PRODUCT),)
            if isinstance(x, sympy.Integral):
                items = (Ranging("∫", low, high), *items, SPACE, _differential(self(variable)))
            else:
                first = low and self._relation(self(variable), "=", low)
                items = (Ranging("Σ" if isinstance(x, sympy.Sum) else "Π", first, high), *items)
            box = Row(items, Rank.PRODUCT)
        return box

    def _function(self, x: sympy.Basic) -> Box:
        name = type(x).__name__
        if isinstance(x, AppliedUndef):
            return called(self._names(name), map(self, x.args))
        if name in _FENCES:
            return Fenced(self(x.args[0]), *_FENCES[name])
        if name == "factorial":
            return Row((held(self(x.args[0]), Rank.ATOM), Glyph("!")), Rank.POWER)
        if name == "Root":
            return self._root(x.args[0], x.args[1:])
        if name == "LambertW" and "W" not in self._names:
            branch = self(x.args[1]) if len(x.args) > 1 else None
            letter = Name("lambertw", "W")
            return called(Indexed(letter, branch) if branch else letter, [self(x.args[0])])
        head: Box = Word(_WORDS.get(name, name.replace("LambertW", "lambertw")))
        if name in _LETTERS and not self._names(_LETTERS[name]).tilde:
            head = Name(name, _LETTERS[name])
        arguments = self._order.factors(x.args) if name in ("Min", "Max") else x.args
        return called(head, map(self, arguments))

    def _root(self, index: sympy.Expr, coefficients: Sequence[sympy.Expr]) -> Box:
        z = sympy.Dummy("z")
        terms = [
            sympy.Mul(c, z**n, evaluate=False) if n else c
            for n, c in enumerate(reversed(coefficients))
            if c != 0
        ]
        return called(Indexed(Word("root"), self(index)), [self._sum(terms[::-1])])


def _is_open_ended(box: Box) -> bool:
    return isinstance(box, Grid) or (isinstance(box, Row) and isinstance(box.items[0], Ranging))


def _cases(x: sympy.Piecewise) -> list[tuple[sympy.Expr, sympy.Basic]]:
    """Continue the list where the last case has cases of its own."""
    *cases, (value, condition) = x.args
    nested = condition is sympy.true and isinstance(value, sympy.Piecewise)
    return [*cases, *(_cases(value) if nested else [(value, condition)])]


def _ends_in_cases(box: Box) -> bool:
    if isinstance(box, Row):
        return _ends_in_cases(box.items[-1])
    return isinstance(box, Grid) and box.fence == "{"


def _differential(box: Box, sign: str = "d") -> Box:
    return Row((Name(sign, sign), *[SPACE] * is_word(box), box))
