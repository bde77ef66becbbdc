"""From libSBML's trees to SymPy."""

import itertools
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from episym.errors import EpisymError
from episym.models.arithmetic import apply, exact
from episym.models.functions import COMPARISONS, FUNCTIONS
from episym.models.sbml.document import SUPPORTED, library
from episym.models.statements import TIME

# Stands for rateOf(x) until the rates are known. No SBML identifier holds a space.
RATE_OF = sympy.Function("rate of")
_CONSTANTS = {
    "NAME_TIME": TIME,
    "NAME_AVOGADRO": exact("6.02214179e23"),
    "CONSTANT_E": sympy.E,
    "CONSTANT_PI": sympy.pi,
    "CONSTANT_TRUE": sympy.true,
    "CONSTANT_FALSE": sympy.false,
}
RELATIONS = {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "==", "NEQ": "!="}
_LOGIC = {
    "AND": sympy.And,
    "OR": sympy.Or,
    "NOT": sympy.Not,
    "XOR": sympy.Xor,
    "IMPLIES": sympy.Implies,
}


@cache
def _kinds() -> dict[int, str]:
    return {code: name[4:] for name, code in vars(library()).items() if name.startswith("AST_")}


def as_number(value: sympy.Basic) -> sympy.Expr:
    """In level 3 version 2, true is 1 and false is 0."""
    return value if isinstance(value, sympy.Expr) else sympy.Piecewise((1, value), (0, True))


def as_condition(value: sympy.Basic) -> Boolean:
    return sympy.Ne(value, 0) if isinstance(value, sympy.Expr) else value


class Mathematics:
    """Translates the formulas of one model. `meaning` gives the symbol of a global identifier."""

    def __init__(self, model: Any, meaning: Callable[[str], sympy.Expr]) -> None:
        self.definitions = {d.getId(): d for d in model.getListOfFunctionDefinitions()}
        self.meaning = meaning

    def read(self, node: Any, local: Mapping[str, sympy.Basic]) -> sympy.Basic:
        kind = _kinds().get(node.getType(), "UNKNOWN")
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if kind == "NAME":
            return (
                local[node.getName()] if node.getName() in local else self.meaning(node.getName())
            )
        if node.isNumber():
            return _literal(node, kind)
        if kind == "FUNCTION_DELAY":
            raise EpisymError("a delay is not supported", SUPPORTED)
        values = [self.read(child, local) for child in _operands(node, kind)]
        family, _, name = kind.partition("_")
        try:
            if kind == "FUNCTION":
                return self._call(node.getName(), values)
            if kind == "FUNCTION_PIECEWISE":
                return _piecewise(values)
            if family == "LOGICAL":
                return _LOGIC[name](*map(as_condition, values))
            return _arithmetic(kind, list(map(as_number, values)))
        except (KeyError, TypeError, ValueError):
            cause = (
                f"{node.getName() or kind.lower()} with {len(values)} arguments is not supported"
            )
            raise EpisymError(cause, SUPPORTED) from None

    def _call(self, name: str, values: list[sympy.Basic]) -> sympy.Basic:
        definition = self.definitions.get(name)
        if definition is None or definition.getBody() is None:
            raise EpisymError(f"the function {name} is not defined", "Add its definition.")
        # This is how COPASI writes rateOf in level 2.
        if "wikipedia.org/wiki/Derivative" in definition.getAnnotationString():
            return RATE_OF(*values)
        names = [definition.getArgument(i).getName() for i in range(definition.getNumArguments())]
        return self.read(definition.getBody(), dict(zip(names, values, strict=True)))


def _operands(node: Any, kind: str) -> list[Any]:
    """Return a node's children. libSBML nests a long sum or product, one term to a level."""
    later: list[Any] = []
    while True:
        children = [node.getChild(index) for index in range(node.getNumChildren())]
        if kind not in ("PLUS", "TIMES") or not children or children[0].getType() != node.getType():
            return children + later
        node, later = children[0], children[1:] + later


def _literal(node: Any, kind: str) -> sympy.Expr:
    if kind == "INTEGER":
        return exact(node.getInteger())
    if kind == "RATIONAL":
        return _arithmetic("DIVIDE", [exact(node.getNumerator()), exact(node.getDenominator())])
    if kind == "REAL_E":
        return exact(node.getMantissa()) * exact(f"1e{node.getExponent()}")
    return exact(node.getReal())


def _arithmetic(kind: str, values: list[sympy.Expr]) -> sympy.Basic:
    family, _, name = kind.partition("_")
    if family == "RELATIONAL":
        compare = COMPARISONS[RELATIONS[name]]
        return sympy.And(*(apply(compare, x, y) for x, y in itertools.pairwise(values)))
    if kind in ("PLUS", "TIMES"):
        return apply(sympy.Add if kind == "PLUS" else sympy.Mul, *values)
    if kind == "MINUS" and len(values) == 1:
        return -values[0]
    if kind in ("MINUS", "DIVIDE"):
        x, y = values
        return x - y if kind == "MINUS" else x * apply(sympy.Pow, y, sympy.S.NegativeOne)
    if name == "RATE_OF":
        return RATE_OF(*values)
    if name == "LOG":
        base, x = [sympy.Integer(10), *values][-2:]
        return _arithmetic("DIVIDE", [apply(sympy.log, x), apply(sympy.log, base)])
    if name == "ROOT":
        values = [sympy.Integer(2), *values][-2:]
    return FUNCTIONS[(name or kind).lower()].build(*values)


def _piecewise(values: list[sympy.Basic]) -> sympy.Expr:
    pairs = zip(values[::2], values[1::2], strict=False)
    pieces = [(as_number(value), as_condition(test)) for value, test in pairs]
    if len(values) % 2:
        return sympy.Piecewise(*pieces, (as_number(values[-1]), True))
    covered = sympy.Or(*(test for _, test in pieces))
    if covered != sympy.true and not _always(covered):
        cause = "a piecewise without an otherwise, which may be undefined, is not supported"
        raise EpisymError(cause, "Add an otherwise.")
    return sympy.Piecewise(*pieces[:-1], (pieces[-1][0], True))


def _always(condition: Boolean) -> bool:
    try:
        return sympy.S.Reals.is_subset(condition.as_set()) is True
    except (NotImplementedError, ValueError):
        return False
