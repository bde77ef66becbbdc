"""episym check: tell whether formulas solve a model."""

import argparse

from episym.cli.arguments import add_model, model_from, print_json
from episym.verification.checks import SECONDS
from episym.verification.claims import check


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "claims",
        nargs="+",
        metavar='"NAME = FORMULA"',
        help="a formula for a state or a definition, or for a helper that the others use",
    )
    parser.add_argument(
        "--seconds", type=float, default=SECONDS, help=f"the time limit (default: {SECONDS})"
    )
    parser.add_argument("--json", action="store_true", help="print the report as JSON")


def run(arguments: argparse.Namespace) -> int:
    report = check(model_from(arguments), arguments.claims, seconds=arguments.seconds)
    if arguments.json:
        print_json(report.to_dict())
    else:
        print(report)
    return 0 if report.ok else 1
