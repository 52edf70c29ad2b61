"""The engine, on curved sheets and other posteriors of which exact draws are known."""

import _thread
import signal
import time

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from monte_carlo import assert_agrees
from scipy import stats
from scipy.signal import lfilter
from sheet import QUIET, Sheet, is_converged, mode_of, profile_of, run_chains
from threadpoolctl import threadpool_info, threadpool_limits

from bioenergetics_jax.inference import metropolis
from bioenergetics_jax.inference.box import Box
from bioenergetics_jax.inference.chains import Resources
from bioenergetics_jax.inference.checkpoint import checkpointing
from bioenergetics_jax.inference.integrator import Phase, follow
from bioenergetics_jax.inference.laplace import find_mode
from bioenergetics_jax.inference.reparameterisation.flow import Flow, fit_flow
from bioenergetics_jax.inference.reparameterisation.profile import Profile
from bioenergetics_jax.inference.search import rival, search
from bioenergetics_jax.inference.target import LIKELIHOOD, Target
from bioenergetics_jax.inference.tuning import TUNING
from bioenergetics_jax.support.runtime import one_matrix_thread, threads


@pytest.fixture(scope="module")
def profile():
    return profile_of(Sheet(np.array(0.02)))


@pytest.fixture(scope="module")
def exact(profile):
    return profile.target.density.exact_draws()


def spoiled(coordinates, share):
    """With the sheet's curve flattened by `share`."""
    mean = coordinates.mean
    return coordinates._replace(mean=mean._replace(weights=(1 - share) * mean.weights))


def test_nuts_samples_a_thin_curved_sheet_in_few_steps(profile, exact):
    draws = run_chains(profile)
    assert is_converged(draws)
    assert draws.stats["n_steps"].mean() < 32  # Plain coordinates need hundreds.
    steps, leaves = draws.stats["n_steps"], 2 ** draws.stats["tree_depth"] - 1
    assert (steps > leaves / 2).all()
    assert (steps <= 22 * leaves).all()  # Three halvings try 1 + 2 + 4 + 8, and 4 + 2 + 1 back.
    assert_agrees(draws.vectors, exact)


def test_poor_coordinates_cost_only_speed(profile, exact, monkeypatch):
    monkeypatch.setattr(TUNING, "later_points", 0)  # So they stay poor.
    good = profile.coordinates
    poor = good._replace(mean=good.mean._replace(level=good.mean.level + 0.02 * profile.strong))
    poor = poor._replace(flow=good.flow._replace(coefficients=0.5 * good.flow.coefficients))
    assert_agrees(run_chains(profile, coordinates=poor).vectors, exact)


def test_a_run_in_very_poor_coordinates_is_discarded_and_profiled_again(profile, exact):
    draws = run_chains(profile, coordinates=spoiled(profile.coordinates, 0.5))
    assert draws.details["discarded_runs"] and is_converged(draws)
    assert_agrees(draws.vectors, exact)


class Wall(Sheet):
    """Standard normals, except that x meets a steep wall at 1, on which long steps diverge."""

    bounds = np.full(3, -9.0), np.full(3, 9.0)
    nonlinear, start = np.zeros(3, bool), np.zeros(3)

    def terms(self, vector):
        past = jnp.maximum(vector[0] - 1, 0) / self.thickness
        return jnp.array([-(vector @ vector + past**2) / 2, 0, 0])

    def exact_draws(self):
        rng = np.random.default_rng(0)
        x = rng.standard_normal((400_000, 3))
        past = np.maximum(x[:, 0] - 1, 0) / self.thickness
        return x[rng.random(len(x)) < np.exp(-(past**2) / 2)]


@pytest.mark.slow
def test_steps_are_halved_at_a_wall_and_the_draws_stay_exact():
    density = Wall(np.array(0.15))
    draws = run_chains(profile_of(density), draws=20_000)
    assert (draws.stats["n_steps"] >= 2 ** draws.stats["tree_depth"]).mean() > 0.05
    assert not draws.details["discarded_runs"] and not draws.stats["diverging"].any()
    assert_agrees(draws.vectors, density.exact_draws())


def test_a_leg_that_is_called_reversible_leads_back_to_its_start(x64):
    def funnel(z):
        return z[0] ** 2 / 18 + z[0] / 2 + z[1] ** 2 * jnp.exp(-z[0]) / 2

    def there_and_back(z, momentum):
        start = Phase(z, momentum, *potential(z))
        there = follow(potential, start, 0.8, jnp.array(1), jnp.array(3))
        return there, follow(potential, there.end, -0.8, jnp.array(1), jnp.array(3))

    potential, normals = jax.value_and_grad(funnel), np.random.default_rng(0).normal(size=(4, 2000))
    z = np.column_stack([1.5 * normals[0] - 1, np.exp(0.75 * normals[0] - 0.5) * normals[1]])
    there, back = jax.jit(jax.vmap(there_and_back))(z, normals[2:].T)
    returned, halved = np.abs(back.end.z - z).max(axis=1) < 1e-8, there.gradients > 1
    assert (halved & returned).sum() > 20 and (~returned).sum() > 20
    np.testing.assert_array_equal(there.reversible, returned)


