"""The diagnostics of plain arrays, against ArviZ's of labelled ones and against closed forms."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from bioenergetics_jax.support.arviz_compat import arviz
from bioenergetics_jax.support.diagnostics import mixing, pareto_k


def awkward_chains(chains: int, length: int) -> np.ndarray:
    noise = np.random.default_rng(length).standard_normal((9, chains, length))
    memories = (0, 0.5, 0.99, -0.7)
    correlated = [lfilter([1], [1, -m], each) for m, each in zip(memories, noise, strict=False)]
    chain = np.arange(chains)[:, None]
    apart, unequal, heavy = noise[4] + chain, noise[5] * (1 + chain), noise[6] / noise[7]
    return np.stack([*correlated, apart, unequal, heavy, noise[8].round()], axis=-1)


def as_dataset(draws: np.ndarray) -> xr.Dataset:
    return xr.Dataset({"x": (("chain", "draw", "quantity"), draws)})


@pytest.mark.parametrize(("chains", "length"), [(4, 500), (2, 8), (3, 11), (32, 50), (1, 303)])
def test_they_equal_those_of_arviz(chains, length):
    az, draws = arviz(), awkward_chains(chains, length)
    compared = draws if chains > 1 else draws[:, :-1].reshape(2, length // 2, -1)
    expected = {
        "ess_bulk": az.ess(as_dataset(draws), method="bulk"),
        "ess_tail": az.ess(as_dataset(draws), method="tail", prob=(0.05, 0.95)),
        "r_hat": az.rhat(as_dataset(compared)),
    }
    for name, found in mixing(draws).items():
        np.testing.assert_allclose(found, expected[name]["x"], rtol=1e-9, err_msg=name)


def test_chains_that_never_move_or_hold_nan_do_not_pass():
    draws = np.random.default_rng(0).standard_normal((4, 200, 4))
    draws[..., 0], draws[..., 1], draws[2, 7, 2] = 1.0, np.arange(4)[:, None], np.nan
    found = mixing(draws)
    assert list(found["r_hat"] <= 1.01) == [False, False, False, True]
    assert found["ess_bulk"][1] < 10 and np.isnan(found["ess_bulk"][2])


def test_nested_r_hat_passes_short_chains_unless_they_remember_their_start():
    noise = np.random.default_rng(0).standard_normal((256, 110, 2))
    settled = lfilter([0.75**0.5], [1, -0.5], noise, axis=1)[:, 100:]
    assert (mixing(settled)["r_hat"] > 1.1).all()
    assert (mixing(settled, nested=True)["r_hat"] < 1.01).all()
    settled[:64, :, 0] += 0.6
    settled[:64, :, 1] *= 2
    assert (mixing(settled, nested=True)["r_hat"] > 1.01).all()


def test_nested_r_hat_is_the_ratio_of_variances_for_normal_draws():
    apart = 0.3 * np.repeat([-1.5, -0.5, 0.5, 1.5], 64)[:, None, None]
    draws = np.random.default_rng(0).standard_normal((256, 100, 1)) + apart
    expected = np.sqrt(1 + 0.3**2 * 5 / 3)
    assert mixing(draws, nested=True)["r_hat"][0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("k", [0.2, 0.9])
def test_pareto_k_is_the_shape_of_the_weights_tail(k):
    assert pareto_k(np.random.default_rng(0).random(20_000) ** -k) == pytest.approx(k, abs=0.15)


def test_weights_that_rest_on_one_draw_are_unreliable():
    assert pareto_k(np.eye(1000)[0]) > 0.7


def test_too_few_draws_give_no_answer():
    assert np.isnan(list(mixing(np.zeros((4, 7, 2))).values())).all()
