"""Seasonal growth that stops for a part NGT of each year (after Pauly and others 1992).

The rate is one whole wave squeezed into the growing season, whose middle is ts. K is the year's
mean rate, and Kprime the growing season's. With NGT = 0 this is Somers' curve with C = 1.
"""

import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.growth.families.vonbertalanffy import FASTEST_SEASON, on_clock
from bioenergetics_jax.support.arrays import Parameters

PARAMETERS = {
    "NGT": Parameter("part of the year without growth", lower=0, upper=0.95, required=True),
    "ts": FASTEST_SEASON,
}


def clock(p: Parameters, age: Array) -> Array:
    year = jnp.round(age - p["ts"])
    through = jnp.clip((age - p["ts"] - year) / (1 - p["NGT"]), -0.5, 0.5)
    return year + through + jnp.sin(2 * jnp.pi * through) / (2 * jnp.pi)


FAMILY = on_clock(
    clock, PARAMETERS, lambda p: {"WP": p["ts"] + 0.5, "Kprime": p["K"] / (1 - p["NGT"])}
)
