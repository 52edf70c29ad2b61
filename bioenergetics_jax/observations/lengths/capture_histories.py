"""The likelihood of a whole sample of fish, aged or not, caught once or many times."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import logsumexp

from bioenergetics_jax.growth.curve import Numbers
from bioenergetics_jax.observations.lengths import age_marginalisation, short_histories
from bioenergetics_jax.observations.lengths.individual_variation import (
    Evidence,
    Noise,
    next_length,
    weigh,
)
from bioenergetics_jax.observations.lengths.length_weight import Condition


class Means(NamedTuple):
    """Mean lengths. Fish met on the same occasion share a row."""

    known: Array  # [occasion, misreading], for fish of known age; one column if ages are sure
    by_class: Array  # [occasion, age class at first capture]
    hatched: Array  # [occasion, age class], for the occasions that are first captures
    hatchling: Array  # The length at age 0.
    condition: Condition | None = None  # If weights are fitted, and condition varies.


class Block(eqx.Module):
    """Fish with about as many captures as each other, whose ages are all known or all unknown."""

    aged: bool = eqx.field(static=True)
    lengths: Numbers  # [capture, fish, 1]
    present: Numbers  # [capture, fish, 1]
    occasion: Numbers  # [capture, fish]: a row of Means.known or Means.by_class
    entry: Numbers  # [fish]: the first capture's row of Means.by_class
    limited: Numbers  # [fish]: 1 if it had to pass the tagging limit, or the gear
    misread: Numbers | None = None  # [fish, misreading]: the log chance of each
    captures: Numbers | None = None  # [capture, fish]: rows of the data, if weights are fitted

    def with_condition(self, log_chances: Array, means: Means) -> Array:
        """Adds what the fish's weights say of each class."""
        if means.condition is None or self.captures is None:
            return log_chances
        expected = rows(
            means.condition.known if self.aged else means.condition.by_class, self.occasion
        )
        return log_chances + means.condition.gain(self.captures, self.present, expected)

    def part(self, fish: np.ndarray) -> "Block":
        by_capture = {"lengths", "present", "occasion", "captures"}
        arrays = {name: a for name, a in vars(self).items() if isinstance(a, np.ndarray)}
        taken = {name: a.take(fish, axis=int(name in by_capture)) for name, a in arrays.items()}
        return Block(self.aged, **taken)

    def evidence(self, means: Means, noise: Noise) -> Evidence:
        table = means.known if self.aged else means.by_class
        mean = rows(table, self.occasion)
        return weigh(self.lengths, self.present, mean, means.hatchling, noise)

    def weights(self, table: Array) -> Array:
        """Each fish's row of a [limited or not, first-capture occasion, class] table."""
        return rows(table.reshape(-1, table.shape[-1]), self.limited * table.shape[1] + self.entry)

    def sum_over_classes(self, means: Means, noise: Noise, weights: Array) -> Array:
        if noise.sigma_g is not None or len(self.lengths) > short_histories.LONGEST:
            return age_marginalisation.sum_over_classes(self.evidence(means, noise), weights)
        mean = [rows(means.by_class, occasion) for occasion in self.occasion]
        cv, sigma_m = jnp.asarray(noise.cv, float), jnp.asarray(noise.sigma_m, float)
        return short_histories.sum_over_classes(
            mean, weights, cv, sigma_m, self.lengths, self.present
        )


def rows(table: Array, index: Numbers) -> Array:
    """table[index], without the bounds checks that would cost as much as the look-up."""
    return jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


