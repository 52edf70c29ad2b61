"""Runs the chains, and tunes again or runs longer, until they agree or reach the limit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from tqdm import tqdm

from bioenergetics_jax.inference import approximation
from bioenergetics_jax.inference.chains import Chains
from bioenergetics_jax.inference.draws import (
    MOST_DIVERGENT,
    Draws,
    Record,
    Reported,
    join,
    shortfalls,
)
from bioenergetics_jax.inference.laplace import find_mode
from bioenergetics_jax.inference.reparameterisation.profile import Profile
from bioenergetics_jax.inference.tuning import TUNING, tuning_for
from bioenergetics_jax.support.diagnostics import mixing, superchains

DIVERGED, SHORT_STEPS, STUCK = "too many divergences", "very short steps", "slow mixing"
STRAYED, MISFITTED = "a chain strayed", "draws that lay beyond the approximation"


def _whole_calls(draws: float) -> int:
    return TUNING.draws_a_call * math.ceil(draws / TUNING.draws_a_call)


@dataclass
class Sampler:
    """One driver for NUTS and for many short chains of Hamiltonian Monte Carlo."""

    chains: Chains
    profile: Profile
    count: int  # of chains
    draws: int | None = None  # a chain. With None, they run until the answer is good.
    reported: Reported = lambda vectors: vectors
    advise: Callable[[np.ndarray], None] = lambda slow: None  # Told once of slow coordinates.
    discarded: list[dict[str, Any]] = field(default_factory=list)
    advised: bool = False

    def run(self) -> Draws:
        chains = self.chains
        with chains.resources.progress.bar("Sampling", self._planned) as bar:
            while True:
                warm_up = self._warm_up(bar)
                record, trouble = self._sample(bar)
                if not trouble:
                    break
                bar.total = bar.n + self._planned
                self._retune(warm_up, record, trouble)
            bar.total = bar.n
        details = {"discarded_runs": self.discarded, "stopped_at_limit": self._at_limit(record)}
        del record["weak_z"]
        return Draws(record.pop("vectors"), record, chains.gradients, details)

    @property
    def _effort(self) -> float:
        """Four chains' part of the gradients: every further chain has as much warming up to do."""
        return self.chains.gradients * min(4 / self.count, 1)

    @property
    def _first_draws(self) -> int:
        return self.draws or max(TUNING.first_draws // self.count, TUNING.fewest_draws)

    @property
    def _planned(self) -> int:
        return self.count * (TUNING.warm_up_calls * TUNING.draws_a_call + self._first_draws)

    def _at_limit(self, record: Record) -> bool:
        longest = max(TUNING.most_draws // self.count, 20 * TUNING.fewest_draws)
        spent = self._effort >= TUNING.most_gradients or record["lp"].shape[1] >= longest
        return spent and not self.draws

    def _warm_up(self, bar: tqdm) -> Record:
        chains, profile = self.chains, self.profile
        # The chains of a superchain share a start, so that nested R-hat sees if they forget it.
        distinct = superchains(self.count) if chains.static else self.count
        z = approximation.starts(
            profile.coordinates, profile.target, distinct, chains.rng, chains.resources.pool
        )
        z = z.repeat(self.count // distinct, axis=0)
        return chains.warm_up(profile.coordinates, z, bar)

    def _sample(self, bar: tqdm) -> tuple[Record, str | None]:
        """The draws; and if they must be discarded, why."""
        wanted = self._first_draws
        may_profile = not self.draws and len(self.discarded) < TUNING.most_profiles
        may_shorten, may_go_on = len(self.discarded) < TUNING.most_discarded, not self.draws
        if self.profile.target.blocks[0] and not self.draws:
            record, trouble = self._pilot(bar, may_profile)
        else:
            record = self.chains.run(min(TUNING.draws_a_call, wanted), bar)
            trouble = self._early_trouble() if may_profile else None
        if trouble:
            return record, trouble
        while not self._at_limit(record):
            done, diverging = record["lp"].shape[1], record["diverging"]
            enough = diverging.sum() / MOST_DIVERGENT / self.count  # draws, to be within the limit
            early = self._effort < TUNING.most_gradients / 3  # Or too little is left for another.
            if may_shorten and early and enough >= wanted:
                if not may_go_on or diverging.mean() > TUNING.tolerated * MOST_DIVERGENT:
                    return record, DIVERGED
                self.chains.shorten_steps()
                may_go_on, wanted = False, _whole_calls(TUNING.margin * enough)
            if done >= wanted:
                if self.draws or (short := self._shortfall(record)) <= 1:
                    break
                if may_profile and early and self._is_stuck(record):
                    return record, STUCK
                # The shortfall of a short run is only a rough guide.
                more = done * np.clip(short**0.6 - 1, TUNING.least_growth, 1)
                wanted += _whole_calls(more)
            bar.total = bar.n + self.count * (wanted - done)
            self._advise_if_slow(record)
            batch = min(wanted - done, 5 * TUNING.draws_a_call * (1 + done // 500))
            record = join([record, self.chains.run(batch, bar)])
        return record, None

    def _early_trouble(self) -> str | None:
        if self.chains.distances.max() > TUNING.strayed:
            return STRAYED
        slow = self.chains.step_size < TUNING.slow_step and not self.discarded
        return SHORT_STEPS if slow else None

    def _pilot(self, bar: tqdm, may_profile: bool) -> tuple[Record, str | None]:
        """With blocks the coordinates are fitted again from draws, so those must not be few."""
        count = max(TUNING.pilot_draws // self.count, 2 * TUNING.draws_a_call)
        record = self.chains.pilot(count, bar)
        if may_profile and self._widest(record) > TUNING.misfitted:
            return record, MISFITTED
        if may_profile and not self.discarded and (trouble := self._early_trouble()):
            return record, trouble
        for _ in range(TUNING.most_stretches):
            if not self.chains.stretch(bar):
                break
            record = self.chains.pilot(count, bar)
        return record, None

    def _widest(self, record: Record) -> float:
        """The weak parameters' greatest root mean square along any axis. It should be 1."""
        z = np.concatenate(record["weak_z"])
        return np.linalg.norm(z, 2) / np.sqrt(len(z))

    def _advise_if_slow(self, record: Record) -> None:
        if self.draws or self.advised or self._effort < 2 * TUNING.enough_gradients:
            return
        if (slow := ~(shortfalls(record["vectors"], self.chains.static) <= 1)).any():
            self.advised = True
            self.advise(slow)

    def _is_stuck(self, record: Record) -> bool:
        """Judged by the weak parameters, which a new profile can help."""
        ess = mixing(record["vectors"][..., self.profile.weak], tails=False)["ess_bulk"]
        return (
            not ess.min(initial=np.inf)
            > tuning_for(self.profile.target.blocks).stuck * record["lp"].size
        )

    def _shortfall(self, record: Record) -> float:
        """How many times as many draws are needed: by the coordinates, then by what is reported."""
        vectors, nested = record["vectors"], self.chains.static
        if (needs := np.nan_to_num(shortfalls(vectors, nested), nan=np.inf).max()) > 1:
            return needs
        precise = self._effort <= TUNING.enough_gradients
        return np.nanmax([0, *shortfalls(self.reported(vectors), nested, precise)])

    def _retune(self, warm_up: Record, record: Record, trouble: str) -> None:
        self.discarded.append(
            {
                "reason": trouble,
                "draws": record["lp"].size,
                "divergent": int(record["diverging"].sum()),
                "step_size": round(float(self.chains.step_size), 4),
            }
        )
        self.chains.resources.progress.say(f"Tuning the sampler again, after {trouble}.")
        if self._has_moved(record):
            return
        self.profile.extend(np.concatenate(join([warm_up, record])["vectors"]))
        if trouble == DIVERGED:
            self.chains.shorten_steps()
        if trouble == MISFITTED:  # Any divergences were the old coordinates'.
            self.chains.longest_step = TUNING.longest_step
        if trouble == STUCK and len(self.discarded) > 1:
            self.chains.reach *= 1.5

    def _has_moved(self, record: Record) -> bool:
        """Profiles afresh, if a chain that has strayed is on the slope of a higher mode."""
        chains, mode = self.chains, self.profile.mode
        if mode.converged and chains.distances.max() < TUNING.strayed:
            return False
        target, (pool, progress, _) = mode.target.adjusted(None), chains.resources
        start = target.box.unconstrain(record["vectors"][chains.distances.argmax(), -1])
        if (other := find_mode(target, start, pool)).height < mode.height + TUNING.same_height:
            return False
        self.profile = Profile(other, chains.rng, pool, progress)
        chains.longest_step = TUNING.longest_step
        return True
