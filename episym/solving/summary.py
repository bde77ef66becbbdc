"""A solution in brief, ordered as on a blackboard: the model, the named quantities, the result."""

import shutil
import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import sympy

from episym.solving import reasons
from episym.solving.problem import change
from episym.solving.quantities import needed
from episym.solving.roots import Root, written
from episym.steps import Equation

if TYPE_CHECKING:
    from episym.solving.solution import Solution

MOST_ROWS = 80  # of one part; `explain` and `Solution.latex` leave nothing out
ONE_TO_A_LINE = 9  # more named quantities than this share their lines
WIDEST = 100
WIDTH_IN_EM = 36
INDENT = "  "


def text(solution: "Solution") -> str:
    model = solution.model
    width = max(min(shutil.get_terminal_size((WIDEST, 0)).columns, WIDEST), 40) - len(INDENT)

    def part(
        heading: str, rows: Sequence[Any], most: int = MOST_ROWS, shared: bool = False
    ) -> Iterator[str]:
        lines = [_line(row, solution, width) for row in rows[:most]]
        lines = _packed(lines, width) if shared else lines
        lines += [f"... and {len(rows) - most} more"] * (len(rows) > most)
        if lines:
            yield heading + "\n" + textwrap.indent("\n".join(lines), INDENT)

    quantities = list(_with_roots_together(_quantities(solution), solution))
    most = MOST_ROWS if len(quantities) <= 10 * MOST_ROWS else 12
    remarks = [*_open_ends(solution), *_numeric(solution), *_late(solution)]
    return "\n".join(
        [
            *part("".join(filter(str.isprintable, model.title)) or "Model", _model(solution), most),
            *part("With", quantities, shared=len(quantities) > ONE_TO_A_LINE),
            *part("Solution", _forms(solution), most),
            *part("Provided that", _conditions(solution.assumptions), shared=True),
            *(textwrap.fill(remark, width) for remark in remarks[:MOST_ROWS]),
        ]
    )


def latex(solution: "Solution", most: int | None = None) -> str:
    """Return an `aligned` for mathematics mode. With `most`, it is cut short for a browser."""
    notation, browser = solution.model.notation, most is not None
    lines = []
    for rows in (_quantities(solution), _forms(solution)):
        lines += notation.aligned(rows[:most], WIDTH_IN_EM, browser)
        lines += [r"&\ \vdots"] * (len(rows[:most]) < len(rows))
    for condition in _conditions(solution.assumptions)[:most]:
        if isinstance(condition, list):
            shown = ", ".join(notation.latex(one, browser) for one in _abridged(condition))
            lines.append(rf"&\text{{if }} {shown} \text{{ all differ}}")
        else:
            lines.append(rf"&\text{{if }} {notation.latex(condition, browser)}")
    for name in [name for name, kind in solution.kinds.items() if kind == "numeric"][:most]:
        state = notation.latex(_in_time(name, solution), browser)
        lines.append(rf"{state} &\text{{ has no closed form}}")
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def _line(row: Any, solution: "Solution", width: int) -> str:
    notation = solution.model.notation
    if isinstance(row, str):
        return textwrap.fill(row, width, subsequent_indent=2 * INDENT)
    if isinstance(row, list):
        return ", ".join(map(notation.text, _abridged(row))) + " all differ"
    line = notation.text(row)
    return line if len(line) <= width else notation.text(row, width)


def _abridged(values: list[sympy.Expr]) -> list[sympy.Expr]:
    return values if len(values) <= 8 else [*values[:3], sympy.Symbol("…"), values[-1]]


def _packed(lines: list[str], width: int) -> list[str]:
    packed: list[str] = []
    for line in lines:
        if packed and "\n" not in packed[-1] + line and len(packed[-1]) + len(line) + 4 <= width:
            packed[-1] += f",   {line}"
        else:
            packed.append(line)
    return packed


def _in_time(name: str, solution: "Solution") -> sympy.Expr:
    return sympy.Function(name)(solution.model.t)


