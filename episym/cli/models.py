"""episym models: the built-in models."""

import argparse

from episym.models.loading import built_in_names, built_in_text, heading


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="print this model's file")


def run(arguments: argparse.Namespace) -> int:
    if arguments.name:
        print(built_in_text(arguments.name), end="")
        return 0
    names = built_in_names()
    for name in names:
        title = heading(built_in_text(name).splitlines())[0]
        print(f"{name:{max(map(len, names))}}  {title}")
    return 0
