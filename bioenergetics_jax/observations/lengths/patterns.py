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
from bioenergetics_jax.observations.lengths.length_model import LengthModel
from bioenergetics_jax.support.arrays import Numbers


def by_pattern(likelihood: LengthModel, lengths: Numbers) -> tuple[LengthModel, Numbers]:
    """The same `summed` likelihood, and lengths for it. Results for single fish are lost.

    Unchanged with selectivity, weights, outliers or groups, which look at each fish's own record.
    """
    if type(likelihood) is not CaptureHistories or likelihood.noise.selectivity:
        return likelihood, lengths
    blocks, kept, start = [], [], 0
    for block in likelihood.sample.blocks:
        values = np.asarray(lengths)[block.captures]
        if block.aged and block.misread.shape[1] == 1:
            block, values = _condensed(block, values)
        places = start + np.arange(values.size, dtype=np.int32).reshape(values.shape)
        blocks.append(replace(block, captures=places))
        kept.append(values.ravel())
        start += values.size
    order = np.arange(sum(len(block.entry) for block in blocks))
    sample = replace(likelihood.sample, blocks=tuple(blocks), order=order)
    return replace(likelihood, sample=sample), np.concatenate(kept)


def _condensed(block: Block, lengths: np.ndarray) -> tuple[Block, np.ndarray]:
    """`lengths` is [capture, fish]."""
    present = np.asarray(block.present[..., 0], bool)
    design = np.vstack([np.where(present, block.occasion, -1), block.limited])
    _, pattern, sizes = np.unique(design, axis=1, return_inverse=True, return_counts=True)
    lengths, counts = lengths.copy(), np.ones(len(pattern))
    for fish in np.split(np.argsort(pattern, kind="stable"), np.cumsum(sizes)[:-1]):
        captures = present[:, fish[0]].sum()
        if len(fish) > captures + 1:
            points = fish[: captures + 1]
            lengths[:captures, points] = _equivalent_points(lengths[:captures, fish].T).T
            counts[fish], counts[points] = 0, len(fish) / len(points)
    kept = np.flatnonzero(counts)
    if 2 * len(kept) > len(counts):  # Too little gain to give up shapes that other studies share.
        kept = np.arange(len(counts))
    return replace(block, count=counts).part(kept), lengths[:, kept]


def _equivalent_points(lengths: np.ndarray) -> np.ndarray:
    """[k + 1, k] with the mean and covariance of [fish, k]."""
    (fish, captures), mean = lengths.shape, lengths.mean(axis=0)
    root = np.linalg.qr(lengths - mean, mode="r")
    return mean + np.sqrt((captures + 1) / fish) * helmert(captures + 1).T @ root