def _model(solution: "Solution") -> list[Equation]:
    model = solution.model
    rows = [Equation(change(name, model), model.written[name]) for name in model.states]
    return rows + [Equation(model.symbols[n], model.written[n]) for n in model.definitions]


def _quantities(solution: "Solution") -> list[Equation]:
    shown = [*solution.forms.values(), *solution.assumptions, *solution.ends.values()]
    return [Equation(*item) for item in needed(shown, solution.quantities).items()]


def _with_roots_together(rows: list[Equation], solution: "Solution") -> Iterator[Equation | str]:
    notation = solution.model.notation
    for coefficients, group in groupby(rows, lambda r: r.right.func is Root and r.right.args[1:]):
        names = list(group)
        if not coefficients or len(names) < len(coefficients) - 1:
            yield from names
            continue
        letter = sympy.Symbol(names[0].left.name.partition("_")[0])
        polynomial = notation.text(written(list(coefficients), letter))
        roots = ", ".join(map(notation.text, _abridged([row.left for row in names])))
        yield f"{roots} are the roots of {polynomial}"


def _forms(solution: "Solution") -> list[Equation]:
    """The formulas in the order of solving, without the definitions that hold no state."""
    model = solution.model
    states = {model.symbols[state] for state in model.states}
    names = [state for block in solution.blocks for state in block.states]
    names += [name for name, value in model.definitions.items() if value.free_symbols & states]
    return [
        Equation(_in_time(n, solution), solution.forms[n]) for n in names if n in solution.forms
    ]


def _conditions(assumptions: Sequence[sympy.Basic]) -> list[Any]:
    """Return the conditions, with a list in place of three or more values that all differ."""
    others: dict[sympy.Expr, dict[sympy.Expr, None]] = {}
    for one in assumptions:
        if isinstance(one, sympy.Ne) and not one.rhs.is_number:
            for side, other in (one.args, one.args[::-1]):
                others.setdefault(side, {side: None})[other] = None
    rows: list[Any] = []
    group_of: dict[sympy.Expr, int] = {}
    for first, candidates in others.items():
        group: list[sympy.Expr] = []
        for value in candidates if first not in group_of else ():
            if value not in group_of and all(member in others[value] for member in group):
                group.append(value)
        if len(group) > 2:
            group_of |= dict.fromkeys(group, len(rows))
            rows.append(group)
    return rows + [
        one
        for one in assumptions
        if not isinstance(one, sympy.Ne) or group_of.get(one.lhs, -1) != group_of.get(one.rhs)
    ]


def _open_ends(solution: "Solution") -> Iterator[str]:
    text = solution.model.notation.text
    by_end: dict[tuple[sympy.Expr, sympy.Basic], list[str]] = {}
    for name, end in solution.ends.items():
        by_end.setdefault(end, []).append(name)
    for (time, condition), names in by_end.items():
        subject = f"The solution for {reasons.listed(names)} ends"
        if time == solution.model.t:
            yield f"{subject} at the first time at which {text(condition)}."
        else:
            proviso = "" if condition == sympy.true else f" if {text(condition)}"
            yield f"{subject} at t = {text(time)}{proviso}."


def _numeric(solution: "Solution") -> Iterator[str]:
    by_cause: dict[tuple[str, str], list[str]] = {}
    for name, reason in solution.reasons.items():
        by_cause.setdefault((solution.kinds[name], reasons.cause(reason)), []).append(name)
    for (kind, cause), names in by_cause.items():
        shown = names if len(names) <= 12 else [*names[:6], "...", names[-1]]
        sentence = cause if cause.split()[0].rstrip(",") in solution.kinds else _capital(cause)
        yield f"{', '.join(shown)}: {kind}. {sentence}."


def _late(solution: "Solution") -> Iterator[str]:
    told = {reasons.cause(reason) for reason in solution.reasons.values()}
    return (f"{_capital(sentence)}." for sentence in solution.late if sentence not in told)


def _capital(sentence: str) -> str:
    return sentence[0].upper() + sentence[1:]
