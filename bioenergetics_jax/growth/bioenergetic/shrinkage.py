"""A limit on the length that a fish loses, when length otherwise follows weight."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array, lax

USUAL_SHRINKAGE = 0.01  # The share of its greatest length that a fasting fish may lose.
FEWEST_RECAPTURES = 10  # to show that fish shrank


def limited(length: Array, greatest: Array, shrinkage: float) -> Array:
    """Any fall from the `greatest` length so far saturates smoothly at `shrinkage`."""
    fall = jnp.maximum(jnp.log(greatest / length), 0)
    return length * jnp.exp(fall - shrinkage * jnp.tanh(fall / shrinkage))


def greatest_step(sizes: Array) -> Array:
    """[step, ...]: the step, at or before each, at which the size was greatest."""

    def compare(best: tuple, row: tuple) -> tuple[tuple, Array]:
        size, step = (jnp.where(row[0] >= best[0], *pair) for pair in zip(row, best, strict=True))
        return (size, step), step

    sizes, steps = lax.stop_gradient(sizes), np.arange(len(sizes), dtype=np.int32)
    return lax.scan(compare, (sizes[0], jnp.zeros(sizes.shape[1:], np.int32)), (sizes, steps))[1]


def seen_to_shrink(fish: pd.DataFrame) -> bool:
    """Whether the smaller or larger fish released in some quarter were clearly shorter when next
    caught, within the year. `fish` is as `Data.fish`."""
    later = fish.groupby("fish")[["length", "elapsed"]].shift(-1)
    change = np.log(later["length"] / fish["length"])
    kept = (later["elapsed"] - fish["elapsed"]).between(0.05, 0.9)
    quarter = np.floor(4 * fish["time"].fillna(0)) % 4
    larger = fish["length"] > fish.loc[kept, "length"].median()
    found = change[kept].groupby([quarter, larger]).agg(["mean", "sem", "size"])
    shorter = found["mean"] + 2 * found["sem"] < -USUAL_SHRINKAGE / 2
    return bool((shorter & (found["size"] >= FEWEST_RECAPTURES)).any())
