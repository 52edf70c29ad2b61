"""Laplace's method and NUTS on a one-way random-effects model, whose marginal density is known."""

import zlib

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from monte_carlo import assert_agrees
from scipy import stats
from scipy.optimize import minimize
from scipy.special import ndtri, softmax

import bioenergetics_jax as bj
from bioenergetics_jax.inference import laplace, sampler
from bioenergetics_jax.inference.batches import Resources
from bioenergetics_jax.inference.chains import compile_kernel
from bioenergetics_jax.inference.draws import quality
from bioenergetics_jax.inference.reparameterisation import coordinates, profile
from bioenergetics_jax.inference.reparameterisation.reprofile import reprofile
from bioenergetics_jax.inference.search import search
from bioenergetics_jax.inference.target import Target
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.runtime import double_precision, threads

GROUPS, ERROR = 12, 0.2
MEANS = np.random.default_rng(0).normal(0.5, 0.7, GROUPS)


class OneWay(eqx.Module):
    """The mean, the log of the groups' spread, and their effects: all standard normal a priori."""

    means: np.ndarray
    bounds = np.full(2 + GROUPS, -np.inf), np.full(2 + GROUPS, np.inf)
    start = np.zeros(2 + GROUPS)
    interacting = governing = np.arange(2 + GROUPS) == 1
    latent, scaling = GROUPS, np.outer(np.arange(2 + GROUPS) > 1, governing).astype(float)

    def prior_quantile(self, chances):
        return ndtri(chances)

    def terms(self, vector):
        misses = (self.means - vector[0] - jnp.exp(vector[1]) * vector[2:]) / ERROR
        return jnp.array([-misses @ misses / 2, -vector @ vector / 2, 0])


def log_marginal(mean, log_spread):
    sd = np.hypot(np.exp(log_spread), ERROR)
    return sum(stats.norm.logpdf(y, mean, sd) for y in MEANS) - (mean**2 + log_spread**2) / 2


@pytest.fixture(scope="module")
def mode():
    with double_precision(), threads() as pool:
        target = Target(OneWay(MEANS))
        start = search(target.without_latent(), np.random.default_rng(0), pool)[0].free
        return laplace.marginal_mode(target, start, pool)


def test_the_mode_is_that_of_the_marginal_density(mode):
    exact = minimize(lambda x: -log_marginal(*x), np.zeros(2))
    gaps = (mode.target.box.squash(mode.free)[:2] - exact.x) / np.sqrt(np.diag(exact.hess_inv))
    assert mode.converged
    assert np.abs(gaps).max() < 0.45  # Standard deviations: the gain that counts as converged.


@pytest.mark.parametrize("widening", [0, 2.5], ids=["as profiled", "too wide"])
def test_nuts_samples_the_spread_and_the_effects(x64, mode, widening):
    rng, target, maps = np.random.default_rng(0), mode.target.adjusted(None), []
    with threads() as pool:

        def again(vectors):
            maps.append(reprofile(ridge, mode.target, pool, vectors))
            return maps[-1]

        ridge = profile.profile_posterior(mode.target, mode.free, rng, pool, mode.precision)
        found, starts = coordinates.polish(coordinates.along(ridge, target), target, rng, pool)
        rows = found.latent_shape
        log_sds = widening * np.eye(GROUPS, 2 + GROUPS, 2).ravel()
        found = found._replace(latent_shape=rows._replace(level=rows.level + log_sds))
        kernel, resources = compile_kernel(target.density), Resources(pool, Progress(False))
        draws = sampler.sample(kernel, found, starts[:4], None, rng, resources, again)
    assert quality(draws.vectors, draws.stats["diverging"]).converged
    assert len(maps) == (widening > 0)
    assert draws.stats["n_steps"].mean() < 8

    mean, log_spread = rng.uniform([-2, -4], [3, 2], (400_000, 2)).T
    kept = rng.choice(len(mean), 100_000, p=softmax(log_marginal(mean, log_spread)))
    mean, spread = mean[kept], np.exp(log_spread[kept])
    precision = 1 + (spread / ERROR) ** 2
    effect = rng.normal(spread * (MEANS[0] - mean) / ERROR**2 / precision, precision**-0.5)
    assert_agrees(draws.vectors[..., :3], np.column_stack([mean, np.log(spread), effect]))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bioenergetics_jax.StudyWarning")
def test_the_search_settles_where_metabolism_trades_off_against_the_spreads(shared):
    """On these trout, a step of the usual length overshoots the mode each time."""
    folder = shared / "data/westbrook"
    fish = pd.read_csv(folder / "captures_bkt_mainstem.csv", dtype={"tag": str, "sex": str})
    kept = fish["tag"].map(lambda tag: pd.isna(tag) or zlib.crc32(tag.encode()) % 4 > 0)
    data = bj.read(
        captures=fish[kept & fish["season"].isin([1, 3])],
        temperature=folder / "temperature_mainstem.csv",
    )
    assert bj.fit("ca", data, set={"hatch": 0.25, "L0": 22}, method="map", progress=False).converged