def test_after_divergences_the_run_is_discarded_and_the_steps_are_shorter():
    density = Wall(np.array(0.002))
    draws = run_chains(profile_of(density))
    first = draws.details["discarded_runs"][0]
    assert first["reason"] == "too many divergences" and first["divergent"] >= 3
    assert draws.stats["step_size"].max() < first["step_size"] and is_converged(draws)
    assert_agrees(draws.vectors, density.exact_draws())


def test_a_run_just_over_the_limit_goes_on_with_shorter_steps_and_keeps_its_divergences():
    def with_seven_divergences(advance):
        calls = []

        def marked(*arguments):
            after, record = advance(*arguments)
            calls.append(None)
            return after, record | {"diverging": np.arange(10) < (130 <= len(calls) < 137)}

        return marked

    density = Wall(np.array(10.0))
    draws = run_chains(profile_of(density), workers=1, wrap=with_seven_divergences)
    steps = draws.stats["step_size"]
    assert not draws.details["discarded_runs"] and draws.stats["diverging"].sum() == 7
    assert is_converged(draws) and steps[:, -50:].max() < 0.7 * steps[:, :50].max()


class Ledge(Wall):
    """x has a narrow peak at 0, on the side of a broad hill that holds nearly all the mass."""

    bounds = np.full(3, -20.0), np.full(3, 20.0)

    def terms(self, vector):
        x, *others = vector
        height = jnp.logaddexp(-((x / self.thickness) ** 2) / 2, 2.2 - (x - 2.5) ** 2 / 2)
        return jnp.array([height - (others[0] ** 2 + others[1] ** 2) / 2, 0, 0])

    def exact_draws(self):
        rng = np.random.default_rng(0)
        x = rng.standard_normal((400_000, 3))
        on_ledge = rng.random(len(x)) < self.thickness / (self.thickness + np.exp(2.2))
        x[:, 0] = np.where(on_ledge, self.thickness * x[:, 0], x[:, 0] + 2.5)
        return x


def test_chains_that_slide_off_a_lesser_mode_lead_to_the_higher(x64):
    density = Ledge(np.array(0.08))
    with threads() as pool:
        lesser = find_mode(Target.of(density), np.zeros(3), pool)
        profile = Profile(lesser, np.random.default_rng(0), pool, QUIET)
    draws = run_chains(profile)
    assert abs(lesser.vector[0]) < 0.1 and is_converged(draws)
    assert [run["reason"] for run in draws.details["discarded_runs"]] == ["a chain strayed"]
    assert_agrees(draws.vectors, density.exact_draws())


def test_divergences_that_shorter_steps_cannot_cure_are_kept_and_counted(monkeypatch):
    monkeypatch.setattr(TUNING, "most_discarded", 0)
    draws = run_chains(profile_of(Wall(np.array(1e-4))), draws=200)
    assert draws.stats["diverging"].shape == (4, 200) and draws.stats["diverging"].mean() > 0.005


def test_a_run_that_cannot_converge_says_so_and_keeps_its_draws(profile, monkeypatch):
    monkeypatch.setattr("bioenergetics_jax.inference.draws.LOWEST_ESS", 10**6)
    monkeypatch.setattr(TUNING, "enough_gradients", 1000)
    monkeypatch.setattr(TUNING, "most_gradients", 30_000)
    monkeypatch.setattr(TUNING, "most_discarded", 0)
    advice = []
    draws = run_chains(profile, advise=advice.append)
    assert draws.details["stopped_at_limit"] and 30_000 <= draws.gradients < 40_000
    assert len(advice) == 1 and advice[0].all() and draws.vectors.shape[1] > 300


def test_chains_that_mix_poorly_do_not_pass_for_exact():
    rng = np.random.default_rng(0)
    sticky = lfilter([0.02**0.5], [1, -0.99], rng.standard_normal((4, 1000, 1)), axis=1) + 0.2
    with pytest.raises(AssertionError):
        assert_agrees(sticky, rng.standard_normal((100_000, 1)))


def test_draws_do_not_depend_on_the_number_of_threads(profile):
    one, three = (run_chains(profile, draws=63, workers=workers).vectors for workers in (1, 3))
    assert one.shape == (4, 63, 3)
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


