"""episym export: a model as code, SBML or a model file."""

import argparse
from pathlib import Path

from episym.cli.arguments import add_model, add_outputs, model_from, outputs
from episym.errors import EpisymError, Place
from episym.evaluation.evaluator import compile
from episym.models.saving import MODEL_SUFFIXES, save
from episym.solving.solve import solve

CODE_SUFFIXES = (".py", ".c", ".r")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_outputs(parser)
    formats = "code (.py, .c, .R), SBML (.xml, .sbml) or a model file (.epi)"
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help=formats)


def run(arguments: argparse.Namespace) -> int:
    suffix, place = Path(arguments.output).suffix.lower(), Place(arguments.output)
    if suffix in CODE_SUFFIXES:
        solution = solve(model_from(arguments))
        compile(solution, outputs(arguments), backend="numpy").export(arguments.output)
    elif suffix not in MODEL_SUFFIXES:
        hint = "End the name with .py, .c or .R for code, .xml for SBML, .epi for a model file."
        raise EpisymError("export does not write this format", hint, place)
    elif outputs(arguments):
        raise EpisymError("a model is written whole", "Leave out --only.", place)
    else:
        save(model_from(arguments), arguments.output)
    return 0
