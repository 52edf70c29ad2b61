"""Runs NUTS in fitted coordinates, and tunes again or runs longer until the chains agree."""

import math
from collections.abc import Callable

import numpy as np

from bioenergetics_jax.inference.batches import Resources
from bioenergetics_jax.inference.chains import Chains, Kernel
from bioenergetics_jax.inference.draws import (
    LOWEST_ESS,
    MOST_DIVERGENT,
    Draws,
    Record,
    Reported,
    join,
    quality,
    shortfall,
)
from bioenergetics_jax.inference.reparameterisation.coordinates import (
    Coordinates,
    placed,
    refit_to_draws,
)

FIRST_DRAWS, MOST_DRAWS = 1500, 32_000  # over all chains
FEWEST_DRAWS = 250  # a chain; in shorter ones, chance alone raises R-hat
TRIAL = 125  # Draws that show whether the tuning is good; if it is, they are kept.
# Random effects' first profile is a rough one. It is replaced after a short trial if the trees must
# be deeper than usual; or later, if they diverge or give too few effective draws a draw.
USUAL_DEPTH, SHORT_TRIAL, STUCK = 3, 25, 0.1
SLOW = 20  # leapfrog steps a draw, past which the coordinates are fitted again
ACCEPTANCES = (0.8, 0.9, 0.96, 0.99)  # Divergences move the target along this list.
MOST_RETUNINGS = 2  # for poor coordinates alone
WIDEST = 1.5  # root mean square of a z
PCN_NEEDS = 0.25  # effective draws a draw, to go on with pCN proposals
LEAST_GROWTH = 1.15  # of a run, between one look at it and the next
# Gradients, counted as `Chains.effort`. Before the first, a new profile costs more than it saves.
# A converged run stops improving at the second, and any run before it would pass the third.
REPROFILE_AFTER, ENOUGH_GRADIENTS, MOST_GRADIENTS = 60_000, 200_000, 800_000
ENOUGH_WITH_EFFECTS = 80_000  # Random effects make each gradient dearer.


