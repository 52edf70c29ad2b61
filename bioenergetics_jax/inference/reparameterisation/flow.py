"""A small autoregressive flow, from standard normals to the weakly identified parameters.

Each has a location, a scale, a skew and a tail weight (the sinh-arcsinh family of Jones & Pewsey
2009), and all four are sums of quadratics in the parameters that come before it.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array, lax
from scipy.special import ndtri
from scipy.stats import qmc

from bioenergetics_jax.inference.tuning import TUNING
from bioenergetics_jax.support.arrays import backend
from bioenergetics_jax.support.recurrence import short_scan
from bioenergetics_jax.support.runtime import jit

# Prior sds of the coefficients: [constant, linear, quadratic] by [location, log scale, skew, log
# tail]. The standardised parameters are near standard normals.
PRIOR = np.array([[1.0, 0.5, 0.3, 0.15], [0.3, 0.1, 0.05, 0.02], [0.1, 0.03, 0.02, 0.01]])


def _features(y: Any) -> Any:
    xp = backend(y)
    y = 5 * xp.tanh(y / 5)  # Which keeps the far tails tame.
    return xp.concatenate([xp.ones_like(y[..., :1]), y, y**2 - 1], axis=-1)


class Flow(NamedTuple):
    centre: Any  # [parameter]: each is this, plus `sd` times its standardised value
    sd: Any
    coefficients: Any  # [parameter, feature, 4]

    @classmethod
    def normal(cls, centre: np.ndarray, covariance: np.ndarray) -> "Flow":
        size, sd = len(centre), np.sqrt(np.diag(covariance))
        factor = np.linalg.cholesky(covariance / np.outer(sd, sd))
        coefficients = np.zeros((size, 1 + 2 * size, 4))
        coefficients[:, 0, 1] = np.log(np.diag(factor))
        regression = np.eye(size) - np.diag(factor)[:, None] * np.linalg.inv(factor)
        coefficients[:, 1 : 1 + size, 0] = np.tril(regression, -1)
        return cls(centre, sd, coefficients)

    def moved_to(self, mean: np.ndarray) -> "Flow":
        z = ndtri(qmc.Sobol(len(mean), rng=0).random(256))
        return self._replace(centre=self.centre + mean - self(z)[0].mean(axis=0))

    def __call__(self, z: Any) -> tuple[Any, Any]:
        """The image of z, and the log of the Jacobian's determinant."""
        y, log_slopes = backend(z).zeros_like(z), []
        rows = np.eye(len(self.sd)), self.coefficients, backend(z).moveaxis(z, -1, 0)
        if isinstance(z, np.ndarray):
            for row in zip(*rows, strict=True):
                y, log_slope = _next_parameter(y, row)
                log_slopes.append(log_slope)
        else:  # Recomputing so short a step is cheaper than compiling the storage of its parts.
            y, log_slopes = short_scan(jax.checkpoint(_next_parameter, prevent_cse=False), y, rows)
        xp = backend(z)
        return self.centre + self.sd * y, xp.sum(xp.asarray(log_slopes), 0) + xp.log(self.sd).sum()


def _next_parameter(y: Any, row: tuple) -> tuple[Any, Any]:
    xp, (place, coefficients, z) = backend(y), row
    settings = (_features(y)[..., None] * coefficients).sum(axis=-2)
    location, log_scale, skew, log_tail = xp.moveaxis(settings, -1, 0)
    angle = xp.exp(log_tail) * xp.arcsinh(z) + skew
    value = location + xp.exp(log_scale - log_tail) * (xp.sinh(angle) - xp.sinh(skew))
    return y + place * value[..., None], log_scale + xp.log(xp.cosh(angle)) - xp.log1p(z**2) / 2


def _log_densities(coefficients: Array, y: Array) -> Array:
    """[point, parameter]: of each standardised parameter given those before it, less a constant."""
    location, log_scale, skew, log_tail = jnp.einsum("nf,pfs->snp", _features(y), coefficients)
    inner = (y - location) * jnp.exp(log_tail - log_scale) + jnp.sinh(skew)
    z = jnp.sinh((jnp.arcsinh(inner) - skew) * jnp.exp(-log_tail))
    return (jnp.log1p(z**2) - jnp.log1p(inner**2) - z**2) / 2 - log_scale


def _train(
    start: Array, normal: Array, prior: Array, y: Array, wanted: Array, used: Array, known: Array
) -> Array:
    def loss(coefficients: Array) -> Array:
        tempered = TUNING.tempering * _log_densities(coefficients, y) @ used
        misfit = -wanted @ jax.nn.log_softmax(jnp.where(known, tempered, -1e30))
        # So scaled, it is near a sum of squared errors over twice their variance.
        misfit /= (wanted @ wanted) * (TUNING.tempering * TUNING.height_error) ** 2
        return misfit + jnp.sum(((coefficients - normal) / jnp.maximum(prior, 1e-9)) ** 2) / 2

    adam = optax.adam(optax.linear_schedule(TUNING.learning_rate, 0, TUNING.flow_steps), b2=0.95)

    def step(_: int, carry: tuple) -> tuple:
        coefficients, state = carry
        change, state = adam.update(jax.grad(loss)(coefficients), state)
        return coefficients + jnp.sqrt(prior) * change, state

    return lax.fori_loop(0, TUNING.flow_steps, step, (start, adam.init(start)))[0]


def fit_flow(
    start: Flow, normal: Flow, points: np.ndarray, heights: np.ndarray, count: int
) -> Flow:
    """A flow whose log density at `points` is `heights`, but for a constant.

    It minimises the cross-entropy between the two, each tempered and normalised over the points.
    Only the first `count` parameters are fitted, and `normal` is the centre of their prior.
    """
    size, room = len(start.sd), TUNING.most_points - len(points)
    used, earlier = np.arange(size) < count, np.tri(size, k=-1)
    prior = PRIOR[[0] + [1] * size + [2] * size]
    prior = prior * (np.hstack([np.ones((size, 1)), earlier, earlier]) * used[:, None])[..., None]
    wanted = np.exp(TUNING.tempering * (heights - heights.max()))
    y = np.pad((points - start.centre) / start.sd, [(0, room), (0, 0)])
    known = np.arange(TUNING.most_points) < len(points)
    data = y, np.pad(wanted / wanted.sum(), (0, room)), 1.0 * used, known
    fitted = np.asarray(jit(_train)(start.coefficients, normal.coefficients, prior, *data))
    return start._replace(coefficients=fitted) if np.isfinite(fitted).all() else start
