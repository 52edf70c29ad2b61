"""Hessians by differences of gradients, at a cost that does not grow with a series' length.

A random effect interacts only with those that the same fish lived through. Effects that share no
neighbour are nudged together, and told apart by where the gradient changes (Curtis, Powell & Reid
1974). So are the corresponding effects of all blocks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bioenergetics_jax.inference.arrowhead import Factor, Precision
from bioenergetics_jax.inference.target import Target
from bioenergetics_jax.inference.tuning import TUNING


class Sparsity(NamedTuple):
    """Of the effects that are in no block."""

    linked: np.ndarray  # [effect, effect]: whether the Hessian has an entry there
    colours: np.ndarray  # [effect]: those of one colour are nudged together

    @classmethod
    def of(cls, linked: np.ndarray) -> "Sparsity":
        """By greedy colouring."""
        clash, colours = 1.0 * linked @ linked > 0, np.full(len(linked), -1)
        for effect, others in enumerate(clash):
            colours[effect] = np.setdiff1d(np.arange(len(linked)), colours[others])[0]
        return cls(linked, colours)

    @classmethod
    def dense(cls, effects: int) -> "Sparsity":
        return cls(np.ones((effects, effects), bool), np.arange(effects))

    @property
    def nudges(self) -> int:
        return self.colours.max(initial=-1) + 1


def precision_at(
    target: Target, free: np.ndarray, moving: np.ndarray, sparsity: Sparsity, each: Callable = map
) -> Precision:
    """Minus the Hessian, of which only the part among the `moving` coordinates is measured.

    Those must include the random effects. `each` may be a pool's `map`. With blocks, `sparsity`
    must be dense.
    """
    shared, (count, size), nudge = target.shared, target.blocks, TUNING.nudge * target.scale
    outer = shared - len(sparsity.colours)
    own = np.flatnonzero(moving[:outer])
    alone = (own[:, None] == np.arange(target.size)) * nudge
    colours = np.r_[
        [-1] * outer, sparsity.colours, np.tile(sparsity.nudges + np.arange(size), count)
    ]
    together = (np.arange(sparsity.nudges + size)[:, None] == colours) * nudge
    # Across a thin ridge a parameter needs central differences. The effects are nearly linear.
    steps = [*-alone, *alone, np.zeros(target.size), *together]
    gradients = np.array(list(each(lambda step: target(free + step)[1], steps)))
    before, after, here, moved = np.split(gradients, np.cumsum([len(own), len(own), 1]))
    rows = np.zeros((shared, target.size))
    rows[outer:, outer:] = (here - moved)[sparsity.colours, outer:] / nudge[outer:shared, None]
    rows[own] = (before - after) / (2 * nudge[own, None])
    head, side = rows[:, :shared], rows[:, shared:].T.reshape(count, size, shared)
    head[outer:, outer:] *= sparsity.linked
    head[outer:, :outer] = head[:outer, outer:].T
    blocks = (here - moved)[sparsity.nudges :, shared:].T.reshape(count, size, size)
    blocks = blocks / nudge[shared:].reshape(count, 1, size)
    return Precision((head + head.T) / 2, side, (blocks + blocks.swapaxes(1, 2)) / 2)


def log_determinant_at(
    target: Target, free: np.ndarray, factor: Factor, signs: np.ndarray
) -> float:
    """Of minus the Hessian along `factor`'s columns, by Lanczos quadrature (Ubaru et al. 2017).

    `signs` are random, [probe, coordinate], and 0 for a column to leave out. Each probe takes two
    gradients. The nearer `factor` is to that of the covariance, the less is the error.
    """
    here = target(free)[1]

    def times(unit: np.ndarray) -> np.ndarray:
        return (here - target(free + TUNING.probe * (factor @ unit))[1]) @ factor / TUNING.probe

    def estimate(probe: np.ndarray) -> float:
        image = times(first := probe / max(np.linalg.norm(probe), 1))
        rest = image - (first @ image) * first
        second = rest / max(across := float(np.linalg.norm(rest)), 1e-12)
        ratios, axes = np.linalg.eigh([[first @ image, across], [across, second @ times(second)]])
        return probe @ probe * (axes[0] ** 2 @ np.log(np.abs(ratios).clip(TUNING.least_ratio)))

    return float(np.mean([estimate(probe) for probe in signs]))
