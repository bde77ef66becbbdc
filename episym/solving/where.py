"""Self-contained expressions from formulas with named quantities.

Each amplitude of a chain uses all the earlier ones, so written out the formula doubles in length
with each stage. Past a certain length it therefore keeps its quantities inside, as a `Where`.
"""

from collections.abc import Mapping
from typing import Any

import sympy

from episym.solving.quantities import needed

LONGEST = 20_000  # nodes in a formula that is written out
MOST_DIGITS = 5_000
SPARE_BITS = 800


class Unfolding:
    """Replaces named quantities by their values, and remembers each one that it has written out."""

    def __init__(self, quantities: Mapping[sympy.Symbol, sympy.Expr]) -> None:
        self._quantities = quantities
        self._lengths: dict[sympy.Symbol, int] = {}
        self._written: dict[sympy.Symbol, sympy.Expr] = {}

    def __call__(self, expression: Any) -> Any:
        used = needed([expression], self._quantities)
        if not used:
            return expression
        for symbol, value in used.items():
            if symbol not in self._lengths:
                self._lengths[symbol] = self._length(value)
        if isinstance(expression, sympy.MatrixBase):
            return expression.applyfunc(self)
        if self._length(expression) > LONGEST:
            if not isinstance(expression, sympy.Expr):
                return expression.func(*map(self, expression.args))
            return Where(expression, sympy.Tuple(*used), sympy.Tuple(*used.values()))
        for symbol, value in used.items():
            if symbol not in self._written:
                self._written[symbol] = value.xreplace(self._written)
        return expression.xreplace(self._written)

    def _length(self, expression: sympy.Basic) -> int:
        return sum(self._lengths.get(part, 1) for part in sympy.preorder_traversal(expression))


class Where(sympy.Expr):
    """`Where(formula, names, values)`: a formula, and the values of the names in it, in order.

    `doit` writes it out, which may take very long.
    """

    is_commutative = True

    @property
    def formula(self) -> sympy.Expr:
        return self.args[0]

    @property
    def quantities(self) -> dict[sympy.Symbol, sympy.Expr]:
        return dict(zip(self.args[1], self.args[2], strict=True))

    @property
    def free_symbols(self) -> set[sympy.Basic]:
        return (self.formula.free_symbols | self.args[2].free_symbols) - set(self.args[1])

    @property
    def is_number(self) -> bool:
        return not self.free_symbols and not self.has(sympy.core.function.AppliedUndef)

    def subs(self, *args: Any, **options: Any) -> sympy.Expr:
        numbers = numbers_in(args)
        return self._with(numbers) if numbers else super().subs(*args, **options)

    def _eval_subs(self, old: sympy.Basic, new: sympy.Basic) -> sympy.Expr | None:
        return self._with({old: new}) if old.is_Symbol else None

    def _with(self, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
        # Floats become exact: the terms cancel, and rounding them one by one would show.
        names = set(self.args[1])
        raised = {x for power in self.atoms(sympy.Pow) for x in power.exp.free_symbols}
        exact = {
            old: (lengthened if old in raised else sympy.Rational)(new) if new.is_Float else new
            for old, new in values.items()
            if old not in names
        }
        return self.xreplace(exact)

    def doit(self, **hints: Any) -> sympy.Expr:
        written: dict[sympy.Symbol, sympy.Expr] = {}
        for symbol, value in self.quantities.items():
            written[symbol] = value.xreplace(written)
        return self.formula.xreplace(written)

    def _eval_derivative(self, variable: sympy.Symbol) -> sympy.Expr:
        quantities, slopes = self.quantities, {variable: sympy.S.One}

        def slope(value: sympy.Expr) -> sympy.Expr:
            return sympy.Add(
                *(value.diff(s) * slopes[s] for s in value.free_symbols & slopes.keys())
            )

        for symbol, value in self.quantities.items():
            if (change := slope(value)) != 0:
                slopes[symbol] = sympy.Dummy(f"d{symbol.name}")
                quantities[slopes[symbol]] = change
        return Unfolding(quantities)(slope(self.formula))

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        if not self.is_number:
            return None
        wanted = prec // 3 + 3
        digits = wanted + 20
        before = self._to(digits)
        while digits < MOST_DIGITS + 2 * wanted:
            digits *= 2
            value = self._to(digits)
            if not value.is_finite or (
                value != 0 and abs(value - before) * 10**wanted < abs(value)
            ):
                parts = (0 if abs(x) * 10**wanted < abs(value) else x for x in value.as_real_imag())
                return sympy.Add(
                    *(x * unit for x, unit in zip(parts, (1, sympy.I), strict=True))
                )._evalf(prec)
            before = value
        return sympy.S.Zero  # all that was left at each precision was its rounding

    def _to(self, digits: int) -> sympy.Expr:
        numbers: dict[sympy.Symbol, sympy.Expr] = {}
        for symbol, value in self.quantities.items():
            numbers[symbol] = value.xreplace(numbers).evalf(digits)
        return self.formula.xreplace(numbers).evalf(digits)

    def _latex(self, printer: Any) -> str:
        rows = (f"{printer._print(s)} &= {printer._print(v)}" for s, v in self.quantities.items())
        table = r"\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}"
        return rf"\left({printer._print(self.formula)} \quad\text{{where}}\quad {table}\right)"

    def _pythoncode(self, printer: Any) -> str:
        steps = [
            f"({printer._print(s)} := {printer._print(v)})" for s, v in self.quantities.items()
        ]
        return f"[{', '.join(steps)}, {printer._print(self.formula)}][-1]"

    _numpycode = _mpmathcode = _lambdacode = _pythoncode


def lengthened(value: sympy.Expr) -> sympy.Expr:
    """Give a float digits to spare. As an exact exponent it would keep SymPy busy for ever."""
    return sympy.Float(value, precision=value._prec + SPARE_BITS) if value.is_Float else value


def numbers_in(arguments: tuple[Any, ...]) -> dict[sympy.Symbol, sympy.Expr] | None:
    """Return what the arguments of `subs` put in, if that is nothing but numbers for symbols."""
    pairs = [arguments] if len(arguments) == 2 else arguments[0]
    pairs = list(pairs.items()) if isinstance(pairs, Mapping) else pairs
    numeric = int | float | sympy.Number
    if isinstance(pairs, list | tuple) and all(
        isinstance(old, sympy.Symbol) and isinstance(new, numeric) for old, new in pairs
    ):
        return {old: sympy.S(new) for old, new in reversed(pairs)}
    return None
