"""Laplace's method and NUTS on a one-way random-effects model, whose marginal density is known."""

import zlib

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from monte_carlo import assert_agrees
from scipy import stats
from scipy.optimize import minimize
from scipy.special import ndtri, softmax
from sheet import is_converged, mode_of, profile_of, run_chains

import bioenergetics_jax as bj
from bioenergetics_jax.inference import approximation
from bioenergetics_jax.inference.hessian import Sparsity, precision_at
from bioenergetics_jax.inference.target import Target
from bioenergetics_jax.support.runtime import threads

GROUPS, ERROR = 12, 0.2
MEANS = np.random.default_rng(0).normal(0.5, 0.7, GROUPS)


class OneWay(eqx.Module):
    """The mean, the log of the groups' spread, and their effects: all standard normal a priori."""

    means: np.ndarray
    bounds = np.full(2 + GROUPS, -np.inf), np.full(2 + GROUPS, np.inf)
    start = np.zeros(2 + GROUPS)
    nonlinear = np.arange(2 + GROUPS) == 1
    latent, blocks, spreads = GROUPS, (0, 0), np.array([-1, -1] + [1] * GROUPS)
    correlations = ()

    def prior_quantile(self, chances):
        return ndtri(chances)

    def terms(self, vector):
        misses = (self.means - vector[0] - jnp.exp(vector[1]) * vector[2:]) / ERROR
        return jnp.array([-misses @ misses / 2, -vector @ vector / 2, 0])


def log_marginal(mean, log_spread):
    sd = np.hypot(np.exp(log_spread), ERROR)
    return sum(stats.norm.logpdf(y, mean, sd) for y in MEANS) - (mean**2 + log_spread**2) / 2


@pytest.fixture(scope="module")
def profile():
    return profile_of(OneWay(MEANS))


@pytest.fixture(scope="module")
def exact():
    """Draws of the mean, the log spread and the first effect."""
    rng = np.random.default_rng(0)
    mean, log_spread = rng.uniform([-2, -4], [3, 2], (400_000, 2)).T
    kept = rng.choice(len(mean), 100_000, p=softmax(log_marginal(mean, log_spread)))
    mean, spread = mean[kept], np.exp(log_spread[kept])
    precision = 1 + (spread / ERROR) ** 2
    effect = rng.normal(spread * (MEANS[0] - mean) / ERROR**2 / precision, precision**-0.5)
    return np.column_stack([mean, np.log(spread), effect])


def test_the_mode_is_that_of_the_marginal_density():
    mode, exact = mode_of(OneWay(MEANS)), minimize(lambda x: -log_marginal(*x), np.zeros(2))
    gaps = (mode.vector[:2] - exact.x) / np.sqrt(np.diag(exact.hess_inv))
    assert mode.converged
    assert np.abs(gaps).max() < 0.45  # Standard deviations: the gain that counts as converged.


def test_nuts_samples_the_spread_and_the_effects(profile, exact):
    draws = run_chains(profile)
    assert is_converged(draws) and draws.stats["n_steps"].mean() < 8
    assert_agrees(draws.vectors[..., :3], exact)


def test_a_good_approximation_says_so_and_gives_the_posterior(x64, profile, exact):
    with threads() as pool:
        rng = np.random.default_rng(0)
        draws = approximation.sample(profile.coordinates, profile.target, 4, 500, rng, pool)
    assert draws.details["pareto_k"] < 0.7
    found = draws.vectors.reshape(-1, 2 + GROUPS)[:, :3]
    assert (np.abs(found.mean(axis=0) - exact.mean(axis=0)) < 0.1 * exact.std(axis=0)).all()
    np.testing.assert_allclose(found.std(axis=0), exact.std(axis=0), rtol=0.1)


def test_an_approximation_that_is_too_narrow_has_a_high_pareto_k(x64, profile):
    narrow = profile.coordinates._replace(scale=np.full(2 + GROUPS, 0.4))
    with threads() as pool:
        draws = approximation.sample(narrow, profile.target, 4, 500, np.random.default_rng(0), pool)
    assert draws.details["pareto_k"] > 0.7


class Series(OneWay):
    """Each datum sees the effects of two years in a row, and not linearly."""

    def terms(self, vector):
        factors = jnp.exp(0.3 * jnp.exp(vector[1]) * vector[2:])
        misses = (self.means[1:] - vector[0] * factors[1:] * factors[:-1]) / ERROR
        return jnp.array([-misses @ misses / 2, -vector @ vector / 2, 0])


def test_a_banded_hessian_takes_three_gradients_for_all_its_effects(x64):
    density, at = Series(MEANS), np.random.default_rng(1).normal(0.3, 0.5, 2 + GROUPS)
    exact = -np.asarray(jax.jit(jax.hessian(lambda x: density.terms(x).sum()))(at))
    sparsity = Sparsity.of(exact[2:, 2:] != 0)
    found = precision_at(Target.of(density), at, np.ones(len(at), bool), sparsity)
    assert sparsity.nudges == 3
    np.testing.assert_allclose(found.head, exact, rtol=1e-4, atol=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bioenergetics_jax.StudyWarning")
def test_the_search_converges_where_metabolism_trades_off_against_the_spreads(shared):
    """On these trout, a step of the usual length overshoots the mode each time."""
    folder = shared / "data/westbrook"
    fish = pd.read_csv(folder / "captures_bkt_mainstem.csv", dtype={"tag": str, "sex": str})
    kept = fish["tag"].map(lambda tag: pd.isna(tag) or zlib.crc32(tag.encode()) % 4 > 0)
    data = bj.read(
        captures=fish[kept & fish["season"].isin([1, 3])],
        temperature=folder / "temperature_mainstem.csv",
    )
    assert bj.fit("ca", data, set={"hatch": 0.25, "L0": 22}, method="map", progress=False).converged
