"""Arguments and output that several commands share."""

import argparse
import json
import math
import sys
from typing import Any

import numpy as np

from episym.errors import EpisymError, Place
from episym.files import write_atomically
from episym.models.formulas import Scope, read_formula
from episym.models.loading import load
from episym.models.model import Model
from episym.models.symbolic import name_of

MAX_TIMES = 10**7


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a built-in model, model file or SBML file")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="give a parameter or an initial value, as in --set b=0; may be repeated",
    )


def add_outputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", metavar="NAMES", help="these states and definitions: C,D")


def outputs(arguments: argparse.Namespace) -> list[str] | None:
    return [name.strip() for name in arguments.only.split(",")] if arguments.only else None


def model_from(arguments: argparse.Namespace) -> Model:
    """Return the model, as the special case that --set makes of it."""
    model, values = load(arguments.model), settings(arguments)
    return model.subs(values) if values else model


def settings(arguments: argparse.Namespace) -> dict[str, str]:
    """Return what --set gives, as text."""
    values: dict[str, str] = {}
    for setting in arguments.set:
        name, _, value = setting.partition("=")
        place = Place("--set", text=setting)
        if not name.strip() or not value.strip():
            raise EpisymError("this is not NAME=VALUE", "Write, for example, --set b=0.", place)
        if "=" in value.replace("<=", "").replace(">=", "").replace("==", "").replace("!=", ""):
            raise EpisymError("this gives several values", "Repeat --set for each.", place)
        if name_of(name) in values:
            raise EpisymError(f"{name_of(name)} is set twice", "Keep one of the values.", place)
        values[name_of(name)] = value
    return values


def numbers(arguments: argparse.Namespace) -> dict[str, float]:
    """Return what --set gives, where only numbers will do."""
    return {
        name: float(_number(text, f"--set {name}")) for name, text in settings(arguments).items()
    }


def times(text: str) -> np.ndarray:
    """Return the times in FIRST:LAST, FIRST:LAST:STEP or a list with commas. LAST is included."""
    place = Place("--t", text=text)
    if ":" not in text:
        return np.array([float(_number(part, "--t")) for part in text.split(",")])
    ends = [_number(part, "--t") for part in text.split(":")]
    if len(ends) > 3:
        raise EpisymError("too many colons", "Write FIRST:LAST or FIRST:LAST:STEP.", place)
    first, last, step = (*ends, 1)[:3]
    if step <= 0 or last < first:
        raise EpisymError("the times do not rise", "Write FIRST:LAST:STEP, with STEP > 0.", place)
    count = math.floor((last - first) / step) + 1
    if count > MAX_TIMES:
        cause = f"this is past the limit of {MAX_TIMES:,} times"
        raise EpisymError(cause, "Take a longer step.", place)
    # Counting in whole numbers and dividing last gives 0.3, not 0.30000000000000004.
    scale = math.lcm(getattr(first, "q", 1), getattr(step, "q", 1))
    scale = scale if scale < 2**53 else 1
    return (float(first * scale) + float(step * scale) * np.arange(count)) / scale


def _number(text: str, option: str) -> Any:
    value, names = read_formula(text, Place(option), Scope())
    if names or not math.isfinite(value):
        hint = "Write a number such as 0.3, 1e-4 or 1/7."
        raise EpisymError("this is not a finite number", hint, Place(option, text=text))
    return value


def emit(text: str, path: str | None) -> None:
    """Write text to a file, or to the standard output if there is no path."""
    whole = text if text.endswith("\n") else text + "\n"
    if path is None:
        sys.stdout.write(whole)
    else:
        write_atomically(path, whole)


def print_json(content: Any) -> None:
    """Print strict JSON: a number that is not finite becomes null."""
    loose = json.loads(json.dumps(content), parse_constant=lambda _: None)
    print(json.dumps(loose, indent=2))
