"""Gear that catches some lengths more readily than others.

The lengths caught have density V(L) N(L) / integral (van Poorten & Walters 2016, CJFAS, eq. 11).
For both shapes of V here, the integral is exact.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import log_ndtr

from bioenergetics_jax.growth.curve import Numbers


class Gear(eqx.Module):
    """An "ogive" is Phi((L - length) / width), and a "dome" is a normal curve with its top at 1."""

    shape: str = eqx.field(static=True)
    length: Array
    width: Array

    def log_catch(self, mean: Numbers, variance: Array | float = 0.0) -> Array:
        """log V, averaged over normal lengths."""
        spread = jnp.sqrt(self.width**2 + variance)
        distance = (mean - self.length) / spread
        if self.shape == "ogive":
            return log_ndtr(distance)
        return jnp.log(self.width / spread) - distance**2 / 2

    def caught(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """The mean and variance of the lengths caught, from normal lengths (Tweedie's formula)."""
        slope = jax.grad(lambda mean: self.log_catch(mean, variance).sum())
        first, second = jax.jvp(slope, (mean,), (jnp.ones_like(mean),))
        return mean + variance * first, variance + variance**2 * second
