"""Smooth surfaces through scattered points, by Gaussian-kernel regression."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from bioenergetics_jax.support.arrays import backend


class Surface(NamedTuple):
    stretch: Any  # [input]: one over its length scale
    centres: Any  # [input, point], already stretched
    level: Any  # [output]
    slope: Any  # [input, output]: far from the points, the surface is a plane
    weights: Any  # [point, output]

    @classmethod
    def flat(cls, inputs: int, points: int, outputs: int) -> "Surface":
        shapes = inputs, (inputs, points), outputs, (inputs, outputs), (points, outputs)
        return cls(*map(np.zeros, shapes))

    def __call__(self, where: Any) -> Any:
        gaps = (where * self.stretch)[..., None] - self.centres
        kernel = backend(where).exp(-0.5 * (gaps**2).sum(axis=-2))
        return self.level + where @ self.slope + kernel @ self.weights

    def times(self, matrix: np.ndarray) -> "Surface":
        """With other outputs, which are linear in these."""
        return Surface(*self[:2], *(part @ matrix for part in self[2:]))

    def padded(self, points: int) -> "Surface":
        """The same surface in arrays of a set size, so that compiled code need not change."""
        more = 0, points - len(self.weights)
        return self._replace(
            centres=np.pad(self.centres, [(0, 0), more]),
            weights=np.pad(self.weights, [more, (0, 0)]),
        )


class Smoother:
    """Fits surfaces with the length scales and nugget that best predict each point from the rest.

    Each fit improves on the settings of the one before, by a sweep of coordinate search.
    """

    def __init__(self, sd: np.ndarray) -> None:
        """`sd` is about each input's; 0 for one to ignore."""
        self.used = np.append(sd > 0, True)
        self.unit = np.divide(1, 6 * sd, out=0 * sd, where=sd > 0)
        self.settings = np.append(self.unit, 1e-5)

    def fit(self, points: np.ndarray, values: np.ndarray, importance: np.ndarray) -> Surface:
        """`values` are [point, output], in units in which a miss of length 1 is a bad one."""
        level = importance @ values / importance.sum()
        squares, residuals = (points[:, None] - points) ** 2, values - level
        centre = points.mean(axis=0)
        linear = 2 * self.unit * (points - centre)
        # The same misses, from fewer outputs.
        axes, sizes, _ = np.linalg.svd(residuals, full_matrices=False)
        leading = (axes * sizes)[:, :32]

        def inverse(settings: np.ndarray) -> np.ndarray:
            kernel = np.exp(squares @ (-0.5 * settings[:-1] ** 2)) + linear @ linear.T
            factor = lapack.dpotrf(kernel + np.diag((settings[-1] + 1e-11) / importance))[0]
            upper = lapack.dpotri(factor)[0]
            return upper + np.triu(upper, 1).T

        def score(settings: np.ndarray) -> float:
            """Leave-one-out errors (Rasmussen & Williams 2006, eq. 5.12)."""
            solver = inverse(settings)
            misses = solver @ leading / np.diag(solver)[:, None]
            return importance @ np.log1p(np.sum(misses**2, axis=1))

        best = score(self.settings)
        factors = np.where(np.eye(len(self.used)), 1.6, 1.0)[self.used]
        factors[-1, -1] = 8  # The nugget ranges far more widely.
        for factor in [factors[-1], factors[:-1].prod(axis=0), *factors]:
            for change in (factor, 1 / factor):
                before = best
                for _ in range(3):
                    if not (trial := score(self.settings * change)) < 0.995 * best:
                        break
                    best, self.settings = trial, self.settings * change
                if best < before:
                    break
        stretch, weights = self.settings[:-1], inverse(self.settings) @ residuals
        slope = (2 * self.unit * linear).T @ weights
        return Surface(stretch, (points * stretch).T, level - centre @ slope, slope, weights)
