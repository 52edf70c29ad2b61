"""Random-walk Metropolis with a tuned covariance: our reading of the papers' MCMC."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bioenergetics_jax.inference import newton
from bioenergetics_jax.inference.batches import Resources, run_chains
from bioenergetics_jax.inference.box import Box
from bioenergetics_jax.inference.draws import Draws
from bioenergetics_jax.inference.target import LogDensity, Target
from bioenergetics_jax.support.runtime import jit

USUAL_DRAWS = 1000  # a chain
THINNING = 50  # steps a draw
BATCH = 10
TUNING_ROUNDS = (10, 10, 20, 40, 80, 20, 20)  # draws; the last two set only the step's length
ACCEPTANCE = 0.234


def _advance(
    state: tuple[Array, Array], noise: tuple[Array, Array], box: Box, density: LogDensity
) -> tuple[tuple[Array, Array], dict[str, Array]]:
    def propose(state: tuple[Array, Array], noise: tuple[Array, Array]) -> tuple:
        free, value = state
        trial = free + noise[0]
        new = density.terms(box.squash(trial)).sum() + box.log_slope(trial).sum()
        accepted = new - value > -noise[1]
        return (jnp.where(accepted, trial, free), jnp.where(accepted, new, value)), accepted

    def draw(state: tuple[Array, Array], noise: tuple[Array, Array]) -> tuple:
        accepted: Array
        state, accepted = lax.scan(propose, state, noise)
        return state, {"free": state[0], "lp": state[1], "acceptance_rate": accepted.mean()}

    return lax.scan(draw, state, noise)


def sample(
    target: Target,
    peak: np.ndarray,
    chains: int,
    draws: int | None,
    rng: np.random.Generator,
    resources: Resources,
    precision: np.ndarray | None = None,
) -> Draws:
    draws, size = draws or USUAL_DRAWS, target.size
    if precision is None:
        precision = newton.precision_at(target.unbounded, peak, target.scale)
    covariance = np.linalg.inv(precision)
    starts = rng.multivariate_normal(peak, covariance, chains)
    states = [(free, np.float64(target.unbounded(free)[0])) for free in starts]
    arguments, rngs = jax.device_put((target.box, target.density)), rng.spawn(chains)
    length = 1 / np.sqrt(size)

    def run(count: int) -> dict[str, np.ndarray]:
        factor = length * np.linalg.cholesky(covariance)

        def step(state: tuple, rng: np.random.Generator) -> tuple:
            jumps = rng.standard_normal((BATCH, THINNING, size)) @ factor.T
            inputs = state, (jumps, rng.exponential(size=jumps.shape[:2]))
            return resources.checkpoint.recall(inputs, lambda: jit(_advance)(*inputs, *arguments))

        return run_chains(step, states, rngs, count, resources.pool, bar)

    with resources.progress.bar("Sampling", chains * (sum(TUNING_ROUNDS) + draws)) as bar:
        for number, count in enumerate(TUNING_ROUNDS):
            record = run(count)
            length *= np.clip(record["acceptance_rate"].mean() / ACCEPTANCE, 0.1, 3) ** 0.6
            if 2 <= number < len(TUNING_ROUNDS) - 2:
                seen = np.atleast_2d(np.cov(record["free"].reshape(-1, size).T))
                covariance = 0.7 * seen + 0.3 * covariance
        record = run(draws)
    free = record.pop("free")
    record["lp"] -= target.box.log_slope(free).sum(axis=-1)
    return Draws(target.box.squash(free), record | {"diverging": np.zeros((chains, draws), bool)})
