"""What exported code holds, in whichever language: inputs, conditions, formulas and safe names."""

import re
import textwrap
from collections.abc import Iterable, Sequence

import sympy

from episym.errors import NoClosedForm, printable
from episym.evaluation.dynamics import Dependence, Dynamics
from episym.evaluation.routes.formula import Forms
from episym.notation.alphabets import in_ascii
from episym.solving.quantities import needed
from episym.solving.solution import Solution
from episym.steps import Equation

WIDTH = 96
OTHERWISE = "Export to .py, which holds every method, or choose other outputs."
# A result is given if rounding moves it by less than these shares of itself and of the largest.
RELATIVE, ABSOLUTE = 1e-7, 1e-10
TROUBLES = {
    "bad_value": "a value is missing, or outside its domain",
    "bad_time": "the time is before the start, between two steps, or past a blow-up",
    "condition_fails": "a condition of the formulas does not hold",
    "inaccurate": "the formulas overflow here, or lose their digits by cancelling",
}
# The keywords and macros of both languages, and every name that the generated code uses.
RESERVED = re.compile(
    """
    auto|break|case|char|const|continue|default|do|double|else|enum|extern|float|for|goto|if|inline
    |int|long|register|restrict|return|short|signed|sizeof|static|struct|switch|typedef|union
    |unsigned|void|volatile|while|asm|typeof(_unqual)?|bool|true|false|nullptr|constexpr|alignas
    |alignof|static_assert|thread_local|complex|imaginary|linux|unix|i386|errno|math_errhandling
    |INFINITY|S?NAN\\w*|HUGE\\w*|FP_\\w+|MATH_\\w+|MAXFLOAT|M_(E|PI|LOG|LN|SQRT|[12]_PI|2_SQRT)\\w*
    |DOMAIN|SING|OVERFLOW|UNDERFLOW|[TP]LOSS|CMPLX\\w*|EPISYM\\w*|isfinite|isnan
    |function|in|next|repeat|TRUE|FALSE|NULL|Inf|NaN|NA(_\\w+_)?
    |c?(exp|log|sqrt|pow|abs|a?(sin|cos|tan)h?)|f(abs|min|max|mod)|floor|ceil|erfc?|tgamma|atan2
    |t|out|values|shake|shaken_sum|SUM|real|sign|smaller|larger|modulo|creal
    """,
    re.VERBOSE,
)


