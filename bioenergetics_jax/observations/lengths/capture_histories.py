"""The tag likelihood: all of a fish's lengths, placed on the growth curve by its age.

An aged fish is a history of one capture. `individual_variation` gives a history's density at one
age, and `age_marginalisation` marginalises the age class where that is unknown.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import logsumexp

from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.observations.lengths import age_marginalisation, short_histories
from bioenergetics_jax.observations.lengths.blocks import Block, Sample
from bioenergetics_jax.observations.lengths.individual_variation import (
    Evidence,
    Noise,
    NoiseModel,
    draw_history,
    next_length,
    weigh,
)
from bioenergetics_jax.observations.lengths.length_model import (
    SHARES,
    Forecast,
    Individuals,
    LengthModel,
    Terms,
)
from bioenergetics_jax.observations.lengths.length_weight import Weights
from bioenergetics_jax.observations.lengths.occasions import Occasions
from bioenergetics_jax.support.arrays import Numbers, rows


class _Expected(NamedTuple):
    """What the parameters give, before any fish is looked at. Pairs are (unknown age, known)."""

    means: tuple[Array, Array]  # [occasion, class], and [occasion, misreading]
    conditions: tuple[Array, ...]  # Likewise, if weights are fitted and condition varies.
    hatchling: Array  # The length at age 0.
    hatched: Array  # [first-capture occasion, class]
    noise: Noise
    weights: Array  # [limited or not, first-capture occasion, class]: log shares, renormalised
    passing: Array  # The same shape: the log chance of passing the limit or the gear.

    def mean(self, block: Block) -> Array:
        """[capture, fish, class or misreading]."""
        return rows(self.means[block.aged], block.occasion)

    def log_catch(self, block: Block, lengths: Array) -> Array | float:
        """[fish]: the log chance that the gear takes a fish of its first length."""
        gear = self.noise.gear
        return 0.0 if gear is None else gear.log_catch(block.lengths(lengths)[0, :, 0])

    def evidence(self, block: Block, lengths: Array) -> Evidence:
        return weigh(
            block.lengths(lengths), block.present, self.mean(block), self.hatchling, self.noise
        )


class Cells(NamedTuple):
    """The `AgeGrid`, where it is finer than the age classes. Its cells then take their place."""

    age: Numbers
    log_width: Numbers
    in_class: Numbers


class CaptureHistories(LengthModel):
    sample: Sample
    by_class: Occasions
    known: Occasions
    basis: Numbers  # [age class, coefficient]
    noise: NoiseModel = eqx.field(static=True)
    maximise: bool = eqx.field(static=True)  # Take the best class, as the papers do.
    weights: Weights | None = None  # If condition, and so weight, informs a fish's age.
    cells: Cells | None = None

    def terms(self, fish: MeanFish, lengths: Array) -> Terms:
        at = self._expected(fish)
        parts = [
            self._each(block, at, fish, lengths) + at.log_catch(block, lengths)
            for block in self.sample.blocks
        ]
        return Terms(self.sample.joined(parts), self._of_known_classes(at))

    def summed(self, fish: MeanFish, lengths: Array) -> Terms:
        at, total = self._expected(fish), jnp.zeros(())
        for block in self.sample.blocks:
            each = at.log_catch(block, lengths)
            if self.is_short(block) and not at.conditions:
                noise = (jnp.asarray(sd, float) for sd in (at.noise.cv, at.noise.sigma_m))
                tables = short_histories.Tables(at.means[False], at.weights, *noise)
                total += short_histories.total(tables, block, block.lengths(lengths))
            elif block.count is not None:
                scores = self._scores(block, at.evidence(block, lengths), at, fish, lengths)
                each += jnp.sum(scores * block.count, axis=-1)
            else:
                each += self._each(block, at, fish, lengths)
            total += jnp.sum(jnp.where(block.present[0, :, 0] > 0, each, 0.0))
        return Terms(total, self._of_known_classes(at))

    def is_short(self, block: Block) -> bool:
        """Whether `short_histories` can sum over its ages."""
        plain = not (block.aged or self.maximise or self.noise.process_error)
        return plain and len(block.captures) <= short_histories.LONGEST

    def _of_known_classes(self, at: _Expected) -> Array:
        possible = jnp.where(at.hatched, at.weights + at.passing, 0.0)
        if self.cells is not None:  # A known age counts towards its class as a whole.
            possible = jnp.log(jnp.exp(possible) * at.hatched @ self.cells.in_class + 1e-300)
            possible = jnp.where(at.hatched @ self.cells.in_class > 0, possible, 0.0)
        return jnp.sum(self.sample.counts * possible)

    def _each(self, block: Block, at: _Expected, fish: MeanFish, lengths: Array) -> Array:
        """[fish]: the log density of its lengths, before any selection."""
        if block.aged or self.maximise:
            scores = self._scores(block, at.evidence(block, lengths), at, fish, lengths)
            single = scores.shape[-1] == 1 or not block.aged
            return scores.max(axis=-1) if single else logsumexp(scores, axis=-1)
        weights = block.at_entry(at.weights) + self._condition(block, at, fish, lengths)
        if not self.is_short(block):
            return age_marginalisation.marginalise(at.evidence(block, lengths), weights)
        means = [rows(at.means[False], occasion) for occasion in block.occasion]
        cv, sigma_m = jnp.asarray(at.noise.cv, float), jnp.asarray(at.noise.sigma_m, float)
        return short_histories.marginalise(
            means, weights, cv, sigma_m, block.lengths(lengths), block.present
        )

    def individuals(self, fish: MeanFish, lengths: Array) -> Individuals:
        at, classes, by_class, excesses = self._expected(fish), len(self.basis), [], []
        for block in self.sample.blocks:
            evidence = at.evidence(block, lengths)
            scores = self._scores(block, evidence, at, fish, lengths)
            chances = jax.nn.softmax(scores)
            if self.maximise and not block.aged:
                chances = jax.nn.one_hot(scores.argmax(axis=-1), classes, dtype=float)
            by_class.append(jnp.zeros((len(scores), classes)) if block.aged else chances)
            excesses.append(jnp.sum(chances * evidence.size_factor, axis=-1) - 1)
        chances, excess = self.sample.joined(by_class), self.sample.joined(excesses)
        if self.cells is None:
            return Individuals(chances, excess)
        return Individuals(chances @ self.cells.in_class, excess, age=chances @ self.cells.age)

    def forecast(self, fish: MeanFish, lengths: Array) -> Forecast:
        at, parts = self._expected(fish), []
        width = len(self.basis) if any(not block.aged for block in self.sample.blocks) else 1
        for block in self.sample.blocks:
            mean, seen = at.mean(block), block.lengths(lengths)
            first = weigh(seen[:1], block.present[:1], mean[:1], at.hatchling, at.noise)
            share = jnp.full(width, -jnp.log(width)) if block.aged else block.at_entry(at.weights)
            later = next_length(seen[0], mean[0], mean[1], at.hatchling, at.noise)
            parts.append(jnp.broadcast_arrays(share + first.log_density, *later))
        return Forecast(*(self.sample.joined(list(each)) for each in zip(*parts, strict=True)))

    def simulate(self, fish: MeanFish, lengths: Array, key: Array) -> Array:
        at, blocks = self._expected(fish), self.sample.blocks
        for block, (picking, drawing) in zip(
            blocks, jax.random.split(key, (len(blocks), 2)), strict=True
        ):
            chances = block.misread if block.aged else block.at_entry(at.weights + at.passing)
            picked = age_marginalisation.draw_classes(picking, chances)
            mean = at.means[block.aged][block.occasion, picked]
            drawn = draw_history(drawing, mean, at.hatchling, at.noise, block.limited > 0)
            where = jnp.where(block.present[..., 0] > 0, block.captures, len(lengths))
            lengths = lengths.at[where].set(drawn, mode="drop")
        return lengths

    def mean_lengths(self, fish: MeanFish, lengths: Array) -> Array:
        at = self._expected(fish)
        by_class = at.noise.selection is not None or not all(b.aged for b in self.sample.blocks)
        return jnp.concatenate([table.ravel() for table in at.means[not by_class :]])

    def _expected(self, fish: MeanFish) -> _Expected:
        p, length = fish.p, fish.solution
        places = [
            (jnp.asarray(at.cohort), jnp.maximum(at.age(p), 0))
            for at in (self.by_class, self.known)
        ]
        means, noise = (length(*places[0]), length(*places[1])), self.noise.given(p)
        condition = fish.curve.log_condition(p) if self.weights else None
        hatchling = length(jnp.zeros((), int), jnp.zeros(()))

        hatched = self.by_class.age(p)[: self.sample.counts.shape[-2]] >= 0
        passing = jnp.zeros((1, *hatched.shape))
        if noise.selection is not None:
            limited = noise.log_passing(means[0][: len(hatched)], hatchling)
            passing = jnp.concatenate([passing, limited[None]])
        log_shares = jnp.sum(self.basis * p[SHARES], axis=1)
        log_shares = jax.nn.log_softmax(log_shares + (self.cells.log_width if self.cells else 0))
        weights = age_marginalisation.log_weights(log_shares, hatched, passing)
        conditions = tuple(condition(*place) for place in places) if condition else ()
        return _Expected(means, conditions, hatchling, hatched, noise, weights, passing)

    def _scores(
        self, block: Block, evidence: Evidence, at: _Expected, fish: MeanFish, lengths: Array
    ) -> Array:
        """[fish, class or misreading]: the log chance of each, together with the lengths."""
        if self.maximise and not block.aged:
            return jnp.where(
                at.hatched[block.entry], evidence.log_peak, age_marginalisation.IMPOSSIBLE
            )
        scores = evidence.log_density + self._condition(block, at, fish, lengths)
        if not block.aged:
            return scores + block.at_entry(at.weights)
        if at.noise.selection is not None:
            first = rows(at.means[True], block.occasion[0])
            scores -= block.limited[:, None] * at.noise.log_passing(first, at.hatchling)
        return scores + block.misread

    def _condition(
        self, block: Block, at: _Expected, fish: MeanFish, lengths: Array
    ) -> Array | float:
        """What the fish's weights say of each class."""
        if self.weights is None or not at.conditions:
            return 0.0
        expected = rows(at.conditions[block.aged], block.occasion)
        return self.weights.gain(fish.p, lengths, block, expected)
