"""Padding and templates let studies share compiled code, and change no result."""

import jax
import numpy as np
import pytest

import bioenergetics_jax as bj
from bioenergetics_jax.fitting.pointwise import mean_individuals, pointwise
from bioenergetics_jax.inference.target import Target
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.support.runtime import jit

pytestmark = pytest.mark.usefixtures("x64")


def density_of(name, aged=70, tagged=37, seed=0, priors=None, **options):
    study = bj.simulate(
        name if name == "pikeminnow" else "vonbertalanffy",
        set={"max_age": 8},
        aged=aged,
        tagged=tagged,
        seed=seed,
    )
    data = bj.read(ages=study.ages, tags=study.tags.drop(columns="age", errors="ignore"))
    model = bj.load_model(name, set={"max_age": 8} | options, priors=priors)
    return Density(bj.numpyro_model(model, data))


def fish_by_fish(vector, density):
    def total(vector):
        each = density.joint.log_likelihood(density.values(vector))
        return each.sum(), each

    return jax.value_and_grad(total, has_aux=True)(vector)


def together(vector, density):
    return jax.value_and_grad(
        lambda v: density.joint.distributions(density.values(v))["length"].terms.each
    )(vector)


@pytest.mark.parametrize(
    "options",
    [
        {"recaptures": "histories", "min_tag_length": 150},
        {"recaptures": "histories", "sigma_g": "auto", "selectivity": "ogive"},
        {"recaptures": "increments"},
    ],
)
def test_a_padded_study_has_the_same_likelihood_and_gradient(options):
    density = density_of("vonbertalanffy", **options)
    reusable = density.reusable()
    assert len(reusable.joint.lengths) > len(density.joint.lengths)
    vector = density.start + np.random.default_rng(0).normal(0, 0.1, density.size)
    (value, each), gradient = jit(fish_by_fish)(vector, density)
    for got, expected in zip(jit(together)(vector, reusable), (value, gradient), strict=True):
        np.testing.assert_allclose(got, expected, rtol=1e-9, atol=1e-9)

    draws = [density.values(vector)]
    found = pointwise(density.joint, draws, np.random.default_rng(0))
    np.testing.assert_allclose(found.log_likelihood["length"][0], each, rtol=1e-6)
    assert found.replicates["length"].shape == (1, len(density.joint.lengths))
    assert mean_individuals(density.joint, draws).excess.shape == each.shape


@pytest.mark.parametrize("name", ["pikeminnow", "vonbertalanffy"])
def test_another_study_of_about_the_same_size_has_the_same_signature(name):
    first, second = density_of(name, 1000, 900), density_of(name, 1200, 1100, seed=1)
    assert first.joint.model != second.joint.model
    assert jax.tree.structure(first.reusable()) == jax.tree.structure(second.reusable())
    shapes = [list(map(np.shape, jax.tree.leaves(each.reusable()))) for each in (first, second)]
    assert shapes[0] == shapes[1]


def test_shared_code_uses_each_models_own_values_and_priors():
    def log_density(sd, sigma_m):
        density = density_of(
            "vonbertalanffy",
            tagged=5,
            priors={"K": f"lognormal(0, {sd})", "L0": "lognormal(2, 1)"},
            sigma_m=sigma_m,
        )
        chosen = {"Linf": 500, "K": 1, "L0": 5, "cv": 0.1}
        at = np.zeros(density.size)
        at[:4] = np.log([chosen[name] for name in density.names])
        return Target.of(density.reusable()).at(at)[0], density, at

    usual, density, at = log_density(1, 4)
    assert log_density(2, 4)[0] - usual == pytest.approx(-np.log(2))
    changed, other, _ = log_density(1, 9)
    likelihoods = [jit(fish_by_fish)(at, each)[0][0] for each in (other, density)]
    assert changed - usual == pytest.approx(likelihoods[0] - likelihoods[1])
    assert abs(changed - usual) > 1
