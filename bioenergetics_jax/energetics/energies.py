"""The energy densities and the diet that a user states, read and checked."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bioenergetics_jax.energetics.assumptions import FISH_ENERGY_RANGE, TYPICAL_PREY_ENERGY
from bioenergetics_jax.energetics.day_tables import every_day, read_day_table
from bioenergetics_jax.energetics.diet import YEAR, Diet, on_day
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.tables.cells import listed, quoted
from bioenergetics_jax.tables.headers import same_header
from bioenergetics_jax.tables.reading_options import Options, checked_options
from bioenergetics_jax.tables.sources import Source

NumberOrTable: TypeAlias = float | Source

PREY_ENERGY_RANGE = (50.0, 40_000.0)  # J/g, from below a jellyfish to pure fat.
_ROUNDING = 0.0201  # By which rounded shares may miss 1.


@dataclass(frozen=True, eq=False)
class Energies:
    """A diet, and the energy densities that were stated."""

    diet: Diet
    prey_stated: bool  # If not, the diet holds `TYPICAL_PREY_ENERGY`.
    fish_table: np.ndarray | None  # J/g on each day of the year, if stated.

    def fixed(self) -> dict[str, Any]:
        """The assumptions that these statements fix, for `draw_assumptions` or `Draws._replace`."""
        fixed = {"prey_factor": 1.0} if self.prey_stated else {}
        if self.fish_table is not None:
            fixed |= {"fish_energy": float(self.fish_table.mean()), "fish_energy_exponent": 0.0}
        return fixed

    def fish_season(self, day: np.ndarray) -> np.ndarray:
        """The fish's energy density on each `day` of the year, over its yearly mean."""
        if self.fish_table is None:
            return np.ones(np.shape(day))
        return on_day(self.fish_table / self.fish_table.mean(), day)


# One kind of prey, and nothing stated of it or of the fish.
UNSTATED = Energies(
    Diet((), *(np.full((YEAR, 1), value) for value in (1.0, TYPICAL_PREY_ENERGY, 0.0))), False, None
)


def read_energies(
    *,
    fish_energy: NumberOrTable | None = None,
    prey_energy: NumberOrTable | None = None,
    diet: Source | None = None,
    indigestible: NumberOrTable | None = None,
    options: Options | None = None,
) -> Energies:
    """Read the energy options, any of which may be left out.

    Args:
        fish_energy: J/g wet: a number, or a table by day.
        prey_energy: J/g wet: a number, or a table by day and prey.
        diet: Each prey's share of the weight eaten, by day.
        indigestible: Each prey's indigestible share: a number, or a table by day and prey.
        options: How the files write numbers, dates and text.
    """
    options = replace(options or checked_options(None, {}, None, None, None, None), columns={})
    shares = None if diet is None else _read_shares(diet, options)
    stated = TYPICAL_PREY_ENERGY if prey_energy is None else prey_energy
    energy, name = _read_energy(stated, "prey_energy", PREY_ENERGY_RANGE, options)
    if shares is None:
        if energy.shape[1] > 1:
            raise InputError(
                f"{name} has several prey ({listed(energy)}). Give their shares with --diet FILE."
            )
        shares = pd.DataFrame({energy.columns[0]: np.ones(YEAR)})
    hard, hard_name = _read(0 if indigestible is None else indigestible, "indigestible", options)
    if ((hard < 0) | (hard >= 1)).any(axis=None):
        raise InputError(f"{hard_name}: an indigestible share must be at least 0, and below 1.")
    tables = _for_prey(energy, shares, name), _for_prey(hard, shares, hard_name)
    eaten = Diet(() if diet is None else tuple(shares), shares.to_numpy(), *tables)

    fish_table = None
    if fish_energy is not None:
        fish, name = _read_energy(fish_energy, "fish_energy", FISH_ENERGY_RANGE, options)
        if fish.shape[1] > 1:
            raise InputError(f"{name} must have one column beside the day, not {listed(fish)}.")
        fish_table = every_day(fish.iloc[:, 0])
    return Energies(eaten, prey_energy is not None, fish_table)


