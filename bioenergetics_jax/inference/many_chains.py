"""Runs many short chains of Hamiltonian Monte Carlo in step, until nested R-hat says they agree.

The chains share a trajectory of jittered length, and are tuned together, as in Hoffman, Radul &
Sountsov (2021). The fitted coordinates make the right length about a quarter turn.
"""

import math
from collections.abc import Callable

import jax
import numpy as np
from tqdm import tqdm

from bioenergetics_jax.inference import hmc
from bioenergetics_jax.inference.batches import Resources
from bioenergetics_jax.inference.draws import (
    MOST_DIVERGENT,
    Draws,
    Record,
    Reported,
    join,
    shortfall,
)
from bioenergetics_jax.inference.reparameterisation.coordinates import (
    Coordinates,
    placed,
    refit_to_draws,
    with_vectors,
)
from bioenergetics_jax.support.diagnostics import mixing, superchains

FIRST_DRAWS, MOST_DRAWS = 2000, 32_000  # over all chains
FEWEST_DRAWS, LONG_CHAIN = 50, 1000  # a chain. However many there are, each may grow so long.
# Leapfrog steps a chain. Chains in step take no longer together than alone, so each has its own.
MOST_GRADIENTS = 50_000
SETTLING, TUNING = 20, 25  # draws of warm-up, before and after the mass matrix is estimated
ACCEPTANCES = (0.85, 0.93, 0.97, 0.99)  # Divergences move the target along this list.
SLOW = 0.12  # effective draws a draw
MOST_RETUNINGS = 2  # for slow mixing alone
FIRST_STEP, LONGEST_STEP, MOST_STEPS = 0.4, 1.0, 64
QUARTER_TURN = math.pi / 2  # After it, a draw from a standard normal is independent of the last.


