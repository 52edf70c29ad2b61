"""Smooth surfaces through scattered points, by Gaussian-kernel regression."""

from typing import Any, NamedTuple

import numpy as np

from bioenergetics_jax.support.arrays import backend

LENGTHS = (2.0, 3.5, 6.0, 10.0)  # in standard deviations of the points
NUGGETS = 10.0 ** np.arange(-10, 1)


class Surface(NamedTuple):
    stretch: Any  # [input]
    centres: Any  # [input, point], already stretched
    level: Any  # [output]
    weights: Any  # [point, output]

    def __call__(self, where: Any) -> Any:
        return self.level + _kernel(where * self.stretch, self.centres) @ self.weights

    def padded(self, inputs: int, points: int) -> "Surface":
        """The same surface in arrays of a set size, so that compiled code need not change."""
        more_inputs, more_points = inputs - len(self.stretch), points - len(self.weights)
        return Surface(
            np.pad(self.stretch, (0, more_inputs)),
            np.pad(self.centres, ((0, more_inputs), (0, more_points))),
            self.level,
            np.pad(self.weights, ((0, more_points), (0, 0))),
        )


def _kernel(where: Any, centres: Any) -> Any:
    return backend(where).exp(-0.5 * ((where[..., None] - centres) ** 2).sum(axis=-2))


def fit_surface(
    points: np.ndarray, values: np.ndarray, importance: np.ndarray, metrics: np.ndarray
) -> Surface:
    """The smoothness is the one that best predicts each point from the others.

    `metrics` [point, k, output] turns a point's errors into units in which 1 is a bad miss.
    """
    level = importance @ values / importance.sum()
    deviation = np.maximum(points.std(axis=0), 1e-9)
    root = np.sqrt(importance)[:, None]
    best: tuple[float, Surface | None] = np.inf, None
    for length in LENGTHS:
        stretch = 1 / (length * deviation)
        centres = (points * stretch).T
        sizes, axes = np.linalg.eigh(root * _kernel(centres.T, centres) * root.T)
        projected = axes.T @ (root * (values - level))
        for nugget in NUGGETS:
            scaled = axes / (np.maximum(sizes, 0) + nugget)
            solution = scaled @ projected
            left_out = solution / (root * np.sum(scaled * axes, axis=1, keepdims=True))
            misses = (
                left_out * metrics if metrics.ndim == 2 else (metrics @ left_out[..., None])[..., 0]
            )
            score = importance @ np.log1p(np.sum(misses**2, axis=1))
            if score < best[0] or best[1] is None:
                best = score, Surface(stretch, centres, level, root * solution)
    assert best[1] is not None
    return best[1]
