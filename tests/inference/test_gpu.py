"""What can be shown of the GPU path without a GPU, and what needs one."""

import re

import jax
import numpy as np
import pandas as pd
import pytest

import bioenergetics_jax as bj
from bioenergetics_jax.components.groups import captures_of
from bioenergetics_jax.growth.family import FAMILIES
from bioenergetics_jax.inference import transitions
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.density import Density
from bioenergetics_jax.model.joint import assemble
from bioenergetics_jax.observations.lengths.layout import lay_out
from bioenergetics_jax.support.runtime import jit

DRIVEN = {"H_covariates": "flow", "year_effects": "m", "max_age": 3}
CASES = {
    "pikeminnow": {"min_tag_length": 20},
    "ca": DRIVEN | {"recaptures": "increments"},
    "vonbertalanffy": DRIVEN | {"group": "sex", "pooled": "Linf"},
    **{name: {} for name in ("somers", "pauly", "generalised", "biphasic", "gompertz")},
    **{name: {} for name in ("logistic", "schnute-richards")},
}


@pytest.fixture(scope="module")
def data():
    study = bj.simulate("vonbertalanffy", set={"max_age": 3}, aged=40, tagged=20)
    return bj.read(
        ages=study.ages.assign(sex=["F", "M"] * 20),
        tags=study.tags,
        covariates=pd.DataFrame({"year": range(1998, 2004), "flow": [3, 5, 4, 9, 2, 6]}),
    )


def density_of(name, data, parallel=True):
    model = adapt(bj.load_model(name, set=CASES[name]), data)
    layout = lay_out(captures_of(data, model), model, data.surroundings)
    return Density(assemble(model, layout.asking(parallel_in_time=parallel)))


def gradient(vector, density):
    return jax.grad(lambda vector: density.terms(vector).sum())(vector)


def test_the_cases_cover_every_family():
    assert {bj.load_model(name).growth for name in CASES} == set(FAMILIES)


@pytest.mark.parametrize("name", CASES)
def test_the_gradient_and_the_batched_sampler_lower_for_cuda(x64, data, name):
    def both(*arguments):
        return gradient(arguments[-1].start, arguments[-1]), transitions.advance(*arguments)

    arguments = transitions.example_arguments(density_of(name, data), (32,))
    exported = jax.export.export(jax.jit(both), platforms=["cuda"])(*arguments)
    assert exported.platforms == ("cuda",)
    assert not re.search("callback|infeed|outfeed|is_host_transfer", exported.mlir_module())


def test_the_gradient_is_the_same_in_parallel_in_time(x64, data):
    usual, parallel = (density_of("pikeminnow", data, each) for each in (False, True))
    expected = jit(gradient)(usual.start, usual)
    np.testing.assert_allclose(jit(gradient)(usual.start, parallel), expected, rtol=1e-9)


def assert_same_posterior(one, other):
    one, other = (fit.summary().set_index("parameter") for fit in (one, other))
    error = np.sqrt(one["sd"] ** 2 / one["ess_bulk"] + other["sd"] ** 2 / other["ess_bulk"])
    assert (abs(one["mean"] - other["mean"]) < 4 * error).all()
    np.testing.assert_allclose(one["sd"], other["sd"], rtol=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["nuts", "hmc"])
def test_the_batched_sampler_agrees_with_the_default_on_the_cpu(method):
    data = bj.read(ages=bj.simulate("vonbertalanffy", aged=200, tagged=0).ages)
    fits = [
        bj.fit("vonbertalanffy", data, progress=False, **given)
        for given in ({}, {"method": method, "batched": True})
    ]
    assert fits[1]._record.run["method"] == method
    assert all(fit.converged for fit in fits)
    assert_same_posterior(*fits)


@pytest.mark.parametrize("model", ["pikeminnow", "ca", "vonbertalanffy"])
def test_a_gpu_gives_the_cpus_posterior(model):
    if jax.default_backend() != "gpu":
        pytest.skip("JAX finds no GPU on this machine")
    study = bj.simulate(model, aged=400, tagged=300)
    data = bj.read(ages=study.ages, tags=study.tags)
    fits = [bj.fit(model, data, device=device, progress=False) for device in ("cpu", "gpu")]
    assert all(fit.converged for fit in fits)
    assert_same_posterior(*fits)
