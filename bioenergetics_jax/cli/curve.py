"""`bioenergetics curve`."""

import argparse
import os
from typing import Any

import bioenergetics_jax as bj
from bioenergetics_jax.cli.arguments import (
    add_command,
    add_model_options,
    model_changes,
    numbers,
    open_fit,
    show_table,
)


def register(commands: Any) -> None:
    parser = add_command(commands, "curve", "length, weight and food at given ages, as CSV", run)
    add_model_options(parser, or_folder=True)
    parser.add_argument(
        "--at", required=True, type=numbers, metavar="AGES", help="years since hatching: 1.25,5.25"
    )
    parser.add_argument("--temperature", metavar="FILE", help="for a MODEL: the water to grow in")
    parser.add_argument(
        "--cohort", type=int, metavar="YEAR", help="of hatching; default: a life of average years"
    )
    parser.add_argument("--group", metavar="LABEL", help="one of the groups; default: their mean")


def run(arguments: argparse.Namespace) -> int:
    from bioenergetics_jax.model.files import ready_made
    from bioenergetics_jax.model.grouping import for_group
    from bioenergetics_jax.results.folder import is_fit

    source, changes = arguments.model, model_changes(arguments)
    named = source in ready_made()
    if named and is_fit(source):
        raise bj.InputError(
            f"{source} is both a ready-made model and a fit's folder here. Write ./{source} for "
            "the folder; for the model, run the command from another folder."
        )
    if os.path.isdir(source) and not named:
        if any(changes.values()) or arguments.temperature:
            raise bj.InputError(
                "A fit's curve follows its own parameters and temperatures, so it takes no --set, "
                "--prior or --temperature. For other water, use `project`."
            )
        fit = open_fit(source, arguments.group)
        show_table(fit.curve(arguments.at, cohort=arguments.cohort))
    else:
        model = bj.load_model(source, **changes)
        model = model if arguments.group is None else for_group(model, arguments.group)
        water = bj.read(temperature=arguments.temperature) if arguments.temperature else None
        show_table(bj.curve(model, arguments.at, temperature=water, cohort=arguments.cohort))
    return 0
