"""The energy densities and the diet that a user states, read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.energetics.assumptions import FISH_ENERGY_RANGE, TYPICAL_PREY_ENERGY
from bioenergetics_jax.energetics.day_tables import (
    DayTable,
    every_day,
    read_by_class,
    read_number_or_table,
)
from bioenergetics_jax.energetics.day_tables import NumberOrTable as NumberOrTable
from bioenergetics_jax.energetics.diet import YEAR, Diet, on_day
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.tables.cells import listed, quoted
from bioenergetics_jax.tables.reading_options import USUAL_OPTIONS, Options
from bioenergetics_jax.tables.sources import Source

PREY_ENERGY_RANGE = (50.0, 40_000.0)  # J/g, from below a jellyfish to pure fat.
_ROUNDING = 0.0201  # By which rounded shares may miss 1.


class Meals(NamedTuple):
    """As the methods of `Diet` give them."""

    shares: np.ndarray
    energy: np.ndarray
    indigestible: np.ndarray


_READERS = Diet.shares, Diet.energy, Diet.indigestible


@dataclass(frozen=True, eq=False)
class Energies:
    """A diet, and the energy densities that were stated."""

    diet: Diet  # If it changes through life, the first.
    prey_stated: bool  # If not, the diet holds `TYPICAL_PREY_ENERGY`.
    fish_table: np.ndarray | None  # J/g on each day, if stated.
    changes_with: str | None = None  # "age" or "length",
    later: Mapping[float, Diet] = field(default_factory=dict)  # from each of which (years, mm).

    def fixed(self) -> dict[str, Any]:
        """The assumptions that these statements fix, for `draw_assumptions` or `Draws._replace`."""
        fixed = {"prey_factor": 1.0} if self.prey_stated else {}
        if self.fish_table is not None:
            fixed |= {"fish_energy": float(self.fish_table.mean()), "fish_energy_exponent": 0.0}
        return fixed

    def fish_season(self, day: np.ndarray) -> np.ndarray:
        """The fish's energy density on each `day`, over its mean."""
        if self.fish_table is None:
            return np.ones(np.shape(day))
        return on_day(self.fish_table / self.fish_table.mean(), day)

    def eaten_by(self, day: np.ndarray, age: np.ndarray, length: np.ndarray) -> Meals:
        """The diet of fish of each `age` (years) and `length` (mm), on each `day` of the year."""
        diets, sorted_by = (
            [self.diet, *self.later.values()],
            {"age": age}.get(self.changes_with or "", length),
        )
        which = np.searchsorted(list(self.later), sorted_by, "right")
        day, which = np.broadcast_arrays(day, which)
        meals = Meals(*(np.array(read(self.diet, day)) for read in _READERS))
        for number in np.unique(which[which > 0]):
            for table, read in zip(meals, _READERS, strict=True):
                table[which == number] = read(diets[number], day[which == number])
        return meals

    @property
    def is_seasonal(self) -> bool:
        tables = self.diet.share_table, self.diet.energy_table, self.fish_table
        return any(table is not None and np.ptp(table, axis=0).any() for table in tables)

    @property
    def spans_years(self) -> bool:
        tables = self.diet.share_table, self.fish_table
        return any(table is not None and len(table) > YEAR for table in tables)

    def for_one_year(self) -> "Energies":
        """For a fit's mean fish, which meets the same tables in every year of its life."""
        if self.spans_years:
            raise InputError(
                "A table here is by day of the year, from 1 to 366. Longer ones are for `budget` "
                "and `forecast`."
            )
        return self

    def with_one_diet(self) -> "Energies":
        if self.later:
            raise InputError(
                f"A diet that changes with {self.changes_with} is for `scenario`, and `population` "
                "with --abundance. Here, give the diet of one class."
            )
        return self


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
    options: Options = USUAL_OPTIONS,
) -> Energies:
    """Read the energy options, any of which may be left out.

    Args:
        fish_energy: J/g wet: a number, or a table by day.
        prey_energy: J/g wet: a number, or a table by day and prey.
        diet: Each prey's share of the weight eaten, by day, and perhaps by age or length.
        indigestible: Each prey's indigestible share: a number, or a table by day and prey.
        options: How the files write numbers, dates and text.
    """
    by, tables = (None, {}) if diet is None else read_by_class(diet, "diet", options)
    classes = {edge: _shares(table) for edge, table in tables.items()}
    stated = TYPICAL_PREY_ENERGY if prey_energy is None else prey_energy
    energy = _read_energy(stated, "prey_energy", PREY_ENERGY_RANGE, options)
    if diet is None:
        if energy.numbers.shape[1] > 1:
            raise InputError(
                f"{energy.name} has several prey ({listed(energy.numbers)}). Give their shares "
                "with --diet FILE."
            )
        classes = {0.0: pd.DataFrame({energy.numbers.columns[0]: np.ones(YEAR)})}
    hard = 0 if indigestible is None else indigestible
    hard = read_number_or_table(hard, "--indigestible", options, "indigestible")
    hard = hard.within(0, 0.999, "an indigestible share")

    def eaten(shares: pd.DataFrame) -> Diet:
        each = shares.to_numpy(), energy.for_prey(shares), hard.for_prey(shares)
        days = max(map(len, each))
        prey = () if diet is None else tuple(shares)
        return Diet(prey, *(np.resize(table, (days, table.shape[1])) for table in each))

    fish = None
    if fish_energy is not None:
        fish = _read_energy(fish_energy, "fish_energy", FISH_ENERGY_RANGE, options).only_column()
    (_, first), *later = ((edge, eaten(shares)) for edge, shares in classes.items())
    return Energies(first, prey_energy is not None, fish, by, dict(later))


def _read_energy(
    given: NumberOrTable, kind: str, limits: tuple[float, float], options: Options
) -> DayTable:
    # "4,200" is the same energy whether it is 4200 J or 4.2 kJ, so it needs no question.
    options = replace(options, decimal=options.decimal or "point")
    table, name, rows = read_number_or_table(given, "--" + kind.replace("_", "-"), options, kind)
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
    return DayTable(table, name, rows)


def _shares(diet: DayTable) -> pd.DataFrame:
    """[day, prey], summing to 1 on each day."""
    table = diet.numbers.fillna(0)
    for day, row in table.iterrows():
        if row.min() < 0:
            raise diet.error(day, f"the share of {quoted(row.idxmin())} is negative")
        if abs(row.sum() - 1) > _ROUNDING:
            percent = ". If they are percentages, divide them by 100" * bool(90 < row.sum() < 110)
            when = f" on day {day:g}" * (len(table) > 1)
            raise diet.error(
                day,
                f"the diet shares{when} sum to {row.sum():.4g}, and must sum to 1. The prey are "
                f"{listed(table)}{percent}",
            )
    if reserved := {"lower", "upper"}.intersection(table):
        raise InputError(
            f"{diet.name}: rename the prey {listed(reserved)}, which names an interval."
        )
    table = table.div(table.sum(axis=1), axis=0)
    return pd.DataFrame({prey: every_day(column) for prey, column in table.items()})