class Sample(eqx.Module):
    blocks: tuple[Block, ...]
    order: Numbers  # [fish]: where each fish stands when the blocks are joined
    # [limited or not, first-capture occasion, class]: the fish of known age that inform the shares.
    counts: Numbers
    min_tag_length: float | None = eqx.field(static=True)
    maximise: bool = eqx.field(static=True)  # Take the best class, as the papers do.

    def by_group(self, possible: np.ndarray, counts: np.ndarray) -> "Sample":
        """A stack of samples, each of the fish that `possible` [group, fish] allows in a group.

        Each is padded with other fish to one shape, so results mean nothing where it is False.
        """
        owner, stacks = np.argsort(self.order), []
        edges = np.cumsum([0, *(len(block.entry) for block in self.blocks)])
        inside = [possible[:, owner[a:b]] for a, b in pairwise(edges)]
        for group in range(len(possible)):
            picks = [np.argsort(~each[group])[: each.sum(axis=1).max()] for each in inside]
            kept = np.concatenate([edge + pick for edge, pick in zip(edges, picks, strict=False)])
            order = np.zeros(len(owner), int)
            order[owner[kept]] = np.arange(len(kept))
            blocks = tuple(block.part(pick) for block, pick in zip(self.blocks, picks, strict=True))
            stacks.append(replace(self, blocks=blocks, order=order, counts=counts[group]))
        return jax.tree.map(lambda *arrays: np.stack(arrays), *stacks)

    def log_likelihood(self, means: Means, noise: Noise, log_shares: Array) -> tuple[Array, Array]:
        """Of each fish's lengths, block by block; and of the known age classes together."""
        weights, passing = self._class_weights(means, noise, log_shares)
        parts = []
        for block in self.blocks:
            if block.aged:
                scores = self._aged_scores(block, block.evidence(means, noise), means, noise)
                part = scores[:, 0] if block.misread is None else logsumexp(scores, axis=-1)
            elif self.maximise:
                part = self._scores(block, block.evidence(means, noise), means, weights).max(
                    axis=-1
                )
            else:
                part = block.sum_over_classes(
                    means, noise, block.with_condition(block.weights(weights), means)
                )
            if noise.gear is not None:
                part += noise.gear.log_catch(block.lengths[0, :, 0])
            parts.append(part)
        possible = jnp.where(means.hatched, weights + passing, 0.0)
        return jnp.concatenate(parts), jnp.sum(self.counts * possible)

    def infer_fish(self, means: Means, noise: Noise, log_shares: Array) -> tuple[Array, Array]:
        """Each fish's class probabilities (NaN if its age is known), and its expected R."""
        weights, _ = self._class_weights(means, noise, log_shares)
        chances, factors = [], []
        for block in self.blocks:
            evidence = block.evidence(means, noise)
            if block.aged:
                chances.append(jnp.full((len(block.entry), len(log_shares)), np.nan))
                misread = jax.nn.softmax(self._aged_scores(block, evidence, means, noise))
                factors.append(jnp.sum(misread * evidence.size_factor, axis=-1))
                continue
            scores = self._scores(block, evidence, means, weights)
            best = jax.nn.one_hot(scores.argmax(axis=-1), len(log_shares), dtype=float)
            chances.append(best if self.maximise else jax.nn.softmax(scores))
            factors.append(jnp.sum(chances[-1] * evidence.size_factor, axis=-1))
        return jnp.concatenate(chances)[self.order], jnp.concatenate(factors)[self.order]

    def forecast(self, means: Means, noise: Noise, log_shares: Array) -> Array:
        """For fish with two captures, the second length given the first, as a mixture of normals.

        The result is [3, fish, class]: each class's log chance together with the first length, and
        the mean and variance.
        """
        weights, _ = self._class_weights(means, noise, log_shares)
        parts = []
        for block in self.blocks:
            mean = rows(means.known if block.aged else means.by_class, block.occasion)
            scores = weigh(block.lengths[:1], block.present[:1], mean[:1], means.hatchling, noise)
            share = jnp.zeros(len(log_shares)) if block.aged else block.weights(weights)
            later = next_length(block.lengths[0], mean[0], mean[1], means.hatchling, noise)
            chances = share + scores.log_density
            parts.append(jnp.stack(jnp.broadcast_arrays(chances, *later)))
        return jnp.concatenate(parts, axis=1)[:, self.order]

    def _scores(self, block: Block, evidence: Evidence, means: Means, weights: Array) -> Array:
        if self.maximise:
            return jnp.where(
                means.hatched[block.entry], evidence.log_peak, age_marginalisation.IMPOSSIBLE
            )
        return block.with_condition(block.weights(weights), means) + evidence.log_density

    def _aged_scores(self, block: Block, evidence: Evidence, means: Means, noise: Noise) -> Array:
        scores = block.with_condition(evidence.log_density, means)
        if self.min_tag_length is not None or noise.gear is not None:
            first = rows(means.known, block.occasion[0])
            scores -= block.limited[:, None] * self._passing(first, means, noise)
        return scores if block.misread is None else scores + block.misread

    def _passing(self, mean: Array, means: Means, noise: Noise) -> Array:
        if noise.gear is not None:
            return noise.gear.log_catch(mean, noise.variance(mean, means.hatchling))
        assert self.min_tag_length is not None
        return age_marginalisation.log_passing(mean, means.hatchling, self.min_tag_length, noise)

    def _class_weights(self, means: Means, noise: Noise, log_shares: Array) -> tuple[Array, Array]:
        passing = jnp.zeros((1, *means.hatched.shape))
        if self.min_tag_length is not None or noise.gear is not None:
            limited = self._passing(means.by_class[: len(means.hatched)], means, noise)
            passing = jnp.concatenate([passing, limited[None]])
        return age_marginalisation.log_weights(log_shares, means.hatched, passing), passing
