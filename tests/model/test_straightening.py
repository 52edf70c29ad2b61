"""The coordinates that a fit samples in describe the same posterior as the plain ones."""

import jax
import numpy as np
import pandas as pd
import pytest

import bioenergetics_jax as bj
from bioenergetics_jax.components.groups import captures_of
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.density import Density, _plain
from bioenergetics_jax.model.joint import assemble
from bioenergetics_jax.observations.lengths.layout import lay_out
from bioenergetics_jax.support.runtime import jit


def density_of(model, **known):
    rows = [(f"{y}-08-15", age, s) for y in range(2001, 2008) for age in (1, 2) for s in "FM"]
    fish = pd.DataFrame(rows * 2, columns=["date", "age", "sex"])
    data = bj.read(ages=fish.assign(length=60 + 50 * fish["age"] + np.arange(len(fish)) % 5))
    model = adapt(bj.load_model(model, set=known), data)
    layout = lay_out(captures_of(data, model), model, data.surroundings)
    return Density(assemble(model, layout)).straightened(layout.request, data)


def change_of_variables(vector, density):
    found = _plain(vector, density)
    jacobian = jax.jacfwd(lambda at: _plain(at, density).vector)(vector)
    return found.of_parameters + found.of_effects, jacobian


@pytest.mark.parametrize(
    ("model", "known", "replaced"),
    [
        (
            "ca",
            {"T_mean": 10, "T_max": 19},
            {"H", "L0", "cv", "sigma_g", "sigma_season", "sigma_cohort"},
        ),
        ("srsa", {"group": "sex", "separate": "H"}, {"H[F]", "H[M]", "L0", "cv", "sigma_g"}),
    ],
)
def test_the_jacobian_is_exact(x64, model, known, replaced):
    density = density_of(model, **known)
    vector = density.start + np.random.default_rng(0).normal(0, 0.3, density.size)
    claimed, jacobian = jit(change_of_variables, seldom=True)(vector, density)
    changed = (np.asarray(jacobian) != np.eye(density.size)).any(axis=1)
    assert {name for name, moved in zip(density.names, changed, strict=False) if moved} == replaced
    assert claimed == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-9)


def test_the_density_is_the_plain_one_times_that_jacobian(x64):
    density = density_of("ca")
    vector = density.start + np.random.default_rng(1).normal(0, 0.3, density.size)

    def both(vector, density):
        found = _plain(vector, density)
        plain = Density(density.joint).terms(found.vector).sum()
        return density.terms(vector).sum(), plain + found.of_parameters + found.of_effects

    np.testing.assert_allclose(*jit(both, seldom=True)(vector, density), rtol=1e-12)