def _read(given: NumberOrTable, kind: str, options: Options) -> tuple[pd.DataFrame, str]:
    """A day table and its name. A number becomes one column headed "", which serves all prey."""
    flag = "--" + kind.replace("_", "-")
    if isinstance(given, str) and not os.path.isfile(given):
        try:
            given = float(given)
        except ValueError:
            if re.fullmatch(r"[\d., ]+(k?J|k?cal|%)?(/g)?", str(given), re.IGNORECASE):
                raise InputError(
                    f"{flag} takes a file, or a number with no unit or comma, not {quoted(given)}."
                ) from None
    if isinstance(given, Real):
        if not np.isfinite(float(given)):
            raise InputError(f"{flag} must be a finite number, not {given}.")
        return pd.DataFrame({"": [float(given)]}, index=[1.0]), flag
    return read_day_table(given, kind, options)  # type: ignore[arg-type]


def _read_energy(
    given: NumberOrTable, kind: str, limits: tuple[float, float], options: Options
) -> tuple[pd.DataFrame, str]:
    # "4,200" is the same energy whether it is 4200 J or 4.2 kJ, so it needs no question.
    table, name = _read(given, kind, replace(options, decimal=options.decimal or "point"))
    if gaps := [prey for prey, column in table.items() if 0 < column.count() < len(column)]:
        warn(f"{name}: the blanks under {listed(gaps)} are interpolated from the other days.")
    if (table.fillna(0) != 0).any(axis=None):  # Tables put 0 where a prey is not eaten.
        table = table.mask(table == 0).dropna(axis=1, how="all")
    else:
        table = table.fillna(0)
    low, high = limits
    for prey, column in table.items():
        for day, value in column[(column < low) | (column > high)].items():
            where = f" for {quoted(prey)} on day {day:g}" if prey else ""
            if low <= 1000 * value <= high:
                raise InputError(
                    f"{name} gives {value:g}{where}, which looks like kJ/g. Energy is in "
                    f"joules a gram, so write {1000 * value:g}."
                )
            raise InputError(
                f"{name} gives {value:g}{where}, and it must be {low:,g} to {high:,g} J/g."
            )
    return table, name


def _read_shares(source: Source, options: Options) -> pd.DataFrame:
    """[365, prey], summing to 1 on each day."""
    table, name = read_day_table(source, "diet", options)
    table = table.fillna(0)
    for day, row in table.iterrows():
        if row.min() < 0:
            raise InputError(f"{name}: the share of {quoted(row.idxmin())} is negative.")
        if abs(row.sum() - 1) > _ROUNDING:
            percent = " If they are percentages, divide them by 100." * bool(90 < row.sum() < 110)
            raise InputError(
                f"{name}: the diet shares on day {day:g} sum to {row.sum():.4g}, and must sum "
                f"to 1. The prey are {listed(table)}.{percent}"
            )
    if reserved := {"lower", "upper"}.intersection(table):
        raise InputError(f"{name}: rename the prey {listed(reserved)}, which names an interval.")
    table = table.div(table.sum(axis=1), axis=0)
    return pd.DataFrame({prey: every_day(column) for prey, column in table.items()})


def _for_prey(table: pd.DataFrame, shares: pd.DataFrame, name: str) -> np.ndarray:
    """[365, prey]: the table's columns in the diet's order, matched by name."""
    columns = []
    for prey, share in shares.items():
        known = table.dropna(axis=1, how="all")
        header = _match(str(prey), known)
        if header is None and share.any():
            raise InputError(
                f"{name} has no figure for {quoted(prey)} of the diet. It has {listed(known)}."
            )
        columns.append(np.zeros(YEAR) if header is None else every_day(known[header]))
    return np.column_stack(columns)


def _match(prey: str, headers: Iterable[str]) -> str | None:
    alike = [header for header in headers if not header or same_header(header, prey)]
    return prey if prey in alike else next(iter(alike), None)
