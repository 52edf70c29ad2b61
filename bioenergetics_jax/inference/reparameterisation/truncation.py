"""The map from a standard normal to one cut off at two bounds, and its inverse."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import special

from bioenergetics_jax.inference.box import within
from bioenergetics_jax.support.arrays import backend

FURTHEST = 25.0  # standard deviations; much further out, a tail's chance underflows


@jax.custom_jvp
def _quantile(chance: Array) -> Array:
    return jax.scipy.special.ndtri(chance)


@_quantile.defjvp
def _quantile_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    z = _quantile(*primals)
    return z, tangents[0] * (np.sqrt(2 * np.pi) * jnp.exp(z**2 / 2))


def truncate(normal: Any, lower: Any, upper: Any) -> tuple[Any, Any]:
    """The same quantile of the truncated normal, and the log of the map's slope."""
    xp = backend(normal, lower)
    erfc, quantile = (special.erfc, special.ndtri) if xp is np else (jax.lax.erfc, _quantile)
    points = xp.stack([within(normal, -FURTHEST, FURTHEST), lower, upper])
    (below, low, high), (above, past_low, past_high) = (
        erfc(xp.stack([-points, points]) / 2**0.5) / 2
    )
    # Whichever tail is the smaller is known to full precision.
    left, right = low * above + high * below, past_low * above + past_high * below
    value = xp.where(left < right, 1, -1) * quantile(xp.where(left < right, left, right))
    mass = xp.where(lower > 0, past_low - past_high, high - low)
    return within(value, lower, upper), xp.log(mass) + (value**2 - normal**2) / 2


def untruncate(value: np.ndarray, lower: Any, upper: Any) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `truncate`, and the same log slope."""

    def mass(start: Any, end: Any) -> np.ndarray:
        sign = np.where(start > 0, -1, 1)
        return np.maximum(sign * (special.ndtr(sign * end) - special.ndtr(sign * start)), 1e-300)

    left, right = mass(lower, value), mass(value, upper)
    normal = np.where(left < right, 1, -1) * special.ndtri(np.minimum(left, right) / (left + right))
    return normal, np.log(left + right) + (value**2 - normal**2) / 2
