"""The likelihood of a whole sample of fish, aged or not, caught once or many times."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bioenergetics_jax.likelihood import age_classes
from bioenergetics_jax.likelihood.histories import Evidence, Noise, weigh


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
        return weigh(self.lengths, self.present, table[self.occasion], means.hatchling, noise)


class Sample(eqx.Module):
    blocks: tuple[Block, ...]
    order: Array  # [fish]: where each fish stands when the blocks are joined
    # [limited or not, first-capture occasion, class]: the fish of known age that inform the shares.
    counts: Array
    min_tag_length: float | None = eqx.field(static=True)
    maximise: bool = eqx.field(static=True)  # Take the best class, as the papers do.

    def log_likelihood(self, means: Means, noise: Noise, log_shares: Array) -> tuple[Array, Array]:
        """Of each fish's lengths; and of the known age classes together."""
        weights, passing = self._class_weights(means, noise, log_shares)
        parts = []
        for block in self.blocks:
            evidence = block.evidence(means, noise)
            if block.aged:
                part = evidence.log_density[:, 0]
                if self.min_tag_length is not None:
                    first = means.known[block.occasion[0], 0]
                    part -= block.limited * self._passing(first, means, noise)
            elif self.maximise:
                part = self._scores(block, evidence, means, weights).max(axis=-1)
            else:
                part = age_classes.sum_over_classes(evidence, weights[block.limited, block.entry])
            parts.append(part)
        possible = jnp.where(means.hatched, weights + passing, 0.0)
        return jnp.concatenate(parts)[self.order], jnp.sum(self.counts * possible)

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

    def _scores(self, block: Block, evidence: Evidence, means: Means, weights: Array) -> Array:
        if self.maximise:
            return jnp.where(means.hatched[block.entry], evidence.log_peak, age_classes.IMPOSSIBLE)
        return weights[block.limited, block.entry] + evidence.log_density

    def _passing(self, mean: Array, means: Means, noise: Noise) -> Array:
        assert self.min_tag_length is not None
        return age_classes.log_passing(mean, means.hatchling, self.min_tag_length, noise)

    def _class_weights(self, means: Means, noise: Noise, log_shares: Array) -> tuple[Array, Array]:
        passing = jnp.zeros((1, *means.hatched.shape))
        if self.min_tag_length is not None:
            limited = self._passing(means.by_class[: len(means.hatched)], means, noise)
            passing = jnp.concatenate([passing, limited[None]])
        return age_classes.log_weights(log_shares, means.hatched, passing), passing
