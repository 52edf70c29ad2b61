"""Sets a sampler's draws beside exact ones."""

import numpy as np

from bioenergetics_jax.support.diagnostics import mixing


def assert_agrees(draws, exact):
    """In the mean and both tails, within four Monte Carlo standard errors."""
    for cut in np.quantile(exact, [0.05, 0.5, 0.95], axis=0):
        below, expected = (draws < cut).astype(float), (exact < cut).mean(axis=0)
        error = np.sqrt(expected * (1 - expected) / mixing(below)["ess_bulk"])
        assert (np.abs(below.mean(axis=(0, 1)) - expected) < 4 * error).all()
