"""`bioenergetics budget`."""

import argparse
from typing import Any

import bioenergetics_jax as bj
from bioenergetics_jax.cli.arguments import add_command, model_changes, numbers, pairs, show_table
from bioenergetics_jax.cli.data_options import add_reading_options, reading_options
from bioenergetics_jax.cli.energy_options import add_energy_options, energy_options


def register(commands: Any) -> None:
    parser = add_command(commands, "budget", "food from weights, with no fit, as CSV", run)
    add = parser.add_argument
    add("--tags", required=True, metavar="FILE", help="weight1, weight2, and date1, date2 or dt")
    add(
        "--temperature",
        metavar="FILE|DEGREES",
        help="a temperature series, or one number; default: the tag file's temperature column",
    )
    add(
        "--length-weight",
        type=numbers,
        metavar="A,B",
        help="grams = A x mm^B, for fish with length1 and length2 in place of weights",
    )
    for flag, example, purpose in (
        ("--set", "NAME=VALUE", "fix an assumption, as in activity=1.2; repeats"),
        ("--prior", "NAME=PRIOR", "change its prior, as in 'activity=uniform(1,2)'; repeats"),
        ("--where", "HEADER=VALUE", "keep only these rows of the temperature file; repeats"),
    ):
        add(flag, action="append", default=[], metavar=example, help=purpose)
    add("--weight-unit", choices=["g", "kg", "mg", "lb", "oz"], help="default: g")
    add("--temperature-unit", choices=["C", "F"], type=str.upper, help="default: C")
    add_energy_options(parser)
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> int:
    reading = reading_options(arguments)
    reading.pop("age_unit", None)  # A budget reads no ages.
    table = bj.budget(
        arguments.tags,
        temperature=arguments.temperature,
        length_weight=arguments.length_weight,
        where=pairs("--where", arguments.where),
        **energy_options(arguments),
        **model_changes(arguments),
        **reading,
    )
    show_table(table)
    return 0
