"""The commands that ask a question of a fit. Each prints the `Fit` method of its name as CSV."""

import argparse
from typing import Any

from bioenergetics_jax.cli.arguments import (
    LEVEL,
    add_command,
    add_options,
    add_part_options,
    given,
    numbers,
    open_fit,
    show_table,
    tell,
)
from bioenergetics_jax.cli.energy_options import ENERGIES, WISCONSIN, forms

_COHORT = {"type": int, "metavar": "YEAR", "help": "of hatching; default: a life of average years"}
_UNIT = {"choices": ("g", "kg", "t", "lb"), "help": "of the stock's totals; default: g"}


def _listed(purpose: str) -> dict[str, Any]:
    return {"type": numbers, "metavar": "LIST", "help": purpose}


def _age(purpose: str) -> dict[str, Any]:
    return {"type": float, "metavar": "AGE", "help": purpose}


def _number_or_file(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


# For each command, its purpose and its options, which are the method's keywords.
QUESTIONS: dict[str, tuple[str, dict[str, dict[str, Any]]]] = {
    "project": (
        "growth and food at other temperatures or on other rations",
        {
            "at": {"type": numbers, "metavar": "AGES", "help": "as in 5,10; default: each year"},
            "warming": {"type": float, "metavar": "DEGREES", "help": "Celsius, added to every day"},
            "temperature": {"metavar": "FILE", "help": "other temperatures to grow in"},
            "food": {
                "type": float,
                "metavar": "FACTOR",
                "help": "0.8 is 80%% of the fitted intake",
            },
            "lasting": {"action": "store_true", "help": "for water that stays warm"},
            "hold": {"choices": ("ration", "growth"), "help": "keep this as it is today"},
            "cohort": _COHORT,
        },
    ),
    "consumption": (
        "how much the fish eat",
        {
            "by": {
                "choices": ("age", "season", "day", "life", "fish"),
                "help": "the mean fish's periods (default: age), or each tagged fish's own food",
            },
            **forms(ENERGIES + WISCONSIN),
            "cohort": _COHORT,
        },
    ),
    "population": (
        "what a whole stock eats, of each prey",
        {
            "abundance": {"metavar": "FILE", "help": "age and number; perhaps year and cv"},
            "mortality": {
                "type": _number_or_file,
                "metavar": "Z|FILE",
                "help": "a year; or age and z. Per recruit, default: the catch curve's",
            },
            "on": {"metavar": "MM-DD", "help": "when they were counted; default: their birthday"},
            "by": {"metavar": "LIST", "help": "any of year, age and month; default: year,age"},
            "numbers": _listed("in place of --abundance, fish at each age: 900,400,150"),
            "from_age": _age("the youngest of those; default 0"),
            "unit": _UNIT,
            **forms(ENERGIES + WISCONSIN),
        },
    ),
    "scenario": (
        "yield, biomass and food under length limits, fishing, stocking and warming",
        {
            "natural_mortality": {
                "required": True,
                "metavar": "M|FILE",
                "help": "a year; or age and m",
            },
            "fishing_mortality": _listed("F a year, on fish that may be kept: 0.2,0.4"),
            "min_length": _listed("the shortest that may be kept"),
            "max_length": _listed("the longest"),
            "slot": {"type": numbers, "metavar": "LOW,HIGH", "help": "lengths that are protected"},
            "release_mortality": _listed("the share of released fish that dies"),
            "catchable_length": {"type": float, "metavar": "LENGTH", "help": "the shortest caught"},
            "recruits": _listed("fish a year, at --from-age; default: 1"),
            "warming": _listed("Celsius, added to every day"),
            "from_age": _age("of the recruits; default: 1"),
            "max_age": _age("at which all die; default: none"),
            "maturity_length": {"type": float, "metavar": "LENGTH", "help": "for spr"},
            "maturity_age": _age("likewise"),
            "unit": _UNIT,
            **forms(ENERGIES),
            "figure": {"metavar": "FILE", "help": "also draw yield, as .pdf, .svg or .png"},
        },
    ),
    "weight_at_age": (
        "mean weights by year and age, with forecasts",
        {
            "years": _listed("as in 2025,2026; default: the data's, and three more"),
            "on": {"metavar": "MM-DD", "help": "default: the survey's usual day"},
            "wtatage": {"metavar": "FILE", "help": "also write this for Stock Synthesis"},
            "maturity": _listed("for that, the share mature at each age from 0"),
            "fleets": {"type": int, "metavar": "N", "help": "for that, with surveys; default: 1"},
        },
    ),
    "contrast": (
        "how much the fit's groups or waters differ in length",
        {
            "at": {"type": numbers, "metavar": "AGES", "help": "as in 3,5; default: each year"},
            "by": {"choices": ("group", "population"), "help": "if it has both; default: group"},
            "among": {"nargs": "+", "metavar": "LABEL", "help": "those to compare; default: all"},
        },
    ),
    "waters": (
        "each water's lengths at age, food and rank",
        {"at": {"type": numbers, "metavar": "AGES", "help": "food and rank are at the last"}},
    ),
    "uncertainty": ("where the uncertainty in food comes from", {}),
    "ages": ("the probable ages of the tagged fish", {}),
    "mortality": (
        "total mortality Z from catch curves",
        {"from_age": {"type": int, "metavar": "AGE", "help": "default: one past the commonest"}},
    ),
    "sensitivity": ("how much of each answer rests on the priors", {}),
    "exponent": ("three tests of whether d differs from 2/3, for a generalised fit", {}),
}


def _options(question: str) -> dict[str, dict[str, Any]]:
    return QUESTIONS[question][1] | ({} if question == "uncertainty" else LEVEL)


def register(commands: Any) -> None:
    for name, (purpose, _) in QUESTIONS.items():
        parser = add_command(commands, name.replace("_", "-"), f"{purpose}, as CSV", run)
        parser.set_defaults(question=name, group=None, population=None)
        parser.add_argument("folder", metavar="DIR", help="a fit's folder")
        add_options(parser, _options(name))
        if name != "waters":
            add_part_options(parser, group=name != "contrast")


def run(arguments: argparse.Namespace) -> int:
    fit, question = open_fit(arguments.folder, arguments), arguments.question
    show_table(getattr(fit, question)(**given(arguments, _options(question))))
    if (
        question == "project"
        and (arguments.warming or arguments.temperature)
        and not (arguments.lasting or arguments.hold)
    ):
        tell("This describes warm years in which prey keep up. For a warm climate, add --lasting.")
    if question == "sensitivity":
        tell("\n".join(fit.advice()))
    return 0
