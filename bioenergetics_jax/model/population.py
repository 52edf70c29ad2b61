"""The likelihood of fish that share one set of parameters."""

from collections.abc import Callable, Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.growth.curve import Curve, Numbers, Parameters
from bioenergetics_jax.model.grouping import own_values
from bioenergetics_jax.observations.lengths.capture_histories import Means, Sample
from bioenergetics_jax.observations.lengths.individual_variation import Noise
from bioenergetics_jax.observations.lengths.length_weight import Condition, Weights
from bioenergetics_jax.observations.lengths.occasions import Occasions
from bioenergetics_jax.observations.lengths.selectivity import Gear
from bioenergetics_jax.observations.lengths.tag_increments import Increments

SHARES = "share_coefficients"


def complete(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter that a curve takes: `values`, and the model's starts for the rest.

    One that is separate by group, and is not among `values`, takes the mean over the fish.
    """
    p = {n: s.start for n, s in model.parameters.items() if n not in values} | dict(values)
    if averaged := [name for name in model.varied if name not in values]:
        groups = [(own_values(model, p, label), share) for label, share in model.groups.items()]
        p |= {name: sum(own[name] * share for own, share in groups) for name in averaged}
    # Curves work in the model's length unit, whereas `a` is always per mm.
    return {**p, "a": p["a"] * MM_PER_UNIT[model.length_unit] ** p["b"]}


def noise_of(model: Model, p: Parameters) -> Noise:
    drift = None if model.fixed.get("sigma_g") == 0 else p["sigma_g"]
    shape = model.options["selectivity"]
    gear = Gear(shape, p["gear_length"], p["gear_width"]) if shape else None
    return Noise(p["cv"], p["sigma_m"], drift, gear)


class Population(eqx.Module):
    """A pytree of the data, so that studies of one shape share their compiled code.

    The fields are explained in `Layout`. `values` are the free parameters, by name.
    """

    model: Model = eqx.field(static=True)
    curve: Curve
    basis: Numbers  # [age class, coefficient]
    sample: Sample | None
    known: Occasions | None
    by_class: Occasions | None
    increments: Increments | None
    place: Numbers | None
    weights: Weights | None
    outlying: Numbers | None

    def terms(self, values: Parameters) -> tuple[Array, Array]:
        """Each fish's log likelihood, and that of the known age classes."""
        parts, classes = [], jnp.zeros(())
        if self.sample is not None:
            each, classes = self.sample.log_likelihood(*self.ingredients(values))
            parts.append(each[self.sample.order])
        if self.increments is not None:
            parts += [self._weigh_increments(values)[0], jnp.zeros(1)]
            parts, classes = [jnp.concatenate(parts)[self.place]], jnp.zeros(())
        each, p = parts[0], complete(self.model, values)
        if self.weights is not None:
            each += self.weights.log_density(p, len(each))
        if self.outlying is not None:
            sound, wrong = jnp.log1p(-p["outliers"]), jnp.log(p["outliers"])
            mixed = jnp.logaddexp(sound + each, wrong + self.outlying)
            each = jnp.where(self.outlying == 0, each, mixed)  # An unused fish stays at 0.
        return each, classes

    def infer_fish(self, values: Parameters) -> tuple[Array, Array]:
        """Each fish's class probabilities (NaN unless its age is summed out), and its R."""
        if self.increments is None:
            assert self.sample is not None
            return self.sample.infer_fish(*self.ingredients(values))
        factors = [self._weigh_increments(values)[1], jnp.ones(1)]
        if self.sample is not None:
            factors.insert(0, self.sample.infer_fish(*self.ingredients(values))[1])
        factor = jnp.concatenate(factors)[self.place]
        return jnp.full((len(factor), len(self.basis)), jnp.nan), factor

    def second_lengths(self, values: Parameters) -> Array:
        """[3, fish, component]: log weights, means and variances, given the first lengths."""
        if self.increments is None:
            assert self.sample is not None
            return self.sample.forecast(*self.ingredients(values))
        p = complete(self.model, values)
        mean, variance = self.increments.forecast(self._grower(p), noise_of(self.model, p))
        return jnp.stack([jnp.zeros_like(mean), mean, variance])[..., None]

    def mean_lengths(self, values: Parameters) -> Array:
        """Every length that the likelihood takes from the curve."""
        p, parts = complete(self.model, values), []
        if self.sample is not None:
            parts += [table.ravel() for table in self.means(p)[:2]]
        if self.increments is not None:
            parts.append(self._grower(p)(jnp.asarray(self.increments.before)))
        return jnp.concatenate(parts)

    def ingredients(self, values: Parameters) -> tuple[Means, Noise, Array]:
        """The mean lengths, the noise and the log shares of the age classes."""
        p = complete(self.model, values)
        log_shares = jax.nn.log_softmax(jnp.sum(self.basis * p.pop(SHARES), axis=1))
        return self.means(p), noise_of(self.model, p), log_shares

    def means(self, p: Parameters) -> Means:
        assert self.sample and self.known and self.by_class
        length, by_class = self.curve.solve(p), self.by_class.age(p)
        tables = self.known, self.by_class
        places = [(jnp.asarray(at.cohort), jnp.maximum(at.age(p), 0)) for at in tables]
        condition = None
        if self.weights and self.place is None and (table := self.curve.log_condition(p)):
            expected = (table(*place) / p["sigma_w"] for place in places)
            weighed = jnp.asarray(self.weights.weighed)
            condition = Condition(self.weights.residual(p), weighed, *expected)
        return Means(
            known=length(*places[0]),
            by_class=length(*places[1]),
            hatched=by_class[: self.sample.counts.shape[-2]] >= 0,
            hatchling=length(jnp.zeros((), int), jnp.zeros(())),
            condition=condition,
        )

    def _weigh_increments(self, values: Parameters) -> tuple[Array, Array]:
        assert self.increments is not None
        p = complete(self.model, values)
        return self.increments.weigh(self._grower(p), noise_of(self.model, p))

    def _grower(self, p: Parameters) -> Callable[[Array], Array]:
        at, p = self.increments, {name: value for name, value in p.items() if name != SHARES}
        assert at is not None
        age = jnp.asarray(at.season) - p["hatch"] * at.dated
        cohort, years = jnp.asarray(at.cohort), jnp.asarray(at.years)
        return lambda length: self.curve.advance(p, length, cohort, age, years)
