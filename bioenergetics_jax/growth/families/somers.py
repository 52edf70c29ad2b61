"""Somers' (1988) seasonal curve: the rate of growth swings by C cos(2 pi (t - ts))."""

import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.growth.families.vonbertalanffy import FASTEST_SEASON, on_clock
from bioenergetics_jax.support.arrays import Parameters

PARAMETERS = {
    "C": Parameter("seasonal swing: at 1 growth just stops", lower=0, upper=5, required=True),
    "ts": FASTEST_SEASON,
}


def clock(p: Parameters, age: Array) -> Array:
    return age + p["C"] * jnp.sin(2 * jnp.pi * (age - p["ts"])) / (2 * jnp.pi)


FAMILY = on_clock(clock, PARAMETERS, lambda p: {"WP": p["ts"] + 0.5})
