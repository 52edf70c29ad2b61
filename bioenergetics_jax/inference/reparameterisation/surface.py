"""Smooth surfaces through scattered points, by Gaussian-process regression.

The kernel has three parts: a plane, a curve in each input alone, and a Gaussian in all of them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from bioenergetics_jax.inference.tuning import TUNING
from bioenergetics_jax.support.arrays import backend


class Surface(NamedTuple):
    centres: Any  # [input, point]
    joint: Any  # [input]: one over the Gaussian's length scale
    single: Any  # [input]: likewise, of each input's own curve
    single_variance: Any
    level: Any  # [output]
    slope: Any  # [input, output]
    weights: Any  # [point, output]

    @classmethod
    def flat(cls, inputs: int, points: int, outputs: int) -> "Surface":
        kernel = np.zeros((inputs, points)), np.zeros(inputs), np.zeros(inputs), np.zeros(())
        return cls(*kernel, np.zeros(outputs), *(np.zeros((n, outputs)) for n in (inputs, points)))

    def __call__(self, where: Any) -> Any:
        exp, squares = backend(where).exp, (where[..., None] - self.centres) ** 2
        kernel = exp(-0.5 * self.joint**2 @ squares)
        kernel += self.single_variance * exp(-0.5 * self.single[:, None] ** 2 * squares).sum(
            axis=-2
        )
        return self.level + where @ self.slope + kernel @ self.weights

    def mapped(self, linear: Callable[[np.ndarray], np.ndarray]) -> "Surface":
        """With other outputs, which are a `linear` function of [row, output]."""
        level, slope, weights = map(linear, (self.level[None], self.slope, self.weights))
        return self._replace(level=level[0], slope=slope, weights=weights)

    def padded(self, points: int) -> "Surface":
        """The same surface in arrays of a set size, so that compiled code need not change."""
        more = 0, points - len(self.weights)
        return self._replace(
            centres=np.pad(self.centres, [(0, 0), more]),
            weights=np.pad(self.weights, [more, (0, 0)]),
        )


class Smoother:
    """Fits surfaces with the settings that best predict each point from the rest.

    Each fit improves on the settings of the one before, by a sweep of coordinate search.
    """

    def __init__(self, sd: np.ndarray) -> None:
        """`sd` is about each input's; 0 for one to ignore."""
        self.unit = np.divide(1, sd, out=0 * sd, where=sd > 0)
        # Each input's `joint`, per sd; then `single_variance`, and the nugget.
        self.settings = np.append(np.full(len(sd), 1 / 6), [1e-3, 1e-5])

    def fit(self, points: np.ndarray, values: np.ndarray, importance: np.ndarray) -> Surface:
        """`values` are [point, output], in units in which a miss of length 1 is a bad one."""
        level, centre = importance @ values / importance.sum(), points.mean(axis=0)
        standard, residuals = (points - centre) * self.unit, values - level
        squares = (standard[:, None] - standard) ** 2
        singles = np.exp(-0.5 * squares / TUNING.shortest_length**2).sum(axis=2)
        axes, sizes, _ = np.linalg.svd(residuals, full_matrices=False)
        leading, plane = (axes * sizes)[:, :32], standard @ standard.T  # Nearly the same misses.

        def inverse(settings: np.ndarray) -> np.ndarray:
            kernel = plane + np.exp(squares @ (-0.5 * settings[:-2] ** 2)) + settings[-2] * singles
            upper = lapack.dpotri(lapack.dpotrf(kernel + np.diag(settings[-1] / importance))[0])[0]
            return upper + np.triu(upper, 1).T

        def score(settings: np.ndarray) -> float:
            """Leave-one-out errors (Rasmussen & Williams 2006, eq. 5.12)."""
            if settings[:-2].max() > 1 / TUNING.shortest_length or not 1e-10 < settings[-1] < 0.1:
                return np.inf
            solver = inverse(settings)
            misses = solver @ leading / np.diag(solver)[:, None]
            return importance @ np.log1p(np.sum(misses**2, axis=1))

        best, each = score(self.settings), np.eye(len(self.settings))
        lengths = 1.6 ** each[:-2][self.unit > 0]
        for factor in [8 ** each[-1], 8 ** each[-2], lengths.prod(axis=0), *lengths, 8 ** each[-1]]:
            for change in (factor, 1 / factor):
                before = best
                for _ in range(3):
                    if not (trial := score(self.settings * change)) < 0.995 * best:
                        break
                    best, self.settings = trial, self.settings * change
                if best < before:
                    break
        weights, joint = inverse(self.settings) @ residuals, self.settings[:-2] * self.unit
        single, slope = self.unit / TUNING.shortest_length, (standard * self.unit).T @ weights
        kernel = points.T, joint, single, self.settings[-2]
        return Surface(*kernel, level - centre @ slope, slope, weights)
