"""The mean fish of each of many waters, in its own average year, and the table of them all."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.analysis import life
from bioenergetics_jax.analysis.curves import MOST_SIZES, columns, solve_sizes
from bioenergetics_jax.components.groups import measurements_of
from bioenergetics_jax.components.populations import POPULATION, populations_of, water_numbers
from bioenergetics_jax.data.populations import matched
from bioenergetics_jax.energetics.metabolism_choice import uses_reference
from bioenergetics_jax.fitting.populations import require_many
from bioenergetics_jax.fitting.record import Record, remembered
from bioenergetics_jax.growth.curve import Sizes
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.cost import check_product

AT_ONCE = 20_000  # waters times ages; it bounds the memory


def sizes_in(
    record: Record, draws: Sequence[Parameters], ages: np.ndarray, waters: np.ndarray
) -> Sizes:
    """[draw, water, age], with the food that the fitted m and e give."""
    sizes = {"draws": len(draws), "waters": len(waters), "ages": len(ages)}
    check_product(sizes, MOST_SIZES, "Ask for fewer ages.")
    found = solve_sizes(
        record.model,
        draws,
        np.tile(ages, len(waters)),
        record.data.surroundings,
        refinement=life.REFINEMENT,
        populations=waters.repeat(len(ages)),
    )
    return Sizes(*(each.reshape(len(draws), len(waters), -1) for each in found))


def _reference_food(record: Record, age: float) -> np.ndarray:
    """[draw, water], since hatching."""
    draws, labels, data = life.curve_draws(record), populations_of(record.model), record.data
    grid = np.linspace(0, age, math.ceil(max(age, 1) * life.SAMPLES_PER_YEAR) + 1)
    p, spelling, food = life.stacked(record, draws), matched(labels, data.temperatures), []
    together = min(max(AT_ONCE // len(grid), 1), len(labels))
    for first in range(0, len(labels), together):
        first, skipped = min(first, len(labels) - together), max(first + together - len(labels), 0)
        sizes = sizes_in(record, draws, grid, first + np.arange(together))
        for i in range(skipped, together):
            own = data.temperatures.get(spelling.get(labels[first + i], ""), data.temperature)
            around = data.surroundings._replace(temperature=own)
            conditions = life.conditions_of(record)._replace(surroundings=around)
            grown = life.Life(grid, Sizes(*(each[:, i] for each in sizes)))
            food.append(life.with_reference_food(grown, p, conditions).sizes.consumed[:, -1])
    return np.column_stack(food)


def usual_ages(record: Record) -> np.ndarray:
    """Each birthday that a quarter of the fish reach."""
    ages, oldest = life.likeliest_ages(record), life.oldest_age(record)
    usual = np.nanquantile(ages, 0.75) if np.isfinite(ages).any() else oldest / 2
    return np.arange(1.0, max(usual // 1, 1) + 1) if oldest >= 1 else np.array([oldest])


def table(record: Record, ages: np.ndarray) -> pd.DataFrame:
    """A row for each water. Food and rank are those at the last of `ages`."""
    require_many(record)
    labels, first = populations_of(record.model), ~record.data.fish["fish"].duplicated()
    sizes = sizes_in(record, life.curve_draws(record), ages, np.arange(len(labels)))
    answers: dict[str, Any] = {
        f"length_{age:g}": sizes.length[..., i] for i, age in enumerate(ages)
    }
    fed = uses_reference(record.model)
    answers["food"] = _reference_food(record, ages[-1]) if fed else sizes.consumed[..., -1]
    answers["rank"] = pd.DataFrame(-sizes.length[..., -1]).rank(axis=1).to_numpy()
    fish = np.bincount(water_numbers(record.data, record.model)[first], minlength=len(labels))
    for rows in measurements_of(record.data, record.model).values():
        fish += np.bincount(rows.get(POPULATION, np.zeros(0, int)), minlength=len(labels))
    found = {POPULATION: labels, "fish": fish}
    for name, draws in answers.items():
        found |= columns({name: draws}, record.is_sampled)
    return pd.DataFrame(found).dropna(axis=1, how="all")


@remembered
def usual_table(record: Record) -> pd.DataFrame:
    return table(record, usual_ages(record))
