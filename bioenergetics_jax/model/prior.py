"""Draws from the prior, and its density, both by tracing the NumPyro model."""

from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.energetics.metabolism_choice import ASSUMPTIONS
from bioenergetics_jax.model.composition import hierarchical
from bioenergetics_jax.model.joint import sample_parameters, trace
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.runtime import Static, in_double_precision, jit

PRIOR_DRAWS = 1000


class PriorTerms(NamedTuple):
    """Arrays are [draw]. A hierarchical parameter's are given the parameters above it."""

    log_density: dict[str, np.ndarray]
    below: dict[str, np.ndarray]  # The distribution function, of the hierarchical ones alone.


def _draw(seed: Array, fixed: Static) -> dict[str, Array]:
    def one(key: Array) -> dict[str, Array]:
        sites = trace(partial(sample_parameters, fixed.value), {}, key)
        return {name: site["value"] for name, site in sites.items()}

    return jax.vmap(one)(jax.random.split(jax.random.key(seed), PRIOR_DRAWS))


@in_double_precision
def draw_prior(model: Model, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """[draw, ...] for every free parameter."""
    # Each site adds to the time of compiling, and no other prior depends on these.
    apart = {n: p for n, p in model.priors.items() if n in ASSUMPTIONS and n not in model.varied}
    rest = model.with_parameters({n: s for n, s in model.parameters.items() if n not in apart})
    drawn = jax.device_get(jit(_draw)(rng.integers(2**31), Static(rest)))
    return drawn | {name: prior.quantile(rng.random(PRIOR_DRAWS)) for name, prior in apart.items()}


def _terms(values: Parameters, fixed: Static) -> PriorTerms:
    def one(values: Parameters) -> PriorTerms:
        sites = trace(partial(sample_parameters, fixed.value), values)
        return PriorTerms(
            {name: site["fn"].log_prob(site["value"]) for name, site in sites.items()},
            {name: sites[name]["fn"].cdf(values[name]) for name in hierarchical(fixed.value)},
        )

    return jax.vmap(one)(values)


@in_double_precision
def prior_terms(model: Model, values: Parameters) -> PriorTerms:
    """For [draw, ...] `values` of every free parameter."""
    return jax.device_get(jit(_terms)(dict(values), Static(model)))
