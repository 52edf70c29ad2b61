"""The NumPyro model and the growth function, as people use them in models of their own."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpyro.infer import Predictive
from scipy import stats
from studies import all_fixed

import bioenergetics_jax as bj

VB = "vonbertalanffy"
TAG = pd.DataFrame({"length1": [220], "length2": [300], "age1": [2.0], "dt": [1.5]})
MEAN = 500 * (1 - np.exp(-0.3 * np.array([2, 3.5])))


def drawn(**settings):
    model = bj.numpyro_model(all_fixed(VB, **settings), bj.read(tags=TAG))
    predict = Predictive(model, num_samples=20_000, parallel=True)
    return np.asarray(
        jax.jit(lambda key: predict(key, observed=False))(jax.random.key(0))["length"]
    )


def test_predictive_draws_a_history_with_the_likelihoods_covariance(x64):
    lengths = drawn(sigma_g=1.5)
    covariance = 25 * np.eye(2) + 0.01 * np.outer(MEAN, MEAN) + 2.25 * np.minimum.outer(MEAN, MEAN)
    np.testing.assert_allclose(lengths.mean(axis=0), MEAN, rtol=0.004)
    np.testing.assert_allclose(np.cov(lengths.T), covariance, rtol=0.04)


@pytest.mark.parametrize(
    ("settings", "chance"),
    [
        ({"min_tag_length": 215}, lambda length: length > 215),
        ({"selectivity": "ogive"}, lambda length: stats.norm.cdf(length, 240, 15)),
        ({"selectivity": "dome"}, lambda length: stats.norm.pdf(length, 240, 15)),
    ],
)
def test_predictive_draws_only_fish_that_would_be_caught(x64, settings, chance):
    gear = {"gear_length": 240, "gear_width": 15} if "selectivity" in settings else {}
    covariance = 25 * np.eye(2) + 0.01 * np.outer(MEAN, MEAN)
    anyone = np.random.default_rng(0).multivariate_normal(MEAN, covariance, 400_000)
    weights, lengths = chance(anyone[:, 0]), drawn(**settings, **gear)
    np.testing.assert_allclose(lengths.mean(axis=0), np.average(anyone, 0, weights), rtol=0.003)
    np.testing.assert_allclose(np.cov(lengths.T), np.cov(anyone.T, aweights=weights), rtol=0.05)


def test_predictive_keeps_the_first_length_of_an_increment(x64):
    lengths, left = drawn(recaptures="increments"), np.exp(-0.45)
    assert (lengths[:, 0] == 220).all()
    assert lengths[:, 1].mean() == pytest.approx(500 - 280 * left, rel=0.002)
    assert lengths[:, 1].var() == pytest.approx(
        25 * (1 + left**2) + (50 * (1 - left)) ** 2, rel=0.04
    )


def test_single_precision_is_refused():
    model, sizes = bj.numpyro_model(VB, bj.read(tags=TAG)), bj.growth_function(VB, 5)
    with jax.enable_x64(False):
        for call in (model, lambda: sizes({}, 1.0)):
            with pytest.raises(bj.InputError, match="double precision"):
                call()


def test_the_growth_function_is_in_the_models_unit_and_never_extrapolates(x64):
    model = bj.load_model(
        "ca", length_unit="cm", set={"n": 1, "d": 2 / 3, "g": 0, "H": 24, "m": 1.2}
    )
    sizes, largest = bj.growth_function(model, 4), 12 / 1.2 / 1e-5 ** (1 / 3) / 10

    @jax.jit
    def length(H, age):
        return sizes({"H": H}, age).length

    assert length(24.0, 3.0) == pytest.approx(largest - (largest - 2) * np.exp(-1.2), rel=1e-4)
    slope = largest / 24 * (1 - np.exp(-1.2))
    assert jax.jit(jax.grad(length))(24.0, 3.0) == pytest.approx(slope, rel=1e-4)
    assert np.isnan(length(24.0, 4.5))
    with pytest.raises(bj.InputError, match="from 0 to 4"):
        sizes({}, 4.5)
    with pytest.raises(bj.InputError, match="Did you mean 'H'"):
        sizes({"h": 1.0}, 1.0)

    joint = bj.numpyro_model(model, bj.read(tags=TAG / [10, 10, 1, 1], length_unit="cm"))
    solved = jax.jit(lambda age: joint.curve.solve(model.starts)(np.zeros(2, int), age))
    np.testing.assert_allclose(solved(np.array([3.0, 40])), [length(24.0, 3.0), np.nan], rtol=1e-3)
