"""`bioenergetics models`."""

import argparse
import os
from typing import Any

from bioenergetics_jax.cli.arguments import add_command


def register(commands: Any) -> None:
    parser = add_command(commands, "models", "list the ready-made models, or print one", run)
    parser.add_argument("model", nargs="?", metavar="MODEL", help="print it as TOML, to edit")


def run(arguments: argparse.Namespace) -> int:
    from bioenergetics_jax.model.model_files import (
        describe,
        find_model,
        load_model,
        model_text,
        ready_made,
    )

    if arguments.model:
        model = load_model(arguments.model)  # A faulty file is reported, not printed.
        has_file = arguments.model in ready_made() or os.path.isfile(arguments.model)
        print(model_text(find_model(arguments.model)) if has_file else model, end="")
        return 0
    width = max(map(len, ready_made()))
    for name, path in ready_made().items():
        print(f"{name:{width}}  {describe(path)}")
    return 0
