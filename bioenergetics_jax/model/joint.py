"""The NumPyro model of a study."""

from collections.abc import Callable, Mapping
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
from bioenergetics_jax.likelihood.increments import Increments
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
    sample: Sample | None
    known: Occasions | None
    by_class: Occasions | None
    basis: Array  # [age class, coefficient]
    increments: Increments | None
    place: Array | None  # See `Layout`.

    def __call__(self) -> dict[str, Array]:
        priors = {name: prior.distribution() for name, prior in self.model.priors.items()}
        priors[SHARES] = dist.Normal().expand(self.basis.shape[1:]).to_event()
        values: dict[str, Any] = {name: numpyro.sample(name, d) for name, d in priors.items()}
        lengths, age_classes = self._terms(values)
        numpyro.factor("length", lengths.sum())
        numpyro.factor("age_classes", age_classes)
        return values

    def log_likelihood(self, values: Parameters) -> Array:
        """Of each fish's lengths, in the order of the data."""
        return self._terms(values)[0]

    def per_fish(self, values: Parameters) -> tuple[Array, Callable[[], tuple[Array, Array]]]:
        """`log_likelihood`, and `infer_fish` to call if wanted, from one solve where possible."""
        sample = self.sample
        if sample is None or self.place is not None:
            return self.log_likelihood(values), lambda: self.infer_fish(values)
        parts = self.ingredients(values)
        return sample.log_likelihood(*parts)[0][sample.order], lambda: sample.infer_fish(*parts)

    def infer_fish(self, values: Parameters) -> tuple[Array, Array]:
        """Each fish's class probabilities (NaN unless its age is summed out), and its R."""
        if self.increments is None:
            assert self.sample is not None
            return self.sample.infer_fish(*self.ingredients(values))
        p = complete(self.model, values)
        factors = [self.increments.weigh(self._grower(p), noise_of(self.model, p))[1], jnp.ones(1)]
        if self.sample is not None:
            factors.insert(0, self.sample.infer_fish(*self.ingredients(values))[1])
        factor = jnp.concatenate(factors)[self.place]
        return jnp.full((len(factor), len(self.basis)), jnp.nan), factor

    def forecast(self, values: Parameters) -> Array:
        """[3, fish, component]: the chances, means and variances of each second length."""
        if self.increments is None:
            assert self.sample is not None
            mixture = self.sample.forecast(*self.ingredients(values))
        else:
            p = complete(self.model, values)
            mean, variance = self.increments.forecast(self._grower(p), noise_of(self.model, p))
            mixture = jnp.stack([jnp.zeros_like(mean), mean, variance])[..., None]
        return mixture.at[0].set(jax.nn.softmax(mixture[0]))

    def mean_lengths(self, values: Parameters) -> Array:
        """Every length that the likelihood takes from the curve."""
        p, parts = complete(self.model, values), []
        if self.sample is not None:
            parts += [table.ravel() for table in self.means(p)[:2]]
        if self.increments is not None:
            parts.append(self._grower(p)(jnp.asarray(self.increments.before)))
        return jnp.concatenate(parts)

    def _terms(self, values: Parameters) -> tuple[Array, Array]:
        """Each fish's log likelihood, and that of the known age classes."""
        parts, age_classes = [], jnp.zeros(())
        if self.sample is not None:
            lengths, classes = self.sample.log_likelihood(*self.ingredients(values))
            if self.increments is None:
                return lengths[self.sample.order], classes
            parts.append(lengths[self.sample.order])
        assert self.increments is not None
        p = complete(self.model, values)
        parts += [self.increments.weigh(self._grower(p), noise_of(self.model, p))[0], jnp.zeros(1)]
        return jnp.concatenate(parts)[self.place], age_classes

    def _grower(self, p: Parameters) -> Callable[[Array], Array]:
        at, p = self.increments, {name: value for name, value in p.items() if name != SHARES}
        assert at is not None
        age = jnp.asarray(at.season) - p["hatch"] * at.dated
        return lambda length: self.curve.advance(p, length, at.cohort, age, jnp.asarray(at.years))

    def ingredients(self, values: Parameters) -> tuple[Means, Noise, Array]:
        """The mean lengths, the noise and the log shares of the age classes."""
        p = complete(self.model, values)
        log_shares = jax.nn.log_softmax(jnp.sum(self.basis * p.pop(SHARES), axis=1))
        return self.means(p), noise_of(self.model, p), log_shares

    def means(self, p: Parameters) -> Means:
        assert self.sample and self.known and self.by_class
        length = self.curve.solve(p)
        by_class = self.by_class.age(p)
        return Means(
            known=length(self.known.cohort, jnp.maximum(self.known.age(p), 0)),
            by_class=length(self.by_class.cohort, jnp.maximum(by_class, 0)),
            hatched=by_class[: self.sample.counts.shape[-2]] >= 0,
            hatchling=length(jnp.zeros((), int), jnp.zeros(())),
        )


def assemble(model: Model, layout: Layout) -> JointModel:
    curve = FAMILIES[model.growth].curve(model, layout.request)
    basis = share_basis(model.options["max_age"])
    if layout.increments is not None:
        basis = basis[:, :0]  # No age is summed out, so the shares have no use.
    tables = layout.sample, layout.known, layout.by_class
    return JointModel(model, curve, *tables, basis, layout.increments, layout.place)


def numpyro_model(model: ModelSource, data: Data) -> JointModel:
    """The NumPyro model that `fit` samples, to use or extend. Run it under `jax.enable_x64`."""
    adapted = adapt(load_model(model), data)
    return assemble(adapted, lay_out(data.fish, adapted, data.temperature))
