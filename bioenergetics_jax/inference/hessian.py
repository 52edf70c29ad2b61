"""Hessians by differences of gradients, at a cost that does not grow with a series' length.

A random effect interacts only with those that the same fish lived through. Effects that share no
neighbour are nudged together, and told apart by where the gradient changes (Curtis, Powell & Reid
1974).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bioenergetics_jax.inference.target import Target
from bioenergetics_jax.inference.tuning import TUNING


class Sparsity(NamedTuple):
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
) -> np.ndarray:
    """Minus the Hessian, of which only the part among the `moving` coordinates is measured.

    Those must include the random effects. `each` may be a pool's `map`.
    """
    outer, nudge = target.size - len(sparsity.colours), TUNING.nudge * target.scale
    own = np.flatnonzero(moving[:outer])
    alone = np.diag(nudge)[own]
    together = np.pad(np.eye(sparsity.nudges)[:, sparsity.colours], [(0, 0), (outer, 0)]) * nudge
    # Across a thin ridge a parameter needs central differences. The effects are nearly linear.
    steps = [*-alone, *alone, np.zeros(target.size), *together]
    gradients = np.array(list(each(lambda step: target(free + step)[1], steps)))
    before, after, here, moved = np.split(gradients, np.cumsum([len(own), len(own), 1]))
    precision = np.zeros((target.size, target.size))
    effects = (here - moved)[sparsity.colours, outer:] / nudge[outer:, None]
    precision[outer:, outer:] = effects * sparsity.linked
    precision[own] = (before - after) / (2 * nudge[own, None])
    precision[outer:, :outer] = precision[:outer, outer:].T
    return (precision + precision.T) / 2


def positive(precision: np.ndarray, scale: np.ndarray, flattest: float | None = None) -> np.ndarray:
    """With each curvature made at least `flattest` times that of a normal with sds `scale`."""
    outer = np.outer(scale, scale)
    sizes, axes = np.linalg.eigh(precision * outer)
    return (axes * np.clip(np.abs(sizes), flattest or TUNING.flattest, 1e13)) @ axes.T / outer


def covariance_factor(precision: np.ndarray) -> np.ndarray:
    """The lower Cholesky factor of its inverse."""
    return np.tril(np.linalg.inv(np.linalg.cholesky(precision[::-1, ::-1])).T[::-1, ::-1])
