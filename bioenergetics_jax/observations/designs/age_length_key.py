"""The likelihood of a sample whose fish were picked for ageing by their length.

Length alone decides which fish are aged, so the ages of the others are missing at random:

    aged:      p(age | length) p(length) = share[age] p(length | age)
    not aged:  p(length)                 = the sum of that over the ages

The shares are smooth in age, times the strength of each year class.
"""

import math
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd
from jax import Array
from jax.scipy.special import logsumexp

from bioenergetics_jax.components.populations import POPULATION
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.observations.designs import cohort_mixture
from bioenergetics_jax.observations.kinds.stratified import KeyOptions
from bioenergetics_jax.observations.lengths.age_marginalisation import (
    IMPOSSIBLE,
    draw_classes,
    log_weights,
    share_basis,
)
from bioenergetics_jax.observations.lengths.declaration import LengthOptions
from bioenergetics_jax.observations.lengths.true_ages import locate_in_life
from bioenergetics_jax.observations.pseudo_observations import as_fish
from bioenergetics_jax.support.arrays import rows as look_up
from bioenergetics_jax.support.errors import InputError

PLUS_GROUP_REACH = 2  # times its first age, unless max_age is higher
SHARES, YEAR_CLASSES = "key_shares", "key_year_classes"


class PartlyAged(dist.Distribution):
    """Arrays broadcast to [fish, class]. A replicate is a new sample of lengths, none aged."""

    support = dist.constraints.real
    pytree_data_fields = ("log_shares", "mean_length", "sd", "read")

    def __init__(self, log_shares: Array, mean_length: Array, sd: Array, read: Array) -> None:
        self.log_shares, self.mean_length, self.sd, self.read = log_shares, mean_length, sd, read
        super().__init__(batch_shape=read.shape[:1], validate_args=False)

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        peak = self.log_shares - jnp.log(math.sqrt(2 * math.pi) * self.sd)
        each = peak - ((value[..., None] - self.mean_length) * (1 / self.sd)) ** 2 / 2
        return logsumexp(each + self.read, axis=-1)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        picking, growing = jax.random.split(key)
        picked = draw_classes(
            picking, jnp.broadcast_to(self.log_shares, sample_shape + self.read.shape)
        )
        at = jnp.arange(len(self.read)), picked
        mean, sd = (jnp.broadcast_to(a, self.read.shape)[at] for a in (self.mean_length, self.sd))
        return mean + sd * jax.random.normal(growing, picked.shape)


def distribution(fish: MeanFish, rows: Mapping[str, Any]) -> dist.Distribution:
    p, sample = fish.p, rows["sample"]
    mean, sd, _ = cohort_mixture.lengths_by_class(fish, rows)
    water = rows[POPULATION]
    strength = p["year_class_sd"] * jnp.atleast_2d(p[YEAR_CLASSES])[water, rows["year_class"]]
    smooth = (jnp.atleast_2d(p[SHARES]) @ rows["basis"].T)[water[:, 0]]
    shares = log_weights(smooth + strength, rows["present"])
    if len(shares) > 1:  # One sample broadcasts, which is several times faster.
        shares, mean, sd = (look_up(table, sample) for table in (shares, mean, sd))
    return PartlyAged(shares, mean, sd, rows["read"])


def pseudo_observations(rows: pd.DataFrame, model: Model) -> pd.DataFrame:
    aged = rows[rows["age"].notna()]
    return aged[["length", "age"]].assign(time=aged["date"], whole_age=True)


def _age_classes(rows: pd.DataFrame, model: Model) -> np.ndarray:
    """Of the aged fish."""
    return locate_in_life(as_fish(pseudo_observations(rows, model)), model)["age_class"].to_numpy(
        int
    )


def prepare(rows: pd.DataFrame, model: Model) -> dict[str, np.ndarray]:
    """The sample holds the classes from the youngest that was read to the oldest."""
    samples, oldest = cohort_mixture.lay_out_samples(rows, model), _oldest(model)
    classes, aged, found = np.arange(oldest + 1), rows["age"].notna(), _age_classes(rows, model)
    read = np.zeros((len(rows), len(classes)))
    plus = (
        rows["at_least"][aged].to_numpy(bool) if "at_least" in rows else np.zeros(len(found), bool)
    )
    read[aged] = np.where(
        (found[:, None] == classes) | (plus[:, None] & (found[:, None] < classes)), 0.0, IMPOSSIBLE
    )
    present = (
        (classes >= found.min()) & ((classes <= found.max()) | plus.any()) & (samples["age"] >= 0)
    )
    present[samples["sample"][aged], found] = True  # Even if it seems not to have hatched.
    return samples | {"read": read, "present": present, "basis": share_basis(oldest)}


def _oldest(model: Model) -> int:
    return LengthOptions.of(model).max_age


def adapt(model: Model, rows: pd.DataFrame) -> Model:
    if (oldest := _age_classes(rows, model).max()) > _oldest(model):
        raise InputError(
            f"The stratified sample has a fish of age {oldest}. Raise max_age to that."
        )
    if "at_least" in rows and oldest == _oldest(model):
        model = model.updated({"max_age": int(PLUS_GROUP_REACH * oldest)})
    return model.updated({"stratified_years": cohort_mixture.years_spanned(rows["date"])})


def normals(model: Model) -> dict[str, int]:
    cohorts = cohort_mixture.cohort_count(model, KeyOptions.of(model).stratified_years or 1)
    return {SHARES: share_basis(_oldest(model)).shape[1], YEAR_CLASSES: cohorts}
