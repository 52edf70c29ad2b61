"""Rows of other kinds of data under a model with groups."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax import Array
from jax.scipy.special import logsumexp

from bioenergetics_jax.observations.lengths.age_marginalisation import IMPOSSIBLE, draw_classes
from bioenergetics_jax.support.arrays import Parameters


class RowMixture(dist.Distribution):
    """Each row follows its own group's parameters, or if that is unknown, a mixture of them all."""

    support = dist.constraints.real
    pytree_data_fields = ("by_group", "log_chances")
    pytree_aux_fields = ("given",)

    def __init__(
        self,
        given: Callable[[Parameters], dist.Distribution],
        by_group: Parameters,
        membership: Array,
    ) -> None:
        self.given, self.by_group = given, by_group
        self.log_chances = jnp.where(
            membership > 0, jnp.log(membership), IMPOSSIBLE
        )  # [row, group]
        super().__init__(batch_shape=membership.shape[:1], validate_args=False)

    def log_prob(self, value: Any, intermediates: Any = None) -> Array:
        each = jax.vmap(lambda own: self.given(own).log_prob(value), out_axes=-1)(self.by_group)
        return logsumexp(each + self.log_chances, axis=-1)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        picking, drawing = jax.random.split(key)
        each = jax.vmap(lambda own: self.given(own).sample(drawing, sample_shape), out_axes=-1)(
            self.by_group
        )
        group = draw_classes(picking, jnp.broadcast_to(self.log_chances, each.shape))
        return jnp.take_along_axis(each, group[..., None], axis=-1)[..., 0]
