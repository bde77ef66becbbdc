"""The entry point: chooses the command, and turns errors into messages and exit statuses."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from episym import __version__
from episym.errors import EpisymError, EpisymWarning, suggest

# Each command is a module of this folder with `add_arguments(parser)` and `run(arguments)`.
# Only the chosen one is imported, so that --help answers at once.
COMMANDS = {
    "derive": "derive a model's closed forms and verify them",
    "eval": "evaluate a model at given times, as CSV or a plot",
    "check": "tell whether a formula solves a model",
    "analyze": "derive R0, equilibria, stability, final size and peak",
    "data": "show a file of dated counts as it is understood",
    "fit": "fit a model to a file of counts",
    "series": "apply a method that needs no model to a series",
    "export": "write a model as code, SBML or a model file",
    "models": "list the built-in models",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 when done, 1 when a check failed, 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", EpisymWarning)
            warnings.showwarning = _show_warning
            status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except EpisymError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except MemoryError:
        print("this needs more memory than there is\nAsk for less at a time.", file=sys.stderr)
        return 2
    except Exception as error:
        # Python's own status would be 1, which says that a check failed.
        if sys.flags.dev_mode:
            raise
        print(f"episym failed: {type(error).__name__}: {error}", file=sys.stderr)
        print("The fault is episym's. Set PYTHONDEVMODE=1 to see where.", file=sys.stderr)
        return 3


def _run(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="episym",
        description="Derive, prove, evaluate and fit the closed forms of compartment models.",
        epilog="Try: episym derive seird. Exit status: 0 done, 1 a check failed, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"episym {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    chosen = argv[0] if argv else "-"
    if not chosen.startswith("-") and chosen not in COMMANDS:
        raise EpisymError(f"episym has no command {chosen}", suggest(chosen, COMMANDS))
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = import_module(f"episym.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(_with_negative_values_joined(argv))
    return arguments.run(arguments)


def _with_negative_values_joined(argv: list[str]) -> list[str]:
    """Turn --t -5:5 into --t=-5:5, since argparse would take -5:5 for an option."""
    joined: list[str] = []
    for word in argv:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)
