"""A smooth map from the whole line into bounds, which is straight far from them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy.special import expit

from bioenergetics_jax.support.arrays import backend

FAR = 1e30  # Stands for no bound, and keeps arithmetic finite.


def scan(step: Callable, carry: Any, rows: tuple) -> Any:
    """The outputs of `lax.scan`, for either backend."""
    if backend(carry) is not np:
        # Recomputing so short a step is cheaper than compiling the storage of its parts.
        return jax.lax.scan(jax.checkpoint(step, prevent_cse=False), carry, rows)[1]
    outputs = []
    for row in zip(*rows, strict=True):
        carry, output = step(carry, row)
        outputs.append(output)
    return np.moveaxis(np.array(outputs), 1, 0)


def within(value: Any, lower: Any, upper: Any) -> Any:
    """`clip`, with a far simpler derivative."""
    xp = backend(value)
    return xp.where(value < lower, lower, xp.where(value > upper, upper, value))


def softplus(x: Any) -> Any:
    return backend(x).logaddexp(0, x)


class Box(NamedTuple):
    lower: Any
    upper: Any
    width: Any  # How far from a bound the bend begins.

    @classmethod
    def of(cls, lower: np.ndarray, upper: np.ndarray, width: np.ndarray) -> "Box":
        return cls(np.maximum(lower, -FAR), np.minimum(upper, FAR), width)

    def part(self, index: Any) -> "Box":
        return Box(*(field[index] for field in self))

    def _beyond(self, free: Any) -> tuple[Any, Any]:
        return (self.lower - free) / self.width, (free - self.upper) / self.width

    def squash(self, free: Any) -> Any:
        below, above = self._beyond(free)
        inside = free + self.width * (softplus(below) - softplus(above))
        return within(inside, self.lower, self.upper)  # Against rounding.

    def log_slope(self, free: Any) -> Any:
        xp = backend(free)
        below, above = self._beyond(free)
        span = xp.log(-xp.expm1((self.lower - self.upper) / self.width))
        return span - softplus(below) - softplus(above)

    def log_slope_gradient(self, free: np.ndarray) -> np.ndarray:
        below, above = self._beyond(free)
        return (expit(below) - expit(above)) / self.width

    def unsquash(self, inside: np.ndarray, margin: float = 1e-9) -> np.ndarray:
        """A point within `margin` widths of a bound is taken to be that far inside."""
        below, above = (np.log(-np.expm1(np.minimum(gap, -margin))) for gap in self._beyond(inside))
        return inside + self.width * (below - above)
