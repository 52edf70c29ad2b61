"""What a random effect provides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bioenergetics_jax.components.component import Component
from bioenergetics_jax.components.specification import Model

if TYPE_CHECKING:
    from numpyro.distributions import Distribution


@dataclass(frozen=True, kw_only=True, eq=False)
class RandomEffect(Component):
    """A model file's own prior for one of its members gives only bounds and a rough scale."""

    # The names, such as Linf, whose indexed copies are its members. Each has a `spread[...]`.
    varying: Callable[[Model], tuple[str, ...]]
    # A member's distribution, given the values of every parameter that comes before it.
    prior: Callable[[Model, str, Mapping[str, Any]], "Distribution"]
