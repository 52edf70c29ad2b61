"""The likelihood of lengths as NumPyro sees it."""

from typing import Any

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax import Array

from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.observations.lengths.length_model import LengthModel
from bioenergetics_jax.support.arrays import Numbers


class Lengths(dist.Distribution):
    """A study's lengths as one NumPyro distribution, with ages and size factors marginalised."""

    support = dist.constraints.real_vector
    pytree_data_fields = ("model", "fish", "observed", "terms")

    def __init__(self, model: LengthModel, fish: MeanFish, observed: Numbers) -> None:
        self.model, self.fish, self.observed = model, fish, observed
        self.terms = model.summed(fish, jnp.asarray(observed))
        super().__init__(event_shape=jnp.shape(observed), validate_args=False)

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        if value is self.observed:
            return self.terms.each
        one = jnp.vectorize(lambda v: self.model.summed(self.fish, v).each, signature="(n)->()")
        return one(value)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        if sample_shape:
            keys = jax.random.split(key, sample_shape[0])
            return jax.vmap(lambda key: self.sample(key, sample_shape[1:]))(keys)
        return self.model.simulate(self.fish, jnp.asarray(self.observed), key)
