"""The one NumPyro model of a study. Fitting, prior draws and predictions all come from it.

NumPyro is imported where the model is traced, which a run with kept programs never comes to.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from threading import Lock
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from bioenergetics_jax.components.groups import by_group, captures_of, complete, measurements_of
from bioenergetics_jax.components.populations import POPULATION
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Data
from bioenergetics_jax.growth.curve import GrowthCurve
from bioenergetics_jax.growth.families.bioenergetics import SHORT_LIFE
from bioenergetics_jax.growth.family import build_curve
from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.composition import random_effects, scalar_priors
from bioenergetics_jax.model.model_files import ModelSource, load_model
from bioenergetics_jax.model.template import Template
from bioenergetics_jax.observations.lengths.layout import Layout, basis_of, lay_out
from bioenergetics_jax.observations.lengths.length_model import (
    SHARES,
    Individuals,
    LengthModel,
)
from bioenergetics_jax.observations.lengths.padding import padded
from bioenergetics_jax.observations.measured_rows import MeasuredRows, bind
from bioenergetics_jax.observations.pseudo_observations import normals_of
from bioenergetics_jax.random_effects.shared_variation import span_of
from bioenergetics_jax.support.arrays import Numbers, Parameters, stacked
from bioenergetics_jax.support.runtime import require_double_precision

_HANDLERS = Lock()  # NumPyro has one stack of handlers for all threads.


def standard_normals(model: Model) -> dict[str, tuple[int, ...]]:
    """The shapes of the model's arrays of independent standard normals.

    Random effects are last, and among them those of which each water has its own.
    """
    sizes = {SHARES: basis_of(model).shape[1]} | normals_of(model)
    ordered = sorted(random_effects(model), key=lambda effect: POPULATION in effect.coords)
    effects = {effect.site: effect.shape for effect in ordered}
    return {name: (size,) for name, size in sizes.items() if name not in effects} | effects


def with_members(
    model: Model, sampled: Parameters, site: Callable[[str, Any], Any] = lambda name, value: value
) -> dict[str, Any]:
    """With the parameters that follow from random effects' normals, as arrays and one by one.

    `sampled` may be arrays of draws. `site` sees each free member, and may replace its value.
    """
    values, free = dict(sampled), model.priors
    for effect in (effect for effect in random_effects(model) if effect.parameter):
        array = effect.effects(model.fixed | values)
        members = {name: array[index] for name, index in effect.members.items()}
        seen = {name: site(name, value) for name, value in members.items() if name in free}
        if any(value is not members[name] for name, value in seen.items()):
            array = stacked(list((members | seen).values())).reshape(array.shape)
        values |= seen | {effect.name: array}
    return values


def sample_parameters(model: Model) -> dict[str, Array]:
    """The prior, as NumPyro sites."""
    import numpyro
    import numpyro.distributions as dist

    priors = {name: prior.distribution() for name, prior in scalar_priors(model).items()}
    for name, shape in standard_normals(model).items():
        priors[name] = dist.Normal().expand(shape).to_event()
    sampled = {name: numpyro.sample(name, prior) for name, prior in priors.items()}
    return with_members(model, sampled, numpyro.deterministic)


def log_densities(function: Callable[[], Any], values: Parameters) -> dict[str, Array]:
    """Of each sample site of a NumPyro model. No deterministic site is taken from `values`."""
    from numpyro import handlers

    def given(site: dict) -> Any:
        return values.get(site["name"]) if site["type"] == "sample" else None

    with _HANDLERS:
        sites = handlers.trace(handlers.substitute(function, substitute_fn=given)).get_trace()
    return {n: s["fn"].log_prob(s["value"]).sum() for n, s in sites.items() if "fn" in s}


class JointModel(eqx.Module):
    """A NumPyro model, and a pytree of the data, so that studies of one shape share their code.

    `values` are the free parameters, by name.
    """

    template: Template
    curve: GrowthCurve
    likelihood: LengthModel
    lengths: Numbers  # [capture], in the model's unit
    measurements: dict[str, MeasuredRows]

    def __call__(self, observed: bool = True) -> dict[str, Array]:
        """Returns the parameters that it drew. With `observed=False` it draws the data too."""
        import numpyro

        require_double_precision()
        values = sample_parameters(self.model)
        sites = self.distributions(values)
        for name, data in self.observed.items():
            numpyro.sample(name, sites[name], obs=data if observed else None)
        if observed:
            numpyro.factor("age_classes", sites["length"].terms.age_classes)
        arrays = [each.name for each in random_effects(self.model) if each.name != each.site]
        return {name: value for name, value in values.items() if name not in arrays}

    @property
    def model(self) -> Model:
        return self.template.model

    def reusable(self) -> "JointModel":
        """The same density, in a form whose compiled code serves other studies and priors too.

        Results for single fish and captures gain padding at their end.
        """
        general = replace(self, template=Template.of(self.model))
        if span_of(self.model).periods:  # Its shapes follow the years, and would not recur.
            return general
        likelihood, lengths = padded(self.likelihood, self.lengths)
        return replace(general, likelihood=likelihood, lengths=lengths)

    @property
    def observed(self) -> dict[str, Numbers]:
        lengths = {"length": self.lengths} if len(self.lengths) else {}
        return lengths | {name: rows.observed for name, rows in self.measurements.items()}

    def mean_fish(self, values: Parameters) -> MeanFish:
        return MeanFish(self.curve, complete(self.model, values))

    def distributions(self, values: Parameters) -> dict[str, Any]:
        """Of each kind of data."""
        from bioenergetics_jax.observations.lengths.distribution import Lengths

        fish = self.mean_fish(values)
        varied = by_group(self.model, fish.p)
        others = {
            name: rows.distribution(fish.p, varied) for name, rows in self.measurements.items()
        }
        return {"length": Lengths(self.likelihood, fish, self.lengths), **others}

    def log_likelihood(self, values: Parameters) -> Array:
        """Of each fish's lengths, in the order of the data."""
        return self.likelihood.terms(self.mean_fish(values), jnp.asarray(self.lengths)).each

    def individuals(self, values: Parameters) -> Individuals:
        return self.likelihood.individuals(self.mean_fish(values), jnp.asarray(self.lengths))

    def mean_lengths(self, values: Parameters) -> Array:
        return self.likelihood.mean_lengths(self.mean_fish(values), jnp.asarray(self.lengths))


