"""A set of chains that are tuned together: each on a thread of its own, or all in one program."""

import math
from concurrent.futures import Executor
from typing import NamedTuple

import jax
import numpy as np
from tqdm import tqdm

from bioenergetics_jax.inference.checkpoint import Checkpoint
from bioenergetics_jax.inference.draws import MOST_DIVERGENT, Record, join
from bioenergetics_jax.inference.reparameterisation.coordinates import Coordinates
from bioenergetics_jax.inference.reparameterisation.stretch import Stretch
from bioenergetics_jax.inference.transitions import Kernel, Noise, Position, Trees
from bioenergetics_jax.inference.tuning import TUNING
from bioenergetics_jax.support.progress import Progress


class Resources(NamedTuple):
    """What a sampler works with. None of it changes the draws."""

    pool: Executor
    progress: Progress
    checkpoint: Checkpoint = Checkpoint()


def _kept(record: Record) -> Record:
    return {name: values for name, values in record.items() if name not in ("z", "score")}


class Chains:
    """If `static`, all take the same number of steps, so that in a batch none waits for another."""

    def __init__(
        self, kernel: Kernel, static: bool, rng: np.random.Generator, resources: Resources
    ) -> None:
        self.kernel, self.static, self.rng, self.resources = kernel, static, rng, resources
        self.density = jax.device_put(kernel.density, kernel.device)
        self.gradients = 0
        self.pilots: list[tuple[np.ndarray, np.ndarray]] = []  # z and score, before any stretch
        self.longest_step = TUNING.longest_step
        self.reach = 1.0  # How many times longer than usual the trajectories are.

    def warm_up(self, coordinates: Coordinates, z: np.ndarray, bar: tqdm) -> Record:
        """Adapts the step size, and half-way the shift and scale of each coordinate."""
        self._use(coordinates, z)
        self.pilots.clear()
        self.step_size, records = min(TUNING.first_step, self.longest_step), []
        half = TUNING.warm_up_calls // 2
        for call in range(TUNING.warm_up_calls):
            records.append(record := self._advance(bar))
            if call > half and record["diverging"].mean() > 5 * MOST_DIVERGENT:
                self.shorten_steps()
            self._adapt_step(record, 1 / max(1, call - half))  # Later corrections are averaged in.
            if call == half - 1:
                self._standardise(join(records[1:]))
        return _kept(join(records[half:]))

    def run(self, draws: int, bar: tqdm) -> Record:
        whole = self._at_least(draws, bar)
        return {name: values[:, :draws] for name, values in _kept(whole).items()}

    def pilot(self, draws: int, bar: tqdm) -> Record:
        """A run that `stretch` learns from."""
        whole = self._at_least(draws, bar)
        z, score = (np.concatenate(whole[name]) for name in ("z", "score"))
        self.pilots.append((self.coordinates.stretch(z), self.coordinates.stretch.inverse(score)))
        return _kept(whole)

    def stretch(self, bar: tqdm) -> bool:
        """Rescales the axes that the pilot runs show to be out. False if the last showed none."""
        old, (z, score) = self.coordinates.stretch, self.pilots[-1]
        left = Stretch.fit(old.inverse(z), old(score), len(old.axes))
        if np.abs(np.log(left.factors)).max() < np.log(TUNING.stretched):
            return False
        z, score = map(np.concatenate, zip(*self.pilots, strict=True))
        new = Stretch.fit(z, score, len(old.axes))
        self._use(self.coordinates._replace(stretch=new), new.inverse(old(self.position.z)))
        for weight in (1 / 2, 1 / 3):  # Averaged with the step so far.
            self._adapt_step(self._advance(bar), weight)
        return True

    @property
    def distances(self) -> np.ndarray:
        """Each chain's largest z, in the coordinates as they were fitted."""
        return np.abs(self.coordinates.unadapted(self.position.z)).max(axis=1)

    def shorten_steps(self) -> None:
        self.longest_step = TUNING.shortening * self.step_size
        self.step_size = self._fitted(self.step_size)

    def _use(self, coordinates: Coordinates, z: np.ndarray) -> None:
        self.coordinates, self.position = coordinates, Position.new(z)
        self.on_device = jax.device_put(coordinates, self.kernel.device)

    def _adapt_step(self, record: Record, weight: float) -> None:
        # Rejections grow with the square of the step.
        rejected = 1 - record["acceptance_rate"]
        usual = np.mean(rejected) / np.mean((record["step_size"] / self.step_size) ** 2)
        change = np.clip(np.sqrt((1 - TUNING.acceptance) / max(usual, 1e-6)), 0.3, 2)
        self.step_size = self._fitted(self.step_size * change**weight)

    def _standardise(self, record: Record) -> None:
        """From the draws and their scores, which is exact for a normal."""
        z, score = (np.concatenate(record[name]) for name in ("z", "score"))
        trust = len(z) / (len(z) + 20)
        variance = (z.std(axis=0) / np.maximum(score.std(axis=0), 1e-9)).clip(0.04, 9) ** trust
        shift = trust * (z.mean(axis=0) + variance * score.mean(axis=0)).clip(-3, 3)
        scale = np.sqrt(variance)
        self._use(
            self.coordinates._replace(shift=shift, scale=scale), (self.position.z - shift) / scale
        )

    def _depth(self, step_size: float) -> int:
        span = 2 * TUNING.shortest_trajectory * self.reach
        return int(np.clip(math.ceil(math.log2(span / step_size)), 1, TUNING.deepest_tree))

    def _fitted(self, step_size: float) -> float:
        """No longer than the depth of tree that it needs can use."""
        step_size = min(step_size, self.longest_step)
        whole = 2 * TUNING.longest_trajectory * self.reach / 2 ** self._depth(step_size)
        return step_size if self.static else min(step_size, whole)

    def _trees(self) -> Trees:
        ones = np.ones(TUNING.draws_a_call, np.int64)
        if self.static:  # Lengths vary, so that no direction keeps coming back to where it was.
            lengths = self.reach * np.pi / 2 * self.rng.uniform(0.6, 1.6, len(ones))
            steps = np.ceil(lengths / self.step_size).clip(1, 2**TUNING.deepest_tree)
            return Trees(ones, steps.astype(np.int64), 0 * ones)
        unlimited = self.rng.random(len(ones)) < TUNING.unusual
        depth = np.where(unlimited, TUNING.deepest_tree, self._depth(self.step_size))
        return Trees(depth, ones, TUNING.halvings * ones)

    def _at_least(self, draws: int, bar: tqdm) -> Record:
        return join([self._advance(bar) for _ in range(math.ceil(draws / TUNING.draws_a_call))])

    def _advance(self, bar: tqdm) -> Record:
        chains, size = self.position.z.shape
        shape = chains, TUNING.draws_a_call
        shortened = np.where(self.rng.random(shape) < TUNING.unusual, TUNING.short_step, 1)
        keys = self.rng.integers(2**32, size=(*shape, 2), dtype=np.uint32)
        noise = Noise(self.step_size * shortened, self.rng.standard_normal((*shape, size)), keys)
        inputs = self.position, noise, self._trees()
        self.position, record = self.resources.checkpoint.recall(
            inputs, lambda: self._call(*inputs)
        )
        self.gradients += int(record["n_steps"].sum())
        bar.update(record["lp"].size)
        return record

    def _call(self, position: Position, noise: Noise, trees: Trees) -> tuple[Position, Record]:
        def advance(chains: int | slice) -> tuple[Position, Record]:
            own = jax.tree.map(lambda part: part[chains], (position, noise))
            after, record = jax.device_get(
                self.kernel.advance(*own, trees, self.on_device, self.density)
            )
            z = record["z"]
            vectors, log_jacobians = self.coordinates(z.reshape(-1, z.shape[-1]))
            lp = record["lp"] - log_jacobians.reshape(z.shape[:-1])
            weak = self.coordinates.unadapted(z) @ self.coordinates.weak.T
            return after, record | {"lp": lp, "weak_z": weak, "vectors": vectors.reshape(z.shape)}

        if self.kernel.batched:
            return advance(slice(None))
        each = self.resources.pool.map(advance, range(len(position.z)))
        return jax.tree.map(lambda *parts: np.stack(parts), *each)
