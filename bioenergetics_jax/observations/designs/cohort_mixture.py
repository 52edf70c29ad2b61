"""The lengths in a sample, as a mixture of the cohorts that were alive on its date."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from bioenergetics_jax.components.populations import POPULATION
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.observations.lengths.declaration import LengthOptions
from bioenergetics_jax.observations.lengths.individual_variation import Noise


def years_spanned(dates: Any) -> int:
    return int(np.nan_to_num(np.ptp(np.floor(np.asarray(dates) + 1e-9)))) + 1


def cohort_count(model: Model, years: int) -> int:
    return LengthOptions.of(model).max_age + years


def lay_out_samples(rows: pd.DataFrame, model: Model) -> dict[str, np.ndarray]:
    """Each row's `sample`, and arrays of [sample, age class]. Undated fish are of whole ages."""
    keys = pd.DataFrame({POPULATION: rows.get(POPULATION, 0), "date": rows["date"]})
    sample = keys.groupby(list(keys), dropna=False).ngroup().to_numpy()
    water, date = (keys.groupby(sample)[name].first().to_numpy()[:, None] for name in keys)
    classes = np.arange(LengthOptions.of(model).max_age + 1)
    year, dated = np.nan_to_num(np.floor(date + 1e-9)), np.isfinite(date)
    clock = np.nan_to_num(date) - year + classes
    return {
        "sample": sample,
        POPULATION: water,
        "date": date,
        "clock": clock,
        "from_new_year": dated.astype(float),
        "age": clock - model.starts["hatch"] * dated,
        "year_class": (year - year.min() + classes[::-1]).astype(int),
    }


def lengths_by_class(fish: MeanFish, rows: Mapping[str, Any]) -> tuple[Array, Array, Array]:
    """[sample, age class]: the mean length, its standard deviation, and whether it has hatched."""
    p = fish.p
    age = rows["clock"] - p["hatch"] * rows["from_new_year"]
    mean = fish.length(jnp.maximum(age, 0))
    hatchling = fish.solution(jnp.zeros((), int), jnp.zeros(()))
    variance = Noise(p["cv"], p["sigma_m"], p["sigma_g"]).variance(mean, hatchling)
    return mean, jnp.sqrt(variance), age >= 0
