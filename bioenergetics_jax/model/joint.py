"""The NumPyro model of a study."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax import Array
from jax.scipy.special import logsumexp

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.data import Data
from bioenergetics_jax.growth.curve import Numbers, Parameters
from bioenergetics_jax.model.adapt import adapt
from bioenergetics_jax.model.families import FAMILIES
from bioenergetics_jax.model.grouping import captures_of, own_values
from bioenergetics_jax.model.model_files import ModelSource, load_model
from bioenergetics_jax.model.population import SHARES, Population, complete, noise_of
from bioenergetics_jax.observations.lengths.age_marginalisation import IMPOSSIBLE, share_basis
from bioenergetics_jax.observations.lengths.capture_histories import Sample
from bioenergetics_jax.observations.lengths.layout import Layout, lay_out
from bioenergetics_jax.random_effects.pooling import dependent_prior, is_dependent

__all__ = ["SHARES", "JointModel", "assemble", "complete", "noise_of", "numpyro_model"]


class JointModel(Population):
    """Call it with no arguments, as a NumPyro model. It returns the parameters that it drew."""

    def __call__(self) -> dict[str, Array]:
        model = self.model
        later = [name for name in model.priors if is_dependent(model, name)]
        priors = {n: prior.distribution() for n, prior in model.priors.items() if n not in later}
        priors[SHARES] = dist.Normal().expand(self.basis.shape[1:]).to_event()
        values: dict[str, Any] = {}
        for name in [*priors, *later]:
            prior = priors.get(name) or dependent_prior(model, name, model.fixed | values)
            values[name] = numpyro.sample(name, prior)
        lengths, age_classes = self.terms(values)
        numpyro.factor("length", lengths.sum())
        numpyro.factor("age_classes", age_classes)
        return values

    def log_likelihood(self, values: Parameters) -> Array:
        """Of each fish's measurements, in the order of the data."""
        return self.terms(values)[0]

    def per_fish(self, values: Parameters) -> tuple[Array, Callable[[], tuple[Array, Array]]]:
        """`log_likelihood`, and `infer_fish` to call if wanted, from one solve where possible."""
        sample, extras = self.sample, (self.place, self.weights, self.outlying)
        if sample is None or self.model.varied or any(extra is not None for extra in extras):
            return self.log_likelihood(values), lambda: self.infer_fish(values)
        parts = self.ingredients(values)
        return sample.log_likelihood(*parts)[0][sample.order], lambda: sample.infer_fish(*parts)

    def forecast(self, values: Parameters) -> Array:
        """[3, fish, component]: the chances, means and variances of each second length."""
        mixture = self.second_lengths(values)
        return mixture.at[0].set(jax.nn.softmax(mixture[0]))


class GroupedModel(JointModel):
    """Each group is a population with its own `sample`, and a fish is a mixture over the groups."""

    membership: Numbers  # [group, fish]

    def terms(self, values: Parameters) -> tuple[Array, Array]:
        each, classes = self._by_group(Population.terms, values)
        return logsumexp(self._with_membership(each), axis=0), classes.sum()

    def infer_fish(self, values: Parameters) -> tuple[Array, Array]:
        def both(one: Population, own: Parameters) -> tuple[Array, ...]:
            return Population.terms(one, own)[0], *Population.infer_fish(one, own)

        each, chances, factors = self._by_group(both, values)
        group = jax.nn.softmax(self._with_membership(each), axis=0)
        chances = jnp.where(group[..., None] > 0, group[..., None] * chances, 0)
        return chances.sum(0), jnp.sum(group * factors, axis=0)

    def second_lengths(self, values: Parameters) -> Array:
        mixture = jnp.moveaxis(self._by_group(Population.second_lengths, values), 0, -1)
        scores = self._with_membership(mixture[0].transpose(1, 2, 0)).transpose(2, 0, 1)
        return mixture.at[0].set(scores).reshape(*mixture.shape[:2], -1)

    def mean_lengths(self, values: Parameters) -> Array:
        return self._by_group(Population.mean_lengths, values).ravel()

    def _by_group(self, compute: Callable[[Population, Parameters], Any], values: Any) -> Any:
        """`compute` for each group's parameters and fish, stacked."""
        each = [own_values(self.model, values, label) for label in self.model.groups]
        stacked = jax.tree.map(lambda *own: jnp.array(own, float), *each)

        def one(own: dict[str, Array], sample: Sample | None) -> Any:
            return compute(replace(self, sample=sample), {**values, **own})

        return jax.vmap(one)(stacked, self.sample)

    def _with_membership(self, log_density: Array) -> Array:
        """[..., group, fish]. A fish's entry for a group that it cannot be in means nothing."""
        return jnp.where(self.membership > 0, jnp.log(self.membership) + log_density, IMPOSSIBLE)


def assemble(model: Model, layout: Layout) -> JointModel:
    data = layout._asdict()
    curve = FAMILIES[model.growth].curve(model, data.pop("request"))
    basis = share_basis(model.options["max_age"])
    if layout.increments is not None:
        basis = basis[:, :0]  # No age is summed out, so the shares have no use.
    if (membership := data.pop("membership")) is None:
        return JointModel(model, curve, basis, **data)
    return GroupedModel(model, curve, basis, **data, membership=membership)


def numpyro_model(model: ModelSource, data: Data) -> JointModel:
    """The NumPyro model that `fit` samples, to use or extend. Run it under `jax.enable_x64`."""
    adapted = adapt(load_model(model), data)
    return assemble(adapted, lay_out(captures_of(data, adapted), adapted, data.surroundings))
