"""The NumPyro model of a study."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax import Array
from jax.scipy.special import logsumexp

from bioenergetics_jax.data import MM_PER_UNIT, Data
from bioenergetics_jax.growth.curve import Curve, Parameters
from bioenergetics_jax.likelihood.age_classes import IMPOSSIBLE, share_basis
from bioenergetics_jax.likelihood.gear import Gear
from bioenergetics_jax.likelihood.histories import Noise
from bioenergetics_jax.likelihood.increments import Increments
from bioenergetics_jax.likelihood.sample import Means, Sample
from bioenergetics_jax.likelihood.weights import Condition, Weights
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.description import Model
from bioenergetics_jax.model.families import FAMILIES
from bioenergetics_jax.model.files import ModelSource, load_model
from bioenergetics_jax.model.grouping import captures_of, own_values
from bioenergetics_jax.model.hierarchy import dependent_prior, is_dependent
from bioenergetics_jax.model.layout import Layout, Occasions, lay_out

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


class JointModel(eqx.Module):
    """Call it with no arguments, as a NumPyro model. It returns the parameters that it drew.

    It is also a pytree of the data, so studies of one shape share their compiled code. The fields
    are explained in `Layout`.
    """

    model: Model = eqx.field(static=True)
    curve: Curve
    basis: Array  # [age class, coefficient]
    sample: Sample | None
    known: Occasions | None
    by_class: Occasions | None
    increments: Increments | None
    place: Array | None
    weights: Weights | None
    outlying: Array | None
    membership: Array | None

    def __call__(self) -> dict[str, Array]:
        model, values = self.model, {}
        later = [name for name in model.priors if is_dependent(model, name)]
        priors = {n: prior.distribution() for n, prior in model.priors.items() if n not in later}
        priors[SHARES] = dist.Normal().expand(self.basis.shape[1:]).to_event()
        for name in [*priors, *later]:
            prior = priors.get(name) or dependent_prior(model, name, model.fixed | values)
            values[name] = numpyro.sample(name, prior)
        lengths, age_classes = self._terms(values)
        numpyro.factor("length", lengths.sum())
        numpyro.factor("age_classes", age_classes)
        return values  # type: ignore[return-value]

    def log_likelihood(self, values: Parameters) -> Array:
        """Of each fish's measurements, in the order of the data."""
        return self._terms(values)[0]

    def per_fish(self, values: Parameters) -> tuple[Array, Callable[[], tuple[Array, Array]]]:
        """`log_likelihood`, and `infer_fish` to call if wanted, from one solve where possible."""
        sample, extras = self.sample, (self.place, self.weights, self.outlying, self.membership)
        if sample is None or any(extra is not None for extra in extras):
            return self.log_likelihood(values), lambda: self.infer_fish(values)
        parts = self.ingredients(values)
        return sample.log_likelihood(*parts)[0][sample.order], lambda: sample.infer_fish(*parts)

    def infer_fish(self, values: Parameters) -> tuple[Array, Array]:
        """Each fish's class probabilities (NaN unless its age is summed out), and its R."""
        if self.membership is not None:
            (each, _), (chances, factors) = self._by_group(
                lambda one, own: (one._terms(own), one.infer_fish(own)), values
            )
            group = jax.nn.softmax(self._with_membership(each), axis=0)
            chances = jnp.where(group[..., None] > 0, group[..., None] * chances, 0)
            return chances.sum(0), jnp.sum(group * factors, axis=0)
        if self.increments is None:
            assert self.sample is not None
            return self.sample.infer_fish(*self.ingredients(values))
        factors = [self._weigh_increments(values)[1], jnp.ones(1)]
        if self.sample is not None:
            factors.insert(0, self.sample.infer_fish(*self.ingredients(values))[1])
        factor = jnp.concatenate(factors)[self.place]
        return jnp.full((len(factor), len(self.basis)), jnp.nan), factor

    def forecast(self, values: Parameters) -> Array:
        """[3, fish, component]: the chances, means and variances of each second length."""
        if self.membership is None:
            mixture = self._mixture(values)
        else:
            mixture = jnp.moveaxis(self._by_group(JointModel._mixture, values), 0, -1)
            scores = self._with_membership(mixture[0].transpose(1, 2, 0)).transpose(2, 0, 1)
            mixture = mixture.at[0].set(scores).reshape(*mixture.shape[:2], -1)
        return mixture.at[0].set(jax.nn.softmax(mixture[0]))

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
        places = [(at.cohort, jnp.maximum(at.age(p), 0)) for at in (self.known, self.by_class)]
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

    def _terms(self, values: Parameters) -> tuple[Array, Array]:
        """Each fish's log likelihood, and that of the known age classes."""
        if self.membership is not None:
            each, classes = self._by_group(JointModel._terms, values)
            return logsumexp(self._with_membership(each), axis=0), classes.sum()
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

    def _mixture(self, values: Parameters) -> Array:
        if self.increments is None:
            assert self.sample is not None
            return self.sample.forecast(*self.ingredients(values))
        p = complete(self.model, values)
        mean, variance = self.increments.forecast(self._grower(p), noise_of(self.model, p))
        return jnp.stack([jnp.zeros_like(mean), mean, variance])[..., None]

    def _by_group(self, compute: Callable[["JointModel", Parameters], Any], values: Any) -> Any:
        """`compute` for each group's parameters and fish, stacked."""
        each = [own_values(self.model, values, label) for label in self.model.groups]
        stacked = jax.tree.map(lambda *own: jnp.array(own, float), *each)

        def one(own: dict[str, Array], sample: Sample | None) -> Any:
            alone = replace(self, sample=sample, membership=None)
            return compute(alone, {**values, **own})

        return jax.vmap(one)(stacked, self.sample)

    def _with_membership(self, log_density: Array) -> Array:
        """[..., group, fish]. A fish's entry for a group that it cannot be in means nothing."""
        assert self.membership is not None
        return jnp.where(self.membership > 0, jnp.log(self.membership) + log_density, IMPOSSIBLE)

    def _weigh_increments(self, values: Parameters) -> tuple[Array, Array]:
        assert self.increments is not None
        p = complete(self.model, values)
        return self.increments.weigh(self._grower(p), noise_of(self.model, p))

    def _grower(self, p: Parameters) -> Callable[[Array], Array]:
        at, p = self.increments, {name: value for name, value in p.items() if name != SHARES}
        assert at is not None
        age = jnp.asarray(at.season) - p["hatch"] * at.dated
        return lambda length: self.curve.advance(p, length, at.cohort, age, jnp.asarray(at.years))


def assemble(model: Model, layout: Layout) -> JointModel:
    data = layout._asdict()
    curve = FAMILIES[model.growth].curve(model, data.pop("request"))
    basis: Any = share_basis(model.options["max_age"])
    if layout.increments is not None:
        basis = basis[:, :0]  # No age is summed out, so the shares have no use.
    return JointModel(model, curve, basis, **data)


def numpyro_model(model: ModelSource, data: Data) -> JointModel:
    """The NumPyro model that `fit` samples, to use or extend. Run it under `jax.enable_x64`."""
    adapted = adapt(load_model(model), data)
    return assemble(adapted, lay_out(captures_of(data, adapted), adapted, data.temperature))
