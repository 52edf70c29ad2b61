"""`bioenergetics compare`."""

import argparse
from typing import Any

import bioenergetics_jax as bj
from bioenergetics_jax.cli.arguments import add_command, show_table, tell

CLEAR = 2  # standard errors
SMALL = 4  # A difference in elpd below this matters little, whatever its error.


def register(commands: Any) -> None:
    parser = add_command(commands, "compare", "rank fits of the same fish, as CSV", run)
    parser.add_argument("folders", nargs="+", metavar="DIR", help="two or more fits' folders")


def run(arguments: argparse.Namespace) -> int:
    table = bj.compare(arguments.folders)
    show_table(table)
    others = table[1:]
    close = others["fit"][-others["difference"] < (CLEAR * others["difference_se"]).clip(SMALL)]
    doubt = f", but it is not clearly better than {', '.join(close)}" if len(close) else ""
    tell(f"{table['fit'][0]} predicts best{doubt}.")
    return 0
