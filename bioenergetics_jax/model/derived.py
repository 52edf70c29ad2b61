"""Quantities that follow from the parameters, and are reported beside them."""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import astuple

import jax
import numpy as np
from jax import Array

from bioenergetics_jax.components.groups import by_group, complete
from bioenergetics_jax.components.specification import Model, indexed
from bioenergetics_jax.data import Surroundings
from bioenergetics_jax.environment.calendar import Request
from bioenergetics_jax.environment.drivers import DriverOptions, mean_of
from bioenergetics_jax.growth.curve import GrowthCurve
from bioenergetics_jax.growth.family import FAMILIES, ReportedGrowth, build_curve
from bioenergetics_jax.model.template import Template
from bioenergetics_jax.observations.lengths.declaration import LengthOptions
from bioenergetics_jax.support.arrays import Parameters
from bioenergetics_jax.support.runtime import jit

BATCH = 250  # draws; one size, so that the posterior and the prior share compiled code
_GROWTH = "growth_at_small", "growth_at_large"


def _one_draw(
    model: Model, curve: GrowthCurve, usual: Array, lengths: Array, values: Mapping[str, Array]
) -> dict[str, Array]:
    """`usual` is the mean of the competitors, and of the prey. Growth is for `lengths`."""
    p = complete(model, values)
    growth = curve.annual_growth(p, lengths)
    found = dict(FAMILIES[model.growth].derived(model, p))
    if "crowding" in p and DriverOptions.of(model).density == "arena":
        # van Poorten & Walters' (2016, Fisheries Research) eq. 12, in the covariates' own units.
        found["beta2"] = p["crowding"] / (1 - p["crowding"]) / usual[0]
        if "d" not in p:  # Only then is Linf in proportion to H.
            found["beta1"] = found["Linf"] / (1 - p["crowding"]) / usual[1]
    found = {name: value for name, value in found.items() if name not in model.parameters}
    return found | dict(zip(_GROWTH, growth, strict=True))


def _batch(
    values: Mapping[str, Array],
    template: Template,
    curve: GrowthCurve,
    usual: Array,
    lengths: Array,
) -> dict[str, Array]:
    """[draw], or [draw, group] if any parameter varies."""
    model = template.model

    def one(values: Mapping[str, Array]) -> dict[str, Array]:
        def of_group(own: Parameters) -> dict[str, Array]:
            found = _one_draw(model, curve, usual, lengths, {**values, **own})
            return OrderedDict(found)  # JAX would sort a plain one's keys.

        own = by_group(model, complete(model, values))
        return jax.vmap(of_group)(own) if own else of_group({})

    return jax.vmap(one)(values)


def derive(
    model: Model, values: Mapping[str, np.ndarray], surroundings: Surroundings
) -> dict[str, np.ndarray]:
    """For draws of the free parameters, of any one shape. Constants are left out."""
    if not model.priors:
        return {}
    request = Request(np.array([np.nan]), LengthOptions.of(model).max_age + 1.0, surroundings)
    curve = build_curve(model, request)
    options = DriverOptions.of(model)
    usual = [mean_of(surroundings.covariates, name) for name in (options.competitors, options.prey)]
    shape = np.shape(values[next(iter(model.priors))])
    # Two unlike draws at the end show which quantities can vary at all.
    flat = {
        name: np.append(values[name], prior.quantile(np.array([0.35, 0.6]) + 0.003 * (i % 7)))
        for i, (name, prior) in enumerate(model.priors.items())
    }
    count = int(np.prod(shape))
    template, lengths = Template.of(model), np.array(astuple(ReportedGrowth.of(model)), float)
    parts = []
    for start in range(0, count + 2, BATCH):
        batch = {name: np.resize(draws[start:][:BATCH], BATCH) for name, draws in flat.items()}
        parts.append(jit(_batch)(batch, template, curve, usual, lengths))
    shown = {name: f"growth_at_{at:g}" for name, at in zip(_GROWTH, lengths, strict=True)}
    joined = {shown.get(n, n): np.concatenate([part[n] for part in parts]) for n in parts[0]}
    if model.varied:
        labels = list(enumerate(model.groups))
        joined = {indexed(n, label): a[:, i] for n, a in joined.items() for i, label in labels}
    return {
        name: draws[:count].reshape(shape)
        for name, draws in joined.items()
        if name.startswith("growth_at") or abs(draws[count] - draws[count + 1]) > 1e-11
    }
