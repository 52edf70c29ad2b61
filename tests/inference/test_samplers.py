"""The samplers and their coordinates, on a curved sheet whose moments are known."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from monte_carlo import assert_agrees
from scipy import stats
from sheet import Sheet, profile_sheet
from threadpoolctl import threadpool_info, threadpool_limits

from bioenergetics_jax.inference import metropolis, point, sampler
from bioenergetics_jax.inference.batches import Resources
from bioenergetics_jax.inference.box import Box
from bioenergetics_jax.inference.chains import PCN, Chains, compile_kernel
from bioenergetics_jax.inference.checkpoint import Checkpoint, checkpointing
from bioenergetics_jax.inference.draws import quality
from bioenergetics_jax.inference.nuts import StaticMoves
from bioenergetics_jax.inference.reparameterisation import coordinates, profile
from bioenergetics_jax.inference.reparameterisation.flow import Flow, fit_flow
from bioenergetics_jax.inference.reparameterisation.reprofile import reprofile
from bioenergetics_jax.inference.reparameterisation.truncation import truncate, untruncate
from bioenergetics_jax.inference.search import search
from bioenergetics_jax.inference.target import LIKELIHOOD, Target
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.runtime import double_precision, one_matrix_thread, threads

QUIET = Progress(shown=False)


def map_sheet(thickness, batch=()):
    with double_precision(), threads() as pool:
        rng = np.random.default_rng(0)
        sheet, target = profile_sheet(thickness, rng, pool)
        found = coordinates.polish(coordinates.along(sheet, target), target, rng, pool)
        return target.density, compile_kernel(target.density, batch), *found


@pytest.fixture(scope="module")
def mapped():
    return map_sheet(0.02)


def run_nuts(mapped, workers=None, draws=None, checkpoint=None):
    _, kernel, found, starts = mapped
    with threads(workers) as pool:
        resources = Resources(pool, QUIET, checkpoint or Checkpoint())
        starts = starts[: (kernel.batch or [4])[0]]
        return sampler.sample(kernel, found, starts, draws, np.random.default_rng(1), resources)


def test_nuts_samples_a_thin_curved_sheet_in_few_steps(x64, mapped):
    draws = run_nuts(mapped)
    assert quality(draws.vectors, draws.stats["diverging"]).converged
    assert draws.stats["n_steps"].mean() < 32  # Plain coordinates need hundreds.
    assert_agrees(draws.vectors, mapped[0].exact_draws())


def test_poor_coordinates_cost_only_speed(x64, mapped):
    density, compiled, found, starts = mapped
    wrong = found._replace(mean=found.mean._replace(level=found.mean.level + 0.02))
    wrong = wrong._replace(flow=found.flow._replace(coefficients=0.5 * found.flow.coefficients))
    assert_agrees(run_nuts((density, compiled, wrong, starts)).vectors, density.exact_draws())


@pytest.mark.parametrize(
    "static", [PCN._replace(draws=np.int64(24)), StaticMoves.of(24, 5, 0.35)], ids=["pCN", "HMC"]
)
def test_the_draws_between_trees_keep_the_posterior_in_poor_coordinates(x64, mapped, static):
    density, kernel, found, starts = mapped
    wrong = found._replace(mean=found.mean._replace(level=found.mean.level + 0.01))
    with threads() as pool, QUIET.bar("", 0) as bar:
        chains = Chains(kernel, 4, np.random.default_rng(1), Resources(pool, QUIET), bar)
        chains.warm_up(wrong, starts[:4], 1.4 * np.eye(3), 0.8)
        chains.tuning = chains.tuning._replace(static=static)
        record = chains.run(2000)
    assert np.median(record["n_steps"]) == static.steps
    assert_agrees(record["vectors"], density.exact_draws())


class Slab(Sheet):
    """A flat sheet whose x and y are normal: a posterior that the coordinates fit closely."""

    bounds = np.full(3, -9.0), np.full(3, 9.0)

    def terms(self, vector):
        x, y, z = vector
        return jnp.array([-(x**2 + y**2 + ((z - x) / self.thickness) ** 2) / 2, 0, 0])


def test_a_nearly_normal_posterior_takes_pcn_draws_unless_their_number_is_set(x64):
    rng, target = np.random.default_rng(0), Target(Slab(np.array(0.1)))
    with threads() as pool:
        ridge = profile.profile_posterior(target, search(target, rng, pool)[0].free, rng, pool)
        found = coordinates.polish(coordinates.along(ridge, target), target, rng, pool)
    mapped = target.density, compile_kernel(target.density), *found
    own, counted = run_nuts(mapped), run_nuts(mapped, draws=200)
    assert own.stats["n_steps"].mean() < 1.5 < 2.5 < counted.stats["n_steps"].mean()
    assert counted.stats["is_tree"].all() and own.stats["is_tree"].mean() == 0.2
    x, y, error = rng.standard_normal((3, 100_000))
    assert_agrees(own.vectors, np.column_stack([x, y, x + 0.1 * error]))


@pytest.fixture
def profile_again(x64):
    with threads() as pool:
        yield partial(reprofile, *profile_sheet(0.02, np.random.default_rng(0), pool), pool)


def test_a_new_profile_makes_exact_draws_standard_normal(mapped, profile_again):
    seen, unseen = mapped[0].exact_draws()[:6000].reshape(2, 3000, 3)
    found = profile_again(seen)
    z = found.flow.inverse(found.shaped(unseen))
    np.testing.assert_allclose(z.mean(axis=0), 0, atol=0.15)
    np.testing.assert_allclose(np.cov(z.T), np.eye(3), atol=0.15)


def test_stuck_chains_are_too_little_for_a_new_profile(mapped, profile_again):
    assert profile_again(np.repeat(mapped[0].exact_draws()[:4], 500, axis=0)) is None


def test_a_run_that_is_profiled_again_keeps_its_posterior(mapped, profile_again, monkeypatch):
    density, kernel, found, starts = mapped
    wrong = found._replace(mean=found.mean._replace(weights=0.9 * found.mean.weights))
    monkeypatch.setattr(sampler, "REPROFILE_AFTER", 0)
    maps = []

    def again(vectors):
        maps.append(profile_again(vectors))
        return maps[-1]

    with threads() as pool:
        resources, rng = Resources(pool, QUIET), np.random.default_rng(1)
        draws = sampler.sample(kernel, wrong, starts[:4], 500, rng, resources, again)
    assert any(maps)
    assert_agrees(draws.vectors, density.exact_draws())


def test_the_coordinates_invert(mapped):
    found, z = mapped[2], np.random.default_rng(0).standard_normal((200, 3))
    np.testing.assert_allclose(found.flow.inverse(found.shaped(found(z)[0])), z, atol=1e-6)


def test_draws_do_not_depend_on_the_number_of_threads(x64, mapped):
    one, three = (run_nuts(mapped, workers, draws=60).vectors for workers in (1, 3))
    assert one.shape == (4, 60, 3)
    np.testing.assert_array_equal(one, three)


def test_the_users_matrix_threads_come_back_when_the_last_fit_ends():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    if not counts():
        pytest.skip("this matrix library's threads cannot be set")
    with threadpool_limits(2, "blas"):
        with one_matrix_thread:
            with one_matrix_thread:
                assert counts() == {1}
            assert counts() == {1}
        assert counts() == {2}


def test_batched_chains_sample_the_same_sheet_each_with_its_own_budget(x64, monkeypatch):
    monkeypatch.setattr(sampler, "MOST_GRADIENTS", 10_000)
    density, *rest = map_sheet(0.3, (16,))
    draws = run_nuts((density, *rest))
    assert len(draws.vectors) == 16
    assert draws.gradients > 10_000 and draws.vectors.shape[1] >= sampler.FEWEST_DRAWS
    assert not np.ptp(draws.stats["step_size"], axis=0).any()
    assert len(np.unique(draws.stats["step_size"][draws.stats["is_tree"]])) == 1
    assert quality(draws.vectors, draws.stats["diverging"]).converged
    assert_agrees(draws.vectors, density.exact_draws())


def test_an_interrupted_run_resumes_to_the_same_draws(x64, mapped, tmp_path):
    density, kernel, *rest = mapped
    calls = []

    def run(limit):
        def counted(*arguments):
            calls.append(limit)
            if calls.count(limit) > limit:
                raise KeyboardInterrupt
            return kernel.advance(*arguments)

        with checkpointing(tmp_path, "one run") as checkpoint:
            return run_nuts((density, kernel._replace(advance=counted), *rest), 1, 300, checkpoint)

    undisturbed = run(1000).vectors
    with pytest.raises(KeyboardInterrupt):
        run(30)
    (saved,) = tmp_path.iterdir()
    saved.write_bytes(saved.read_bytes() + b"\x80\x04\x95 cut short by a kill")
    np.testing.assert_array_equal(run(999).vectors, undisturbed)
    assert calls.count(999) == calls.count(1000) - 30
    assert not list(tmp_path.iterdir())


def test_the_jacobian_is_exact_and_the_bounds_hold(x64, mapped):
    density, _, found, _ = mapped
    z = 2 * np.random.default_rng(0).standard_normal((200, 3))
    vectors, log_jacobians = found(z)
    jacobians = jax.jit(jax.vmap(jax.jacfwd(lambda z: found(z)[0])))(z)
    clear = np.abs(vectors[:, None] - np.array(density.bounds)).min(axis=(1, 2)) > 1e-12
    assert clear.mean() > 0.9  # The rest are on a bound, to rounding.
    expected = np.linalg.slogdet(jacobians)[1]
    np.testing.assert_allclose(log_jacobians[clear], expected[clear], atol=1e-4)
    assert ((vectors >= density.bounds[0]) & (vectors <= density.bounds[1])).all()


def test_metropolis_agrees_on_a_thick_sheet(x64):
    target, rng = Target(Sheet(np.array(0.5))), np.random.default_rng(0)
    with threads() as pool:
        peak = search(target, rng, pool)[0].free
        draws = metropolis.sample(target, peak, 4, 500, rng, Resources(pool, QUIET))
    assert_agrees(draws.vectors, target.density.exact_draws())


class TwoHills(Sheet):
    """The start is on the lower hill, and the higher one's top is beyond the bound of x."""

    def terms(self, vector):
        tops = jnp.array([[1.0, 0.0, 0.0], [2.1, 0.6, 2.0]])
        heights = jnp.array([0.0, 3.0]) - jnp.sum((vector - tops) ** 2, axis=1) / self.thickness
        return jnp.array([jax.nn.logsumexp(heights), 0, 0])


