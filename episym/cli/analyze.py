"""episym analyze: R0, equilibria, stability, final size and peak, as far as they apply."""

import argparse
import math
from dataclasses import replace
from typing import Any

import sympy

from episym.analysis.algebra.forms import size
from episym.analysis.asymptote import Asymptote
from episym.analysis.defaults import holds_at_defaults, number_at_defaults
from episym.analysis.equilibria import Equilibria
from episym.analysis.final_size import FinalSize
from episym.analysis.overview import Overview, overview
from episym.analysis.peak import Peak
from episym.analysis.r0 import ReproductionNumber
from episym.analysis.result import AT_DEFAULTS, as_text
from episym.analysis.sensitivity import Sensitivity
from episym.cli.arguments import add_model, emit, model_from, print_json
from episym.errors import EpisymError, Place
from episym.models.model import Model
from episym.notation.alphabets import in_ascii
from episym.reports.formats.text import needs_ascii, window_width
from episym.steps import Equation, Step

LONGEST = 5_000  # names and numbers in a formula that JSON still spells out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add("--infected", metavar="E,I", help="the infected states, where they cannot be inferred")
    add(
        "--new",
        action="append",
        metavar="STATE=TERM",
        help="a state's new infections; may be repeated",
    )
    add(
        "--at", action="append", metavar="STATE=VALUE", help="a disease-free value; may be repeated"
    )
    add("--peak", metavar="I,H", help="the curves whose peaks to give; by default the infected")
    add("--json", action="store_true", help="print the results as JSON")
    add("--ascii", action="store_true", help="print ASCII only")


def run(arguments: argparse.Namespace) -> int:
    found = overview(
        model_from(arguments),
        infected=arguments.infected,
        new_infections=_pairs(arguments.new, "--new"),
        at=_pairs(arguments.at, "--at"),
        curves=arguments.peak and arguments.peak.replace(",", " ").split(),
    )
    if arguments.json:
        print_json(_as_json(found))
    else:
        ascii = arguments.ascii or needs_ascii()
        text = _as_text(found, window_width(), ascii)
        emit(in_ascii(text) if ascii else text, None)
    return 0


def _pairs(given: list[str] | None, option: str) -> dict[str, str] | None:
    pairs = {}
    for text in given or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value or name in pairs:
            hint = f"Write {option} S=..., once for each state."
            raise EpisymError("this is not a new STATE=VALUE", hint, Place(option, text=text))
        pairs[name] = value
    return pairs or None


def _as_text(found: Overview, width: int, ascii: bool) -> str:
    seen: list[Equation] = []

    def section(title: str, steps: Any) -> str:
        steps = [step for step in steps if step.sentence != AT_DEFAULTS]
        if title.startswith(("Peak", "Asymptote")):
            # These share their named quantities, which are stated once.
            steps = [
                replace(s, equations=tuple(e for e in s.equations if e not in seen)) for s in steps
            ]
            seen.extend(e for step in steps for e in step.equations if e.relation == "=")
        lines = as_text(found.model, steps, width - 2, ascii)
        return "\n".join([title, *("  " + line for line in lines.splitlines())])

    parts = [section(title, result.summary) for title, result in found.results.items()]
    if found.missing:
        parts.append(
            section("Not derived", [Step("", "{0}: {1}.", pair) for pair in found.missing.items()])
        )
    numbers = any(step.sentence == AT_DEFAULTS for step in found.summary)
    return "\n\n".join(filter(None, [found.model.title, *parts, AT_DEFAULTS * numbers]))


def _as_json(found: Overview) -> dict[str, Any]:
    model = found.model
    content: dict[str, Any] = {"title": model.title, "peaks": {}, "asymptotes": {}}
    for title, result in found.results.items():
        name = title.rpartition(" ")[2]
        if isinstance(result, Peak):
            turns = holds_at_defaults(model, result.condition)
            time = _formula(model, result.time) | ({} if turns else {"value": None})
            content["peaks"][name] = {
                "kind": result.kind,
                "time": time,
                "condition": _formula(model, result.condition),
                "height": _formula(model, result.value),
            }
        elif isinstance(result, Asymptote):
            content["asymptotes"][name] = _formula(model, result.value) | {
                "condition": _formula(model, result.condition)
            }
        else:
            content |= _entries(model, title, result)
    return content | {"missing": dict(found.missing)}


def _entries(model: Model, title: str, result: Any) -> dict[str, Any]:
    def each(values: Any) -> dict[str, Any]:
        return {name: _formula(model, value) for name, value in values.items()}

    if isinstance(result, ReproductionNumber):
        matrices = {
            name: [[model.notation.text(x, ascii=True) for x in row] for row in matrix.tolist()]
            for name, matrix in (("F", result.F), ("V", result.V))
        }
        parts = {
            "infected": result.infected,
            "new_infections": each(result.new_infections),
            "disease_free": each(result.disease_free),
        }
        return {"r0": _formula(model, result.value) | parts | matrices}
    if isinstance(result, Equilibria):
        points = [
            {
                "state": each(point.state),
                "free": [x.name for x in point.free],
                "exists": _formula(model, point.exists),
                "stable": None if point.stable is None else _formula(model, point.stable),
                "kind": result.kind,
            }
            for point in result
        ]
        return {"equilibria": points, "equilibria_missing": result.missing or None}
    if isinstance(result, FinalSize):
        return {
            "final_size": {
                name: entry | {"kind": result.kinds[name]} for name, entry in each(result).items()
            }
        }
    if isinstance(result, Sensitivity):
        return {"sensitivity": each(result)}
    if title == "Invariant":
        return {"invariants": [_formula(model, invariant) for invariant in result.value]}
    if title == "Early growth":
        return each({"growth_rate": result.value, "doubling_time": sympy.log(2) / result.value})
    return {"herd_immunity": _formula(model, result.value)}


def _formula(model: Model, formula: sympy.Basic) -> dict[str, Any]:
    """Return the formula as text and as LaTeX, with its number or its truth at the defaults."""
    is_number = isinstance(formula, sympy.Expr)
    value: Any = (number_at_defaults if is_number else holds_at_defaults)(model, formula)
    if is_number and value is not None and math.isinf(value):
        value = "infinity" if value > 0 else "-infinity"
    if size(formula) > LONGEST:
        return {"formula": None, "latex": None, "value": value}
    notation = model.notation
    return {
        "formula": notation.text(formula, ascii=True),
        "latex": notation.latex(formula),
        "value": value,
    }
