"""Lets one formula serve compiled code and plain NumPy, without importing JAX for the latter."""

import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Union

import numpy as np

if TYPE_CHECKING:
    import jax

Parameters = Mapping[str, Any]  # By name: scalars under the papers' symbols, and a few vectors.
Numbers = Union["jax.Array", np.ndarray]  # Data are NumPy's until they enter a compiled function.


def backend(*arrays: Any) -> Any:
    """`jax.numpy` inside compiled code; otherwise NumPy, which needs no compiling."""
    jax = sys.modules.get("jax")  # Until it is imported, no array can be one of its own.
    return jax.numpy if jax and any(isinstance(array, jax.Array) for array in arrays) else np


def stacked(values: Sequence[Any]) -> Numbers:
    """Along a new last axis. Plain numbers may stand among arrays of draws."""
    xp = backend(*values)
    return xp.stack(xp.broadcast_arrays(*values), axis=-1).astype(float)


def rows(table: Numbers, index: Numbers) -> "jax.Array":
    """table[index], without the bounds checks that would cost as much as the look-up."""
    import jax.numpy as jnp

    return jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