def test_the_search_finds_the_higher_hill_and_stops_at_a_bound(x64):
    target = Target(TwoHills(np.array(0.05)), LIKELIHOOD)
    with threads() as pool:
        peaks = search(target, np.random.default_rng(0), pool, jacobian=False)
    draws, settled = point.estimate(target, peaks[0].free)
    assert settled
    np.testing.assert_allclose(draws.vectors[0, 0], [2.0, 0.6, 2.0], atol=1e-6)


def test_the_flow_learns_a_banana_cut_by_bounds():
    rng = np.random.default_rng(0)
    normal = rng.standard_normal((4000, 2))
    first = stats.truncnorm.ppf(stats.norm.cdf(normal[:, 0]), -1.2, 0.8, 0.5, 1.5)
    points = np.column_stack([first, 0.4 * first**2 + 0.5 * normal[:, 1]])
    start = Flow.identity(2, 2)
    start.lower[0], start.upper[0] = 0.5 - 1.2 * 1.5, 0.5 + 0.8 * 1.5
    flow = fit_flow(start, points, np.ones(4000), weak=2)
    z = flow.inverse(points)
    np.testing.assert_allclose(flow(z)[0], points, atol=1e-9)
    assert (np.std(z - normal, axis=0) < 0.06).all()


@pytest.mark.parametrize("bounds", [(-1, 2), (9, 11), (-1e30, -8), (-0.01, 0.01)])
def test_truncation_matches_scipy_far_into_the_tails(bounds):
    normal = np.linspace(-4, 4, 9)
    value, log_slope = truncate(normal, *np.outer(bounds, np.ones(9)))
    exact = stats.truncnorm(*bounds)
    np.testing.assert_allclose(value, exact.ppf(stats.norm.cdf(normal)), atol=1e-9)
    np.testing.assert_allclose(log_slope, stats.norm.logpdf(normal) - exact.logpdf(value))
    np.testing.assert_allclose(untruncate(value, *bounds)[0], normal, atol=1e-6)


def test_the_box_inverts():
    box = Box.of(np.array([0, -np.inf, 1]), np.array([1, np.inf, np.inf]), np.array([0.3, 1, 2]))
    free = np.random.default_rng(0).standard_normal((50, 3))
    np.testing.assert_allclose(box.unsquash(box.squash(free)), free, atol=1e-9)
