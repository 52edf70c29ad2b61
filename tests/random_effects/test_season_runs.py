"""The coordinates in which the seasons between samplings are drawn leave the posterior alone."""

import numpy as np
import pytest

import bioenergetics_jax as bj
from bioenergetics_jax.components.groups import captures_of
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.model.joint import assemble
from bioenergetics_jax.observations.lengths.layout import lay_out
from bioenergetics_jax.random_effects.shared_variation import SEASON_EFFECTS, correlated


@pytest.fixture(scope="module")
def density():
    """Sampled in March and September, at a constant temperature."""
    known = {"max_age": 2, "temperature": 10}
    study = bj.simulate("ca", set=known, aged=200, tagged=50, months=(3, 9), years=3)
    data = bj.read(ages=study.ages, tags=study.tags)
    wave = dict.fromkeys(("u2", "v2"), "normal(0, 0.9)")
    model = adapt(bj.load_model("ca", set=known, priors=wave), data)
    layout = lay_out(captures_of(data, model), model, data.surroundings)
    return Density(assemble(model, layout)).straightened(layout.request, data)


def somewhere(density, seed):
    vector = np.random.default_rng(seed).normal(size=density.size)
    count = len(density.names)
    vector[:count] = density.start[:count] + 0.3 * vector[:count]
    return vector


def test_the_jacobian_is_one(density):
    straightened, vector = density.about(somewhere(density, 0)), somewhere(density, 1)
    values = straightened.values(vector + 1e-6 * np.eye(density.size + 1, density.size, -1))
    plain = Density(density.joint).values(vector)[SEASON_EFFECTS]
    assert np.abs(values[SEASON_EFFECTS][0] - plain).max() > 0.05
    own = np.flatnonzero(np.isin(vector, plain))
    slopes = (values[SEASON_EFFECTS][1 + own] - values[SEASON_EFFECTS][0]) / 1e-6
    assert np.linalg.det(slopes) == pytest.approx(1, abs=1e-4)


def test_a_runs_mean_coordinate_is_the_log_of_its_feeding(x64, density):
    vector = somewhere(density, 2)
    p, plain = density.values(vector), Density(density.joint).values(vector)
    winter = 17 / 24 + (np.arange(1200) + 0.5) / 2400  # Mid-September to mid-March
    angle, sigma = 2 * np.pi * winter, p["sigma_season"]
    wave = p["u2"] * np.sin(2 * angle) + p["v2"] * np.cos(2 * angle)
    feeding = np.exp(p["u"] * np.sin(angle) + p["v"] * np.cos(angle) + sigma * wave)
    # In each of the last two years, the two middle seasons share an effect.
    spread = np.array([[1, 0, 0, 0], [0, 0.5**0.5, 0.5**0.5, 0], [0, 0, 0, 1]])
    effects, coordinates = (
        np.ravel(correlated(each[SEASON_EFFECTS][-6:].reshape(2, 3) @ spread))[3:5]
        for each in (p, plain)
    )
    factor = np.average(np.exp(sigma * np.repeat(effects, [700, 500])), weights=feeding)
    assert np.log(factor) == pytest.approx(sigma * coordinates.mean(), abs=1e-4)
