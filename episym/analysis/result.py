"""What every result of an analysis has: its model, its steps, and a brief way to show itself."""

import re
import textwrap
from collections.abc import Callable, Iterable
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from episym.deadline import OutOfTime, within
from episym.errors import EpisymError, NoClosedForm, listed, suggest
from episym.models.model import Model
from episym.solving.solution import Solution
from episym.steps import Equation, Step

WIDTH = 100
AT_DEFAULTS = "Approximate numbers are at the defaults."
NO_BREAK = "\N{NO-BREAK SPACE}"
LONGEST = 8  # lines of one equation in a summary


class Result:
    """`steps` derive the result, and `summary` only states it."""

    model: Model
    steps: tuple[Step, ...]
    summary: tuple[Step, ...]

    def text(self, width: int = WIDTH, ascii: bool = False) -> str:
        """Return the summary for a terminal."""
        return as_text(self.model, self.summary, width, ascii)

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


def as_text(model: Model, steps: Iterable[Step], width: int, ascii: bool) -> str:
    def unbroken(term: Any) -> str:
        text = model.notation.text(term, ascii=ascii)
        return text.replace(" ", NO_BREAK) if len(text) < width else text

    lines = []
    for step in steps:
        sentence = _filled(step, unbroken, str)
        lines += textwrap.wrap(sentence, width, break_on_hyphens=False, break_long_words=False)
        for equation in step.equations:
            shown = model.notation.text(equation, width - 2, ascii).splitlines()
            if len(shown) > LONGEST:
                shown = [*shown[:2], f"    ... {len(shown) - 3} more lines ...", shown[-1]]
            lines += ["  " + line for line in shown]
    return "\n".join(lines).replace(NO_BREAK, " ")


def in_own_symbols(model: Model, expression: sympy.Basic) -> sympy.Basic:
    """Undo `model.restore`: return the expression in the model's symbols."""
    names = {x: model.name_of(x) for x in expression.free_symbols | expression.atoms(AppliedUndef)}
    known = {**model.symbols, **model.functions}
    return expression.xreplace(
        {x: known[name] for x, name in names.items() if known.get(name, x) != x}
    )


def in_time(seconds: float, what: str, work: Callable[[], Any]) -> Any:
    """Return `work()`, or name what could not be derived."""
    try:
        return within(seconds, work)
    except (OutOfTime, RecursionError):
        raise NoClosedForm(
            f"{what} could not be derived in {seconds:g} s",
            "Give some parameters numbers, with model.subs or --set, and try again.",
        ) from None


def lateness(section: str, late: Iterable[str], subject: Any = "") -> list[Step]:
    """Return the remark that a time limit has struck, if one has."""
    sentence = "Time ran out for {1}, so formulas may be missing. EPISYM_PATIENCE=10 allows more."
    parts = list(dict.fromkeys(late))
    return [Step(section, sentence, (subject, parts))] * bool(parts)


def hurried(late: Iterable[str], cause: str) -> str:
    """Return why there is no result, beginning with the time limit if one has struck."""
    parts = listed(dict.fromkeys(late))
    return f"time ran out for {parts}; {cause}" if parts else cause


def checked(model: Any, function: str) -> Model:
    """Return the model, having refused anything else."""
    if not isinstance(model, Model):
        raise EpisymError(
            f"{function} takes a model, not {type(model).__name__}",
            "Make one with episym.load, episym.parse or episym.Model.",
        )
    return model


def output(solution: Any, key: Any, function: str) -> str:
    """Return the name of a state or a definition of the solution, having refused anything else."""
    if not isinstance(solution, Solution):
        raise EpisymError(
            f"{function} takes a solution, not a {type(solution).__name__}",
            f'Write episym.{function}(episym.solve(model), "I").',
        )
    name = solution.model.name_of(key)
    if name not in solution.kinds:
        raise EpisymError(f"{name} is not a state or a definition", suggest(name, solution.kinds))
    return name


def symbols(model: Model, names: Iterable[str]) -> list[sympy.Symbol]:
    return [model.symbols[name] for name in names]


def course_of(model: Model, name: str) -> sympy.Expr:
    """Return I(t), for the left side of a closed form."""
    return sympy.Function(name)(model.t)


def changes(model: Model) -> dict[sympy.Symbol, sympy.Expr]:
    """Return each state's change: its derivative, or its difference over one step."""
    states = zip(symbols(model, model.rates), model.rates.values(), strict=True)
    return {x: rate - x if model.discrete else rate for x, rate in states}


def fresh(model: Model, name: str, **assumptions: bool) -> sympy.Symbol:
    """Return a symbol of ours, which is never one of the user's."""
    return (sympy.Dummy if name in model.symbols else sympy.Symbol)(name, **assumptions)


def _filled(step: Step, formula: Callable[[Any], str], prose: Callable[[str], str]) -> str:
    def show(term: Any) -> str:
        if isinstance(term, list):
            return listed(map(show, term))
        return prose(term) if isinstance(term, str) else formula(term)

    return step.sentence.format(*map(show, step.terms))


def labelled(steps: Iterable[Step]) -> tuple[Step, ...]:
    """Return a summary, closed by the remark on numbers if they hold any."""
    kept = [step for step in steps if step.sentence != AT_DEFAULTS]
    sides = [side for step in kept for e in step.equations for side in (e, e.right)]
    if any(isinstance(side, Equation) and side.relation == "≈" for side in sides):
        kept.append(Step("", AT_DEFAULTS))
    return tuple(kept)
