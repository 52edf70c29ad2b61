"""Priors that depend on other parameters: pooled groups, and year effects."""

import math
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpyro.distributions as dist

from bioenergetics_jax.components.specification import Model, split_name
from bioenergetics_jax.support.errors import InputError


def is_dependent(model: Model, name: str) -> bool:
    """If so, the model's own prior for it gives only its bounds and rough scale."""
    base, index = split_name(name)
    yearly = (f"{rate}_year" for rate in model.listed("year_effects"))
    return index is not None and base in (*model.listed("pooled"), *yearly)


def dependent_prior(model: Model, name: str, values: Mapping[str, Any]) -> dist.Distribution:
    """Given `values`, which hold every parameter that comes earlier."""
    base, index = split_name(name)
    prior, spread = model.priors[name], values[f"spread[{base}]"]
    if base not in model.parameters:  # Year effects are a stationary first-order autoregression.
        before, carried = values.get(f"{base}[{int(str(index)) - 1}]"), values["year_correlation"]
        if before is None:
            return dist.Normal(0.0, spread)
        return dist.Normal(carried * before, spread * jnp.sqrt(1 - carried**2))
    mean = values[base]
    low, high = prior.support
    if prior.is_positive:  # The spread is then of the logarithm.
        mean, low, high = jnp.log(mean), math.log(low) if low else -math.inf, math.log(high)
    low_end, high_end = (end if math.isfinite(end) else None for end in (low, high))
    normal = dist.TruncatedNormal(mean, spread, low=low_end, high=high_end)
    if prior.is_positive:
        return dist.TransformedDistribution(normal, dist.transforms.ExpTransform())
    return normal


def check_method(model: Model, method: str) -> None:
    if method == "ml" and (model.options["pooled"] or model.options.get("year_effects")):
        raise InputError(
            "Pooling and year effects work through their priors, which --method ml ignores. "
            "Use --method map or nuts."
        )
