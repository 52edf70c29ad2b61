"""Spawning in a fish whose length follows its weight.

The solved weight, a L^b, is then that of a spent fish. Gonads are built on top of it, and shed,
so they cost food and leave length alone.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from bioenergetics_jax.growth.bioenergetic.grid import spawning_phase
from bioenergetics_jax.growth.curve import Sizes
from bioenergetics_jax.support.arrays import Parameters

RIPENING = 0.5  # years before spawning, over which gonads grow steadily


def _spawnings(p: Parameters, age: Array) -> Array:
    """How many spawning seasons have passed. A fish caught at the very moment has spawned."""
    return jnp.floor(age - spawning_phase(p) + 1 + 1e-6)


def _ripe(p: Parameters, age: Array) -> Array:
    """Gonads over the spent weight, for a spawning at `age`."""
    return p["spawn_loss"] / (1 - p["spawn_loss"]) * (age > p["maturity_age"] - 1e-6)


def gonad_share(p: Parameters, age: Array) -> tuple[Array, Array]:
    """Gonads over the spent weight, and how fast that rises, per year."""
    coming = spawning_phase(p) + _spawnings(p, age)
    rate = _ripe(p, coming) / RIPENING * (coming - age < RIPENING)
    return rate * (RIPENING - (coming - age)), rate


def with_gonads(
    spent: Sizes, p: Parameters, age: Array, weight_at: Callable[[Array], Array], years: int
) -> Sizes:
    """`weight_at` gives the spent weight of the same fish at other ages, within `years`."""
    each = np.arange(years + 1).reshape(-1, *[1] * age.ndim)
    ages = spawning_phase(p) + each
    spawned = jnp.where(each < _spawnings(p, age), _ripe(p, ages) * weight_at(ages), 0).sum(axis=0)
    share, rate = gonad_share(p, age)
    return spent._replace(
        weight=spent.weight * (1 + share),
        ration=spent.ration + spent.weight * rate / p["e"],
        consumed=spent.consumed + (spent.weight * share + spawned) / p["e"],
        spawned=spawned,
    )
