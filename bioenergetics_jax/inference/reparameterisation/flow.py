"""A small triangular flow, from standard normals to what the ridge leaves non-Gaussian.

Each coordinate is given a skew and a tail weight (the sinh-arcsinh family of Jones & Pewsey 2009),
and then becomes a normal with a location and a scale, cut off at any bounds. All four are
quadratics in the weak coordinates that come before it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from bioenergetics_jax.inference.box import FAR, scan, within
from bioenergetics_jax.inference.reparameterisation.importance import effective_size
from bioenergetics_jax.inference.reparameterisation.truncation import FURTHEST, truncate, untruncate
from bioenergetics_jax.support.arrays import backend

# Prior standard deviations of the coefficients: [location, log scale, skew, log tail] by degree.
_PRIOR = np.array([[3.0, 1.0, 0.2], [1.0, 0.15, 0.05], [0.3, 0.07, 0.03], [0.15, 0.03, 0.01]])
_STRONG_PRIOR = np.array(
    [[1.0, 0.05, 0.03], [0.5, 0.04, 0.02], [0.2, 0.01, 0.005], [0.07, 0.005, 0.005]]
)
_NUDGES = np.vstack([np.zeros(4), 1e-6 * np.eye(4)]).T[..., None]  # [setting, trial, 1]


def _features(x: Any) -> Any:
    """1, x1, x1^2, x2, x2 x1, x2^2, ...: so the features of the first k inputs come first."""
    xp = backend(x)
    rows, columns = np.tril_indices(x.shape[-1] + 1)
    # Levelling off keeps the far tails tame.
    terms = xp.concatenate([xp.ones((*x.shape[:-1], 1)), 5 * xp.tanh(x / 5)], axis=-1)
    return terms[..., rows] * terms[..., columns] - 0.8 * ((rows == columns) & (rows > 0))


def _degrees(inputs: int) -> np.ndarray:
    rows, columns = np.tril_indices(inputs + 1)
    return (rows > 0).astype(int) + (columns > 0)


class Flow(NamedTuple):
    """Coordinates past its own pass through unchanged."""

    coefficients: Any  # [coordinate, 4, feature]
    lower: Any  # [coordinate]
    upper: Any

    @classmethod
    def identity(cls, size: int, inputs: int) -> "Flow":
        return cls(np.zeros((size, 4, len(_degrees(inputs)))), *np.outer([-FAR, FAR], [1] * size))

    @property
    def inputs(self) -> int:
        return int(np.sqrt(2 * self.coefficients.shape[-1])) - 1

    def __call__(self, z: Any, scan: Callable = scan) -> tuple[Any, Any]:
        """The image of z, and the log of the Jacobian's determinant."""
        xp = backend(z)
        size = len(self.lower)
        rows = np.arange(size), *self, xp.moveaxis(z[..., :size], -1, 0)
        images, log_slopes = scan(_shape, xp.zeros((*z.shape[:-1], self.inputs)), rows)
        image = xp.concatenate([xp.moveaxis(images, 0, -1), z[..., size:]], axis=-1)
        return image, log_slopes.sum(axis=0)

    def inverse(self, images: np.ndarray) -> np.ndarray:
        features = _features(images[:, : self.inputs]).T
        rows = zip(images.T, *self, strict=False)
        unshaped = [_unshape(x, own @ features, *ends)[0] for x, own, *ends in rows]
        return np.transpose([*unshaped, *images.T[len(unshaped) :]])


def _placed(location: Any, log_scale: Any, lower: float, upper: float) -> tuple[Any, Any]:
    scale = backend(log_scale).exp(log_scale)
    return within(location, lower - FURTHEST / 2 * scale, upper + FURTHEST / 2 * scale), scale


def _shape(earlier: Any, row: tuple) -> tuple[Any, tuple[Any, Any]]:
    xp, (i, coefficients, lower, upper, z) = backend(earlier), row
    settings = (_features(earlier)[..., None, :] * coefficients).sum(axis=-1)
    location, log_scale, skew, log_tail = xp.moveaxis(settings, -1, 0)
    location, scale = _placed(location, log_scale, lower, upper)
    angle = xp.exp(log_tail) * xp.arcsinh(z) + skew
    skewed = xp.exp(-log_tail) * (xp.sinh(angle) - xp.sinh(skew))
    cut, log_cut = truncate(skewed, (lower - location) / scale, (upper - location) / scale)
    bounded = (lower > -FAR) | (upper < FAR)
    image = location + scale * xp.where(bounded, cut, skewed)
    log_slope = log_scale + xp.log(xp.cosh(angle)) - xp.log1p(z**2) / 2
    earlier = xp.where(np.arange(earlier.shape[-1]) == i, image[..., None], earlier)
    return earlier, (image, log_slope + xp.where(bounded, log_cut, 0.0))


def _unshape(
    x: np.ndarray, settings: np.ndarray, lower: float, upper: float
) -> tuple[np.ndarray, np.ndarray]:
    """z, and minus the log density of x."""
    location, log_scale, skew, log_tail = np.clip(settings, -30, 30)
    location, scale = _placed(location, log_scale, lower, upper)
    skewed, log_cut = (x - location) / scale, np.zeros(())
    if lower > -FAR or upper < FAR:
        ends = (lower - location) / scale, (upper - location) / scale
        skewed, log_cut = untruncate(skewed, *ends)
    inner = skewed * np.exp(log_tail) + np.sinh(skew)
    z = np.sinh(np.clip((np.arcsinh(inner) - skew) / np.exp(log_tail), -30, 30))
    return z, (z**2 + np.log1p(inner**2) - np.log1p(z**2)) / 2 + log_scale + log_cut


def fit_flow(start: Flow, images: np.ndarray, weights: np.ndarray, weak: int) -> Flow:
    """By penalised maximum likelihood. It fits as many coordinates as `images` has columns."""
    kept = weights > 1e-6 * weights.max()
    images, counts = images[kept], weights[kept] / weights.sum() * effective_size(weights)
    coefficients = start.coefficients.copy()
    for i, x in enumerate(images.T[: len(coefficients)]):
        inputs = min(i, weak)
        prior = (_PRIOR if i < weak else _STRONG_PRIOR)[:, _degrees(inputs)]
        own, ends = coefficients[i, :, : prior.shape[1]], (start.lower[i], start.upper[i])
        own[:] = _fit_one(own, prior, x, _features(images[:, :inputs]), counts, ends)
    return start._replace(coefficients=coefficients)


def _fit_one(
    guess: np.ndarray,
    prior: np.ndarray,
    x: np.ndarray,
    features: np.ndarray,
    counts: np.ndarray,
    ends: tuple[float, float],
) -> np.ndarray:
    unit = 1 / np.sqrt(prior**-2 + counts.sum())  # About each coefficient's standard error.

    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        values = flat.reshape(prior.shape) * unit
        costs = _unshape(x, (values @ features.T)[:, None] + _NUDGES, *ends)[1]
        slopes = (costs[1:] - costs[0]) / _NUDGES.max()
        gradient = (slopes * counts) @ features + values / prior**2
        return counts @ costs[0] + np.sum((values / prior) ** 2) / 2, (gradient * unit).ravel()

    options = {"maxiter": 60, "gtol": 0.05}
    found = minimize(cost, (guess / unit).ravel(), jac=True, method="L-BFGS-B", options=options)
    return found.x.reshape(prior.shape) * unit
