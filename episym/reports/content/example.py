"""A worked example: the numbers put in, a table of values, and the plots."""

from collections.abc import Iterator, Mapping
from itertools import cycle

import numpy as np
import sympy

from episym.errors import EpisymError
from episym.models.model import Model
from episym.reports.content.model import as_typed
from episym.reports.content.numbers import Numbers, holds, quantity_values
from episym.reports.content.result import valued
from episym.reports.courses import Course
from episym.reports.document import (
    Block,
    Formulas,
    Math,
    Paragraph,
    Table,
    heading,
    joined,
    say,
    spans,
)
from episym.reports.figures import figures
from episym.solving import summary
from episym.solving.solution import Solution
from episym.solving.solve import solve
from episym.steps import Equation

MOST_FORMULAS, MOST_NUMBERS, MOST_COLUMNS = 12, 30, 7
# Unlike each other, so that no two rates are equal by accident.
_RATES = "0.5 0.2 0.1 0.35 0.15 0.05 0.45 0.25 0.08 0.6 0.12"


def example_section(
    solution: Solution, given: Mapping[str, sympy.Expr], until: float | None, brief: bool
) -> Iterator[Block]:
    model = solution.model
    yield heading("A worked example")
    if model.functions:
        chosen = dict(zip(model.functions, _falling(model), strict=False))
        yield say("Let {0}.", [Equation(model.functions[name], x) for name, x in chosen.items()])
        solution = solve(model := model.subs(chosen))
    invented = illustrative(model, given)
    inputs = {**model.defaults, **invented, **given}
    if inputs:
        listed = [Equation(model.symbols[name], as_typed(value)) for name, value in inputs.items()]
        own = [
            x for x, name in zip(listed, inputs, strict=True) if name in given or name in invented
        ]
        if not own:
            yield say("Take the default values.")
        else:
            rest = ", with the other defaults" * (len(own) < len(listed))
            yield say(f"{'For illustration, take' if invented else 'Take'} {{0}}{rest}.", own)
    yield from _in_numbers(solution, inputs, brief)
    try:
        run = Course.of(solution, {name: float(value) for name, value in inputs.items()}, until)
    except EpisymError as error:
        yield say("These values give no curve: {0}", error.cause)
        return
    yield _table(run)
    yield from figures(run)[: 1 if brief else None]


def illustrative(model: Model, given: Mapping[str, sympy.Expr]) -> dict[str, sympy.Expr]:
    """Return a value inside its domain for each input that has none."""
    rates = cycle(map(sympy.Rational, _RATES.split()))
    values = {}
    for name in model.inputs:
        if name not in model.defaults and name not in given:
            domain = model.domains[name]
            value = next(rates) if name in model.parameters else sympy.S.One
            if not domain.contains(value):
                inside = [domain.low + 1, domain.high - 1, (domain.low + domain.high) / 2]
                value = next(x for x in inside if x.is_finite and domain.contains(x))
            values[name] = value
    return values


def _falling(model: Model) -> Iterator[sympy.Expr]:
    rates = cycle(map(sympy.Rational, _RATES.split()))
    return (2 * rate * sympy.exp((model.start - model.t) / 10) for rate in rates)


def _in_numbers(
    solution: Solution, inputs: Mapping[str, sympy.Expr], brief: bool
) -> Iterator[Block]:
    values = quantity_values(solution, inputs)
    known: Numbers = {solution.model.symbols[name]: x for name, x in inputs.items()} | values
    if failing := [c for c in solution.assumptions if holds(c, known) is False]:
        yield say(
            "They break the assumption {0}, so the table comes from the evaluator, which is "
            "valid there too.",
            failing[:3],
        )
        return
    used = valued(summary.quantities(solution), values)
    if 0 < len(used) <= MOST_NUMBERS:
        yield Paragraph(("Then ", *joined([spans("{0}", x) for x in used], ", "), "."))
    forms = summary.forms(solution)
    if inputs and not brief and len(forms) <= MOST_FORMULAS:
        rounded = (Equation(form.left, _rounded(form.right, known), "≈") for form in forms)
        t = solution.model.t
        if shown := [x for x in rounded if x.right is not None and x.right.free_symbols <= {t}]:
            yield say("The formulas become:")
            yield Formulas(tuple(shown))


def _rounded(form: sympy.Expr, known: Numbers) -> sympy.Expr | None:
    """Return a formula with each constant part as one number, or None if it is undefined."""

    def fold(x: sympy.Basic) -> sympy.Basic:
        if isinstance(x, sympy.Expr) and x.is_number:
            return x if x.is_Integer else x.evalf(20)
        return x.func(*map(fold, x.args)) if x.args else x

    try:
        folded = fold(form.xreplace(known))
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    if folded.has(sympy.nan, sympy.zoo, sympy.oo):
        return None
    return _as_waves(folded) if folded.has(sympy.I) else folded


def _as_waves(formula: sympy.Expr) -> sympy.Expr | None:
    """Join conjugate exponentials into sines and cosines. Leave other complex forms out."""
    if any(call.func is not sympy.exp for call in formula.atoms(sympy.Function)):
        return None
    if any(not power.base.is_Symbol for power in formula.atoms(sympy.Pow)):
        return None
    terms = sympy.Add.make_args(sympy.expand_mul(formula))
    return sympy.expand_mul(sympy.Add(*(term.as_real_imag()[0] for term in terms)))


def _table(run: Course) -> Table:
    names = list(run.curves)
    names = names if len(names) <= MOST_COLUMNS else [*names[:4], *names[-3:]]
    times = run.round_times()
    values = run.at(times)
    symbols = run.solution.model.symbols
    # A value below the integrator's noise would differ from one machine to the next.
    numeric = {name: run.solution.kinds[name] == "numeric" for name in names}
    floors = {n: 1e-9 * np.abs(run.curves[n]).max() if numeric[n] else 0 for n in names}
    columns = [times, *(np.where(abs(values[n]) < floors[n], 0, values[n]) for n in names)]
    # Large counts are given whole, as far as their digits are sure.
    sure = [1e10, *(1e8 if numeric[n] else 1e10 for n in names)]
    cells = [
        [(Math(round(x) if 1e5 <= abs(x) < most else float(x)),) for x in column]
        for column, most in zip(columns, sure, strict=True)
    ]
    rows = tuple(zip(*cells, strict=True))
    return Table(tuple((Math(symbols[n]),) for n in ("t", *names)), rows, "r" * len(columns))
