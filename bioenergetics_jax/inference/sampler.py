"""Runs NUTS in fitted coordinates, and tunes again or runs longer until the chains agree."""

from collections.abc import Callable

import numpy as np

from bioenergetics_jax.inference.batches import Resources
from bioenergetics_jax.inference.chains import Chains, Kernel
from bioenergetics_jax.inference.draws import LOWEST_ESS, MOST_DIVERGENT, Draws, join, quality
from bioenergetics_jax.inference.reparameterisation.coordinates import (
    Coordinates,
    placed,
    refit_to_draws,
)

USUAL_DRAWS = 4000  # over all chains
# Leapfrog steps a draw. Short trajectories are cheap and say less of the tails, so twice as many
# are drawn. Long ones start with half as many. Slow ones have the coordinates fitted again.
SHORT, LONG, SLOW = 4, 12, 20
FEWEST_DRAWS = 250  # a chain; in shorter ones, chance alone raises R-hat
TRIAL = 125  # Draws that show whether the tuning is good; if it is, they are kept.
ACCEPTANCES = (0.8, 0.9, 0.96, 0.99)  # Divergences move the target along this list.
MOST_RETUNINGS = 2  # for slow trees alone
NEARLY_MIXED = 1.013  # R-hat
WIDEST = 1.5  # standard deviation in z
LONGEST = 8  # times the usual draws
REPROFILE_AFTER = 60_000  # gradients. Until then, a new profile would cost more than it could save.
MOST_GRADIENTS = 800_000  # of `Chains.effort`. An unconverged run stops before it would pass these.


def sample(
    kernel: Kernel,
    coordinates: Coordinates,
    starts: np.ndarray,
    draws: int | None,
    rng: np.random.Generator,
    resources: Resources,
    reprofile: Callable[[np.ndarray], Coordinates | None] = lambda vectors: None,
) -> Draws:
    """One chain from each of `starts`. With `draws` None, chains run on until they converge.

    `reprofile` gives new coordinates that suit some draws, and is for a run that proves hard.
    """
    count, size = starts.shape
    latent = kernel.density.latent > 0
    usual = USUAL_DRAWS // (2 if latent else 1)  # Random effects need more steps a draw.
    wanted = draws or max(usual // count, FEWEST_DRAWS)
    covariance, level, retunings = np.eye(size), int(latent), 0
    with resources.progress.bar("Sampling", count * wanted) as bar:
        chains = Chains(kernel, count, rng, resources, bar)
        while True:
            chains.warm_up(coordinates, starts, covariance, ACCEPTANCES[level])
            record = chains.run(min(TRIAL, wanted))
            slow = record["n_steps"].mean() > SLOW and retunings < MOST_RETUNINGS and wanted > TRIAL
            slow = slow and (not latent or _too_wide(coordinates, record["z"]))
            gentler = level + 1 < len(ACCEPTANCES) and chains.effort < MOST_GRADIENTS
            if not slow:
                first = draws or _suited(wanted, record["n_steps"].mean())
                bar.total += count * (first - wanted)
                record = _carry_on(
                    chains, record, first, None if draws else LONGEST * wanted, gentler
                )
                if record["diverging"].mean() < MOST_DIVERGENT or not gentler:
                    break
            retunings += slow
            level += gentler and record["diverging"].mean() >= MOST_DIVERGENT
            bar.total = bar.n + count * wanted
            hard = chains.effort > REPROFILE_AFTER // (4 if latent else 1)
            z = record["z"]
            if remapped := hard and reprofile(np.vstack(chains.visited)):
                coordinates, z = remapped, placed(remapped, record["vectors"])
            if _too_wide(coordinates, z) if latent else not remapped:
                coordinates, z = refit_to_draws(coordinates, z)
            starts, covariance = z[:, -1], _covariance(z.reshape(-1, size))
            covariance = np.diag(np.diag(covariance)) if latent else covariance
        bar.total = bar.n
    del record["z"]
    return Draws(record.pop("vectors"), record, chains.gradients)


def _suited(usual: int, steps: float) -> int:
    return 2 * usual if steps < SHORT else max(usual // 2, FEWEST_DRAWS) if steps > LONG else usual


def _carry_on(
    chains: Chains, record: dict[str, np.ndarray], wanted: int, longest: int | None, may_stop: bool
) -> dict[str, np.ndarray]:
    """Samples in doubling stretches, and stops early if divergences show that it must retune.

    With no `longest`, the user has chosen the number of draws.
    """
    while True:
        diverging = record["diverging"]
        done = diverging.shape[1]
        if may_stop and diverging.sum() > MOST_DIVERGENT * diverging.size + 2:
            return record
        if longest and chains.effort > MOST_GRADIENTS:
            return record
        if done >= wanted:
            cost = record["n_steps"].sum() * chains.share  # Of as many draws again.
            exhausted = wanted >= (longest or 0) or chains.effort + cost > MOST_GRADIENTS
            if exhausted or (found := quality(record["vectors"], diverging)).converged:
                return record
            if not found.ess >= LOWEST_ESS:
                chains.allow_deep_trees()
            # Among a hundred random effects, chance alone often leaves one R-hat just too high.
            nearly = chains.coordinates.latent_shape and found.r_hat < NEARLY_MIXED
            more = TRIAL if nearly else wanted
            chains.bar.total += more * len(diverging)
            wanted += more
        record = join([record, chains.run(min(done, wanted - done))])


def _too_wide(coordinates: Coordinates, z: np.ndarray) -> bool:
    """Whether the flow is plainly wrong. If not, it is the random effects that slow the chains."""
    return bool(z[..., : coordinates.weak.sum()].std(axis=(0, 1)).max(initial=0) > WIDEST)


def _covariance(z: np.ndarray) -> np.ndarray:
    count, size = z.shape
    trust = count / (count + 5 * size)
    return trust * np.atleast_2d(np.cov(z.T)) + (1 - trust) * np.eye(size)