def sample(
    kernel: hmc.Kernel,
    coordinates: Coordinates,
    starts: np.ndarray,
    draws: int | None,
    rng: np.random.Generator,
    resources: Resources,
    reprofile: Callable[[np.ndarray], Coordinates | None] = lambda vectors: None,
    reported: Reported = lambda vectors: vectors,
) -> Draws:
    """As many chains as `starts`. With `draws` None, they run on until they converge.

    The chains of a superchain share a start, so that nested R-hat sees if they have forgotten it.
    """
    count, size = starts.shape
    z = np.repeat(starts[: superchains(count)], count // superchains(count), axis=0)
    first = draws or max(FIRST_DRAWS // count, FEWEST_DRAWS)
    longest, level, retunings = draws or max(MOST_DRAWS // count, LONG_CHAIN), 0, 0
    with resources.progress.bar("Sampling", 0) as bar:
        chains = _Chains(kernel, rng, resources, bar)
        while True:
            chains.warm_up(coordinates, z, ACCEPTANCES[level], QUARTER_TURN * 1.5**retunings)
            record = chains.run(first)
            while True:
                vectors = record["vectors"]
                done, found = vectors.shape[1], mixing(vectors, nested=True)
                diverges = record["diverging"].mean() >= MOST_DIVERGENT
                gentler = diverges and level + 1 < len(ACCEPTANCES)
                slow = not found["ess_bulk"].min() >= SLOW * count * done
                slow = slow and not draws and retunings < MOST_RETUNINGS
                spent = chains.gradients >= MOST_GRADIENTS
                enough = done >= longest or shortfall(vectors, reported(vectors), True) <= 1
                if spent or (enough and not gentler):
                    del record["z"]
                    return Draws(record.pop("vectors"), record, count * chains.gradients)
                if gentler or slow:
                    break
                record = join([record, chains.run(min(math.ceil(done / 3), longest - done))])
            z = record["z"]
            if (level or retunings) and (
                remapped := reprofile(record["vectors"].reshape(-1, size))
            ):
                coordinates, z = remapped, placed(remapped, record["vectors"])
            else:
                coordinates, z = refit_to_draws(coordinates, z)
            z, level, retunings = z[:, -1], level + gentler, retunings + slow


class _Chains:
    def __init__(
        self, kernel: hmc.Kernel, rng: np.random.Generator, resources: Resources, bar: tqdm
    ) -> None:
        self.kernel, self.rng, self.resources, self.bar = kernel, rng, resources, bar
        self.gradients, self.step_size = 0, FIRST_STEP  # of each chain

    def warm_up(
        self, coordinates: Coordinates, z: np.ndarray, accept: float, length: float
    ) -> None:
        self.coordinates, self.length = coordinates, length
        self.constants = jax.device_put(coordinates, self.kernel.device), self.kernel.density
        self.position, self.variance = hmc.Position.new(z), np.ones(z.shape[1])
        self.bar.total += len(z) * (SETTLING + TUNING)
        visited = self._adapt_step(SETTLING, accept)[:, SETTLING // 4 :].reshape(-1, z.shape[1])
        trust = len(visited) / (len(visited) + 100)
        self.variance = trust * visited.var(axis=0) + 1 - trust
        self._adapt_step(TUNING, accept)

    def _adapt_step(self, draws: int, accept: float) -> np.ndarray:
        """Gives the z visited."""
        records = []
        for call in range(draws // hmc.DRAWS_A_CALL):
            records.append(self._advance())
            # The harmonic mean shortens the step for the sake of a chain that is stuck.
            by_chain = np.maximum(records[-1]["acceptance_rate"].mean(axis=1), 0.1)
            rejected = max(1 - 1 / np.mean(1 / by_chain), 1e-6)
            # Rejections grow with the square of the step. Later corrections are averaged in.
            change = np.clip(((1 - accept) / rejected) ** 0.5, 0.4, 1.5) ** (2 / (2 + call))
            self.step_size = min(self.step_size * change, LONGEST_STEP)
        return join(records)["z"]

    def run(self, draws: int) -> Record:
        calls = math.ceil(draws / hmc.DRAWS_A_CALL)
        self.bar.total += calls * hmc.DRAWS_A_CALL * len(self.position.z)
        whole = join([self._advance() for _ in range(calls)])
        record = {name: values[:, :draws] for name, values in whole.items()}
        return with_vectors(self.coordinates, record)

    def _advance(self) -> Record:
        shape = hmc.DRAWS_A_CALL, len(self.position.z)
        # Now and then a chain takes much shorter steps, which frees it from a narrow place.
        sizes = self.step_size * self.rng.beta(4, 1, shape)
        lengths = self.length * self.rng.uniform(0.6, 1.6, shape[0])
        steps = np.clip(np.round(lengths / (0.8 * self.step_size)), 1, MOST_STEPS).astype(np.int64)
        keys = self.rng.integers(2**32, size=(*shape, 2), dtype=np.uint32)
        inputs = self.position, hmc.Moves(steps, sizes, keys), self.variance
        self.position, record = self.resources.checkpoint.recall(
            inputs, lambda: self._call(*inputs)
        )
        self.gradients += int(steps.sum())
        self.bar.update(sizes.size)
        return record

    def _call(
        self, position: hmc.Position, moves: hmc.Moves, variance: np.ndarray
    ) -> tuple[hmc.Position, Record]:
        def advance(chains: int | slice) -> tuple[hmc.Position, Record]:
            own = moves._replace(step_size=moves.step_size[:, chains], key=moves.key[:, chains])
            at = hmc.Position(*(part[chains] for part in position))
            return jax.device_get(self.kernel.advance(at, own, variance, *self.constants))

        if self.kernel.batch:
            after, record = advance(slice(None))
            return after, {name: values.swapaxes(0, 1) for name, values in record.items()}
        each = self.resources.pool.map(advance, range(len(position.z)))
        return jax.tree.map(lambda *parts: np.stack(parts), *each)
