"""A share of the fish have a wrong record, whose lengths could be anything."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.observations.lengths.length_model import Extended, LengthModel, Terms
from bioenergetics_jax.observations.lengths.length_weight import Weights
from bioenergetics_jax.support.arrays import Numbers

OUTLIER_RANGE = 1.5  # times the longest fish
WEIGHT_RANGE = 1e3  # The factor within which a wrong weight lies.


def longest_outlier(lengths: Any) -> Any:
    """A wrong length is uniform from 0 to this."""
    return OUTLIER_RANGE * lengths.max()


class WithOutliers(Extended):
    log_density: Numbers  # [fish], were its record wrong; 0 for one that is not fitted
    fish: Numbers  # [capture]
    fitted: Numbers  # [capture]: whether the likelihood explains its length

    @classmethod
    def around(
        cls,
        inner: LengthModel,
        lengths: np.ndarray,
        fish: np.ndarray,
        fitted: np.ndarray,
        weights: Weights | None,
    ) -> "WithOutliers":
        each = fitted * -np.log(longest_outlier(lengths))
        if weights is not None:
            each -= np.asarray(weights.weighed) * np.log(np.log(WEIGHT_RANGE))
        return cls(inner, np.bincount(fish, each), fish, fitted)

    def terms(self, fish: MeanFish, lengths: Array) -> Terms:
        terms, share = self.inner.terms(fish, lengths), fish.p["outliers"]
        mixed = jnp.logaddexp(jnp.log1p(-share) + terms.each, jnp.log(share) + self.log_density)
        return terms._replace(each=jnp.where(self.log_density == 0, terms.each, mixed))

    def simulate(self, fish: MeanFish, lengths: Array, key: Array) -> Array:
        growing, picking, erring = jax.random.split(key, 3)
        wrong = jax.random.bernoulli(picking, fish.p["outliers"], self.log_density.shape)
        anything = longest_outlier(lengths) * jax.random.uniform(erring, lengths.shape)
        sound = self.inner.simulate(fish, lengths, growing)
        return jnp.where(wrong[self.fish] & self.fitted, anything, sound)
