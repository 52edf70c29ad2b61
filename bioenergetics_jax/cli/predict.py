"""`bioenergetics predict`."""

import argparse
from typing import Any

from bioenergetics_jax.cli.arguments import (
    LEVEL,
    add_command,
    add_options,
    add_part_options,
    given,
    open_fit,
    show_table,
)
from bioenergetics_jax.cli.data_options import add_reading_options, reading_options


def register(commands: Any) -> None:
    parser = add_command(commands, "predict", "the length of each fish at recapture, as CSV", run)
    parser.add_argument("folder", metavar="DIR", help="a fit's folder")
    parser.add_argument(
        "--tags", required=True, metavar="FILE", help="length1, and date1 and date2 (or dt)"
    )
    add_options(parser, LEVEL)
    add_part_options(parser, group=False)
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> int:
    options = reading_options(arguments) | given(arguments, LEVEL)
    show_table(open_fit(arguments.folder, arguments).predict(arguments.tags, **options))
    return 0
