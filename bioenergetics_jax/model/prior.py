"""Draws from the prior, and its density, as the NumPyro model has them."""

from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.model.composition import hierarchical
from bioenergetics_jax.model.joint import sample_parameters, standard_normals, trace
from bioenergetics_jax.model.template import Template
from bioenergetics_jax.observations.lengths.padding import lengthened
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.runtime import in_double_precision, jit

PRIOR_DRAWS = 1000
BATCH = 1000  # draws; one size, so that any number of them share compiled code


class PriorTerms(NamedTuple):
    """Arrays are [draw]. A hierarchical parameter's are given the parameters above it."""

    log_density: dict[str, np.ndarray]
    below: dict[str, np.ndarray]  # The distribution function, of the hierarchical ones alone.


def _draw(seed: Array, given: Parameters, template: Template) -> dict[str, Array]:
    def one(key: Array, given: Parameters) -> dict[str, Array]:
        sites = trace(partial(sample_parameters, template.model), given, key)
        return {name: sites[name]["value"] for name in hierarchical(template.model)}

    return jax.vmap(one)(jax.random.split(jax.random.key(seed), PRIOR_DRAWS), given)


@in_double_precision
def draw_prior(model: Model, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """[draw, ...] for every free parameter."""
    # JAX is slow to compile random numbers, so it draws only what depends on other parameters.
    dependent = hierarchical(model)
    drawn = {
        name: prior.quantile(rng.random(PRIOR_DRAWS))
        for name, prior in model.priors.items()
        if name not in dependent
    }
    drawn |= {n: rng.standard_normal((PRIOR_DRAWS, k)) for n, k in standard_normals(model).items()}
    if dependent:
        drawn |= jax.device_get(jit(_draw)(rng.integers(2**31), drawn, Template.of(model)))
    return {name: drawn[name] for name in [*model.priors, *standard_normals(model)]}


def _terms(values: Parameters, template: Template) -> PriorTerms:
    def one(values: Parameters) -> PriorTerms:
        sites = trace(partial(sample_parameters, template.model), values)
        return PriorTerms(
            {name: site["fn"].log_prob(site["value"]) for name, site in sites.items()},
            {name: sites[name]["fn"].cdf(values[name]) for name in hierarchical(template.model)},
        )

    return jax.vmap(one)(values)


@in_double_precision
def prior_terms(model: Model, values: Parameters) -> PriorTerms:
    """For [draw, ...] `values` of every free parameter."""
    count, template = len(next(iter(values.values()), ())), Template.of(model)
    parts = [
        jit(_terms)(
            {n: lengthened(each[i:][:BATCH], BATCH) for n, each in values.items()}, template
        )
        for i in range(0, count, BATCH)
    ]
    return jax.tree.map(lambda *batches: np.concatenate(batches)[:count], *parts)
