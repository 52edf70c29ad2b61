"""The coverage of calibrated intervals in feeding_exponent.py's simulation, found without JAX.

python benchmarks/feeding_exponent_check.py

With one fixed truth that need not be 90%. This samples the same posteriors from the closed form,
by Metropolis, with a chain for each data set. The first 100 sets are those that NUTS is given.
"""

import argparse

import numpy as np
from measuring import keep

SETS, FISH, ROUNDS, STEPS = 1000, 200, 6, 4000
AGES, HATCHLING = np.arange(2, 11), 1e-5 * 25**3  # g
TRUTH = np.array([np.log(10) / 0.33, np.log(0.8 * 0.33), 0.67, np.log(0.1)])


def unpacked(x):
    """From [..., 4] log final weight, log K, d and log cv, in which the posterior is rounder."""
    log_weight, log_K, d, log_cv = np.moveaxis(x, -1, 0)[..., None]
    m = np.exp(log_K) / (1 - d)
    return {"H": m * np.exp(log_weight * (1 - d)), "m": m, "d": d, "cv": np.exp(log_cv)}


def mean_length(H, m, d, cv):
    gap = (H / m - HATCHLING ** (1 - d)) * np.exp(-m * (1 - d) * AGES)
    return np.cbrt((H / m - gap) ** (1 / (1 - d)) / 1e-5)


def log_posterior(x, counts, means, variances):
    H, m, d, cv = (p := unpacked(x)).values()
    mean = mean_length(**p)
    variance = (cv * mean) ** 2 + 1
    misfit = counts * (np.log(variance) + (variances + (means - mean) ** 2) / variance)
    priors = (np.log(H) - 2) / 2, np.log(m) / 2, (d - 0.67) / 0.2, (np.log(cv) + 2.3) / 0.7
    log_jacobian = np.log(1 - d)
    total = log_jacobian - (misfit.sum(axis=-1, keepdims=True) + sum(z**2 for z in priors)) / 2
    return np.where((d > 0.05) & (d < 0.97), total, -np.inf)[:, 0]


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__.splitlines()[0]).parse_args()
    np.seterr(all="ignore")
    rng, classes = np.random.default_rng(0), np.arange(FISH) % len(AGES)
    mean = mean_length(**unpacked(TRUTH))[classes]
    lengths = rng.normal(mean, np.hypot(0.1 * mean, 1), (SETS, FISH))
    data = (
        np.bincount(classes),
        *(
            np.column_stack([moment(lengths[:, classes == i], axis=1) for i in range(len(AGES))])
            for moment in (np.mean, np.var)
        ),
    )
    x, factors, kept = np.tile(TRUTH, (SETS, 1)), 0.02 * np.eye(4), []
    height = log_posterior(x, *data)
    for number in range(ROUNDS):
        draws = []
        for step in range(STEPS):
            trial = x + (factors @ rng.standard_normal((SETS, 4, 1)))[..., 0]
            moved = np.log(rng.random(SETS)) < (new := log_posterior(trial, *data)) - height
            x, height = np.where(moved[:, None], trial, x), np.where(moved, new, height)
            if step % 10 == 0:
                draws.append(x)
        if number < 2:  # Tuning.
            factors = np.linalg.cholesky([np.cov(chain.T) for chain in np.swapaxes(draws, 0, 1)])
        else:
            kept += draws
    for name, values in unpacked(np.array(kept)).items():
        ranks = np.mean(values < unpacked(TRUTH)[name], axis=0)
        covered = (ranks > 0.05) & (ranks < 0.95)
        keep("feeding_exponent_check", name=name, first=covered[:100].mean(), all=covered.mean())
