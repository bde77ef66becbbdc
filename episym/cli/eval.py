"""episym eval: a model's values at given times."""

import argparse
from pathlib import Path

from episym.cli.arguments import add_model, add_outputs, emit, outputs, settings, times
from episym.errors import EpisymError, Place
from episym.evaluation.evaluator import compile
from episym.models.loading import load
from episym.solving.solve import solve
from episym.tables.writing import csv_columns

PLOTS = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "--t", required=True, metavar="TIMES", help="FIRST:LAST, FIRST:LAST:STEP or a list: 1,7,30"
    )
    add_outputs(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="a .csv, or a .png, .svg or .pdf")


def run(arguments: argparse.Namespace) -> int:
    suffix = Path(arguments.output or "").suffix.lower()
    if suffix not in ("", ".csv", ".txt", *PLOTS):
        hint = "End the name with .csv, or with .png, .svg or .pdf for a plot."
        raise EpisymError("eval does not write this format", hint, Place(arguments.output))
    t, model = times(arguments.t), load(arguments.model)
    texts = settings(arguments)
    given = {
        name: model.expression(text, new_names=True, place=Place(f"--set {name}"))
        for name, text in texts.items()
    }
    # Anything but a number for a parameter or a free initial value makes another model.
    if all(x.is_number and model.name_of(name) in model.inputs for name, x in given.items()):
        values = {name: float(x) for name, x in given.items()}
    else:
        model, values = model.subs(texts), {}
    # One parameter set is done before Numba would have been imported.
    curves = compile(solve(model), outputs(arguments), backend="numpy")(t, values)
    if suffix in PLOTS:
        from episym.reports.plots import save_curves

        save_curves(t, curves, arguments.output, model.notation)
    else:
        emit(csv_columns([("t", t), *curves.items()]), arguments.output)
    return 0
