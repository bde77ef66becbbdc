"""The opening of a document: the flow diagram, the equations and the table of parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy

from episym.models.domain import Domain
from episym.models.model import Model
from episym.notation.numerals import DIGITS
from episym.reports.document import (
    Arrow,
    Block,
    Diagram,
    Formulas,
    Math,
    Paragraph,
    Spans,
    Table,
    heading,
    joined,
    say,
)
from episym.steps import Equation

WIDEST_LABEL = 15  # in em


def model_section(model: Model, brief: bool) -> Iterator[Block]:
    if brief:
        yield from (heading("The model"), Formulas(tuple(model.equations())))
        return
    if notes := " ".join(model.notes).strip():
        yield Paragraph((notes,))
    yield heading("The model")
    yield from _flows(model)
    plural = "The equations are:" if len(model.states) > 1 else "The equation is:"
    yield say("Each step in time is:" if model.discrete else plural)
    equations = dict(zip(model.written, model.equations(), strict=True))
    yield Formulas(tuple(equations[name] for name in model.states))
    if others := [equation for name, equation in equations.items() if name not in model.states]:
        yield say("By definition:")
        yield Formulas(tuple(others))
    if calls := list(model.functions.values()):
        yield say("Any function of time may stand for {0}.", calls)
    yield from _parameters(model)


def _flows(model: Model) -> Iterator[Block]:
    diagram = flow_diagram(model)
    if not diagram.arrows:
        return
    if model.flows:
        yield say("The flows, each with its rate:")
    else:
        yield say("Read as flows, the terms of the equations are:")
    yield from _with_short_labels(diagram, model)
    for flow in model.flows:
        for name in {**flow.sources, **flow.targets}:
            if (change := flow.change(name)) not in (-1, 0, 1):
                words = "Each event of the flow at the rate {0} changes {1} by {2}."
                yield say(words, flow.written, model.symbols[name], change)


def _with_short_labels(diagram: Diagram, model: Model) -> Iterator[Block]:
    """Give a name to each rate that is too large to stand on its arrow."""
    arrows: list[Arrow] = []
    named: list[Equation] = []
    for arrow in diagram.arrows:
        if arrow.rate.has(sympy.Piecewise) or model.notation.width(arrow.rate) > WIDEST_LABEL:
            named.append(Equation(sympy.Dummy(f"rate_{len(named) + 1}"), arrow.rate))
            arrow = replace(arrow, rate=named[-1].left)
        arrows.append(arrow)
    yield replace(diagram, arrows=tuple(arrows))
    if named:
        yield Formulas(tuple(named))


def flow_diagram(model: Model) -> Diagram:
    """Return the declared flows, and for a state with an equation those that its terms suggest."""
    arrows = []
    for flow in model.flows:
        changes = {model.symbols[x]: flow.change(x) for x in {**flow.sources, **flow.targets}}
        arrows.append(_arrow(changes, flow.written))
    flowing = {x for flow in model.flows for x in (*flow.sources, *flow.targets)}
    terms: dict[sympy.Expr, dict[sympy.Symbol, sympy.Expr]] = {}
    for name in model.states:
        if name not in flowing:
            x = model.symbols[name]
            for term in _terms(model.written[name], x if model.discrete else None):
                size = -term if term.could_extract_minus_sign() else term
                terms.setdefault(size, {})[x] = sympy.S.One if size is term else sympy.S.NegativeOne
    states = tuple(model.symbols[name] for name in model.states)
    place = {x: index for index, x in enumerate(states)}
    # Of a cycle, the arrow that comes last is drawn backward: let that be the one to the start.
    suggested = (_arrow(changes, size) for size, changes in terms.items())
    arrows += sorted(suggested, key=lambda a: (place[(a.sources or a.targets)[0]], bool(a.sources)))
    return Diagram(states, tuple(arrow for arrow in arrows if arrow.sources or arrow.targets))


def _arrow(changes: dict[sympy.Symbol, sympy.Expr], rate: sympy.Expr) -> Arrow:
    sources = tuple(x for x, change in changes.items() if change.is_negative)
    return Arrow(sources, tuple(x for x, change in changes.items() if change.is_positive), rate)


def _terms(rate: sympy.Expr, kept: sympy.Symbol | None) -> list[sympy.Expr]:
    """Split a rate into its terms. In discrete time the state itself is `kept`, and no flow."""
    terms = [part for term in sympy.Add.make_args(rate) for part in _spread(term, kept)]
    total = sympy.Add(*terms, -(kept or 0))
    return sorted((term for term in sympy.Add.make_args(total) if term), key=sympy.default_sort_key)


def _spread(term: sympy.Expr, kept: sympy.Symbol | None) -> list[sympy.Expr]:
    """Open (γ + μ)·I, which is two flows, but not (1 - p)·I, which is one."""
    sums = [factor for factor in sympy.Mul.make_args(term) if factor.is_Add]
    if len(sums) != 1 or (sums[0].as_coeff_Add()[0] and term / sums[0] != kept):
        return [term]
    return [term / sums[0] * part for part in sums[0].args]


def _parameters(model: Model) -> Iterator[Block]:
    names = [*model.inputs, *(name for name in model.remarks if name not in model.inputs)]
    names = [name for name in names if name in model.symbols]
    columns: dict[str, tuple[str, list[Spans]]] = {
        "Symbol": ("l", [(Math(model.symbols[name]),) for name in names]),
        "Default": ("r", [_cell(as_typed(model.defaults.get(name))) for name in names]),
        "Range": ("l", [_cell(_range(model, name)) for name in names]),
        "Meaning": ("p", [(model.remarks[n],) if n in model.remarks else () for n in names]),
    }
    shown = {title: column for title, column in columns.items() if any(column[1])}
    if Domain() in model.domains.values():
        but = ", unless a range is given" * ("Range" in shown)
        yield say(f"The parameters and initial values are not negative{but}.")
    if len(shown) > 1:
        rows = tuple(zip(*(cells for _, cells in shown.values()), strict=True))
        alignment = "".join(kind for kind, _ in shown.values())
        yield Table(tuple((title,) for title in shown), rows, alignment)


def as_typed(value: sympy.Expr | None) -> sympy.Expr | None:
    """Return 0.002 for 1/500, but leave 1/7, and all that a float would print rounded."""
    if value is None or not value.is_Rational or 1000 % value.q:
        return value
    return sympy.Float(value) if sympy.Rational(str(value.evalf(DIGITS))) == value else value


def settings(model: Model, values: Mapping[str, sympy.Expr]) -> Spans:
    """Return "β = 0.3, γ = 0.1", with none left out."""
    equations = (Equation(model.symbols[name], as_typed(value)) for name, value in values.items())
    return joined([(Math(equation),) for equation in equations], ", ")


def _cell(value: object) -> Spans:
    return () if value is None else (Math(value),)


def _range(model: Model, name: str) -> Equation | str | None:
    if model.domains.get(name, Domain()) == Domain():
        return None
    domain, symbol = model.domains[name], model.symbols[name]
    below = Equation(symbol, domain.high, "<" if domain.high_open else "≤")
    if domain.low.is_infinite:
        return "real" if domain.high.is_infinite else below
    if domain.high.is_infinite:
        return Equation(symbol, domain.low, ">" if domain.low_open else "≥")
    return Equation(domain.low, below, "<" if domain.low_open else "≤")
