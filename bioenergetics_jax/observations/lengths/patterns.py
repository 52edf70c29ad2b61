"""Fish of one cohort that were caught on the same dates cost no more than a few fish.

Such fish make a capture pattern. Their lengths share one multivariate normal distribution, so their
count, mean and scatter matrix are sufficient statistics. With k captures each, k + 1 weighted
points have the same three, and so the same likelihood.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import helmert

from bioenergetics_jax.observations.lengths.blocks import Block
from bioenergetics_jax.observations.lengths.capture_histories import CaptureHistories
from bioenergetics_jax.observations.lengths.effective_size import Weighted
from bioenergetics_jax.observations.lengths.length_model import LengthModel
from bioenergetics_jax.support.arrays import Numbers

POINT_COST = 0.2  # of a fish's: the points of a pattern share all that depends on the mean alone


def by_pattern(likelihood: LengthModel, lengths: Numbers) -> tuple[LengthModel, Numbers]:
    """The same `summed` likelihood, and lengths for it. Results for single fish are lost.

    Unchanged with selectivity, ageing error, body weights, outliers or groups, which look at each
    fish's own record.
    """
    given = likelihood
    likelihood = given.inner if isinstance(given, Weighted) else given
    if type(likelihood) is not CaptureHistories or likelihood.noise.selectivity:
        return given, lengths
    sample = likelihood.sample
    if any(block.misread.shape[1] > 1 for block in sample.blocks if block.aged):
        return given, lengths
    weights = np.ones(len(sample.order))
    weights[sample.order] = given.weights if isinstance(given, Weighted) else 1  # In blocks' order.
    edges = np.cumsum([len(block.entry) for block in sample.blocks])
    blocks, kept, start = [], [], 0
    for block, own in zip(sample.blocks, np.split(weights, edges), strict=False):
        values = np.asarray(lengths)[block.captures][..., None]
        if block.aged:
            block, values = _condensed(block, values[..., 0], own)
        places = start + np.arange(values.size, dtype=np.int32).reshape(values.shape)
        blocks.append(replace(block, captures=places[..., 0]))
        kept.append(values.ravel())
        start += values.size
    order = np.arange(sum(len(block.entry) for block in blocks))
    sample = replace(sample, blocks=tuple(blocks), order=order)
    return replace(likelihood, sample=sample), np.concatenate(kept)


def _condensed(block: Block, lengths: np.ndarray, weights: np.ndarray) -> tuple[Block, np.ndarray]:
    """From [capture, fish] lengths to [capture, pattern, point]."""
    present = np.asarray(block.present[..., 0], bool)
    design = np.vstack([np.where(present, block.occasion, -1), block.limited])
    _, first, pattern, sizes = np.unique(design, True, True, True, axis=1)
    width = len(lengths) + 1
    # Too little gain to give up shapes that other studies share.
    if 2 * len(first) * (1 + POINT_COST * (width - 1)) > len(pattern):
        return replace(block, count=weights[:, None]), lengths[..., None]
    points, counts = lengths[:, first, None].repeat(width, axis=2), np.zeros((len(first), width))
    for i, fish in enumerate(np.split(np.argsort(pattern, kind="stable"), np.cumsum(sizes)[:-1])):
        own = lengths[: present[:, fish[0]].sum(), fish]
        if len(fish) > len(own) + 1:
            own = _equivalent_points(own.T).T
        points[: len(own), i, : own.shape[1]] = own
        counts[i, : own.shape[1]] = len(fish) / own.shape[1]
    return replace(block.part(first), count=counts * weights[first, None]), points


def _equivalent_points(lengths: np.ndarray) -> np.ndarray:
    """[k + 1, k] with the mean and covariance of [fish, k]."""
    (fish, captures), mean = lengths.shape, lengths.mean(axis=0)
    root = np.linalg.qr(lengths - mean, mode="r")
    return mean + np.sqrt((captures + 1) / fish) * helmert(captures + 1).T @ root
