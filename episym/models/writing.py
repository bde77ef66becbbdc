"""Writing a model as a model file that loads back to the same model."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from episym.errors import EpisymError
from episym.models.domain import Domain
from episym.models.functions import CLASSES, FUNCTIONS
from episym.models.model import Model
from episym.models.statements import Changing, Defining, Flowing, initial_name, split_initial
from episym.models.tokens import is_plain_name

_SPELLING = {function: name for name, function in CLASSES.items()}


def model_text(model: Model) -> str:
    """Return the text of a model file that declares this model."""
    heading = [f"# {_comment(line)}" for line in (model.title, *model.notes) if line]
    remarks = dict(model.remarks)
    parts = [heading]
    for lines in (_dynamics(model), _values(model)):
        parts.append([_remarked(line, remarks.pop(name, "")) for name, line in lines])
    return "\n\n".join("\n".join(part) for part in parts if part) + "\n"


def _dynamics(model: Model) -> Iterator[tuple[str, str]]:
    write = _Printer().doprint
    for line in model.statements:
        if isinstance(line, Flowing):
            flow = f"{_side(line.sources)} -> {_side(line.targets)}".strip()
            yield "", f"{flow} : {write(line.value)}"
        elif isinstance(line, Changing):
            mark = "(t+1)" if line.discrete else "'"
            yield line.name, f"{_name(line.name)}{mark} = {write(line.value)}"
        elif isinstance(line, Defining):
            yield line.name, f"{_name(line.name)} := {write(line.value)}"


def _values(model: Model) -> Iterator[tuple[str, str]]:
    for name, value in model.defaults.items():
        yield name, f"{_name(name)} = {_number(value)}"
    read = {s.name for value in model.written.values() for s in value.free_symbols}
    for name, domain in model.domains.items():
        negative = name in model.defaults and model.defaults[name] < 0
        initial = split_initial(name)
        # A domain also declares: e and pi, a name that nothing reads, a start other than 0.
        if initial:
            declares = initial[0] not in model.states or model.start and name not in model.defaults
        else:
            declares = name not in model.defaults and (name in ("e", "pi") or name not in read)
        if declares or domain != Domain(-sympy.oo if negative else sympy.S.Zero):
            if domain.low.is_infinite and domain.high.is_finite:
                yield name, f"{_name(name)} real"
            yield name, domain.describe(_name(name), _number)


def _side(counts: Mapping[str, sympy.Expr]) -> str:
    return " + ".join(f"{n}*" * (n != 1) + _name(state) for state, n in counts.items())


def _remarked(line: str, remark: str) -> str:
    return f"{line}  # {_comment(remark)}" if remark else line


def _comment(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _name(name: str) -> str:
    if initial := split_initial(name):
        return initial_name(_name(initial[0]), initial[1])
    if is_plain_name(name):
        return name
    if not name.isprintable() or re.search("[«»]", name):
        raise EpisymError(f"the name {name!r} cannot be written in a model file", "Rename it.")
    return f"«{name}»"


def _number(value: sympy.Expr) -> str:
    """Write 0.157 and 1/7, each exactly."""
    if value.is_Rational and not value.is_Integer and 1e-300 < abs(value) < 1e300:
        decimal = repr(value.p / value.q)
        if sympy.Rational(decimal) == value:
            return decimal
    return _Printer().doprint(value)


class _Printer(StrPrinter):
    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return _name(symbol.name)

    def _print_Function(self, call: Any) -> str:
        if not isinstance(call, AppliedUndef):
            return f"{_SPELLING[call.func]}({self.stringify(call.args, ', ')})"
        if call.name in FUNCTIONS and re.fullmatch(FUNCTIONS[call.name].takes, "n"):
            cause = f"a model file would read {call.name}(t) as the built-in function"
            raise EpisymError(cause, f"Rename {call.name}.")
        return f"{_name(call.name)}(t)"

    _print_Min = _print_Max = _print_Xor = _print_Implies = _print_Function

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        # A name in « » may itself hold **.
        return re.sub(r"(«[^»]*»)|\*\*", lambda m: m[1] or "^", super()._print_Pow(power, rational))

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_Pi(self, _: Any) -> str:
        return "pi()"

    def _print_Piecewise(self, choice: sympy.Piecewise) -> str:
        parts = [part for piece in choice.args for part in piece][:-1]
        if len(parts) == 3:
            return f"if({self.stringify([parts[1], parts[0], parts[2]], ', ')})"
        return f"piecewise({self.stringify(parts, ', ')})"

    def _print_Relational(self, relation: Any) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_And(self, both: sympy.And) -> str:
        return " and ".join(map(self._operand, both.args))

    def _print_Or(self, either: sympy.Or) -> str:
        return " or ".join(map(self._operand, either.args))

    def _print_Not(self, negation: sympy.Not) -> str:
        return f"not {self._operand(negation.args[0])}"

    def _print_ITE(self, choice: sympy.ITE) -> str:
        return self._print(choice.to_nnf())

    def _operand(self, condition: sympy.Basic) -> str:
        text = self._print(condition)
        return text if condition.is_Relational else f"({text})"
