"""Partial pooling: each group's value is drawn about a common one.

It is normal within the bounds of its own prior, which says no more than that; or, if that prior is
positive, normal in its logarithm.
"""

from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.groups import array_name
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import Prior, lognormal
from bioenergetics_jax.components.random_effect import RandomEffect, fixed_members
from bioenergetics_jax.components.specification import GroupOptions, Model, Setting, indexed
from bioenergetics_jax.support.arrays import Numbers, backend


def _scales(model: Model, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Whether each group's value is taken by its logarithm, and [end, group] bounds to suit."""
    priors = [model.parameters[name].prior or Prior("normal", (0.0, 1.0)) for name in names]
    logged = np.array([prior.is_positive for prior in priors])
    with np.errstate(divide="ignore"):
        return logged, _scaled(logged, np.transpose([prior.support for prior in priors]))


def _scaled(logged: np.ndarray, values: Numbers) -> Any:
    xp = backend(values)
    return xp.where(logged, xp.log(xp.where(logged, values, 1)), values)


def _values(model: Model, names: list[str], z: Any, spread: Numbers, common: Numbers) -> Numbers:
    """The truncated normal's quantiles at Phi(z), each from its nearer tail to keep its digits."""
    xp, (logged, bounds) = backend(z, spread, common), _scales(model, names)
    mean = _scaled(logged, common)
    if np.isfinite(bounds).any():
        special = import_module("scipy.special" if xp is np else "jax.scipy.special")
        # An infinite bound would spoil the gradient.
        low, high = ((end - mean) / spread for end in bounds.clip(-1e30, 1e30))
        below, above = (
            special.ndtr(s * low) * special.ndtr(-z) + special.ndtr(s * high) * special.ndtr(z)
            for s in (1, -1)
        )
        tail = special.ndtri(xp.maximum(xp.where(below < above, below, above), 1e-300))
        z = xp.clip(xp.where(below < above, tail, -tail), low, high)
    value = mean + spread * z
    value = xp.where(logged, xp.exp(xp.where(logged, value, 0)), value)
    return xp.where(*fixed_members(model, names), value)


def _normals(
    model: Model, names: list[str], values: np.ndarray, spread: np.ndarray, common: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    from scipy.stats import norm, truncnorm  # Slow to import.

    logged, bounds = _scales(model, names)
    value, mean = _scaled(logged, values), _scaled(logged, common)
    each = value, *((end - mean) / spread for end in bounds), mean, spread
    chance = np.clip(truncnorm.cdf(*each), 1e-15, 1 - 1e-15)
    return norm.ppf(chance), truncnorm.logpdf(*each) - logged * value


def _effect(model: Model, name: str) -> RandomEffect:
    names = [indexed(name, label) for label in model.groups]
    return RandomEffect(
        name=array_name(name),
        site=f"{name}_normals",
        coords={"group": list(model.groups)},
        spread=indexed("spread", name),
        given=(name,),
        transform=partial(_values, model, names),
        parameter=name,
        inverse=partial(_normals, model, names),
    )


def usual_spread(setting: Setting) -> Setting:
    """Away from 0, where the groups' values would be squeezed into a funnel."""
    assert setting.prior is not None
    if setting.prior.is_positive:
        return Setting(prior=lognormal(0.15, 0.7))
    low, high = setting.prior.quantile(np.array([0.16, 0.84]))
    return Setting(prior=lognormal((high - low) / 8, 0.7))


POOLING = Component(
    parameters={
        "spread": Parameter(
            "standard deviation of a random effect", positive=True, interacts=False, indexed=True
        )
    },
    options=GroupOptions,
    random_effects=lambda model: [_effect(model, name) for name in GroupOptions.of(model).pooled],
)
