"""Weight given length: log W ~ Normal(log(a L^b) + log condition, sigma_w), at each capture."""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.growth.curve import Numbers, Parameters


class Condition(NamedTuple):
    """All in units of sigma_w. The last two are the log condition of the mean fish, as `Means`."""

    residual: Array  # [capture]: of log weight, from the normal weight for the length
    weighed: Array  # [capture]
    known: Array
    by_class: Array

    def gain(self, captures: Numbers, present: Numbers, expected: Array) -> Array:
        """[fish, class]: what the `expected` condition adds to `Weights.log_density`."""
        residual, weighed = self.residual[captures, None], self.weighed[captures, None]
        return jnp.sum(present * weighed * expected * (residual - expected / 2), axis=0)


class Weights(NamedTuple):
    """Arrays are [capture], in the order of the data."""

    log_weight: Array
    log_length: Array
    weighed: Array  # 0 where there is no weight to fit.
    fish: Array

    def residual(self, p: Parameters) -> Array:
        return (self.log_weight - jnp.log(p["a"]) - p["b"] * self.log_length) / p["sigma_w"]

    def log_density(self, p: Parameters, count: int) -> Array:
        """Of each fish's log weights, were it in normal condition."""
        each = -(self.residual(p) ** 2) / 2 - jnp.log(math.sqrt(2 * math.pi) * p["sigma_w"])
        return jnp.zeros(count).at[self.fish].add(self.weighed * each, indices_are_sorted=True)
