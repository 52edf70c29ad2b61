"""Draws from the prior, and its density, as the NumPyro model has them."""

from functools import partial

import jax
import numpy as np
from jax import Array

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.model.composition import random_effects, scalar_priors
from bioenergetics_jax.model.joint import (
    log_densities,
    sample_parameters,
    standard_normals,
    with_members,
)
from bioenergetics_jax.model.template import Template
from bioenergetics_jax.observations.lengths.padding import lengthened
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.runtime import in_double_precision, jit

PRIOR_DRAWS = 1000
BATCH = 1000  # draws; one size, so that any number of them share compiled code


def draw_prior(model: Model, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """[draw, ...] for every free parameter. JAX is slow to compile random numbers."""
    priors = scalar_priors(model).items()
    drawn = {name: prior.quantile(rng.random(PRIOR_DRAWS)) for name, prior in priors}
    for name, shape in standard_normals(model).items():
        drawn[name] = rng.standard_normal((PRIOR_DRAWS, *shape))
    return with_members(model, drawn)


def member_priors(model: Model, values: Parameters) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each free member of a random effect: its standard normal, and its conditional log density."""
    found: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    for effect in (effect for effect in random_effects(model) if effect.parameter):
        normals, logs = effect.standardised(model.fixed | dict(values))
        found |= {n: (normals[i], logs[i]) for n, i in effect.members.items() if n in values}
    return found


def _log_densities(values: Parameters, template: Template) -> dict[str, Array]:
    return jax.vmap(partial(log_densities, partial(sample_parameters, template.model)))(values)


@in_double_precision
def log_prior(model: Model, values: Parameters) -> dict[str, np.ndarray]:
    """For [draw, ...] `values` of every free parameter. Members stand in for their normals."""
    count, template = len(next(iter(values.values()), ())), Template.of(model)
    parts = [
        jit(_log_densities)(
            {n: lengthened(each[i:][:BATCH], BATCH) for n, each in values.items()}, template
        )
        for i in range(0, count, BATCH)
    ]
    found = jax.tree.map(lambda *batches: np.concatenate(batches)[:count], *parts)
    for site in (effect.site for effect in random_effects(model) if effect.parameter):
        del found[site]
    return found | {name: log for name, (_, log) in member_priors(model, values).items()}
