"""A set of NUTS chains: each on a thread of its own, or all batched into one program."""

from typing import Any, NamedTuple

import jax
import numpy as np
from tqdm import tqdm

from bioenergetics_jax.inference import nuts
from bioenergetics_jax.inference.batches import Resources, run_chains
from bioenergetics_jax.inference.reparameterisation.coordinates import (
    Coordinates,
    blank,
    with_vectors,
)
from bioenergetics_jax.inference.target import LogDensity
from bioenergetics_jax.support.runtime import current_device, jit

THREAD_DRAWS = 25  # at one call
BATCHED_DRAWS = 125  # Likewise. A whole warm-up is then one call, and so one program.
LONG_TRIAL, WARM_UP = 50, 50  # draws
# Long steps are tried unless the acceptance asked for is above the first, and kept past the second.
LONG_STEPS_SUIT, LONG_STEPS_NEED = 0.8, 0.67
STATIC_DRAWS = 4  # after each tree
TURN = 1.8  # of each: just past a quarter, to make up for those that are rejected
# Where long steps suit, they are preconditioned Crank-Nicolson proposals (Cotter et al. 2013).
PCN = nuts.StaticMoves.of(STATIC_DRAWS, 1, TURN, force=0)
PCN_TREE = 0.9, 2  # The trees' step size and depth then: see `HALF_TURNS`.
PCN_WIDTHS = 1.16, 1.03  # For weak and strong coordinates. Too narrow, and chains stick in a tail.
FIRST_STEP, SHORT_STEP = 0.4, 0.25
SHORTENINGS = (1.0, 1.0, 1.0, 0.4)  # One is drawn for each batch of draws.
PARTLY_NORMAL = 0.7  # `Tuning.frequency` where long steps fail, as the tails may well be heavy.
# Random effects bend the density a little in a hundred directions, so long steps never suit them.
# These step sizes are tried in turn, each with the tree depth that makes about half a turn. More
# would bring a draw back to the mirror image of the last, which says nothing new of the spread.
HALF_TURNS = ((0.35, 3), (0.21, 4), (0.15, 4), (0.1, 5), (0.05, 7), (0.025, 9))
SETTLING = (0.15, 3)  # Likewise, before any of those.
HALF_TURNS_NEED = 0.73  # The acceptance, until divergences call for more.


class Kernel(NamedTuple):
    advance: Any  # `nuts.advance`, compiled
    density: LogDensity
    batch: tuple[int, ...]  # () for one chain at a time, or (chains,)
    device: jax.Device | None

    @property
    def draws(self) -> int:
        return _draws(self.batch)


def _draws(batch: tuple[int, ...]) -> int:
    return BATCHED_DRAWS if batch else THREAD_DRAWS


def _new_averaging() -> tuple:
    start, zero = np.log(FIRST_STEP), np.float64(0)
    return start, zero, zero, np.int64(0), start


def _new_state(z: np.ndarray) -> nuts.State:
    position = nuts.Position(z, np.full(z.shape[:-1], np.inf), np.zeros_like(z))
    return nuts.State(position, _new_averaging())


