"""Runs NUTS in fitted coordinates, and tunes again or runs longer until the chains agree."""

from concurrent.futures import Executor
from typing import Any

import jax
import numpy as np
from tqdm import tqdm

from bioenergetics_jax.inference import nuts
from bioenergetics_jax.inference.batches import run_chains
from bioenergetics_jax.inference.coordinates import Coordinates, blank, refitted, to_vectors
from bioenergetics_jax.inference.draws import MOST_DIVERGENT, Draws, join, quality
from bioenergetics_jax.inference.target import Density
from bioenergetics_jax.progress import Progress
from bioenergetics_jax.runtime import jit

USUAL_DRAWS = 1000  # a chain
WARM_UP = 75
TRIAL = 125  # Draws that show whether the tuning is good; if it is, they are kept.
ACCEPTANCES = (0.8, 0.9, 0.96, 0.99)  # Divergences move the target along this list.
MOST_RETUNINGS = 2  # for slow trees alone
LONGEST = 4  # times the usual draws
SLOW = 12  # Leapfrog steps a draw, above which the coordinates are fitted again to the trial.
MOST_GRADIENTS = 2_000_000  # After these, an unconverged run stops trying.


def _new_chain(z: np.ndarray, step_size: float) -> nuts.Chain:
    start, zero = np.log(step_size), np.float64(0)
    averaging = start, zero, zero, np.int64(0), start + np.log(2)
    return nuts.Chain(z, np.float64(np.inf), np.zeros_like(z), averaging)


def _noise(rng: np.random.Generator, size: int) -> tuple[np.ndarray, np.ndarray]:
    keys = rng.integers(2**32, size=(nuts.BATCH, 2), dtype=np.uint32)
    return rng.standard_normal((nuts.BATCH, size)), keys


def _tuning(covariance: np.ndarray, accept: float) -> nuts.Tuning:
    factor = np.linalg.inv(np.linalg.cholesky(covariance)).T
    depth = np.int64(nuts.DEEPEST_TREE)
    return nuts.Tuning(covariance, factor, np.float64(0), np.float64(accept), depth)


def compile_sampler(density: Density) -> Any:
    """Needs nothing from the search, so it can run beside it."""
    size = len(density.start)
    example = _new_chain(np.zeros(size), 1.0), _noise(np.random.default_rng(0), size)
    lowered = jit(nuts.advance).lower(*example, _tuning(np.eye(size), 0.8), blank(density), density)
    return lowered.compile()


class _Chains:
    """Chains that share their coordinates, mass matrix and step size."""

    def __init__(self, compiled: Any, density: Density, rngs: list, pool: Executor, bar: tqdm):
        self.compiled, self.density = compiled, jax.device_put(density)
        self.rngs, self.pool, self.bar = rngs, pool, bar
        self.gradients = 0

    def warm_up(self, coordinates: Coordinates, starts: np.ndarray, tuning: nuts.Tuning) -> None:
        self.coordinates, self.tuning = coordinates, tuning
        self.states = [_new_chain(z, 0.3) for z in starts]
        self.bar.total += WARM_UP * len(starts)
        self.run(WARM_UP)
        step_size = np.exp(np.mean([float(state.averaging[1]) for state in self.states]))
        self.tuning = tuning._replace(step_size=step_size)

    def run(self, draws: int) -> dict[str, np.ndarray]:
        coordinates = jax.device_put(self.coordinates)

        def step(state: nuts.Chain, rng: np.random.Generator) -> tuple[nuts.Chain, dict]:
            noise = _noise(rng, len(state.z))
            return self.compiled(state, noise, self.tuning, coordinates, self.density)

        record = run_chains(step, self.states, self.rngs, draws, self.pool, self.bar)
        self.gradients += int(record["n_steps"].sum())
        z = record["z"]
        vectors, log_jacobians = to_vectors(self.coordinates, z.reshape(-1, z.shape[-1]))
        record["lp"] -= log_jacobians.reshape(z.shape[:2])
        return record | {"vectors": vectors.reshape(z.shape)}


def sample(
    compiled: Any,
    density: Density,
    coordinates: Coordinates,
    starts: np.ndarray,
    draws: int | None,
    rng: np.random.Generator,
    pool: Executor,
    progress: Progress,
) -> Draws:
    """One chain from each of `starts`. With `draws` None, chains run on until they converge."""
    count, size = starts.shape
    wanted = draws or USUAL_DRAWS
    covariance, level, retunings = np.eye(size), 0, 0
    with progress.bar("Sampling", count * wanted) as bar:
        chains = _Chains(compiled, density, rng.spawn(count), pool, bar)
        while True:
            chains.warm_up(coordinates, starts, _tuning(covariance, ACCEPTANCES[level]))
            record = chains.run(min(TRIAL, wanted))
            slow = record["n_steps"].mean() > SLOW and retunings < MOST_RETUNINGS and wanted > TRIAL
            gentler = level + 1 < len(ACCEPTANCES) and chains.gradients < MOST_GRADIENTS
            if not slow:
                record = _carry_on(chains, record, wanted, draws is None, gentler)
                if record["diverging"].mean() < MOST_DIVERGENT or not gentler:
                    break
            retunings += slow
            level += gentler and record["diverging"].mean() >= MOST_DIVERGENT
            bar.total = bar.n + count * wanted
            coordinates, starts, covariance = _learn(coordinates, record["z"])
        bar.total = bar.n
    del record["z"]
    return Draws(record.pop("vectors"), record, chains.gradients)


def _carry_on(
    chains: _Chains, record: dict[str, np.ndarray], wanted: int, may_extend: bool, may_stop: bool
) -> dict[str, np.ndarray]:
    """Samples in doubling stretches, and stops early if divergences show that it must retune."""
    longest = LONGEST * wanted
    while True:
        diverging = record["diverging"]
        done = diverging.shape[1]
        if may_stop and diverging.sum() > MOST_DIVERGENT * diverging.size + 2:
            return record
        if done >= wanted:
            exhausted = wanted >= longest or chains.gradients > MOST_GRADIENTS
            if not may_extend or exhausted or quality(record["vectors"], diverging).converged:
                return record
            chains.bar.total += wanted * len(diverging)
            wanted *= 2
        record = join([record, chains.run(min(done, wanted - done))])


def _learn(coordinates: Coordinates, z: np.ndarray) -> tuple[Coordinates, np.ndarray, np.ndarray]:
    """Coordinates, starting points and a covariance that suit these [chain, draw] points."""
    count, length, size = z.shape
    shaped = coordinates.flow(z.reshape(-1, size))[0]
    coordinates = refitted(coordinates, shaped, np.ones(len(shaped)))
    z = coordinates.flow.inverse(shaped)
    trust = len(z) / (len(z) + 5 * size)
    covariance = trust * np.atleast_2d(np.cov(z.T)) + (1 - trust) * np.eye(size)
    return coordinates, z.reshape(count, length, size)[:, -1], covariance
