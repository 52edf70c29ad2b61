"""Hamiltonian Monte Carlo of many short chains, on a curved sheet whose moments are known."""

import jax
import numpy as np
import pytest
from monte_carlo import assert_agrees
from sheet import profile_sheet

from bioenergetics_jax.fitting.sampling import Settings
from bioenergetics_jax.inference import hmc, many_chains
from bioenergetics_jax.inference.batches import Resources
from bioenergetics_jax.inference.checkpoint import checkpointing
from bioenergetics_jax.inference.reparameterisation import coordinates
from bioenergetics_jax.support.diagnostics import mixing
from bioenergetics_jax.support.progress import Progress
from bioenergetics_jax.support.runtime import double_precision, threads

CHAINS = 32


@pytest.fixture(scope="module")
def mapped():
    with double_precision(), threads() as pool:
        rng = np.random.default_rng(0)
        sheet, target = profile_sheet(0.02, rng, pool)
        found = coordinates.polish(coordinates.along(sheet, target), target, rng, pool)
        return hmc.compile_kernel(target.density, (CHAINS,), jax.devices("cpu")[0]), *found


def run(kernel, found, starts, draws=None, **given):
    with double_precision(), threads() as pool:
        resources, rng = Resources(pool, Progress(shown=False), **given), np.random.default_rng(1)
        return many_chains.sample(kernel, found, starts[:CHAINS], draws, rng, resources)


def assert_samples_the_sheet(draws, kernel):
    found = mixing(draws.vectors, nested=True)
    assert min(*found["ess_bulk"], *found["ess_tail"]) >= 1000 and found["r_hat"].max() <= 1.01
    assert_agrees(draws.vectors, kernel.density.exact_draws())


def test_chains_in_step_sample_a_thin_curved_sheet(mapped):
    draws = run(*mapped)
    assert_samples_the_sheet(draws, mapped[0])
    assert not np.ptp(draws.stats["n_steps"], axis=0).any()
    assert draws.vectors.shape[1] < 250


@pytest.mark.slow
def test_poor_coordinates_cost_only_speed(mapped):
    kernel, found, starts = mapped
    wrong = found._replace(mean=found.mean._replace(weights=0.9 * found.mean.weights))
    wrong = wrong._replace(flow=found.flow._replace(coefficients=0.5 * found.flow.coefficients))
    assert_samples_the_sheet(run(kernel, wrong, starts), kernel)


def test_each_chain_has_its_own_budget_of_gradients(mapped, monkeypatch):
    monkeypatch.setattr(many_chains, "MOST_GRADIENTS", 1000)
    monkeypatch.setattr("bioenergetics_jax.inference.draws.WANTED_ESS", np.inf)
    assert 1000 <= run(*mapped).gradients / CHAINS < 1500


def test_an_interrupted_run_resumes_to_the_same_draws(mapped, tmp_path):
    (kernel, *rest), calls = mapped, []

    def advance(*arguments):
        calls.append(None)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return kernel.advance(*arguments)

    def attempt():
        with checkpointing(tmp_path, "a run") as checkpoint:
            return run(kernel._replace(advance=advance), *rest, 10, checkpoint=checkpoint)

    with pytest.raises(KeyboardInterrupt):
        attempt()
    resumed, needed = attempt(), len(calls) - 6
    np.testing.assert_array_equal(resumed.vectors, attempt().vectors)
    assert len(calls) - 6 - needed == needed + 5


@pytest.mark.slow
def test_chains_move_one_at_a_time_as_they_do_in_step(x64, mapped):
    """For one short call: a longer run would magnify the rounding."""
    kernel, found, starts = mapped

    def moved(kernel):
        with threads() as pool, Progress(False).bar("", 0) as bar:
            resources = Resources(pool, Progress(False))
            chains = many_chains._Chains(kernel, np.random.default_rng(1), resources, bar)
            chains.coordinates, chains.length, chains.step_size = found, 0.3, 0.1
            chains.constants, chains.variance = (found, kernel.density), np.ones(3)
            chains.position = hmc.Position.new(starts[:CHAINS])
            return chains.run(hmc.DRAWS_A_CALL)["z"]

    one, other = moved(hmc.compile_kernel(kernel.density, (), kernel.device)), moved(kernel)
    assert np.median(np.abs(one[:, -1] - starts[:CHAINS])) > 0.1
    np.testing.assert_allclose(one, other, atol=1e-5)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"device": "gpu"}, ("hmc", 32, True)),
        ({}, ("nuts", 4, False)),
        ({"batched": True}, ("nuts", 4, True)),
        ({"method": "nuts", "device": "gpu"}, ("nuts", 32, True)),
        ({"method": "hmc"}, ("hmc", 32, False)),
        ({"method": "metropolis", "device": "gpu"}, ("metropolis", 4, False)),
    ],
)
def test_a_gpu_runs_many_chains_in_step(given, expected):
    settings = Settings(**given).checked()
    assert (settings.method, settings.chains, settings.batched) == expected
