"""The likelihood of length frequencies, in which cohorts show as modes that move through time.

A cohort's numbers are its recruitment times exp(-Z age), its lengths are normal about the growth
curve, and an ogive selects among them. Fish that are caught together are alike, so a bin's count
is negative binomial: given the sample's size, that is the Dirichlet-multinomial distribution.
"""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd
from jax.scipy.special import ndtr

from bioenergetics_jax.components.priors import lognormal
from bioenergetics_jax.components.scales import Scales
from bioenergetics_jax.components.specification import Model, Setting
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.growth.family import FAMILIES
from bioenergetics_jax.growth.formulas import normal
from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.observations.designs import cohort_mixture
from bioenergetics_jax.observations.kinds.frequencies import FrequencyOptions
from bioenergetics_jax.observations.lengths.selectivity import Gear

RECRUITMENT = "recruitment"
STRAYS = 1e-4  # The share of fish that may be of any length, so that one cannot bend the curve.
NEARLY_POISSON = 1e-5  # With less overdispersion, the density would be rounding error.
PSEUDO_OBSERVATIONS = 1000  # fish
USUAL_K = 0.5  # a year. Much slower growth leaves no modes to follow.


def distribution(fish: MeanFish, rows: Mapping[str, Any]) -> dist.Distribution:
    p, edges = fish.p, rows["edges"]
    mean, sd, hatched = cohort_mixture.lengths_by_class(fish, rows)
    strength = p["recruitment_sd"] * jnp.asarray(p[RECRUITMENT])[rows["year_class"]]
    numbers = hatched * jnp.exp(strength - p["Z"] * rows["clock"])
    numbers = numbers.at[:, -1].divide(-jnp.expm1(-p["Z"]))  # The oldest class is a plus group.
    inside = jnp.diff(ndtr((edges - mean[..., None]) / sd[..., None]))  # [sample, class, bin]
    gear = Gear("ogive", p["recruit_length"], p["recruit_width"])
    caught = jnp.sum(numbers[..., None] * inside, axis=1) + 1e-100
    caught *= jnp.exp(gear.log_catch((edges[1:] + edges[:-1]) / 2)) + 1e-100
    shares = (1 - STRAYS) * caught / caught.sum(axis=1, keepdims=True) + STRAYS / caught.shape[1]
    expected = (rows["total"][:, None] * shares).ravel()
    extra = jnp.maximum(p["overdispersion"], NEARLY_POISSON)
    return dist.GammaPoisson(expected / extra, 1 / extra)


def prepare(rows: pd.DataFrame, model: Model) -> dict[str, np.ndarray]:
    """The rows are every bin of every sample, in order."""
    samples = cohort_mixture.lay_out_samples(rows, model)
    middles = np.unique(rows["length"])
    width = np.diff(middles[:2])
    if "width" in rows:
        width = rows["width"].to_numpy()[: len(middles)] / MM_PER_UNIT[model.length_unit]
    edges = np.append(middles - width / 2, middles[-1] + width[-1] / 2)
    return samples | {"edges": edges, "total": np.bincount(samples["sample"], rows["count"])}


def pseudo_observations(rows: pd.DataFrame, model: Model) -> pd.DataFrame:
    """Fish at even quantiles of all the lengths."""
    rows = rows.sort_values("length")
    chances = (np.arange(PSEUDO_OBSERVATIONS) + 0.5) / PSEUDO_OBSERVATIONS
    picked = rows.iloc[np.searchsorted(rows["count"].cumsum() / rows["count"].sum(), chances)]
    return picked[["length", "date"]].rename(columns={"date": "time"})


def adapt(model: Model, rows: pd.DataFrame) -> Model:
    return model.updated({"frequency_years": cohort_mixture.years_spanned(rows["date"])})


def normals(model: Model) -> dict[str, int]:
    years = FrequencyOptions.of(model).frequency_years or 1
    return {RECRUITMENT: cohort_mixture.cohort_count(model, years)}


def automatic(model: Model, scales: Scales) -> dict[str, Setting]:
    fish = scales.fish
    if "Z" not in model.parameters or "kind" not in fish:
        return {}
    own = fish["kind"] == "frequencies"
    small = float(fish.loc[own, "length"].quantile(0.05)) / scales.mm_per_unit
    settings = {
        "recruit_length": Setting(prior=lognormal(small, 0.5)),
        "recruit_width": Setting(prior=lognormal(small / 5, 0.7)),
    }
    if own.all():
        settings["K"] = Setting(prior=lognormal(USUAL_K, 1.0))
    hatchling = FAMILIES[model.growth].parameters.get("L0")
    if hatchling and not hatchling.positive and fish["true_age"].isna().all():
        # Modes show no absolute age: the same curve a year older fits as well. Of those curves,
        # this takes the one that starts nearest to no length.
        settings["L0"] = normal(0, scales.large_length / 10)
    return settings
