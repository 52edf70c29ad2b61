"""Random-walk Metropolis with a tuned covariance: our reading of the papers' MCMC."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bioenergetics_jax.inference.box import Box
from bioenergetics_jax.inference.chains import Resources
from bioenergetics_jax.inference.draws import Draws, Record, join
from bioenergetics_jax.inference.laplace import Mode
from bioenergetics_jax.inference.target import LogDensity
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
        new = density.terms(box.constrain(trial)).sum() + box.log_slope(trial).sum()
        accepted = new - value > -noise[1]
        return (jnp.where(accepted, trial, free), jnp.where(accepted, new, value)), accepted

    def draw(state: tuple[Array, Array], noise: tuple[Array, Array]) -> tuple:
        accepted: Array
        state, accepted = lax.scan(propose, state, noise)
        return state, {"free": state[0], "lp": state[1], "acceptance_rate": accepted.mean()}

    return lax.scan(draw, state, noise)


def sample(
    mode: Mode, chains: int, draws: int | None, rng: np.random.Generator, resources: Resources
) -> Draws:
    draws, target, size = draws or USUAL_DRAWS, mode.target.adjusted(None), len(mode.free)
    root = mode.precision.factor().transposed(np.eye(size))
    covariance, length = root.T @ root, 1 / np.sqrt(size)
    starts = rng.multivariate_normal(mode.free, covariance, chains)
    states = [(free, np.float64(target(free)[0])) for free in starts]
    arguments = jax.device_put((target.box, target.density))

    def advance(state: tuple, jumps: np.ndarray, thresholds: np.ndarray) -> tuple:
        inputs = state, (jumps, thresholds)
        return resources.checkpoint.recall(inputs, lambda: jit(_advance)(*inputs, *arguments))

    def run(count: int) -> Record:
        factor, records = length * np.linalg.cholesky(covariance), []
        for done in range(0, count, BATCH):
            jumps = rng.standard_normal((chains, BATCH, THINNING, size)) @ factor.T
            each = resources.pool.map(advance, states, jumps, rng.exponential(size=jumps.shape[:3]))
            states[:], parts = zip(*each, strict=True)
            records.append(jax.tree.map(lambda *rows: np.stack(rows)[:, : count - done], *parts))  # noqa: B023
            bar.update(records[-1]["lp"].size)
        return join(records)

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
    record["diverging"] = np.zeros((chains, draws), bool)
    return Draws(target.box.constrain(free), record)
