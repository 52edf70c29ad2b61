"""Independent draws from the fitted coordinates, and how far they are from the posterior."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from bioenergetics_jax.inference.draws import HIGHEST_PARETO_K, Draws
from bioenergetics_jax.inference.reparameterisation.coordinates import Coordinates
from bioenergetics_jax.inference.target import Target
from bioenergetics_jax.inference.tuning import TUNING
from bioenergetics_jax.support.diagnostics import pareto_k


class Weighted(NamedTuple):
    z: np.ndarray
    vectors: np.ndarray
    lp: np.ndarray
    log_weights: np.ndarray  # The posterior's density over the approximation's.


def draw(
    coordinates: Coordinates, target: Target, count: int, rng: np.random.Generator, pool: Executor
) -> Weighted:
    z = rng.standard_normal((count, target.size))
    batch = 10 if target.blocks[0] else 100  # For memory.
    batches = [coordinates(part) for part in np.array_split(z, -(-count // batch))]
    vectors, log_jacobians = map(np.concatenate, zip(*batches, strict=True))
    lp = np.array([value for value, _ in pool.map(target.adjusted(None).at, vectors)])
    log_weights = np.where(lp > -np.inf, lp + log_jacobians + np.sum(z**2, axis=1) / 2, -np.inf)
    return Weighted(z, vectors, lp, log_weights)


def starts(
    coordinates: Coordinates, target: Target, count: int, rng: np.random.Generator, pool: Executor
) -> np.ndarray:
    """Draws of z with ordinary weights: at either extreme, a chain would be slow to leave."""
    z, _, _, log_weights = draw(coordinates, target, 3 * count + 12, rng, pool)
    usual = np.median(log_weights[log_weights > -np.inf])
    return z[np.sort(np.argsort(np.abs(log_weights - usual))[:count])]


def sample(
    coordinates: Coordinates,
    target: Target,
    chains: int,
    draws: int | None,
    rng: np.random.Generator,
    pool: Executor,
) -> Draws:
    """Resampled by their importance weights, if those are reliable. Otherwise they are as drawn."""
    shape = chains, draws or -(-TUNING.first_draws // chains)
    count = max(shape[0] * shape[1], TUNING.first_draws)
    _, vectors, lp, log_weights = draw(coordinates, target, count, rng, pool)
    weights = np.exp(log_weights - log_weights.max())
    if (k := pareto_k(weights)) > HIGHEST_PARETO_K:
        weights = 1.0 * (lp > -np.inf)
    # Systematic resampling, which repeats a draw no more than its weight calls for.
    marks = (rng.random() + np.arange(shape[0] * shape[1])) / (shape[0] * shape[1])
    chosen = rng.permutation(np.searchsorted(np.cumsum(weights) / weights.sum(), marks))
    chosen = chosen.reshape(shape)
    ess = weights.sum() ** 2 / (weights @ weights)
    return Draws.without_chains(vectors[chosen], lp[chosen], pareto_k=k, importance_ess=ess)
