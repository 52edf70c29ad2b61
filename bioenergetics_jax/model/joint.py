"""The NumPyro model of a study."""

from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax import Array

from bioenergetics_jax.data import MM_PER_UNIT, Data
from bioenergetics_jax.growth.curve import Curve, Parameters
from bioenergetics_jax.likelihood.age_classes import share_basis
from bioenergetics_jax.likelihood.histories import Noise
from bioenergetics_jax.likelihood.sample import Means, Sample
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.description import Model
from bioenergetics_jax.model.families import FAMILIES
from bioenergetics_jax.model.files import ModelSource, load_model
from bioenergetics_jax.model.layout import Layout, Occasions, lay_out

SHARES = "share_coefficients"


def complete(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter that a curve takes: `values`, and the model's starts for the rest."""
    p = {n: s.start for n, s in model.parameters.items() if n not in values} | dict(values)
    # Curves work in the model's length unit, whereas `a` is always per mm.
    return {**p, "a": p["a"] * MM_PER_UNIT[model.length_unit] ** p["b"]}


def noise_of(model: Model, p: Parameters) -> Noise:
    return Noise(p["cv"], p["sigma_m"], None if model.fixed.get("sigma_g") == 0 else p["sigma_g"])


class JointModel(eqx.Module):
    """Call it with no arguments, as a NumPyro model. It returns the parameters that it drew.

    It is also a pytree of the data, so studies of one shape share their compiled code.
    """

    model: Model = eqx.field(static=True)
    curve: Curve
    sample: Sample
    known: Occasions
    by_class: Occasions
    basis: Array  # [age class, coefficient]

    def __call__(self) -> dict[str, Array]:
        priors = {name: prior.distribution() for name, prior in self.model.priors.items()}
        priors[SHARES] = dist.Normal().expand(self.basis.shape[1:]).to_event()
        values: dict[str, Any] = {name: numpyro.sample(name, d) for name, d in priors.items()}
        lengths, age_classes = self.sample.log_likelihood(*self.ingredients(values))
        numpyro.factor("length", lengths.sum())
        numpyro.factor("age_classes", age_classes)
        return values

    def log_likelihood(self, values: Parameters) -> Array:
        """Of each fish's lengths, in the order of the data."""
        return self.sample.log_likelihood(*self.ingredients(values))[0][self.sample.order]

    def ingredients(self, values: Parameters) -> tuple[Means, Noise, Array]:
        """The mean lengths, the noise and the log shares of the age classes."""
        p = complete(self.model, values)
        log_shares = jax.nn.log_softmax(jnp.sum(self.basis * p.pop(SHARES), axis=1))
        return self.means(p), noise_of(self.model, p), log_shares

    def means(self, p: Parameters) -> Means:
        length = self.curve.solve(p)
        by_class = self.by_class.age(p)
        return Means(
            known=length(self.known.cohort, jnp.maximum(self.known.age(p), 0)),
            by_class=length(self.by_class.cohort, jnp.maximum(by_class, 0)),
            hatched=by_class[: self.sample.counts.shape[1]] >= 0,
            hatchling=length(jnp.zeros((), int), jnp.zeros(())),
        )


def assemble(model: Model, layout: Layout) -> JointModel:
    curve = FAMILIES[model.growth].curve(model, layout.request)
    basis = share_basis(model.options["max_age"])
    return JointModel(model, curve, layout.sample, layout.known, layout.by_class, basis)


def numpyro_model(model: ModelSource, data: Data) -> JointModel:
    """The NumPyro model that `fit` samples, to use or extend. Run it under `jax.enable_x64`."""
    adapted = adapt(load_model(model), data)
    return assemble(adapted, lay_out(data.fish, adapted, data.temperature))
