"""The engine's block arrowhead matrices against dense ones, and NUTS on a model with blocks."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from monte_carlo import assert_agrees
from scipy import stats
from scipy.linalg import block_diag
from scipy.optimize import minimize
from scipy.special import ndtri, softmax
from sheet import is_converged, mode_of, profile_of, run_chains

from bioenergetics_jax.inference.arrowhead import Precision
from bioenergetics_jax.inference.hessian import Sparsity, log_determinant_at, precision_at
from bioenergetics_jax.inference.reparameterisation.stretch import Stretch
from bioenergetics_jax.inference.target import Target

LAKES, YEARS, ERROR, COMMON = 8, 3, 0.2, 0.5
SIZE = 2 + YEARS + LAKES * YEARS
MEANS = np.random.default_rng(0).normal(0.5, 0.7, (LAKES, YEARS)) + np.array([0.4, -0.3, 0.1])


def dense(matrix, symmetric=False):
    side = matrix.side.reshape(-1, matrix.shared)
    return np.block([[matrix.head, side.T * symmetric], [side, block_diag(*matrix.blocks)]])


class TwoWay(eqx.Module):
    """The mean and a log spread; each year's common effect; and each lake's own in each year."""

    means: np.ndarray
    bounds = np.full(SIZE, -np.inf), np.full(SIZE, np.inf)
    start, nonlinear = np.zeros(SIZE), np.arange(SIZE) == 1
    latent, blocks, correlations = SIZE - 2, (LAKES, YEARS), ()
    spreads = np.where(np.arange(SIZE) < 2 + YEARS, -1, 1)

    def prior_quantile(self, chances):
        return ndtri(chances)

    def terms(self, vector):
        own = jnp.exp(vector[1]) * vector[2 + YEARS :].reshape(LAKES, YEARS)
        misses = (self.means - vector[0] - COMMON * vector[2 : 2 + YEARS] - own) / ERROR
        return jnp.array([-jnp.sum(misses**2) / 2, -vector @ vector / 2, 0])


class Curved(TwoWay):
    def terms(self, vector):
        own = vector[2 + YEARS :].reshape(LAKES, YEARS)
        return super().terms(vector) - jnp.sum(jnp.sin(own.sum(axis=1) * vector[2]))


def log_marginal(mean, log_spread):
    covariance = (np.exp(2 * log_spread) + ERROR**2) * np.eye(LAKES) + COMMON**2
    years = stats.multivariate_normal.logpdf(MEANS.T - mean, cov=covariance)
    return years.sum() - (mean**2 + log_spread**2) / 2


def test_the_hessian_of_all_blocks_is_measured_at_once(x64):
    density, at = Curved(MEANS), np.random.default_rng(1).normal(0.3, 0.5, SIZE)
    exact = -np.asarray(jax.jit(jax.hessian(lambda x: density.terms(x).sum()))(at))
    found = precision_at(Target.of(density), at, np.ones(SIZE, bool), Sparsity.dense(YEARS))
    np.testing.assert_allclose(dense(found, symmetric=True), exact, rtol=1e-4, atol=1e-3)


def test_probes_find_the_log_determinant_that_a_wrong_factor_misses(x64):
    """Two Lanczos steps are exact if the factor is out by only two different amounts."""
    rng, target, at = np.random.default_rng(0), Target.of(TwoWay(MEANS)), np.zeros(SIZE)
    effects, errors = np.arange(SIZE) >= 2, rng.choice([0.8, 1.7], SIZE - 2)
    right = precision_at(target, at, effects, Sparsity.dense(YEARS)).among(effects).factor()
    wrong = right.scaled(np.ones(SIZE - 2), errors).embedded(effects[: target.shared])
    found = log_determinant_at(target, at, wrong, rng.choice([-1.0, 1.0], (2, SIZE)) * effects)
    assert found == pytest.approx(2 * np.log(errors).sum(), abs=1e-3)


def test_factors_are_those_of_the_dense_matrix():
    rng = np.random.default_rng(0)
    head, side, blocks = (rng.normal(size=shape) for shape in ((4, 4), (5, 3, 4), (5, 3, 3)))
    blocks = blocks @ blocks.swapaxes(1, 2) + 2 * np.eye(3)
    precision = Precision(head @ head.T + 30 * np.eye(4), side, blocks)
    factor, rows = precision.factor(), rng.normal(size=(2, 19))
    root = np.linalg.cholesky(np.linalg.inv(dense(precision, symmetric=True)))
    np.testing.assert_allclose(dense(factor), root, atol=1e-12)
    np.testing.assert_allclose(factor @ rows[0], root @ rows[0])
    np.testing.assert_allclose(rows @ factor, rows @ root)
    np.testing.assert_allclose(factor.transposed(rows), rows @ root.T)
    np.testing.assert_allclose(factor.sd, np.linalg.norm(root, axis=1))
    np.testing.assert_allclose(dense(factor.times(factor)), root @ root, atol=1e-12)
    np.testing.assert_allclose(dense(factor.inverse()), np.linalg.inv(root), atol=1e-10)
    mended = Precision(-precision.head, side, -blocks).positive(np.ones(19))
    assert np.linalg.eigvalsh(dense(mended, symmetric=True)).min() > 0


def test_a_stretch_finds_a_wide_and_a_narrow_axis_with_fewer_draws_than_coordinates():
    rng = np.random.default_rng(0)
    turn, sds = np.linalg.qr(rng.normal(size=(500, 500)))[0], np.append([5, 0.25], np.ones(498))
    normals, root = rng.normal(size=(300, 500)), turn * sds @ turn.T
    stretch = Stretch.fit(normals @ root, -normals @ np.linalg.inv(root), 6)
    np.testing.assert_allclose(np.linalg.svd(stretch.inverse(root))[1], 1, rtol=0.1)


def test_stretched_coordinates_have_their_exact_jacobian(x64):
    rng, axes = np.random.default_rng(0), np.linalg.qr(np.tri(SIZE, 2))[0].T
    coordinates = profile_of(TwoWay(MEANS)).coordinates._replace(
        stretch=Stretch(axes, np.array([3, 0.5])), scale=rng.uniform(0.5, 2, SIZE)
    )
    moved = coordinates((z := rng.normal(size=SIZE)) + 1e-6 * np.eye(SIZE))[0]
    vector, log_jacobian = coordinates(z)
    assert log_jacobian == pytest.approx(np.linalg.slogdet((moved - vector) / 1e-6)[1], abs=1e-3)


def test_the_mode_is_that_of_the_marginal_density():
    mode, exact = mode_of(TwoWay(MEANS)), minimize(lambda x: -log_marginal(*x), np.zeros(2))
    sd = np.sqrt(np.diag(exact.hess_inv))
    assert mode.converged and np.abs((mode.vector[:2] - exact.x) / sd).max() < 0.5
    np.testing.assert_allclose(mode.sd[:2], sd, rtol=0.2)


@pytest.mark.slow
def test_nuts_samples_the_marginal_density():
    grid = np.stack(np.meshgrid(np.linspace(-1, 2, 100), np.linspace(-1.4, 0.6, 100)), -1)
    grid, rng = grid.reshape(-1, 2), np.random.default_rng(0)
    chances = softmax([log_marginal(*point) for point in grid])
    exact = rng.choice(grid, 100_000, p=chances) + rng.uniform(-0.01, 0.01, (100_000, 2))
    draws = run_chains(profile_of(TwoWay(MEANS)))
    assert is_converged(draws) and draws.stats["n_steps"].mean() < 8
    assert_agrees(draws.vectors[..., :2], exact)
