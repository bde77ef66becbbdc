"""What every result of an analysis has: its model, its steps, and a brief way to show itself."""

import re
import textwrap
from collections.abc import Callable, Iterable
from typing import Any

import sympy

from episym.deadline import OutOfTime, within
from episym.errors import EpisymError, NoClosedForm
from episym.models.model import Model
from episym.steps import Equation, Step

WIDTH = 100
AT_DEFAULTS = "Approximate numbers are at the defaults."
LONGEST = 6  # lines of one equation in a summary


class Result:
    """`steps` derive the result, and `summary` only states it."""

    model: Model
    steps: tuple[Step, ...]
    summary: tuple[Step, ...]

    def text(self, width: int = WIDTH, ascii: bool = False) -> str:
        """Return the summary for a terminal."""
        notation, lines = self.model.notation, []
        for step in self.summary:
            sentence = _filled(step, lambda term: notation.text(term, ascii=ascii), str)
            lines += textwrap.wrap(sentence, width, break_on_hyphens=False, break_long_words=False)
            for equation in step.equations:
                shown = notation.text(equation, width - 2, ascii).splitlines()
                if len(shown) > LONGEST:
                    shown = [*shown[:2], f"    ... and {len(shown) - 2} more lines"]
                lines += ["  " + line for line in shown]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.text()

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))

    def _repr_markdown_(self) -> str:
        def latex(term: Any) -> str:
            return self.model.notation.latex(term, browser=True)

        def escaped(text: str) -> str:
            return re.sub(r"[^\w\s.,:;]|_", lambda match: f"&#{ord(match[0])};", text)

        parts = []
        for step in self.summary:
            parts.append(_filled(step, lambda term: f"${latex(term)}$", escaped))
            parts += [f"$${latex(equation)}$$" for equation in step.equations]
        return "\n\n".join(filter(None, parts))


def in_time(seconds: float, what: str, work: Callable[[], Any]) -> Any:
    """Return `work()`, or name what could not be derived."""
    try:
        return within(seconds, work)
    except (OutOfTime, RecursionError):
        raise NoClosedForm(
            f"{what} could not be derived in {seconds:g} s",
            "Give some parameters numbers, with model.subs or --set, and try again.",
        ) from None


def checked(model: Any, function: str) -> Model:
    """Return the model, having refused anything else."""
    if not isinstance(model, Model):
        raise EpisymError(
            f"{function} takes a model, not {type(model).__name__}",
            "Make one with episym.load, episym.parse or episym.Model.",
        )
    return model


def symbols(model: Model, names: Iterable[str]) -> list[sympy.Symbol]:
    return [model.symbols[name] for name in names]


def changes(model: Model) -> dict[sympy.Symbol, sympy.Expr]:
    """Return each state's change: its derivative, or its difference over one step."""
    states = zip(symbols(model, model.rates), model.rates.values(), strict=True)
    return {x: rate - x if model.discrete else rate for x, rate in states}


def fresh(model: Model, name: str, **assumptions: bool) -> sympy.Symbol:
    """Return a symbol of ours, which is never one of the user's."""
    return (sympy.Dummy if name in model.symbols else sympy.Symbol)(name, **assumptions)


def number_at_defaults(model: Model, expression: sympy.Expr) -> float | None:
    """Return the value at the defaults, or None if it is not a real number there."""
    value = model.at_defaults(expression)
    if value.free_symbols or value.has(sympy.nan, sympy.zoo):
        return None
    real, imaginary = value.evalf(17).as_real_imag()
    if not (real.is_Number and imaginary.is_Number) or abs(imaginary) > 1e-12 * abs(real):
        return None
    return float(real)


def holds_at_defaults(model: Model, condition: sympy.Basic) -> bool | None:
    """Return None where the defaults do not decide the condition."""
    try:
        verdict = model.at_defaults(condition)
    except (TypeError, ValueError):  # it compares something that has no value there
        return None
    return bool(verdict) if verdict in (sympy.true, sympy.false) else None


def listed(names: Iterable[Any]) -> str:
    """Return "S, E and I"."""
    words = [str(name) for name in names]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _filled(step: Step, formula: Callable[[Any], str], prose: Callable[[str], str]) -> str:
    def show(term: Any) -> str:
        if isinstance(term, list):
            return listed(map(show, term))
        return prose(term) if isinstance(term, str) else formula(term)

    return step.sentence.format(*map(show, step.terms))


def labelled(steps: Iterable[Step]) -> tuple[Step, ...]:
    """Return the steps, closed by the remark on numbers if they hold any."""
    kept = [step for step in steps if step.sentence != AT_DEFAULTS]
    sides = [side for step in kept for e in step.equations for side in (e, e.right)]
    if any(isinstance(side, Equation) and side.relation == "≈" for side in sides):
        kept.append(Step(kept[-1].section, AT_DEFAULTS))
    return tuple(kept)


def with_number(model: Model, left: Any, value: sympy.Expr) -> Equation:
    """Return left = value ≈ its number at the defaults, where it has one."""
    number = None if value.is_Number else number_at_defaults(model, value)
    return Equation(left, value if number is None else Equation(value, number, "≈"))
