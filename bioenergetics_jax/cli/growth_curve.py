"""`bioenergetics curve`."""

import argparse
from typing import Any

import bioenergetics_jax as bj
from bioenergetics_jax.cli.arguments import (
    LEVEL,
    add_command,
    add_model_options,
    add_options,
    add_part_options,
    given,
    model_changes,
    names_a_fit,
    numbers,
    open_fit,
    show_table,
)
from bioenergetics_jax.cli.data_options import add_surroundings_options, read_surroundings


def register(commands: Any) -> None:
    parser = add_command(commands, "curve", "length, weight and food at given ages, as CSV", run)
    add_model_options(parser, or_folder=True)
    parser.add_argument(
        "--at", required=True, type=numbers, metavar="AGES", help="years since hatching: 1.25,5.25"
    )
    parser.add_argument(
        "--cohort", type=int, metavar="YEAR", help="of hatching; default: a life of average years"
    )
    add_part_options(parser)
    add_options(parser, LEVEL)
    add_surroundings_options(parser, "For a MODEL; a fit has its own.")


def run(arguments: argparse.Namespace) -> int:
    from bioenergetics_jax.energetics.metabolism_choice import ASSUMPTIONS
    from bioenergetics_jax.model.grouping import for_group

    source, changes, around = (
        arguments.model,
        model_changes(arguments),
        read_surroundings(arguments),
    )
    if names_a_fit(source):
        if any(changes.values()) or around:
            raise bj.InputError(
                "A fit's curve follows its own parameters and temperatures, so it takes no --set, "
                "--prior, --temperature or --covariates. For other temperatures, use `project`."
            )
        fit = open_fit(source, arguments)
        show_table(fit.curve(arguments.at, cohort=arguments.cohort, **given(arguments, LEVEL)))
    else:
        if arguments.population:
            raise bj.InputError("--population needs a fit's folder.")
        model = bj.load_model(source, **changes)
        model = model if arguments.group is None else for_group(model, arguments.group)
        # `curve` takes food from the model's own m, unless it is told of the energy budget.
        budget = {n: v for n, v in changes["set"].items() if n in ("metabolism", *ASSUMPTIONS)}
        at, cohort = arguments.at, arguments.cohort
        show_table(bj.curve(model, at, set=budget, surroundings=around, cohort=cohort))
    return 0