class Listing:
    def __init__(self, solution: Solution, outputs: Sequence[str]) -> None:
        self.model = model = solution.model
        if numeric := [name for name in outputs if name not in solution.forms]:
            cause = f"{numeric[0]} has no formula to export: {solution.reasons[numeric[0]]}"
            raise NoClosedForm(cause, OTHERWISE)
        self.forms = {name: solution.forms[name] for name in outputs}
        self.starts = {
            name: model.at_start(model.definitions.get(name, model.symbols[name]))
            for name in outputs
        }
        self.ends = _ends(solution, outputs)
        dependence = Dependence(model)
        forms, dynamics = Forms(solution, dependence), Dynamics(dependence, outputs, ())
        timed = [need.is_timed for needs in forms.needs(dynamics).values() for need in needs]
        self.has_poles = any(timed) or bool(forms.doubtful(dynamics))
        shown = [*self.forms.values(), *self.starts.values(), *self.ends]
        used = _symbols(shown, solution)
        # That two rates differ matters only to formulas that hold both.
        self.conditions = [
            condition
            for condition in solution.assumptions
            if not isinstance(condition, sympy.Ne)
            or _symbols([condition], solution) - solution.quantities.keys() <= used
        ]
        self.quantities = needed([*shown, *self.conditions], solution.quantities)
        used = _symbols([*shown, *self.conditions], solution)
        self.inputs = [name for name in model.inputs if model.symbols[name] in used]
        self.names: dict[sympy.Symbol, str] = {model.t: "t"}
        taken: set[str] = set()
        for symbol in [*(model.symbols[n] for n in (*model.inputs, *outputs)), *self.quantities]:
            self.names[symbol] = _identifier(symbol.name, taken)

    def name(self, name: str) -> str:
        """Return the identifier of one of the model's names."""
        return self.names[self.model.symbols[name]]

    def default(self, name: str) -> float | None:
        return float(self.model.defaults[name]) if name in self.model.defaults else None

    def remark(self, name: str, mark: str) -> str:
        """Return a comment with the model's own spelling of a name, where that differs."""
        return "" if self.name(name) == name else f"  {mark} {_safe(name)}"

    def tests(self) -> list[tuple[str, sympy.Basic]]:
        """Return all that must hold for the formulas to be valid, each with its key in TROUBLES."""
        model, t = self.model, self.model.t
        tests = []
        for name in self.inputs:
            domain, x = model.domains[name], model.symbols[name]
            above = (sympy.Gt if domain.low_open else sympy.Ge)(x, domain.low, evaluate=False)
            below = (sympy.Lt if domain.high_open else sympy.Le)(x, domain.high, evaluate=False)
            tests += [("bad_value", bound) for bound in (above, below) if bound.rhs.is_finite]
        tests += [("condition_fails", condition) for condition in self.conditions]
        times = [t >= model.start]
        if model.discrete:
            times.append(sympy.Eq(sympy.floor(t - model.start), t - model.start, evaluate=False))
        times += [
            sympy.Or(~ending, sympy.Lt(t, time, evaluate=False)) for time, ending in self.ends
        ]
        return tests + [("bad_time", test) for test in times]

    def header(self, mark: str, usage: str) -> str:
        """Return the opening comment. No text of the user's can end it, or join it to code."""
        model = self.model

        def shown(mathematics: Iterable[object]) -> list[str]:
            return ["    " + model.notation.text(item, ascii=True) for item in mathematics]

        lines = [model.title or "A model", "Its closed forms, derived by episym.", ""]
        lines += [*shown(model.equations()), "", *usage.splitlines(), ""]
        if self.conditions:
            lines += ["Conditions. The formulas assume that", *shown(self.conditions)]
            named = needed(self.conditions, self.quantities)
            lines += ["where"] * bool(named) + shown(Equation(*item) for item in named.items())
            lines += [
                "For a point at which one fails, export that special case (--set, model.subs)."
            ]
        elif not self.has_poles:
            lines += ["Conditions: none beyond the domains of the values."]
        if self.has_poles:
            lines += [
                "A rate may be undefined at some time, as at a pole. The formulas hold only "
                "until the first such time, and this code does not look for it."
            ]
        wrapped = (
            textwrap.wrap(line, WIDTH, subsequent_indent=" " * 8) or [""]
            for line in map(_safe, lines)
        )
        return "\n".join(f"{mark} {part}".rstrip() for parts in wrapped for part in parts)


def _ends(solution: Solution, outputs: Sequence[str]) -> list[sympy.Tuple]:
    """Return each time at which an output ceases to exist, with the condition that it does."""
    ends = {name: solution.ends[name] for name in outputs if name in solution.ends}
    for name, (time, _) in ends.items():
        if time == solution.model.t:
            cause = f"{name} may cease to exist, at a time that has no formula"
            raise NoClosedForm(cause, OTHERWISE)
    return [sympy.Tuple(*end) for end in dict.fromkeys(ends.values())]


def _safe(text: str) -> str:
    # In C a backslash, or the trigraph ??/, would continue a comment into the next line.
    return re.sub(r"\\|(?<=\?)\?", " ", printable(in_ascii(text)))


def _symbols(expressions: list[sympy.Basic], solution: Solution) -> set[sympy.Basic]:
    parts = [*expressions, *needed(expressions, solution.quantities).values()]
    return set().union(*(part.free_symbols for part in parts))


def _identifier(name: str, taken: set[str]) -> str:
    """Return a name that is new, and is plain in both languages: I(0) is I_0."""
    plain = "_".join(re.findall("[A-Za-z0-9]+", in_ascii(name)))[:48]
    if not plain[:1].isalpha() or RESERVED.fullmatch(plain):
        plain = f"x_{plain}"
    while plain in taken:
        plain += "_"
    taken.add(plain)
    return plain
