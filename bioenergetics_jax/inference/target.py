"""What a sampler needs of a model, and its compiled gradient for use from Python."""

from typing import Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtr

from bioenergetics_jax.inference.box import Box
from bioenergetics_jax.support.runtime import jit

# How much each of `LogDensity.terms` counts.
POSTERIOR = (1.0, 1.0, 1.0)
POSTERIOR_MODE = (1.0, 1.0, 0.0)
LIKELIHOOD = (1.0, 0.0, 0.0)


class LogDensity(Protocol):
    """A pytree that gives a log density for vectors in a box."""

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]: ...

    @property
    def start(self) -> np.ndarray: ...

    @property
    def interacting(self) -> np.ndarray:
        """Which coordinates may trade off against each other along curved ridges."""

    @property
    def governing(self) -> np.ndarray:
        """Which of those set the spread of others, and so would make a funnel."""

    def prior_quantile(self, chances: np.ndarray) -> np.ndarray: ...

    def terms(self, vector: Array) -> Array:
        """The log likelihood, the log prior, and the log Jacobian from parameters to vector."""


def _evaluate(vector: Array, weights: Array, density: LogDensity) -> Array:
    value, gradient = jax.value_and_grad(lambda y: weights @ density.terms(y))(vector)
    return jnp.append(gradient, value)


class Target:
    """Calling it gives the log density and its gradient; where either fails, -inf."""

    def __init__(self, density: LogDensity, weights: tuple[float, ...] = POSTERIOR) -> None:
        self.density = density
        self.size = len(density.start)
        low, high = (density.prior_quantile(np.full(self.size, ndtr(z))) for z in (-1, 1))
        self.scale = (high - low) / 2  # About the prior's standard deviation.
        self.box = Box.of(*density.bounds, self.scale)
        self._arguments = jax.device_put((np.array(weights), density))
        self._compiled = jit(_evaluate).lower(density.start, *self._arguments).compile()

    def __call__(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        result = np.asarray(self._compiled(vector, *self._arguments))
        if not np.isfinite(result).all():
            return -np.inf, np.zeros(self.size)
        return float(result[-1]), result[:-1]

    def unbounded(self, free: np.ndarray, jacobian: bool = True) -> tuple[float, np.ndarray]:
        """The same, in the box's unbounded coordinates."""
        value, gradient = self(self.box.squash(free))
        log_slope = self.box.log_slope(free)
        gradient = gradient * np.exp(log_slope)
        if not jacobian:
            return value, gradient
        return value + log_slope.sum(), gradient + self.box.log_slope_gradient(free)
