"""The commands that ask a question of a fit. Each prints the `Fit` method of its name as CSV."""

import argparse
from typing import Any

from bioenergetics_jax.cli.arguments import add_command, numbers, open_fit, show_table, tell
from bioenergetics_jax.cli.energy_options import ENERGIES, WISCONSIN, forms

_COHORT = {"type": int, "metavar": "YEAR", "help": "of hatching; default: a life of average years"}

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
        "a population's yearly consumption, biomass and Q/B",
        {
            "numbers": {
                "type": numbers,
                "metavar": "LIST",
                "help": "fish at each age: 900,400,150",
            },
            "mortality": {"type": float, "metavar": "Z", "help": "default: from the catch curve"},
            "from_age": {
                "type": float,
                "metavar": "AGE",
                "help": "the youngest counted; default 0",
            },
            **forms(ENERGIES),
        },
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


def register(commands: Any) -> None:
    for name, (purpose, options) in QUESTIONS.items():
        parser = add_command(commands, name, f"{purpose}, as CSV", run)
        parser.set_defaults(question=name)
        parser.add_argument("folder", metavar="DIR", help="a fit's folder")
        for option, form in options.items():
            parser.add_argument("--" + option.replace("_", "-"), **form)
        parser.add_argument("--group", metavar="LABEL", help="one of the fit's groups")


def run(arguments: argparse.Namespace) -> int:
    fit, question = open_fit(arguments.folder, arguments.group), arguments.question
    given = {name: getattr(arguments, name) for name in QUESTIONS[question][1]}
    show_table(getattr(fit, question)(**{n: v for n, v in given.items() if v is not None}))
    if question == "sensitivity":
        tell("\n".join(fit.advice()))
    return 0
