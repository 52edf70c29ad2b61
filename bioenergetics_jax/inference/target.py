"""What a sampler needs of a model, and its compiled gradient for use from Python."""

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtr

from bioenergetics_jax.inference.box import Box
from bioenergetics_jax.support.arrays import backend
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
        """Which of those set the spread or the size of others, and so would make a funnel."""

    @property
    def latent(self) -> int:
        """How many of the last coordinates are random effects, with standard normal priors."""

    @property
    def scaling(self) -> np.ndarray:
        """[coordinate, coordinate]: 1 if the likelihood sees the first times exp of the second."""

    def prior_quantile(self, chances: np.ndarray) -> np.ndarray: ...

    def terms(self, vector: Array) -> Array:
        """The log likelihood, the log prior, and the log Jacobian from parameters to vector."""


def _evaluate(vector: Array, weights: Array, density: LogDensity) -> Array:
    value, gradient = jax.value_and_grad(lambda y: weights @ density.terms(y))(vector)
    return jnp.append(gradient, value)


class Adjustment(NamedTuple):
    """A quadratic about `centre`, to add to a log density."""

    centre: np.ndarray
    slope: np.ndarray
    curvature: np.ndarray  # Minus its Hessian.

    def __call__(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        step = vector - self.centre
        pull = self.curvature @ step
        return (self.slope - pull / 2) @ step, self.slope - pull


def levelled(values: Any, floor: Any) -> Any:
    """Log spreads, levelled off at `floor`, below which the data no longer see the effects."""
    return values if floor is None else backend(values).logaddexp(values, floor)


class Target:
    """Calling it gives the log density and its gradient; where either fails, -inf."""

    def __init__(self, density: LogDensity, weights: tuple[float, ...] = POSTERIOR) -> None:
        self.density = density
        self.size, self.latent = len(density.start), density.latent
        self.interacting, self.scaling = density.interacting, density.scaling
        low, high = (density.prior_quantile(np.full(self.size, ndtr(z))) for z in (-1, 1))
        self.scale = (high - low) / 2  # About the prior's standard deviation.
        self.box = Box.of(*density.bounds, self.scale)
        self.adjustment: Adjustment | None = None
        self.floor: np.ndarray | None = None  # See `levelled`.
        self.moving = np.ones(self.size, bool)  # The gradient of any other is given as 0.
        self._weights = np.array(weights)
        self._compiled = self._compile()

    def _compile(self) -> Callable[[np.ndarray], Array]:
        return jit(_evaluate).compiled(self.density.start, self._weights, self.density, fixed=2)

    def __call__(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        result = np.asarray(self._compiled(vector))
        if not np.isfinite(result).all():
            return -np.inf, np.zeros(self.size)
        value, gradient = self.adjustment(vector) if self.adjustment else (0.0, np.zeros(()))
        return float(result[-1] + value), (result[:-1] + gradient) * self.moving

    def of(self, density: LogDensity) -> "Target":
        """The same, for a density that differs only in the values of its arrays."""
        other = copy(self)
        other.density = density
        other._compiled = other._compile()
        return other

    def adjusted(self, adjustment: Adjustment | None) -> "Target":
        other = copy(self)
        other.adjustment = adjustment
        return other

    def without_latent(self) -> "Target":
        """One in which a search leaves the random effects where they start."""
        other = copy(self)
        other.moving = np.arange(self.size) < self.size - self.latent
        return other

    def unbounded(self, free: np.ndarray, jacobian: bool = True) -> tuple[float, np.ndarray]:
        """The same, in the box's unbounded coordinates."""
        value, gradient = self(self.box.squash(free))
        log_slope = self.box.log_slope(free)
        gradient = gradient * np.exp(log_slope)
        if not jacobian:
            return value, gradient
        return value + log_slope.sum(), gradient + self.box.log_slope_gradient(free)
