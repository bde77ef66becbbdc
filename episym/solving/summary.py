"""A solution in brief, ordered as on a blackboard: the model, the named quantities, the result."""

import shutil
import textwrap
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import sympy

from episym.solving import reasons
from episym.solving.linear.tidying import size
from episym.solving.problem import change
from episym.solving.quantities import definitions_of, needed
from episym.steps import Equation

if TYPE_CHECKING:
    from episym.solving.solution import Solution

MOST_ROWS = 80  # of one part; `explain` and `Solution.latex` leave nothing out
MOST_REMARKS = 20
MOST_SYMBOLS = 1200
ONE_TO_A_LINE = 9  # more named quantities than this share their lines
WIDEST = 100
WIDTH_IN_EM = 36
INDENT = "  "


def text(solution: "Solution") -> str:
    model = solution.model
    width = max(min(shutil.get_terminal_size((WIDEST, 0)).columns, WIDEST), 40) - len(INDENT)

    def part(heading: str, rows: Sequence[Any], shared: bool = False) -> Iterator[str]:
        lines = [_line(row, solution, width) for row in _first(rows)]
        more = [f"... and {len(rows) - len(lines)} more"] * (len(rows) > len(lines))
        if rows:
            lines = _packed(lines, width) if shared else lines
            yield heading + "\n" + textwrap.indent("\n".join(lines + more), INDENT)

    named, said = quantities(solution), remarks(solution)
    return "\n".join(
        [
            *part("".join(filter(str.isprintable, model.title)) or "Model", _model(solution)),
            *part("With", named, shared=len(named) > ONE_TO_A_LINE),
            *part("Solution", forms(solution)),
            *part("Provided that", conditions(solution.assumptions), shared=True),
            *(textwrap.fill(remark, width) for remark in said[:MOST_REMARKS]),
            *["... and more in solution.reasons"] * (len(said) > MOST_REMARKS),
        ]
    )


def latex(solution: "Solution", brief: bool = False) -> str:
    """Return an `aligned` for mathematics mode. A `brief` one is cut short, and for a browser."""
    notation = solution.model.notation
    lines = []
    for rows in (quantities(solution), forms(solution)):
        shown = _first(rows) if brief else rows
        lines += notation.aligned(shown, WIDTH_IN_EM, brief)
        lines += [r"&\ \vdots"] * (len(shown) < len(rows))
    most = MOST_ROWS if brief else None
    for condition in conditions(solution.assumptions)[:most]:
        differ = isinstance(condition, list)
        shown = notation.latex(abridged(condition) if differ else condition, brief)
        lines.append(rf"&\text{{if }} {shown}" + r" \text{ all differ}" * differ)
    for name in [name for name, kind in solution.kinds.items() if kind == "numeric"][:most]:
        state = notation.latex(_in_time(name, solution), brief)
        lines.append(rf"{state} &\text{{ has no closed form}}")
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def remarks(solution: "Solution") -> list[str]:
    """Return the sentences on solutions that end, on numeric states and on time running out."""
    return [*_open_ends(solution), *_numeric(solution), *_late(solution)]


def _first(rows: Sequence[Any]) -> Sequence[Any]:
    """Return as many rows as make a few screens."""
    sides = (row.right if isinstance(row, Equation) else sympy.S.One for row in rows[:MOST_ROWS])
    lengths = accumulate(size(side, MOST_SYMBOLS) for side in sides)
    return rows[: sum(length <= MOST_SYMBOLS for length in lengths)]


def _line(row: Any, solution: "Solution", width: int) -> str:
    notation = solution.model.notation
    if isinstance(row, list):
        return f"{notation.text(abridged(row))} all differ"
    line = notation.text(row)
    return line if len(line) <= width else notation.text(row, width)


def abridged(values: list[sympy.Expr]) -> list[sympy.Expr]:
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


def quantities(solution: "Solution") -> list[Equation]:
    """Return the named quantities that the result uses, with one row for a polynomial's roots."""
    shown = [*solution.forms.values(), *solution.assumptions, *solution.ends.values()]
    return definitions_of(needed(shown, solution.quantities).items())


def forms(solution: "Solution") -> list[Equation]:
    """The formulas in the order of solving, without the definitions that hold no state."""
    model = solution.model
    states = {model.symbols[state] for state in model.states}
    names = [state for block in solution.blocks for state in block.states]
    names += [name for name, value in model.definitions.items() if value.free_symbols & states]
    return [
        Equation(_in_time(n, solution), solution.forms[n]) for n in names if n in solution.forms
    ]


def conditions(assumptions: Sequence[sympy.Basic]) -> list[Any]:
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
    told = "\n".join(set(map(reasons.cause, solution.reasons.values())))
    return (f"{_capital(sentence)}." for sentence in solution.late if sentence not in told)


def _capital(sentence: str) -> str:
    return sentence[0].upper() + sentence[1:]
