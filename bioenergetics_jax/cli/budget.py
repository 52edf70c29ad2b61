"""`bioenergetics budget`."""

import argparse
from typing import Any

import bioenergetics_jax as bj
from bioenergetics_jax.cli.arguments import (
    LEVEL,
    add_command,
    add_options,
    given,
    model_changes,
    numbers,
    pairs,
    show_table,
)
from bioenergetics_jax.cli.data_options import add_reading_options, reading_options
from bioenergetics_jax.cli.energy_options import add_energy_options, energy_options


def register(commands: Any) -> None:
    parser = add_command(commands, "budget", "food from weights, with no fit, as CSV", run)
    fish = parser.add_mutually_exclusive_group(required=True)
    fish.add_argument("--tags", metavar="FILE", help="weight1, weight2, and date1, date2 or dt")
    fish.add_argument("--captures", metavar="FILE", help="a row a weighing: id, date and weight")
    add_budget_options(parser, "the tag file's temperature column")


def add_budget_options(parser: argparse.ArgumentParser, usual_temperature: str) -> None:
    """Those that `forecast` has too."""
    add = parser.add_argument
    add(
        "--temperature",
        metavar="FILE|DEGREES",
        help=f"a temperature series, or one number; default: {usual_temperature}",
    )
    add(
        "--length-weight",
        type=numbers,
        metavar="A,B",
        help="grams = A x mm^B, for fish with lengths in place of weights",
    )
    for flag, example, purpose in (
        ("--set", "NAME=VALUE", "fix an assumption, as in activity=1.2; repeats"),
        ("--prior", "NAME=PRIOR", "change its prior, as in 'activity=uniform(1,2)'; repeats"),
        ("--where", "HEADER=VALUE", "keep only these rows of the temperature file; repeats"),
    ):
        add(flag, action="append", default=[], metavar=example, help=purpose)
    add("--weight-unit", choices=["g", "kg", "mg", "lb", "oz"], help="default: g")
    add("--temperature-unit", choices=["C", "F"], type=str.upper, help="default: C")
    add(
        "--oxycal",
        type=float,
        metavar="J/G",
        help="of oxygen, in the Wisconsin model; default: 13560",
    )
    add("--day-one", metavar="DATE|start", help="of the tables by day; default: 1 January")
    add_options(parser, LEVEL)
    add_energy_options(parser)
    add_reading_options(parser)


def budget_options(arguments: argparse.Namespace) -> dict[str, Any]:
    reading = reading_options(arguments)
    reading.pop("age_unit", None)  # A budget reads no ages.
    return {
        **given(arguments, ["temperature", "length_weight", "oxycal", "day_one", *LEVEL]),
        "where": pairs("--where", arguments.where),
        **energy_options(arguments),
        **model_changes(arguments),
        **reading,
    }


def run(arguments: argparse.Namespace) -> int:
    show_table(bj.budget(arguments.tags, captures=arguments.captures, **budget_options(arguments)))
    return 0
