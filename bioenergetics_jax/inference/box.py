"""A smooth map from the whole line into bounds, which is straight far from them."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from bioenergetics_jax.support.arrays import backend

FAR = 1e30  # Stands for no bound, and keeps arithmetic finite.


def softplus(x: Any) -> Any:
    return backend(x).logaddexp(0, x)


class Box(NamedTuple):
    """A `vector` lies within the bounds, and its `free` coordinates may take any value."""

    lower: Any
    upper: Any
    width: Any  # How far from a bound the bend begins.

    @classmethod
    def of(cls, lower: np.ndarray, upper: np.ndarray, width: np.ndarray) -> "Box":
        return cls(np.maximum(lower, -FAR), np.minimum(upper, FAR), width)

    def _beyond(self, free: Any) -> tuple[Any, Any]:
        return (self.lower - free) / self.width, (free - self.upper) / self.width

    def constrain(self, free: Any) -> Any:
        xp, (below, above) = backend(free), self._beyond(free)
        vector = free + self.width * (softplus(below) - softplus(above))
        # Against rounding. `clip` has a far longer derivative.
        vector = xp.where(vector > self.upper, self.upper, vector)
        return xp.where(vector < self.lower, self.lower, vector)

    def unconstrain(self, vector: np.ndarray, margin: float = 1e-9) -> np.ndarray:
        """A point within `margin` widths of a bound is taken to be that far inside."""
        below, above = (np.log(-np.expm1(np.minimum(gap, -margin))) for gap in self._beyond(vector))
        return vector + self.width * (below - above)

    def log_slope(self, free: Any) -> Any:
        xp, (below, above) = backend(free), self._beyond(free)
        span = xp.log(-xp.expm1((self.lower - self.upper) / self.width))
        return span - softplus(below) - softplus(above)

    def log_slope_gradient(self, free: np.ndarray) -> np.ndarray:
        below, above = self._beyond(free)
        return (expit(below) - expit(above)) / self.width
