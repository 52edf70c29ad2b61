"""Runs the GPU's program on the CPU, and compares its posterior with that of NUTS.

    python benchmarks/many_chains.py [--data FOLDER] [--seed 0]

It also counts the rounds of Newton's method that the solve takes at the draws.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import jax
import numpy as np
from gpu_kernels import studies
from measuring import keep

from bioenergetics_jax.fitting.sampling import Settings, sample_posterior
from bioenergetics_jax.growth.bioenergetic import stepping
from bioenergetics_jax.model.joint import assemble
from bioenergetics_jax.support.diagnostics import mixing
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.runtime import double_precision


def described(posterior, nested):
    """The fit's health, and each coordinate's mean and variance with their Monte Carlo errors."""
    vectors, stats = posterior.draws.vectors, posterior.draws.stats
    found, moments = mixing(vectors, nested), []
    for values in (vectors, (vectors - vectors.mean(axis=(0, 1))) ** 2):
        error = values.std(axis=(0, 1)) / np.sqrt(mixing(values)["ess_bulk"])
        moments.append((values.mean(axis=(0, 1)), error))
    named = slice(len(posterior.density.names))
    return {
        "converged": not posterior.problems,
        "chains_and_draws": vectors.shape[:2],
        "r_hat": round(found["r_hat"].max(), 4),
        "ess": round(min(found["ess_bulk"][named].min(), found["ess_tail"][named].min())),
        "divergent": round(float(stats["diverging"].mean()), 5),
        "steps_per_draw": round(float(stats["n_steps"].mean()), 1),
        "gradients_a_chain": posterior.draws.gradients // len(vectors),
    }, np.array(moments)


def newton_rounds(posterior, data):
    """[chain, draw]: the most that a solve took, or infinity where one failed."""
    layout, solve = posterior.layout.asking(parallel_in_time=True), stepping.by_newton
    joint = assemble(posterior.density.joint.model, layout, data.measurements)
    density = replace(posterior.density, joint=joint)

    def rounds_at(vector):
        taken = []

        def counted(step, parallel_in_time, *arguments):
            states, change, rounds = solve(step, *arguments)
            taken.append(jax.numpy.where(change <= stepping.NEWTON_TOLERANCE, rounds, np.inf))
            return tuple(jax.numpy.moveaxis(states, 1, 0))

        with patch("bioenergetics_jax.growth.bioenergetic.fixed_step.take_steps", counted):
            density.terms(vector)
        return jax.numpy.array(taken).max()

    compiled = jax.jit(jax.vmap(rounds_at))
    return np.stack([compiled(chain) for chain in posterior.draws.vectors])


def compare(study, nuts, hmc, data):
    (usual, one), (many, other) = described(nuts, False), described(hmc, True)
    z = (one[:, 0] - other[:, 0]) / np.hypot(one[:, 1], other[:, 1])  # [moment, coordinate]
    slowest = newton_rounds(hmc, data).max(axis=0)  # The chains wait for it.
    keep(
        "many_chains",
        study=study,
        nuts=usual,
        hmc=many,
        coordinates=z.shape[1],
        rms_z_of_means_and_variances=np.sqrt((z**2).mean(axis=1)).round(2).tolist(),
        largest_z=abs(z).max(axis=1).round(2).tolist(),
        draws_by_rounds=dict(zip(*map(np.ndarray.tolist, np.unique_counts(slowest)), strict=True)),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, help="the public data, for O'Bear's trout")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    with double_precision():
        for study, model, data in studies(given.data):
            both = Settings("nuts", seed=given.seed), Settings("hmc", seed=given.seed, batched=True)
            compare(study, *(sample_posterior(model, data, s, Progress()) for s in both), data)