def _noise(rng: np.random.Generator, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    draws = _draws(shape[:-1])
    keys = rng.integers(2**32, size=(draws, *shape[:-1], 2), dtype=np.uint32)
    return rng.standard_normal((draws, *shape)), keys


def _tuning(covariance: np.ndarray, accept: float) -> nuts.Tuning:
    factor = np.linalg.inv(np.linalg.cholesky(covariance)).T
    numbers = np.float64(0), np.float64(accept), np.float64(1), np.int64(nuts.DEEPEST_TREE)
    return nuts.Tuning(covariance, factor, *numbers)


def example_arguments(density: LogDensity, batch: tuple[int, ...]) -> tuple:
    """For `nuts.advance`. They need nothing from the search, so compiling can run beside it."""
    z = np.zeros((*batch, len(density.start)))
    noise, tuning = _noise(np.random.default_rng(0), z.shape), _tuning(np.eye(z.shape[-1]), 0.8)
    return _new_state(z), noise, tuning, blank(density), density


def compile_kernel(
    density: LogDensity, batch: tuple[int, ...] = (), device: jax.Device | None = None
) -> Kernel:
    with jax.default_device(device := device or current_device()):
        advance = jit(nuts.advance).compiled(*example_arguments(density, batch))
        return Kernel(advance, jax.device_put(density, device), batch, device)


class Chains:
    """They share their coordinates, mass matrix and step size."""

    def __init__(
        self, kernel: Kernel, count: int, rng: np.random.Generator, resources: Resources, bar: tqdm
    ) -> None:
        self.kernel, self.count, self.resources, self.bar = kernel, count, resources, bar
        self.rngs = rng.spawn(1 if kernel.batch else count)
        self.gradients, self.accept, self.tried = 0, 1.0, 0
        self.visited: list[np.ndarray] = []  # [point, coordinate], warm-up included

    @property
    def share(self) -> float:
        """Four chains' part of the gradients: every further chain has as much warming up to do."""
        return min(4 / self.count, 1)

    @property
    def effort(self) -> float:
        return self.gradients * self.share

    def warm_up(
        self,
        coordinates: Coordinates,
        starts: np.ndarray,
        covariance: np.ndarray,
        accept: float,
        pcn: bool = False,
    ) -> None:
        """`pcn` allows cheaper draws that say less each, for a run that can take more of them."""
        gentler, self.accept = accept > self.accept, accept
        self.coordinates, self.tuning = coordinates, _tuning(covariance, accept)
        self.states = [_new_state(z) for z in ([starts] if self.kernel.batch else starts)]
        if coordinates.latent_shape:
            self._shorten_steps(self.tried if gentler else 0)
            return
        if accept <= LONG_STEPS_SUIT:
            record = self._practise(nuts.LONGEST_STEP, LONG_TRIAL)
            fitting = record["acceptance_rate"].mean() > LONG_STEPS_NEED
            if fitting and not record["diverging"].any():
                if pcn:
                    self._add_pcn_draws()
                return
            self.states = [state._replace(averaging=_new_averaging()) for state in self.states]
        self.tuning = self.tuning._replace(frequency=np.float64(PARTLY_NORMAL))
        self._adapt_step(nuts.MIDDLING_STEP)

    def _add_pcn_draws(self) -> None:
        widths = np.where(self.coordinates.weak, *PCN_WIDTHS)
        wider = _tuning(self.tuning.covariance * np.outer(widths, widths), self.accept)
        self.tuning = wider._replace(
            step_size=np.float64(PCN_TREE[0]),
            tree_depth=np.int64(PCN_TREE[1]),
            static=PCN,
        )

    def stop_pcn(self) -> None:
        if self.tuning.static is PCN:
            self.tuning = self.tuning._replace(static=nuts.ONLY_TREES)

    def allow_deep_trees(self) -> None:
        self.tuning = self.tuning._replace(tree_depth=np.int64(nuts.DEEPEST_TREE))

    def _shorten_steps(self, skipped: int) -> None:
        """To the first of `HALF_TURNS` that is accepted often enough, and seldom diverges."""
        least = self.accept if self.accept > LONG_STEPS_SUIT else HALF_TURNS_NEED
        if not skipped:  # A chain that starts in a narrow place would fail every long step.
            self.tuning = self.tuning._replace(tree_depth=np.int64(SETTLING[1]))
            self._practise(SETTLING[0], WARM_UP // 2)
        for self.tried in range(min(skipped + 1, len(HALF_TURNS)), len(HALF_TURNS) + 1):
            step_size, depth = HALF_TURNS[self.tried - 1]
            static = nuts.StaticMoves.of(STATIC_DRAWS, round(TURN / step_size), step_size)
            self.tuning = self.tuning._replace(tree_depth=np.int64(depth), static=static)
            trials = (self._practise(step_size, WARM_UP // 2) for _ in range(2))
            if all(
                trial["acceptance_rate"].mean() > least and trial["diverging"].sum() <= 1
                for trial in trials
            ):
                return

    def _adapt_step(self, longest: float) -> None:
        used = self._practise(0.0, WARM_UP)["step_size"]
        adapted = np.minimum(np.exp(np.log(used[:, used.shape[1] // 3 :]).mean()), longest)
        self.tuning = self.tuning._replace(step_size=adapted)

    def _practise(self, step_size: float, draws: int) -> dict[str, np.ndarray]:
        self.tuning = self.tuning._replace(step_size=np.float64(step_size))
        draws = max(draws, self.kernel.draws)
        self.bar.total += draws * self.count
        return self.run(draws)

    def _varied_tuning(self, rng: np.random.Generator) -> nuts.Tuning:
        """A short step is a sign of corners narrower still, which only shorter ones can enter."""
        if self.coordinates.latent_shape or not 0 < self.tuning.step_size < SHORT_STEP:
            return self.tuning
        return self.tuning._replace(step_size=self.tuning.step_size * rng.choice(SHORTENINGS))

    def run(self, draws: int) -> dict[str, np.ndarray]:
        """Records of [chain, draw, ...]."""
        kernel = self.kernel
        constants = jax.device_put(self.coordinates, kernel.device), kernel.density

        def step(state: nuts.State, rng: np.random.Generator) -> tuple[nuts.State, dict]:
            inputs = state, _noise(rng, state.position.z.shape), self._varied_tuning(rng)
            return self.resources.checkpoint.recall(
                inputs, lambda: kernel.advance(*inputs, *constants)
            )

        record = run_chains(step, self.states, self.rngs, draws, self.resources.pool, self.bar)
        if kernel.batch:
            record = {name: values[0].swapaxes(0, 1) for name, values in record.items()}
        self.gradients += int(record["n_steps"].sum())
        record = with_vectors(self.coordinates, record)
        self.visited.append(np.concatenate(record["vectors"]))
        return record
