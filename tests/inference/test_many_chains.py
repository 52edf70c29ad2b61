"""Hamiltonian Monte Carlo of many short chains, on a curved sheet whose moments are known."""

import numpy as np
import pytest
from monte_carlo import assert_agrees
from sheet import Sheet, is_converged, profile_of, run_chains

from bioenergetics_jax.fitting.sampling import Settings
from bioenergetics_jax.inference.tuning import TUNING


@pytest.fixture(scope="module")
def profile():
    return profile_of(Sheet(np.array(0.02)))


@pytest.mark.parametrize("static", [True, False], ids=["hmc", "nuts"])
def test_chains_in_one_program_sample_a_thin_curved_sheet(profile, static):
    draws = run_chains(profile, 32, static=static, batched=True)
    assert is_converged(draws, nested=static)
    assert_agrees(draws.vectors, profile.target.density.exact_draws())
    assert np.ptp(draws.stats["n_steps"], axis=0).any() != static


def test_chains_move_one_at_a_time_as_they_do_in_step(profile, monkeypatch):
    """For a short run: a longer one would magnify the rounding."""
    monkeypatch.setattr(TUNING, "warm_up_calls", 1)
    monkeypatch.setattr(TUNING, "most_discarded", 0)
    one, other = (run_chains(profile, 32, 5, static=True, batched=b).vectors for b in (False, True))
    assert np.median(np.abs(one[:, -1] - one[:, 0])) > 0.1
    assert np.median(np.abs(one - other)) < 1e-8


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
