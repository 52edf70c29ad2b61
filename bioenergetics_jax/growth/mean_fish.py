"""The mean fish under one set of parameter values, which is all that an observation sees."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.growth.curve import GrowthCurve, Rates, Sizes
from bioenergetics_jax.support.arrays import Parameters


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class MeanFish:
    """`p` has every parameter by name. Ages are in years since hatching, weights in grams.

    Each method takes a number or an array, and answers in its shape.
    """

    curve: GrowthCurve
    p: Parameters
    cohort: Any = 0  # Among the curve's; it broadcasts against the ages.

    @cached_property
    def solution(self) -> Callable[[Array, Array], Array]:
        """Length by cohort and age, solved once however often it is read."""
        return self.curve.solve(self.p)

    def length(self, age: Any) -> Array:
        """In the model's length unit."""
        return self.solution(*self._at(age))

    def sizes(self, age: Any) -> Sizes:
        """Length, weight, ration, and food since hatching."""
        return self.curve.sizes(self.p, *self._at(age))

    def rates(self, age: Any) -> Rates:
        """Net intake, metabolism and growth, in g a year."""
        return self.curve.rates(self.p, *self._at(age))

    def rates_at(self, weight: Any, temperature: Any) -> Rates:
        """The same, for a fish of that weight kept at that temperature in °C."""
        return self.curve.rates_at(self.p, weight, temperature)

    def _at(self, age: Any) -> list[Array]:
        return jnp.broadcast_arrays(jnp.asarray(self.cohort), jnp.asarray(age, float))
