"""How much the mean fish eats."""

import math

import numpy as np
import pandas as pd

from bioenergetics_jax.growth.curve import DAYS_PER_YEAR
from bioenergetics_jax.model.ages import locate_in_life
from bioenergetics_jax.results.curves import CURVE_DRAWS, solve_sizes, summarised
from bioenergetics_jax.results.record import Record

SAMPLES_PER_YEAR = 24  # for the mean weight


def oldest_age(record: Record) -> int:
    """The age that the data reach to, in whole years."""
    life = locate_in_life(record.data.fish, record.model)
    guessed = record.model.options["max_age"] if not life["known"].all() else 0
    return max(1, math.ceil(np.nanmax([guessed, life["age"].max()])))


def consumption(record: Record) -> pd.DataFrame:
    """For the year of life that ends at each `age`: grams of food, and the total since hatching."""
    years = oldest_age(record)
    ages = np.arange(years * SAMPLES_PER_YEAR + 1) / SAMPLES_PER_YEAR
    sizes = solve_sizes(record.model, record.draws(CURVE_DRAWS), ages, record.data.temperature)
    total = sizes.consumed[:, ::SAMPLES_PER_YEAR]
    midway = (sizes.weight[:, 1:] + sizes.weight[:, :-1]) / 2
    weight = midway.reshape(-1, years, SAMPLES_PER_YEAR).mean(axis=-1)
    quantities = {
        "ration": np.diff(total),
        "consumed": total[:, 1:],
        "percent_per_day": 100 * np.diff(total) / weight / DAYS_PER_YEAR,
    }
    return summarised(np.arange(1, years + 1), quantities, record.is_sampled)
