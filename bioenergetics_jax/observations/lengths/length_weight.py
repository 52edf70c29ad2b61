"""Weight given length: log W ~ Normal(log(a L^b) + log condition, sigma_w), at each capture."""

import math

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.observations.lengths.blocks import Block
from bioenergetics_jax.observations.lengths.length_model import Extended, Terms
from bioenergetics_jax.support.arrays import Numbers, Parameters


class Weights(eqx.Module):
    """Arrays are [capture], in the order of the data."""

    log_weight: Numbers
    weighed: Numbers  # 0 where there is no weight to fit.
    fish: Numbers
    mm_per_unit: float = eqx.field(static=True)

    def residual(self, p: Parameters, lengths: Array) -> Array:
        """From the normal weight for the length, in units of sigma_w."""
        normal = jnp.log(p["a"]) + p["b"] * jnp.log(self.mm_per_unit * lengths)
        return (self.log_weight - normal) / p["sigma_w"]

    def gain(self, p: Parameters, lengths: Array, block: Block, log_condition: Array) -> Array:
        """[fish, class]: what the mean fish's condition adds to the terms of `WithWeights`."""
        residual = self.residual(p, lengths)[block.captures, None]
        weighed, expected = (
            jnp.asarray(self.weighed)[block.captures, None],
            log_condition / p["sigma_w"],
        )
        return jnp.sum(block.present * weighed * expected * (residual - expected / 2), axis=0)


class WithWeights(Extended):
    weights: Weights

    def terms(self, fish: MeanFish, lengths: Array) -> Terms:
        """Adds the density of each fish's log weights, were it in normal condition."""
        terms, p, at = self.inner.terms(fish, lengths), fish.p, self.weights
        each = -(at.residual(p, lengths) ** 2) / 2 - jnp.log(math.sqrt(2 * math.pi) * p["sigma_w"])
        return terms._replace(
            each=terms.each.at[at.fish].add(at.weighed * each, indices_are_sorted=True)
        )
