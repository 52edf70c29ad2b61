"""Ageing error: the true ages that a reading may stand for."""

import math

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.observations.lengths.age_marginalisation import IMPOSSIBLE
from bioenergetics_jax.observations.lengths.declaration import LengthOptions

WORST_MISREADING = 15  # years
UNBLURRING_STEPS = 30  # of EM; more would sharpen the noise in the age frequencies


def misreadings(captures: pd.DataFrame, model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The years that a true age may exceed its reading by, and [capture, offset] log chances.

    A reading is the true age with a normal error, rounded. The frequencies of the true ages are
    estimated first, since a fish read as old is more often a common younger one than the reverse.
    """
    cv, aged = LengthOptions.of(model).age_error, (captures["source"] == "ages").to_numpy()
    aged = aged & captures["age"].notna().to_numpy()
    if not cv or not aged.any():
        return np.zeros(1, int), np.zeros((len(captures), 1))
    read = np.floor(captures["age"].to_numpy()[aged]).astype(int)
    reach = min(max(math.ceil(3 * cv * read.max()), 1), WORST_MISREADING)
    offsets, ages = np.arange(-reach, reach + 1), np.arange(read.max() + reach + 1)
    edges = np.append(-np.inf, ages + 0.5)
    chances = np.diff(ndtr((edges[:, None] - ages) / (cv * ages + 1e-9)), axis=0)  # [read, true]
    counts, shares = np.bincount(read, minlength=len(ages)), np.ones(len(ages))
    for _ in range(UNBLURRING_STEPS):
        shares = shares * (chances.T @ (counts / (chances @ shares + 1e-300)))
    true = read[:, None] + offsets
    joint = np.where(true >= 0, chances[read[:, None], true] * shares[true], 0)
    table = np.tile(np.where(offsets == 0, 0, IMPOSSIBLE), (len(captures), 1))
    table[aged] = np.log(joint / joint.sum(axis=1, keepdims=True) + 1e-300)
    return offsets, table
