"""Lets one formula serve compiled code and plain NumPy."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

Parameters = Mapping[str, Any]  # By name: scalars under the papers' symbols, and a few vectors.
Numbers = jax.Array | np.ndarray  # Data are NumPy's until they enter a compiled function.


def backend(*arrays: Any) -> Any:
    """`jax.numpy` inside compiled code; otherwise NumPy, which needs no compiling."""
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np
