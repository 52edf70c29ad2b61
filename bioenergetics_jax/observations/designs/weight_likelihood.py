"""Weights alone. A fish R times the mean length is R^b times the mean weight.

The variation in length, over the length and times b, is the variation in log weight.
"""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd

from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.observations.lengths.individual_variation import Noise
from bioenergetics_jax.observations.lengths.tag_increments import linearised
from bioenergetics_jax.observations.lengths.true_ages import UNDATED_AGE_IN_CLASS, locate_in_life
from bioenergetics_jax.observations.pseudo_observations import as_fish
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.errors import warn

KINDS = ("weight_ages", "weight_tags")
SMALLEST = 1e-9  # A weight or length to take the log of, where a curve has none.


def normal_length(p: Parameters, weight: Any) -> Any:
    """In mm, of a fish of this weight in normal condition."""
    return (weight / p["a"]) ** (1 / p["b"])


def at_age(fish: MeanFish, rows: Mapping[str, Any]) -> dist.Distribution:
    p = fish.p
    age = jnp.maximum(rows["clock"] - p["hatch"] * rows["from_new_year"], 0)
    sizes = fish.sizes(age)
    hatchling = fish.solution(jnp.zeros((), int), jnp.zeros(()))
    length = jnp.maximum(sizes.length, SMALLEST)
    variance = Noise(p["cv"], jnp.zeros(()), p["sigma_g"]).variance(length, hatchling)
    sd = jnp.sqrt(p["b"] ** 2 * variance / length**2 + p["sigma_weighing"] ** 2)
    return dist.LogNormal(jnp.log(jnp.maximum(sizes.weight, SMALLEST)), sd)


def at_recapture(fish: MeanFish, rows: Mapping[str, Any]) -> dist.Distribution:
    """Fabens' model with individual variation, as `tag_increments` has it for lengths."""
    p, cohort = fish.p, jnp.broadcast_to(jnp.asarray(fish.cohort), rows["dt"].shape)
    season = rows["clock"] - p["hatch"] * rows["from_new_year"]
    before = normal_length(p, rows["weight1"]) / rows["mm_per_unit"]
    at = linearised(
        lambda start: fish.curve.advance(p, start, cohort, season, rows["dt"]), before, p["sigma_g"]
    )
    after = jnp.maximum(at.mean, SMALLEST)
    own = p["b"] ** 2 * (at.fresh + (at.lever * p["cv"]) ** 2) / after**2
    weighing = p["sigma_weighing"] ** 2 * (1 + (at.slope * before / after) ** 2)
    grown = jnp.log(rows["weight1"]) + p["b"] * jnp.log(after / before)
    return dist.LogNormal(grown, jnp.sqrt(own + weighing))


def pseudo_observations_at_age(rows: pd.DataFrame, model: Model) -> pd.DataFrame:
    length = normal_length(model.starts, rows["weight"])
    return rows[["age"]].assign(length=length, time=rows["date"], whole_age=rows["whole_age"] == 1)


def pseudo_observations_at_recapture(rows: pd.DataFrame, model: Model) -> pd.DataFrame:
    elapsed = np.column_stack([np.zeros(len(rows)), rows["dt"]])
    columns = {
        "fish": np.repeat(np.arange(len(rows)), 2),
        "length": normal_length(model.starts, rows[["weight1", "weight2"]].to_numpy()).ravel(),
        "elapsed": elapsed.ravel(),
        "time": (rows[["date"]].to_numpy() + elapsed).ravel(),
    }
    return pd.DataFrame(columns).assign(source="tags")


def prepare_at_age(rows: pd.DataFrame, model: Model) -> dict[str, np.ndarray]:
    life = locate_in_life(as_fish(pseudo_observations_at_age(rows, model)), model)
    return {name: life[name].to_numpy(float) for name in ("clock", "from_new_year", "age")}


def prepare_at_recapture(rows: pd.DataFrame, model: Model) -> dict[str, np.ndarray]:
    """The `age` only carries the season, so that a fish's cohort is the year of its release."""
    date = rows["date"].to_numpy()
    dated = np.isfinite(date)
    clock = np.where(dated, date - np.floor(date + 1e-9), UNDATED_AGE_IN_CLASS)
    return {
        "clock": clock,
        "from_new_year": dated.astype(float),
        "age": clock - model.starts["hatch"] * dated,
        "mm_per_unit": np.array(MM_PER_UNIT[model.length_unit]),
    }


def automatic(model: Model, scales: Scales) -> dict[str, Setting]:
    """Where no fish was measured, there is no error of measuring to estimate."""
    kinds = scales.fish.get("kind")
    if kinds is None or not kinds.isin(KINDS).all() or not model.parameters["sigma_m"].automatic:
        return {}
    p = model.starts
    warn(
        f"No fish was measured, so lengths such as Linf are those that weight = {p['a']:g} "
        f"length^{p['b']:g} gives (g and mm). Use --set a=... for your fish."
    )
    return {"sigma_m": Setting(float(f"{scales.typical_length / 1000:.1g}"))}
