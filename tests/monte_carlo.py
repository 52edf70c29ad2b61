"""Sets a sampler's draws beside exact ones."""

import numpy as np

from bioenergetics_jax.support.diagnostics import mixing

FEWEST_EFFECTIVE = 400  # Chains that mix worse would pass by their wide errors alone.


def assert_agrees(draws, exact):
    """In the median and both tails, within four Monte Carlo standard errors."""
    for cut in np.quantile(exact, [0.05, 0.5, 0.95], axis=0):
        below, expected = (draws < cut).astype(float), (exact < cut).mean(axis=0)
        ess = mixing(below, tails=False)["ess_bulk"]
        assert ess.min() >= FEWEST_EFFECTIVE
        error = np.sqrt(expected * (1 - expected) / ess)
        assert (np.abs(below.mean(axis=(0, 1)) - expected) < 4 * error).all()
