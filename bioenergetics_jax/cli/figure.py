"""`bioenergetics figure`."""

import argparse
from typing import Any

from bioenergetics_jax.cli.arguments import (
    add_command,
    add_options,
    add_part_options,
    given,
    open_fit,
    tell,
)

OPTIONS: dict[str, dict[str, Any]] = {
    "out": {"required": True, "metavar": "FILE", "help": "ending in .pdf, .svg or .png"},
    "width": {"type": float, "metavar": "MM", "help": "default: 193"},
    "height": {"type": float, "metavar": "MM", "help": "default: in proportion"},
    "dpi": {"type": float, "help": "dots per inch; default: 300"},
}


def register(commands: Any) -> None:
    parser = add_command(commands, "figure", "write one of a fit's figures, for a paper", run)
    parser.add_argument("folder", metavar="DIR", help="a fit's folder")
    parser.add_argument(
        "name", metavar="NAME", help="such as length-at-age; a wrong one lists them"
    )
    add_options(parser, OPTIONS)
    add_part_options(parser)


def run(arguments: argparse.Namespace) -> int:
    open_fit(arguments.folder, arguments).figure(arguments.name, **given(arguments, OPTIONS))
    tell(f"Wrote {arguments.out}")
    return 0