def assemble(
    model: Model, layout: Layout, measurements: Mapping[str, pd.DataFrame] = {}
) -> JointModel:
    """The model has been adapted to the data."""
    around = layout.request.surroundings
    bound = {name: bind(name, rows, model, around) for name, rows in measurements.items()}
    request = layout.request._replace(real_fish=True)
    if request.horizon > SHORT_LIFE:  # Whole years recur from study to study.
        request = request._replace(horizon=float(math.ceil(request.horizon)))
    curve = build_curve(model, request)
    return JointModel(Template(model), curve, layout.likelihood, np.asarray(layout.lengths), bound)


def joint_of(model: Model, data: Data) -> JointModel:
    """The model has been adapted to the data."""
    layout = lay_out(captures_of(data, model), model, data.surroundings)
    return assemble(model, layout, measurements_of(data, model))


def numpyro_model(model: ModelSource, data: Data) -> JointModel:
    """The NumPyro model that `fit` samples, to use or extend. Run it under `jax.enable_x64`.

    Args:
        model: A ready-made name, a TOML file or a `Model`.
        data: What `read` gave.

    Returns:
        A function with a sample site for each free parameter, and the observed site `length`.
        A random effect is one site of standard normals, such as `Linf_normals`, and its members,
        such as a pooled `Linf[F]`, are deterministic sites.
        `Predictive(it)(key, observed=False)` draws lengths, a column for each row of `data.fish`.
    """
    return joint_of(adapt(load_model(model), data), data)
