"""What the engine needs of a model, and its compiled gradient for use from Python."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import expit, ndtr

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
    def nonlinear(self) -> np.ndarray:
        """Which coordinates may bend a ridge, or set the spread of others."""

    @property
    def latent(self) -> int:
        """How many of the last coordinates are random effects, with standard normal priors."""

    @property
    def blocks(self) -> tuple[int, int]:
        """The number and size of the blocks that the effects end with. No two share data."""

    @property
    def spreads(self) -> np.ndarray:
        """[coordinate]: the place of another, times whose exp the likelihood sees it; or -1."""

    @property
    def correlations(self) -> list[int]:
        """The places of the other parameters that shape the effects' distribution."""

    def prior_quantile(self, chances: np.ndarray) -> np.ndarray: ...

    def terms(self, vector: Array) -> Array:
        """The log likelihood, the log prior, and the log Jacobian from parameters to vector."""


@partial(
    jax.jit, inline=True
)  # So that the search and the sampler trace the model once between them.
def gradient_and_value(vector: Array, weights: Array, density: LogDensity) -> Array:
    value, gradient = jax.value_and_grad(lambda at: weights @ density.terms(at))(vector)
    return jnp.append(gradient, value)


def _evaluate(vector: Array, weights: Array, density: LogDensity) -> Array:
    return gradient_and_value(vector, weights, density)


class LogDeterminant(NamedTuple):
    """Minus half that of the random effects' precision, near `centre`.

    Each eigenvalue is 1 plus the data's information, whose logarithm is taken to be linear. In the
    logarithm of a spread it is.
    """

    centre: np.ndarray
    log_information: np.ndarray  # [eigenvalue]
    rates: np.ndarray  # [eigenvalue, shared coordinate]: its gradient

    def __call__(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        shared = self.rates.shape[1]
        logs = self.log_information + self.rates @ (vector - self.centre)[:shared]
        gradient = np.pad(-expit(logs) @ self.rates / 2, (0, len(vector) - shared))
        return -np.logaddexp(0, logs).sum() / 2, gradient

    @property
    def curvature(self) -> np.ndarray:
        """Minus its Hessian, at the centre."""
        share = expit(self.log_information)
        return (self.rates.T * share * (1 - share) / 2) @ self.rates


@dataclass(frozen=True)
class Target:
    """A log density with its gradient. Where either is not finite, the density is 0."""

    density: LogDensity
    weights: tuple[float, ...]
    scale: np.ndarray  # About the prior's standard deviation.
    box: Box
    blocks: tuple[int, int]
    compiled: Callable[[np.ndarray], Array]
    adjustment: LogDeterminant | None = None  # Added to it: see `laplace`.

    @classmethod
    def of(cls, density: LogDensity, weights: tuple[float, ...] = POSTERIOR) -> "Target":
        start = density.start
        low, high = (density.prior_quantile(np.full(len(start), ndtr(z))) for z in (-1, 1))
        scale = (high - low) / 2
        compiled = jit(_evaluate).compiled(start, np.array(weights), density, fixed=2)
        return cls(
            density, weights, scale, Box.of(*density.bounds, scale), density.blocks, compiled
        )

    @property
    def size(self) -> int:
        return len(self.scale)

    @property
    def shared(self) -> int:
        """How many coordinates come before the blocks."""
        return self.size - self.blocks[0] * self.blocks[1]

    @property
    def hyperparameters(self) -> list[int]:
        """The places of the random effects' spreads and correlations."""
        return [*np.setdiff1d(self.density.spreads, -1).tolist(), *self.density.correlations]

    def adjusted(self, adjustment: LogDeterminant | None) -> "Target":
        return replace(self, adjustment=adjustment)

    def at(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        result = np.asarray(self.compiled(vector))
        if not np.isfinite(result).all():
            return -np.inf, np.zeros(self.size)
        value, gradient = self.adjustment(vector) if self.adjustment else (0.0, np.zeros(()))
        return float(result[-1] + value), result[:-1] + gradient

    def __call__(self, free: np.ndarray) -> tuple[float, np.ndarray]:
        """In the box's free coordinates. A point estimate's density has no Jacobian."""
        value, gradient = self.at(self.box.constrain(free))
        log_slope = self.box.log_slope(free)
        gradient = gradient * np.exp(log_slope)
        if not self.weights[-1]:
            return value, gradient
        return value + log_slope.sum(), gradient + self.box.log_slope_gradient(free)
