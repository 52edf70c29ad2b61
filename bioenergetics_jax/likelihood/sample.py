"""The likelihood of a whole sample of fish, aged or not, caught once or many times."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bioenergetics_jax.likelihood import age_classes, short_histories
from bioenergetics_jax.likelihood.histories import Evidence, Noise, next_length, weigh


class Means(NamedTuple):
    """Mean lengths. Fish met on the same occasion share a row."""

    known: Array  # [occasion, 1], for fish of known age
    by_class: Array  # [occasion, age class at first capture]
    hatched: Array  # [occasion, age class], for the occasions that are first captures
    hatchling: Array  # The length at age 0.


class Block(eqx.Module):
    """Fish with about as many captures as each other, whose ages are all known or all unknown."""

    aged: bool = eqx.field(static=True)
    lengths: Array  # [capture, fish, 1]
    present: Array  # [capture, fish, 1]
    occasion: Array  # [capture, fish]: a row of Means.known or Means.by_class
    entry: Array  # [fish]: the first capture's row of Means.by_class
    limited: Array  # [fish]: 1 if it had to pass the tagging limit

    def evidence(self, means: Means, noise: Noise) -> Evidence:
        table = means.known if self.aged else means.by_class
        mean = rows(table, self.occasion)
        return weigh(self.lengths, self.present, mean, means.hatchling, noise)

    def weights(self, table: Array) -> Array:
        """Each fish's row of a [limited or not, first-capture occasion, class] table."""
        return rows(table.reshape(-1, table.shape[-1]), self.limited * table.shape[1] + self.entry)

    def sum_over_classes(self, means: Means, noise: Noise, weights: Array) -> Array:
        if noise.sigma_g is not None or len(self.lengths) > short_histories.LONGEST:
            return age_classes.sum_over_classes(self.evidence(means, noise), weights)
        mean = [rows(means.by_class, occasion) for occasion in self.occasion]
        cv, sigma_m = jnp.asarray(noise.cv, float), jnp.asarray(noise.sigma_m, float)
        return short_histories.sum_over_classes(
            mean, weights, cv, sigma_m, self.lengths, self.present
        )


def rows(table: Array, index: Array) -> Array:
    """table[index], without the bounds checks that would cost as much as the look-up."""
    return jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


class Sample(eqx.Module):
    blocks: tuple[Block, ...]
    order: Array  # [fish]: where each fish stands when the blocks are joined
    # [limited or not, first-capture occasion, class]: the fish of known age that inform the shares.
    counts: Array
    min_tag_length: float | None = eqx.field(static=True)
    maximise: bool = eqx.field(static=True)  # Take the best class, as the papers do.

    def log_likelihood(self, means: Means, noise: Noise, log_shares: Array) -> tuple[Array, Array]:
        """Of each fish's lengths, block by block; and of the known age classes together."""
        weights, passing = self._class_weights(means, noise, log_shares)
        parts = []
        for block in self.blocks:
            if block.aged:
                part = block.evidence(means, noise).log_density[:, 0]
                if self.min_tag_length is not None:
                    first = means.known[block.occasion[0], 0]
                    part -= block.limited * self._passing(first, means, noise)
            elif self.maximise:
                part = self._scores(block, block.evidence(means, noise), means, weights).max(
                    axis=-1
                )
            else:
                part = block.sum_over_classes(means, noise, block.weights(weights))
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
                factors.append(evidence.size_factor[:, 0])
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
            return jnp.where(means.hatched[block.entry], evidence.log_peak, age_classes.IMPOSSIBLE)
        return block.weights(weights) + evidence.log_density

    def _passing(self, mean: Array, means: Means, noise: Noise) -> Array:
        assert self.min_tag_length is not None
        return age_classes.log_passing(mean, means.hatchling, self.min_tag_length, noise)

    def _class_weights(self, means: Means, noise: Noise, log_shares: Array) -> tuple[Array, Array]:
        passing = jnp.zeros((1, *means.hatched.shape))
        if self.min_tag_length is not None:
            limited = self._passing(means.by_class[: len(means.hatched)], means, noise)
            passing = jnp.concatenate([passing, limited[None]])
        return age_classes.log_weights(log_shares, means.hatched, passing), passing
