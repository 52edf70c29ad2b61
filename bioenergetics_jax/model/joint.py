"""The one NumPyro model of a study. Fitting, prior draws and predictions all come from it.

NumPyro is imported where the model is traced, which a run with kept programs never comes to.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from threading import Lock
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from bioenergetics_jax.components.groups import captures_of, complete
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Data
from bioenergetics_jax.growth.curve import GrowthCurve
from bioenergetics_jax.growth.families.bioenergetics import SHORT_LIFE
from bioenergetics_jax.growth.family import build_curve
from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.composition import hierarchical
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
from bioenergetics_jax.random_effects.shared_variation import effect_sizes, span_of
from bioenergetics_jax.support.arrays import Numbers, Parameters
from bioenergetics_jax.support.runtime import require_double_precision

_HANDLERS = Lock()  # NumPyro has one stack of handlers for all threads.


def standard_normals(model: Model) -> dict[str, int]:
    """The model's vectors of independent standard normals, and their sizes."""
    return {SHARES: basis_of(model).shape[1]} | normals_of(model) | effect_sizes(model)


def sample_parameters(model: Model) -> dict[str, Array]:
    """The prior, as NumPyro sample sites."""
    import numpyro
    import numpyro.distributions as dist

    dependent = hierarchical(model)
    priors = {n: prior.distribution() for n, prior in model.priors.items() if n not in dependent}
    priors |= {
        n: dist.Normal().expand([size]).to_event() for n, size in standard_normals(model).items()
    }
    values: dict[str, Any] = {name: numpyro.sample(name, prior) for name, prior in priors.items()}
    for name, effect in dependent.items():
        values[name] = numpyro.sample(name, effect.prior(model, name, model.fixed | values))
    return values


def trace(function: Any, values: Parameters, key: Array | None = None) -> dict[str, Any]:
    """The sites of a NumPyro model, with `values` in place and any others drawn with `key`."""
    from numpyro import handlers

    with _HANDLERS:
        function = handlers.substitute(function, dict(values))
        return handlers.trace(function if key is None else handlers.seed(function, key)).get_trace()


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
        return values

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
        others = {name: rows.distribution(fish.p) for name, rows in self.measurements.items()}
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
    return assemble(model, layout, data.measurements)


def numpyro_model(model: ModelSource, data: Data) -> JointModel:
    """The NumPyro model that `fit` samples, to use or extend. Run it under `jax.enable_x64`.

    Args:
        model: A ready-made name, a TOML file or a `Model`.
        data: What `read` gave.

    Returns:
        A function with a sample site for each free parameter, and the observed site `length`.
        `Predictive(it)(key, observed=False)` draws lengths, a column for each row of `data.fish`.
    """
    return joint_of(adapt(load_model(model), data), data)