def sample(
    kernel: Kernel,
    coordinates: Coordinates,
    starts: np.ndarray,
    draws: int | None,
    rng: np.random.Generator,
    resources: Resources,
    reprofile: Callable[[np.ndarray], Coordinates | None] = lambda vectors: None,
    reported: Reported = lambda vectors: vectors,
) -> Draws:
    """One chain from each of `starts`. With `draws` None, they run until the answer is good.

    `reprofile` gives new coordinates that suit some draws, and is for a run that proves hard.
    """
    count, size = starts.shape
    wanted = draws or max(FIRST_DRAWS // count, FEWEST_DRAWS)
    covariance, level, retunings = np.eye(size), 0, 0
    rough = coordinates.latent_shape is not None and wanted > TRIAL
    with resources.progress.bar("Sampling", count * wanted) as bar:
        chains = Chains(kernel, count, rng, resources, bar)
        while True:
            chains.warm_up(coordinates, starts, covariance, ACCEPTANCES[level], pcn=not draws)
            deep = rough and chains.tuning.tree_depth > USUAL_DEPTH
            record = chains.run(min(SHORT_TRIAL if deep else TRIAL, wanted))
            poor = deep or (_suit_poorly(coordinates, record) and retunings < MOST_RETUNINGS)
            poor = poor and wanted > TRIAL
            gentler = level + 1 < len(ACCEPTANCES) and chains.effort < MOST_GRADIENTS
            if not poor:
                record = _carry_on(
                    chains, record, wanted, None if draws else reported, gentler, rough
                )
                if not _needs_retuning(record, gentler, rough and not draws):
                    break
            if not rough:
                retunings += poor
                level += gentler and record["diverging"].mean() >= MOST_DIVERGENT
            bar.total = bar.n + count * wanted
            again = reprofile if rough or chains.effort > REPROFILE_AFTER else lambda vectors: None
            (coordinates, starts, covariance), rough = _retuned(chains, record, again), False
        bar.total = bar.n
    del record["z"]
    return Draws(record.pop("vectors"), record, chains.gradients)


def _suit_poorly(coordinates: Coordinates, record: Record) -> bool:
    """Random effects lengthen the trees however good the flow is, so there it is judged itself."""
    if not coordinates.latent_shape:
        return record["n_steps"].mean() > SLOW
    weak = record["z"][..., : coordinates.weak.sum()]
    return np.mean(weak**2, axis=(0, 1)).max(initial=0) > WIDEST**2


def _needs_retuning(record: Record, may_shorten: bool, rough: bool) -> bool:
    diverges = may_shorten and record["diverging"].mean() >= MOST_DIVERGENT
    return diverges or (rough and _is_stuck(record))


def _is_stuck(record: Record) -> bool:
    return not quality(record["vectors"], record["diverging"]).ess >= STUCK * record["lp"].size


def _retuned(
    chains: Chains, record: Record, reprofile: Callable[[np.ndarray], Coordinates | None]
) -> tuple[Coordinates, np.ndarray, np.ndarray]:
    """Coordinates that suit these draws; and in them, where the chains are, and the covariance."""
    coordinates, z = chains.coordinates, record["z"]
    latent = coordinates.latent_shape is not None
    if remapped := reprofile(np.vstack(chains.visited)):
        coordinates, z = remapped, placed(remapped, record["vectors"])
    if _suit_poorly(coordinates, {"z": z}) if latent else not remapped:
        coordinates, z = refit_to_draws(coordinates, z)
    covariance = _covariance(z.reshape(-1, z.shape[-1]))
    return coordinates, z[:, -1], np.diag(np.diag(covariance)) if latent else covariance


def _carry_on(
    chains: Chains,
    record: Record,
    wanted: int,
    reported: Reported | None,
    may_stop: bool,
    rough: bool,
) -> Record:
    """Samples in stretches, and stops early if divergences show that it must retune.

    With nothing `reported`, the user has chosen the number of draws.
    """
    shown: list[np.ndarray] = []  # What is reported of each stretch, which is dear to derive.
    while True:
        diverging = record["diverging"]
        count, done = diverging.shape
        if may_stop and diverging.sum() > MOST_DIVERGENT * diverging.size + 2:
            return record
        if reported and chains.effort > MOST_GRADIENTS:
            return record
        if done >= wanted:
            if not reported or (rough and _is_stuck(record)):
                return record
            shown.append(reported(record["vectors"][:, sum(each.shape[1] for each in shown) :]))
            if not (more := _further_draws(chains, record, np.concatenate(shown, axis=1))):
                return record
            chains.bar.total += more * count
            wanted += more
        record = join([record, chains.run(min(done, wanted - done))])


def _further_draws(chains: Chains, record: Record, shown: np.ndarray) -> int:
    """For each chain; 0 if the answer is good, or too dear to improve."""
    count, done = record["diverging"].shape
    if (short := shortfall(record["vectors"], shown)) <= 1:
        return 0
    # The shortfall of a short run is only a rough guide.
    growth = np.clip(short**0.7, LEAST_GROWTH, 2) - 1
    found = quality(record["vectors"], record["diverging"])
    enough = ENOUGH_WITH_EFFECTS if chains.coordinates.latent_shape else ENOUGH_GRADIENTS
    budget = enough if found.converged else MOST_GRADIENTS
    if chains.effort + growth * record["n_steps"].sum() * chains.share > budget:
        return 0
    if not found.ess >= PCN_NEEDS * count * done:
        chains.stop_pcn()
    if not found.ess >= min(LOWEST_ESS, count * done / 8):
        chains.allow_deep_trees()
    longest, batch = max(MOST_DRAWS // count, 8 * FEWEST_DRAWS), chains.kernel.draws
    return min(batch * math.ceil(growth * done / batch), longest - done)


def _covariance(z: np.ndarray) -> np.ndarray:
    count, size = z.shape
    trust = count / (count + 5 * size)
    return trust * np.atleast_2d(np.cov(z.T)) + (1 - trust) * np.eye(size)
