"""Expressions as code. A language says how it spells numbers, powers, choices and functions."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from math import isfinite
from typing import ClassVar

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from episym.errors import EpisymError
from episym.evaluation.foreign.listing import OTHERWISE, WIDTH, Listing
from episym.models.signs import is_nonnegative
from episym.solving.quantities import needed
from episym.solving.roots import Root

# The functions that both languages have, for real and for complex arguments.
CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
ANALYTIC = ("exp", "log", *CIRCULAR, *(f"a{name}" for name in CIRCULAR))
JUMPING = ("floor", "ceiling", "Mod", "sign")
# f(x) = 1/g(x), and the inverse of f at x is the inverse of g at 1/x.
RECIPROCALS = {
    "sec": "cos",
    "csc": "sin",
    "cot": "tan",
    "sech": "cosh",
    "csch": "sinh",
    "coth": "tanh",
}


class Writer(ABC):
    language: ClassVar[str]
    constants: ClassVar[Mapping[sympy.Basic, str]]  # true, false, ∞ and i
    functions: ClassVar[Mapping[str, str]]  # of real arguments: SymPy's name → the language's

    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        self.called: set[str] = set()
        self.shaken = False  # whether sums are written as SUM(...), which disturbs their rounding
        self._complex: dict[sympy.Basic, bool] = {}
        for symbol, value in listing.quantities.items():
            self._complex[symbol] = self.is_complex(value)
        shown = sympy.Tuple(
            *listing.forms.values(), *listing.starts.values(), *listing.quantities.values()
        )
        parts = sympy.preorder_traversal(sympy.Tuple(shown, *(test for _, test in listing.tests())))
        self.has_complex = any(map(self.is_complex, parts))
        # What decides a branch is never shaken: the two runs must take the same one.
        deciding = shown.atoms(Relational, sympy.floor, sympy.ceiling, sympy.sign)
        self._deciding = set().union(*(e.free_symbols for e in deciding))

    @abstractmethod
    def power(self, base: sympy.Expr, exponent: sympy.Expr, is_complex: bool) -> str: ...

    @abstractmethod
    def analytic(self, name: str, argument: sympy.Expr, is_complex: bool) -> str: ...

    @abstractmethod
    def choice(self, condition: str, then: str, otherwise: str) -> str: ...

    @abstractmethod
    def number(self, value: float) -> str: ...

    @abstractmethod
    def shaken_sum(self, terms: list[str], is_complex: bool) -> str: ...

    @abstractmethod
    def declaration(self, symbol: sympy.Symbol, code: str) -> str: ...

    @abstractmethod
    def input(self, name: str) -> str: ...

    @contextmanager
    def shaking(self, shaken: bool = True) -> Iterator[None]:
        before, self.shaken = self.shaken, shaken
        yield
        self.shaken = before

    def preamble(self, expressions: list[sympy.Basic]) -> list[str]:
        """Return the declarations of the inputs and the named quantities that these need."""
        symbols, quantities = (
            self.listing.model.symbols,
            needed(expressions, self.listing.quantities),
        )
        used = sympy.Tuple(*expressions, *quantities.values()).free_symbols
        inputs = [name for name in self.listing.inputs if symbols[name] in used]
        lines = [self.declaration(symbols[name], self.input(name)) for name in inputs]
        for symbol, value in quantities.items():
            with self.shaking(self.shaken and symbol not in self._deciding):
                lines.append(self.declaration(symbol, self.code(value)))
        return lines

    def real(self, e: sympy.Basic) -> str:
        """Return code for a real number, which is NaN if the value turns out not to be one."""
        return self.call("real", [self.code(e)]) if self.is_complex(e) else self.code(e)

    def call(self, name: str, arguments: Iterable[str]) -> str:
        self.called.add(name)
        return f"{name}({', '.join(arguments)})"

    def factor(self, e: sympy.Expr) -> str:
        """Return code that no neighbouring operator can split."""
        code = self.code(e)
        bare = (
            e.is_Symbol or e.is_Function or (e.is_Integer and e >= 0) or (e.is_Add and self.shaken)
        )
        return code if bare and type(e).__name__ not in RECIPROCALS else f"({code})"

    def code(self, e: sympy.Basic) -> str:
        if e.is_Symbol:
            return self.listing.names[e]
        if e in self.constants:
            return self.constants[e]
        if e.is_Integer or e.is_NumberSymbol or (e.is_Rational and max(abs(e.p), e.q) > 2**53):
            if not isfinite(float(e)):
                raise EpisymError("a number in the formulas is too large for a double", OTHERWISE)
            return self.number(float(e))
        if e.is_Add:
            terms = [self.code(term) for term in e.as_ordered_terms()]
            if self.shaken:
                return self.shaken_sum(terms, self.is_complex(e))
            terms.sort(key=lambda term: term.startswith("-"))
            return terms[0] + "".join(
                f" - {x[1:]}" if x[0] == "-" else f" + {x}" for x in terms[1:]
            )
        if e.is_Mul or e.is_Rational or (e.is_Pow and e.exp.is_Rational and e.exp < 0):
            return self._product(e)
        if e.is_Pow and e.exp is sympy.S.Half:
            return self.analytic("sqrt", e.base, self.is_complex(e))
        if e.is_Pow:
            return self.power(e.base, e.exp, self.is_complex(e))
        if isinstance(e, Boolean):
            with self.shaking(False):
                return self._condition(e)
        if isinstance(e, sympy.Piecewise):
            code = self.constants[sympy.nan]
            for value, condition in reversed(e.args):
                then = self.code(value)
                code = (
                    then
                    if condition == sympy.true
                    else self.choice(self.code(condition), then, code)
                )
            return f"({code})"
        return self._function(e)

    def _product(self, e: sympy.Expr) -> str:
        coefficient, rest = e.as_coeff_Mul()
        size = abs(coefficient)
        plain = max(size.p, size.q) <= 2**53
        above, below = ([sympy.Integer(size.p)], [sympy.Integer(size.q)]) if plain else ([size], [])
        for part in rest.as_ordered_factors():
            if part.is_Pow and part.exp.is_Rational and part.exp < 0:
                below.append(sympy.Pow(part.base, -part.exp, evaluate=part.exp == -1))
            else:
                above.append(part)
        tops, bottoms = (
            [self.code(x) if x.is_Pow else self.factor(x) for x in side if x != 1]
            for side in (above, below)
        )
        code = "-" * bool(coefficient < 0) + ("*".join(tops) or self.number(1))
        if len(bottoms) > 1:
            return f"{code}/({'*'.join(bottoms)})"
        return "/".join([code, *bottoms])

    def _condition(self, e: Boolean) -> str:
        if e.is_Relational:
            side = self.code if e.rel_op in ("==", "!=") else self.real
            return f"{side(e.lhs)} {e.rel_op} {side(e.rhs)}"
        if not isinstance(e, sympy.And | sympy.Or):
            return self.code(e.to_nnf(simplify=False))
        join = " && " if isinstance(e, sympy.And) else " || "
        return join.join(self.code(c) if c.is_Relational else f"({self.code(c)})" for c in e.args)

    def _function(self, e: sympy.Basic) -> str:
        name = "" if isinstance(e, AppliedUndef) else type(e).__name__
        if name in ANALYTIC:
            return self.analytic(name, e.args[0], self.is_complex(e))
        if name in RECIPROCALS:
            inner = self.analytic(RECIPROCALS[name], e.args[0], self.is_complex(e))
            return f"{self.number(1)}/{inner}"
        if name[1:] in RECIPROCALS:
            return self.analytic("a" + RECIPROCALS[name[1:]], 1 / e.args[0], self.is_complex(e))
        if name == "factorial":
            return self.call(self.functions["gamma"], [self.real(e.args[0] + 1)])
        if name not in self.functions:
            what = {"": f"the arbitrary function {e}", "Root": "Root (the roots of a polynomial)"}
            cause = f"the formulas need {what.get(name, name)}, which {self.language} lacks"
            raise EpisymError(cause, OTHERWISE)
        with self.shaking(self.shaken and name not in JUMPING):
            arguments = [self.real(argument) for argument in e.args]
        if name in ("Min", "Max"):
            return reduce(lambda *pair: self.call(self.functions[name], pair), arguments)
        return self.call(self.functions[name], arguments)

    def is_complex(self, e: sympy.Basic) -> bool:
        """Tell whether a value may be complex, as an eigenvalue may, for valid inputs."""
        if e not in self._complex:
            self._complex[e] = self._turns_complex(e)
        return self._complex[e]

    def _turns_complex(self, e: sympy.Basic) -> bool:
        if e is sympy.I or isinstance(e, Root):
            return True
        if isinstance(e, sympy.Piecewise):
            return any(self.is_complex(value) for value, _ in e.args)
        name = type(e).__name__
        if e.is_Atom or isinstance(e, Boolean | sympy.Tuple) or name in self.functions:
            return False
        if any(map(self.is_complex, e.args)):
            return True
        if name in ("asin", "acos", "acosh", "atanh", "asec", "acsc", "asech", "acoth"):
            return True
        model = self.listing.model
        if e.is_Pow and (e.exp.is_Integer or (model.discrete and (e.exp - model.t).is_Integer)):
            return False
        return (e.is_Pow or name == "log") and not is_nonnegative(e.args[0], model)


def wrapped(statement: str, indent: int = 4) -> str:
    """Return a statement in lines that each end inside brackets or with an operator."""
    # R would end a statement at a line that is whole, so a space before an operator must hold.
    for operator in ("+", "-", "&&", "||", "?", ":", "==", "!=", "<", ">", "=", "else", "{"):
        statement = statement.replace(f" {operator}", f"\0{operator}")
    lines = textwrap.wrap(
        statement,
        WIDTH,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + 4),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(lines).replace("\0", " ")
