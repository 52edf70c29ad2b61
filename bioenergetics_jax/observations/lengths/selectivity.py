"""Gear that catches some lengths more readily than others.

The lengths caught have density V(L) N(L) / integral (van Poorten & Walters 2016, CJFAS, eq. 11).
For both shapes of V here, the integral is exact.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import log_ndtr, ndtr, ndtri

from bioenergetics_jax.support.arrays import Numbers

FURTHEST = 30.0  # standard deviations; much further out, a tail's chance underflows


class Gear(eqx.Module):
    """An "ogive" is Phi((L - length) / width), and a "dome" is a normal curve with its top at 1."""

    shape: str = eqx.field(static=True)
    length: Array | float
    width: Array | float

    def log_catch(self, mean: Numbers, variance: Array | float = 0.0) -> Array:
        """log V, averaged over normal lengths."""
        spread = jnp.sqrt(self.width**2 + variance)
        distance = (mean - self.length) / spread
        if self.shape == "ogive":
            return log_ndtr(distance)
        return jnp.log(self.width / spread) - distance**2 / 2

    def draw(self, key: Array, mean: Array, variance: Array) -> Array:
        """The lengths of fish that are caught, from among normal lengths.

        Each fish meets the gear with an error of sd `width`, and is caught if length plus error
        is over `length` (an ogive), or equal to it (a dome).
        """
        encounter, given = jax.random.split(key)
        total = variance + self.width**2
        gap = self.length - mean
        if self.shape == "ogive":
            beyond = ndtr(-jnp.minimum(gap / jnp.sqrt(total), FURTHEST))
            gap = -jnp.sqrt(total) * ndtri(beyond * (1 - jax.random.uniform(encounter, mean.shape)))
        spread = self.width * jnp.sqrt(variance / total)
        return mean + variance / total * gap + spread * jax.random.normal(given, mean.shape)
