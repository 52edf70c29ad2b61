"""The marginalisation of unknown ages: the shares of the age classes, and sums over them."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import logsumexp

from bioenergetics_jax.observations.lengths.individual_variation import Evidence
from bioenergetics_jax.support.arrays import Numbers

IMPOSSIBLE = -1e30  # The log of no chance, finite so that gradients are.
SPLINE_PIECES = 8
# Prior standard deviations of the spline's coefficients, in log share.
SLOPE, BEND = 1.5, 2.0


def share_basis(max_age: int) -> np.ndarray:
    """[class, k]: times k standard normals, it gives log shares that are smooth in log age."""
    classes = max_age + 1
    where = np.log1p(np.arange(classes)) / np.log1p(max_age)
    return smooth_basis(where, min(classes, SPLINE_PIECES))


def smooth_basis(where: np.ndarray, size: int) -> np.ndarray:
    """The same for points at `where`, from 0 to 1, with a spline of `size` pieces."""
    spline = np.eye(size) if len(where) == size else cubic_splines(where, size)
    first, second = (np.diff(np.eye(size), order, axis=0) for order in (1, 2))
    slope = first.mean(axis=0, keepdims=True)
    strength, shapes = np.linalg.eigh(second.T @ second / BEND**2 + slope.T @ slope / SLOPE**2)
    # The first shape is a constant, which shares ignore. Signs are fixed so that draws repeat.
    return spline @ (shapes[:, 1:] * np.sign(shapes[0, 1:]) / np.sqrt(strength[1:]))


def cubic_splines(where: np.ndarray, size: int) -> np.ndarray:
    """[point, size]: B-splines on even knots. SciPy's would add a tenth to a command's time."""
    apart = np.abs(where[:, None] * (size - 3) + 1 - np.arange(size))
    return (np.maximum(2 - apart, 0) ** 3 - 4 * np.maximum(1 - apart, 0) ** 3) / 6


def log_weights(log_shares: Array, hatched: Array, passing: Array | float = 0.0) -> Array:
    """[..., class]: each class's share, over the chance that any fish is hatched and passes."""
    weights = jnp.where(hatched, log_shares, IMPOSSIBLE)
    return weights - logsumexp(weights + passing, axis=-1, keepdims=True)


def marginalise(evidence: Evidence, weights: Array) -> Array:
    """logsumexp(weights + log density) over the last axis, without a logarithm for each class."""
    exponent = weights + evidence.log_peak
    largest = lax.stop_gradient(exponent.max(axis=-1))
    terms = jnp.exp(exponent - largest[..., None]) / jnp.sqrt(evidence.inflation)
    return largest + jnp.log(terms.sum(axis=-1))


def draw_classes(key: Array, log_chances: Numbers) -> Array:
    """One index into the last axis for each row, from one random number each."""
    total = jnp.cumsum(jax.nn.softmax(log_chances), axis=-1)
    return jnp.sum(total[..., :-1] <= jax.random.uniform(key, (*total.shape[:-1], 1)), axis=-1)