def test_an_interrupted_run_resumes_to_the_same_draws(profile, tmp_path):
    calls = []

    def run(limit):
        def counting(advance):
            def counted(*arguments):
                calls.append(limit)
                if calls.count(limit) > limit:
                    raise KeyboardInterrupt
                return advance(*arguments)

            return counted

        with checkpointing(tmp_path, "one run") as checkpoint:
            return run_chains(profile, draws=100, workers=1, checkpoint=checkpoint, wrap=counting)

    undisturbed = run(1000).vectors
    with pytest.raises(KeyboardInterrupt):
        run(32)
    (saved,) = tmp_path.iterdir()
    saved.write_bytes(saved.read_bytes() + b"\x80\x04\x95 cut short by a kill")
    np.testing.assert_array_equal(run(999).vectors, undisturbed)
    assert calls.count(999) == calls.count(1000) - 32
    assert not list(tmp_path.iterdir())


def test_an_interrupt_that_wakes_no_waiting_thread_still_stops_the_chains(profile):
    """Ctrl-C is like that on Windows, and so is a notebook's stop button."""
    calls = []

    def interrupting(advance):
        def interrupted(*arguments):
            calls.append(time.sleep(0.01))
            if len(calls) == 5:
                _thread.interrupt_main()
            return advance(*arguments)

        return interrupted

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    try:
        with pytest.raises(KeyboardInterrupt):
            run_chains(profile, workers=1, wrap=interrupting)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert len(calls) <= 8


def test_the_jacobian_is_exact_and_the_bounds_hold(x64, profile):
    found = profile.coordinates._replace(shift=np.full(3, 0.1), scale=np.array([0.7, 1, 1.2]))
    z, bounds = 1.5 * np.random.default_rng(0).standard_normal((200, 3)), Sheet.bounds
    vectors, log_jacobians = found(z)
    jacobians = jax.jit(jax.vmap(jax.jacfwd(lambda z: found(z)[0])))(z)
    clear = np.abs(vectors[:, None] - np.array(bounds)).min(axis=(1, 2)) > 1e-12
    assert clear.mean() > 0.9  # The rest are on a bound, to rounding.
    expected = np.linalg.slogdet(jacobians)[1]
    np.testing.assert_allclose(log_jacobians[clear], expected[clear], atol=1e-4)
    assert ((vectors >= bounds[0]) & (vectors <= bounds[1])).all()


def test_metropolis_agrees_on_a_thick_sheet(x64):
    density, rng = Sheet(np.array(0.5)), np.random.default_rng(0)
    with threads() as pool:
        draws = metropolis.sample(mode_of(density), 4, 500, rng, Resources(pool, QUIET))
    assert_agrees(draws.vectors, density.exact_draws())


class TwoHills(Sheet):
    """The start is on the lower hill, and the higher one's top is beyond the bound of x."""

    def terms(self, vector):
        tops = jnp.array([[1.0, 0.0, 0.0], [2.1, 0.6, 2.0]])
        heights = jnp.array([0.0, 3.0]) - jnp.sum((vector - tops) ** 2, axis=1) / self.thickness
        return jnp.array([jax.nn.logsumexp(heights), 0, 0])


def test_the_search_finds_the_higher_hill_and_tells_of_the_other(x64):
    target = Target.of(TwoHills(np.array(0.05)), LIKELIHOOD)
    with threads() as pool:
        peaks = search(target, np.random.default_rng(0), pool)
        mode = find_mode(target, peaks[0].free, pool)
    assert mode.converged
    np.testing.assert_allclose(mode.vector, [2.0, 0.6, 2.0], atol=1e-6)
    vector, coordinate, depth = rival(peaks, target, np.full(3, 0.16))
    np.testing.assert_allclose(vector, [1, 0, 0], atol=0.05)
    assert coordinate == 2 and depth == pytest.approx(2.8, abs=0.05)
    assert rival(peaks, target, np.ones(3)) is None  # Chains that wide would visit both.


def test_the_flow_learns_a_skewed_banana_from_its_log_density(x64):
    rng, first = np.random.default_rng(0), stats.skewnorm(2)
    points = rng.normal(0.5, 1.3, (400, 2))
    heights = first.logpdf(points[:, 0])
    heights += stats.norm.logpdf(points[:, 1], 0.3 * points[:, 0] ** 2, 0.7)
    normal = Flow.normal(np.full(2, 0.5), 0.6 * np.eye(2))
    x, y = fit_flow(normal, normal, points, heights, 2)(rng.standard_normal((20_000, 2)))[0].T
    chances = [0.05, 0.5, 0.95]
    np.testing.assert_allclose(np.quantile(x, chances), first.ppf(chances), atol=0.1)
    rest = np.quantile(y - 0.3 * x**2, chances)
    np.testing.assert_allclose(rest, stats.norm.ppf(chances, 0, 0.7), atol=0.1)


def test_the_box_inverts():
    box = Box.of(np.array([0, -np.inf, 1]), np.array([1, np.inf, np.inf]), np.array([0.3, 1, 2]))
    free = np.random.default_rng(0).standard_normal((50, 3))
    np.testing.assert_allclose(box.unconstrain(box.constrain(free)), free, atol=1e-9)
