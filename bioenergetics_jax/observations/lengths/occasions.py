"""The points on the growth curves at which a study's fish were caught."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from bioenergetics_jax.components.populations import POPULATION
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.environment.calendar import cohort_keys
from bioenergetics_jax.observations.lengths.age_grid import grid_of
from bioenergetics_jax.observations.lengths.true_ages import UNDATED_AGE_IN_CLASS
from bioenergetics_jax.support.arrays import Numbers, Parameters
from bioenergetics_jax.support.errors import InputError

MOST_CELLS = 50_000_000  # captures times age classes
MOST_COHORT_YEARS = 50_000  # in a water


class Occasions(eqx.Module):
    """[occasion, cell of the `AgeGrid`]; or, if the age is known, [occasion, misreading]."""

    cohort: Numbers
    clock: Numbers
    from_new_year: Numbers  # [occasion, 1]

    def age(self, p: Parameters) -> Array:
        return jnp.asarray(self.clock) - p["hatch"] * self.from_new_year


class CaptureOccasions(NamedTuple):
    """Captures that fall on the same point share an occasion."""

    known: Occasions
    by_class: Occasions  # It starts with the `entries` on which fish were first caught.
    entries: int
    occasion: np.ndarray  # [capture]: a row of one of the two
    entry: np.ndarray  # [fish]: a row of `by_class`
    cohorts: np.ndarray  # The `cohort_keys` that `Occasions.cohort` indexes.
    horizon: float


def find_occasions(
    life: pd.DataFrame,
    first: np.ndarray,
    sharing: np.ndarray,
    offsets: np.ndarray,
    more_years: np.ndarray,
    model: Model,
) -> CaptureOccasions:
    """`life` is from `locate_in_life`, and `first` has each fish's first row of it.

    `sharing` marks the fish that the age shares describe, `offsets` are the years by which an age
    may be misread, and `more_years` are the keys of cohorts that the curve must have besides.
    """
    grid, known = grid_of(model), life["known"].to_numpy()
    classes = grid.age_class
    if (~known).sum() * len(classes) > MOST_CELLS:
        raise InputError(
            f"{(~known).sum():,} captures of unknown age at {len(classes)} possible ages are too "
            f"many: the limit is {MOST_CELLS:,} in all. Lower max_age, raise age_step, or fit a "
            "part with --where."
        )
    entries = life[[POPULATION, "year"]].assign(clock=life["season"], from_new_year=life["dated"])
    entry_rows, at_entry = _distinct(entries.iloc[first[sharing]])
    later_rows, later = _distinct(pd.concat([entry_rows, life.loc[~known, list(entries)]]))
    known_rows, at_known = _distinct(
        life.loc[known, [POPULATION, "cohort", "clock", "from_new_year"]]
    )
    occasion, entry = np.zeros(len(life), int), np.zeros(len(first), int)
    occasion[known], occasion[~known] = at_known, later[len(entry_rows) :]
    entry[sharing] = at_entry

    years = (
        cohort_keys(known_rows[["cohort"]].to_numpy() - offsets, known_rows[[POPULATION]]),
        cohort_keys(later_rows[["year"]].to_numpy() - classes, later_rows[[POPULATION]]),
    )
    cohorts = np.unique(np.concatenate([part.ravel() for part in (*years, more_years)]))
    dated = later_rows[["from_new_year"]].to_numpy(bool)
    older = np.where(dated, classes, grid.age - UNDATED_AGE_IN_CLASS)
    tables = [
        Occasions(
            cohort=np.searchsorted(cohorts, year).astype(np.int32),
            clock=rows[["clock"]].to_numpy(float) + added,
            from_new_year=rows[["from_new_year"]].to_numpy(float),
        )
        for rows, year, added in zip((known_rows, later_rows), years, (offsets, older), strict=True)
    ]
    earliest = model.fixed.get("hatch", 0.0)
    horizon = max(float(np.max(t.clock - earliest * t.from_new_year, initial=0.01)) for t in tables)
    if len(cohorts) * horizon > MOST_COHORT_YEARS * life[POPULATION].nunique():
        raise InputError(
            f"The data span {len(cohorts)} cohorts of up to {horizon:.0f} years, too many to solve "
            "one by one. Check the ages and dates, or use --set temperature=sine."
        )
    return CaptureOccasions(
        tables[0], tables[1], len(entry_rows), occasion, entry, cohorts, horizon
    )


def _distinct(table: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The different rows in order of appearance, and which of them each row is."""
    which = table.groupby(list(table), dropna=False, sort=False).ngroup().to_numpy(int)
    return table.iloc[np.unique(which, return_index=True)[1]], which
