"""Do NUTS and a long Metropolis run give the same posterior, on a simulated pikeminnow study?

python benchmarks/samplers_agree.py

`--method metropolis` cannot tell, since it hardly moves along the posterior's curved ridge. The
Metropolis here walks on a straightened ridge, and shares only the likelihood and priors with NUTS.
"""

import argparse
import itertools
import warnings

import jax
import numpy as np
from measuring import keep

import bioenergetics_jax as bj
from bioenergetics_jax.fitting.sampling import Settings, sample_posterior
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.observations.lengths.length_model import SHARES
from bioenergetics_jax.support.diagnostics import mixing
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.runtime import double_precision, jit

CHAINS, WARM_UP, DRAWS, THINNING = 16, 300, 3000, 100  # THINNING is the steps a draw
# Each of these is nearly a function of the parameters after it.
BENT = {"d": ["m", "n", "Qc", "Qm"], "H": ["d", "m", "n", "Qc", "Qm"]}
CHANCES = np.array([0.05, 0.5, 0.95])


def cubic_terms(columns):
    ones = np.column_stack([np.ones(len(columns)), columns])
    triples = list(itertools.combinations_with_replacement(range(ones.shape[1]), 3))
    return ones[:, triples].prod(axis=-1)


def straighten(points, names):
    """`points` with each bent parameter's trend taken off, and the function that puts it back.

    This is a shear, with a Jacobian of 1. So it cannot change the posterior, even if the points
    are wrong: they set only how fast the chains mix.
    """
    straight, trends = points.copy(), []
    for name, others in BENT.items():
        column, inputs = names.index(name), [names.index(other) for other in others]
        terms = cubic_terms(points[:, inputs])
        slopes = np.linalg.lstsq(terms, points[:, column])[0]
        straight[:, column] -= terms @ slopes
        trends.append((column, inputs, slopes))

    def bend(straight):
        points = straight.copy()
        for column, inputs, slopes in trends:
            points[:, column] += cubic_terms(points[:, inputs]) @ slopes
        return points

    return straight, bend


def metropolis(density, guide, rng):
    """[chain, draw, parameter], walking on the parameters themselves and not on their logs."""
    terms = jit(jax.vmap(lambda vector: density.terms(vector)[:2].sum()))
    lower, upper = density.bounds

    def log_density(points):
        vectors = density.to_vector(points)
        inside = ((lower < vectors) & (vectors < upper)).all(axis=1)
        values = np.asarray(terms(np.where(inside[:, None], vectors, density.start)))
        return np.where(inside, values, -np.inf)

    straight, bend = straighten(guide, list(density.names))
    jump = 2 / np.sqrt(density.size) * np.linalg.cholesky(np.cov(straight.T))
    here = rng.choice(straight, CHAINS)
    value, draws = log_density(bend(here)), []
    for _ in range(WARM_UP + DRAWS):
        for _ in range(THINNING):
            # Jumps of many lengths, since the ridge's width varies.
            trial = here + rng.uniform(0.1, 1, (CHAINS, 1)) * rng.normal(size=here.shape) @ jump.T
            new = log_density(bend(trial))
            accepted = new - value > -rng.exponential(size=CHAINS)
            here[accepted], value[accepted] = trial[accepted], new[accepted]
        draws.append(bend(here))
    return np.stack(draws[WARM_UP:], axis=1)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__.splitlines()[0]).parse_args()
    warnings.simplefilter("ignore")
    model = bj.load_model("pikeminnow", set={"max_age": 8})
    study = bj.simulate(model, aged=200, tagged=100)
    data = bj.read(ages=study.ages, tags=study.tags)
    posterior = sample_posterior(model, data, Settings(draws=5000), Progress(False))
    density, vectors = posterior.density, posterior.draws.vectors
    # The ages' shares must walk too.
    values, density = density.values(vectors), Density(density.joint)
    nuts = np.dstack([*(values[name] for name in density.names), values[SHARES]])
    with double_precision():
        walked = metropolis(density, nuts.reshape(-1, density.size), np.random.default_rng(0))
    for column, name in enumerate(density.names):
        draws = [each[..., [column]] for each in (nuts, walked)]
        # The share of each sampler's draws below NUTS's quantiles, and its Monte Carlo error.
        below = [(each < np.quantile(draws[0], CHANCES)).astype(float) for each in draws]
        variance = sum(CHANCES * (1 - CHANCES) / mixing(each)["ess_bulk"] for each in below)
        gaps = below[1].mean(axis=(0, 1)) - below[0].mean(axis=(0, 1))
        mixed = [mixing(each) for each in draws]
        keep(
            "samplers_agree",
            parameter=name,
            means=[round(each.mean(), 4) for each in draws],
            ess=[round(each["ess_bulk"][0]) for each in mixed],
            r_hat=[round(each["r_hat"][0], 3) for each in mixed],
            gaps=gaps.round(4).tolist(),
            gaps_in_standard_errors=(gaps / np.sqrt(variance)).round(1).tolist(),
        )
