"""Partial pooling: each group's value is drawn about a common one."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import lognormal
from bioenergetics_jax.components.specification import (
    GroupOptions,
    Model,
    Setting,
    indexed,
    split_name,
)
from bioenergetics_jax.random_effects.random_effect import RandomEffect

if TYPE_CHECKING:
    from numpyro.distributions import Distribution


def about_the_common_value(model: Model, name: str, values: Mapping[str, Any]) -> "Distribution":
    """Normal within the parameter's bounds; for a positive one, normal in its logarithm."""
    import jax.numpy as jnp
    import numpyro.distributions as dist

    base, prior = split_name(name)[0], model.priors[name]
    mean, (low, high) = values[base], prior.support
    if prior.is_positive:
        mean, low, high = jnp.log(mean), math.log(low) if low else -math.inf, math.log(high)
    low_end, high_end = (end if math.isfinite(end) else None for end in (low, high))
    normal = dist.TruncatedNormal(mean, values[indexed("spread", base)], low=low_end, high=high_end)
    if prior.is_positive:
        return dist.TransformedDistribution(normal, dist.transforms.ExpTransform())
    return normal


def usual_spread(setting: Setting) -> Setting:
    """Away from 0, where the groups' values would be squeezed into a funnel."""
    assert setting.prior is not None
    if setting.prior.is_positive:
        return Setting(prior=lognormal(0.15, 0.7))
    low, high = setting.prior.quantile(np.array([0.16, 0.84]))
    return Setting(prior=lognormal((high - low) / 8, 0.7))


POOLING = RandomEffect(
    parameters={
        "spread": Parameter(
            "standard deviation of a random effect", positive=True, interacts=False, indexed=True
        )
    },
    options=GroupOptions,
    varying=lambda model: GroupOptions.of(model).pooled,
    prior=about_the_common_value,
)
