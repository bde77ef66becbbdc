"""episym data: print a file of dated counts as it is understood."""

import argparse

from episym.cli.arguments import emit
from episym.cli.table_arguments import add_columns, add_table, table_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_table(parser)
    add_columns(
        parser, "print only this column, or a sum such as active+deaths; repeat it for more"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write the CSV to this file")


def run(arguments: argparse.Namespace) -> int:
    from episym.tables.writing import csv_text

    emit(csv_text(table_from(arguments, arguments.columns)), arguments.output)
    return 0
