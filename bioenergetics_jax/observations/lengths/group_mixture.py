"""Each group has its own parameters, and a fish of unknown group is a mixture over the groups."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import logsumexp

from bioenergetics_jax.components.groups import by_group
from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.observations.lengths.age_marginalisation import IMPOSSIBLE, draw_classes
from bioenergetics_jax.observations.lengths.blocks import Sample
from bioenergetics_jax.observations.lengths.length_model import (
    Forecast,
    Individuals,
    LengthModel,
    Terms,
)
from bioenergetics_jax.support.arrays import Numbers, Parameters


class GroupMixture(LengthModel):
    inner: LengthModel  # Any `Sample` in it is a stack, with one for each group.
    membership: Numbers  # [group, fish]: the chance of each, before the lengths are seen
    fish: Numbers  # [capture]
    model: Model = eqx.field(static=True)

    def terms(self, fish: MeanFish, lengths: Array) -> Terms:
        each, classes = self._in_each(fish, lambda one, own: one.terms(own, lengths))
        return Terms(logsumexp(self._with_membership(each), axis=0), classes.sum())

    def individuals(self, fish: MeanFish, lengths: Array) -> Individuals:
        each, found = self._in_each(
            fish, lambda one, own: (one.terms(own, lengths).each, one.individuals(own, lengths))
        )
        group = jax.nn.softmax(self._with_membership(each), axis=0)
        age_class = jnp.sum(group[..., None] * found.age_class, axis=0)
        age = None if found.age is None else jnp.sum(group * found.age, axis=0)
        return Individuals(age_class, jnp.sum(group * found.excess, axis=0), group.T, age)

    def forecast(self, fish: MeanFish, lengths: Array) -> Forecast:
        found = self._in_each(fish, lambda one, own: one.forecast(own, lengths))
        log_weight = jax.vmap(self._with_membership, 2, 2)(found.log_weight)
        return Forecast(*(jnp.concatenate(list(a), axis=1) for a in (log_weight, *found[1:])))

    def simulate(self, fish: MeanFish, lengths: Array, key: Array) -> Array:
        picking, growing = jax.random.split(key)
        group = draw_classes(picking, jnp.log(self.membership).T)
        drawn = self._in_each(fish, lambda one, own: one.simulate(own, lengths, growing))
        return drawn[group[self.fish], jnp.arange(len(lengths))]

    def mean_lengths(self, fish: MeanFish, lengths: Array) -> Array:
        return self._in_each(fish, lambda one, own: one.mean_lengths(own, lengths)).ravel()

    def _in_each(self, fish: MeanFish, compute: Callable[[LengthModel, MeanFish], Any]) -> Any:
        """`compute` for each group's fish and parameters, stacked."""

        def is_sample(part: object) -> bool:
            return isinstance(part, Sample)

        def one(own: Parameters, samples: Any) -> Any:
            inner = eqx.combine(samples, shared, is_leaf=is_sample)
            return compute(inner, replace(fish, p={**fish.p, **own}))

        stacks, shared = eqx.partition(self.inner, is_sample, is_leaf=is_sample)
        return jax.vmap(one)(jax.tree.map(jnp.asarray, by_group(self.model, fish.p)), stacks)

    def _with_membership(self, log_density: Array) -> Array:
        """[group, fish]. A fish's entry for a group that it cannot be in means nothing."""
        return jnp.where(self.membership > 0, jnp.log(self.membership) + log_density, IMPOSSIBLE)
