"""`bioenergetics forecast`."""

import argparse
from typing import Any

import bioenergetics_jax as bj
from bioenergetics_jax.cli.arguments import (
    add_command,
    add_options,
    add_part_options,
    given,
    numbers,
    open_fit,
    show_table,
)
from bioenergetics_jax.cli.budget import add_budget_options, budget_options


def _number(metavar: str, purpose: str) -> dict[str, Any]:
    return {"type": float, "metavar": metavar, "help": purpose}


def _three(purpose: str, *names: str) -> dict[str, Any]:
    return {"nargs": 3, "metavar": names, "help": purpose}


_NUTRIENT = "PREY", "FISH", "ASSIMILATED"
# By the title of their group, the options, which are the call's keywords.
OPTIONS: dict[str, dict[str, dict[str, Any]]] = {
    "the fish": {
        "weight": _number("GRAMS", "at the start"),
        "length": _number("LENGTH", "in its place, with a fit or --length-weight"),
        "start": {"metavar": "DATE", "help": "the first day, as in 2025-05-01"},
        "days": _number("N", "how many to grow for"),
        "fish": {"metavar": "FILE", "help": "a row for each fish, with its size, dates and target"},
        "design": {"metavar": "FILE", "help": "a design file of Fish Bioenergetics 4"},
    },
    "one target (with a fit and none, it grows as the stock did)": {
        "p": _number("SHARE", "of the Wisconsin maximum; or on a fit, of the stock's feeding"),
        "ration": _number("PERCENT", "of body weight a day"),
        "daily_food": _number("GRAMS", "each day"),
        "total_food": _number("GRAMS", "in all"),
        "final_weight": _number("GRAMS", "at the end"),
    },
    "spawning, mortality and substances": {
        "spawn_loss": {"metavar": "SHARE|FILE", "help": "of its weight, shed on --spawn-date"},
        "spawn_date": {"metavar": "MM-DD", "help": "in each year"},
        "number": _number("N", "of such fish at the start"),
        "mortality": {
            "metavar": "Z|FILE",
            "help": "a year, or the share that dies by day and cause",
        },
        "nitrogen": _three("g/g, g/g and a share; each a number or a file", *_NUTRIENT),
        "phosphorus": _three("likewise", *_NUTRIENT),
        "contaminant": _three("ug/g, ug/g at the start, and a share", "PREY", "FISH", "KEPT"),
        "mercury": {"action": "store_true", "help": "clear the contaminant as mercury is"},
        "gills": {
            "type": numbers,
            "metavar": "KOW,MG/L,OXYGEN",
            "help": "exchange it with the water",
        },
    },
    "output": {
        "by": {"choices": ("day", "run"), "help": "a row a day (default), or one for each fish"},
        "figure": {"metavar": "FILE", "help": "also draw it, as .pdf, .svg or .png"},
    },
}


def register(commands: Any) -> None:
    parser = add_command(commands, "forecast", "grow a fish forward, day by day, as CSV", run)
    parser.add_argument("folder", nargs="?", metavar="DIR", help="a fit's folder, if its fish")
    add_part_options(parser)
    for title, options in OPTIONS.items():
        add_options(parser.add_argument_group(title), options)
    add_budget_options(parser, "the fit's")


def run(arguments: argparse.Namespace) -> int:
    if (arguments.group or arguments.population) and not arguments.folder:
        raise bj.InputError("--group needs a fit's folder, and so does --population.")
    fit = arguments.folder and open_fit(arguments.folder, arguments)
    own = given(arguments, [name for options in OPTIONS.values() for name in options])
    show_table(bj.forecast(fit, **own, **budget_options(arguments)))
    return 0
