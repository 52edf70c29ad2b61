"""Arguments and output that several commands share."""

import argparse
import io
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import bioenergetics_jax as bj
from bioenergetics_jax import InputError

if TYPE_CHECKING:
    import pandas as pd

    from bioenergetics_jax.api import Fit

NOT_TO_BE_TRUSTED = 3
LEVEL = {"level": {"type": float, "metavar": "SHARE", "help": "within each interval; default: 0.9"}}


def add_command(
    commands: Any, name: str, purpose: str, run: Callable[[argparse.Namespace], int]
) -> argparse.ArgumentParser:
    sentence = f"{purpose[0].upper()}{purpose[1:]}."
    parser = commands.add_parser(name, help=purpose, description=sentence)
    parser.set_defaults(run=run)
    return parser


def add_options(parser: Any, options: Mapping[str, Mapping[str, Any]]) -> None:
    """`options` has the keywords of `add_argument`, by the keyword of the call in Python."""
    for name, form in options.items():
        parser.add_argument("--" + name.replace("_", "-"), **form)


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def add_model_options(parser: argparse.ArgumentParser, or_folder: bool = False) -> None:
    source = "a ready-made model (see `models`) or a TOML file" + ", or a fit's folder" * or_folder
    parser.add_argument("model", metavar="MODEL|DIR" if or_folder else "MODEL", help=source)
    for flag, example, purpose in (
        ("--set", "NAME=VALUE", "fix a parameter or set an option; repeats"),
        ("--prior", "NAME=PRIOR", "free a parameter, as in 'Qm=lognormal(0.7,0.2)'; repeats"),
    ):
        parser.add_argument(flag, action="append", default=[], metavar=example, help=purpose)


def model_changes(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords `set` and `priors`."""
    return {"set": pairs("--set", arguments.set), "priors": pairs("--prior", arguments.prior)}


def pairs(flag: str, given: list[str]) -> dict[str, str]:
    found = {}
    for text in given:
        name, equals, value = text.rpartition("=") if "]=" in text else text.partition("=")
        if not equals:
            raise InputError(f"{flag} {text} needs an equals sign, as in {flag} NAME=VALUE.")
        found[name.strip()] = value.strip()
    return found


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers like 1,2.5") from None


def names_a_fit(source: str) -> bool:
    """Whether MODEL|DIR is the latter."""
    from bioenergetics_jax.fitting.folder import is_fit
    from bioenergetics_jax.model.model_files import ready_made

    if source not in ready_made():
        return os.path.isdir(source)
    if is_fit(source):
        raise InputError(
            f"{source} is both a ready-made model and a fit's folder here. Write ./{source} for "
            "the folder; for the model, run the command from another folder."
        )
    return False


def add_part_options(parser: argparse.ArgumentParser, group: bool = True) -> None:
    """For `open_fit`."""
    parser.set_defaults(group=None)
    if group:
        parser.add_argument("--group", metavar="LABEL", help="one of the fit's groups")
    parser.add_argument("--population", metavar="LABEL", help="one of the fit's waters, or new")


def open_fit(folder: str, arguments: argparse.Namespace) -> "Fit":
    fit = bj.load(folder)
    fit = fit if arguments.population is None else fit.water(arguments.population)
    return fit if arguments.group is None else fit.group(arguments.group)


def show_table(table: "pd.DataFrame") -> None:
    from bioenergetics_jax.data import write_table

    if sys.stdout.isatty():
        from bioenergetics_jax.tables.terminal import aligned

        return print(aligned(table, shutil.get_terminal_size().columns))
    write_table(table, text := io.StringIO())
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(encoding="utf-8", errors="backslashreplace")  # CSV is UTF-8 on any system.
    print(text.getvalue(), end="")


def tell(message: str) -> None:
    print(message, file=sys.stderr)
