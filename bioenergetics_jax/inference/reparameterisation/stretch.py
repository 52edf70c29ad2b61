"""A linear map that rescales a few axes: those along which draws are least like a standard normal.

In a standard normal the score, the gradient of the log density, is minus z. So z + score shows the
misfit alone, and a few hundred draws can find it among thousands of coordinates.
"""

from typing import Any, NamedTuple

import numpy as np

PRIOR_DRAWS = 5  # of a standard normal, which keep a short run from giving an extreme factor


class Stretch(NamedTuple):
    axes: Any  # [axis, coordinate], orthonormal
    factors: Any  # [axis]

    @classmethod
    def none(cls, rank: int, size: int) -> "Stretch":
        return cls(np.eye(rank, size), np.ones(rank))

    @classmethod
    def fit(cls, z: np.ndarray, score: np.ndarray, rank: int) -> "Stretch":
        """From [draw, coordinate]. It is exact for a normal that departs in only `rank` axes."""
        z, score = z - z.mean(axis=0), score - score.mean(axis=0)
        span = np.linalg.svd(z + score, full_matrices=False)[2][:rank]
        spread, steepness = (
            (each @ each.T + PRIOR_DRAWS * np.eye(rank)) for each in (span @ z.T, span @ score.T)
        )
        # The geometric mean of the draws' covariance and the inverse of the scores'.
        root, inverse = _power(steepness, 0.5), _power(steepness, -0.5)
        variances, turn = np.linalg.eigh(inverse @ _power(root @ spread @ root, 0.5) @ inverse)
        return cls(turn.T @ span, np.sqrt(variances))

    def __call__(self, z: Any) -> Any:
        return z + (z @ self.axes.T * (self.factors - 1)) @ self.axes if len(self.axes) else z

    @property
    def inverse(self) -> "Stretch":
        return self._replace(factors=1 / self.factors)


def _power(symmetric: np.ndarray, exponent: float) -> np.ndarray:
    sizes, axes = np.linalg.eigh(symmetric)
    return (axes * sizes**exponent) @ axes.T
