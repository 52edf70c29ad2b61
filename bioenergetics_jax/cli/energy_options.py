"""The options that state energy densities, diet and physiology, shared by the commands on food."""

import argparse
from typing import Any

from bioenergetics_jax.cli.arguments import add_options, given

_OPTIONS = {
    "fish_energy": ("J/G|FILE", "joules in a gram of the fish: a number, or a table by day"),
    "prey_energy": ("J/G|FILE", "joules in a gram of prey: a number, or a table by day and prey"),
    "diet": ("FILE", "each prey's share of the weight eaten, by day of the year"),
    "physiology": ("FILE", "a Fish Bioenergetics 4 parameter table, for the Wisconsin model"),
    "species": ("NAME", "the row of that table; or alone, a name that sets priors"),
    "indigestible": ("SHARE|FILE", "for that model, the prey's indigestible share; default: 0"),
}

ENERGIES = ("fish_energy", "prey_energy", "diet")
WISCONSIN = ("physiology", "species", "indigestible")


def forms(names: tuple[str, ...]) -> dict[str, dict[str, Any]]:
    """The keywords of `add_argument` for each of these options."""
    return {name: dict(zip(("metavar", "help"), _OPTIONS[name], strict=True)) for name in names}


def add_energy_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("energy", "An energy density that is not given has a prior.")
    add_options(group, forms(tuple(_OPTIONS)))


def energy_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, as keyword arguments of the same names."""
    return given(arguments, _OPTIONS)
