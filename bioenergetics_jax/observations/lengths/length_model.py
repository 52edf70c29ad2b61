"""What every part of the likelihood of lengths provides, and how parts are put together.

One fish is one observation, however often it was caught. Results are in the order of the data, and
are 0 for the fish that a part leaves to another.
"""

from abc import abstractmethod
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.support.arrays import Numbers

SHARES = "share_coefficients"  # The standard normals behind the shares of the age classes.


class Terms(NamedTuple):
    each: Array  # [fish]: the log likelihood of its measurements
    age_classes: Array  # Of the known age classes together, given their shares.


class Individuals(NamedTuple):
    """What each fish's own lengths say of it."""

    age_class: Array  # [fish, class]: probabilities; 0 unless its age is marginalised
    excess: Array  # [fish]: its expected size factor R, less 1
    group: Array | None = None  # [fish, group]: probabilities
    age: Array | None = None  # [fish]: its expected age at tagging, if it has no age and no date


class Forecast(NamedTuple):
    """A second length given the first, as a mixture of normals. Arrays are [fish, component]."""

    log_weight: Array  # Together they sum to the density of the first length, if that is fitted.
    mean: Array
    variance: Array


class LengthModel(eqx.Module):
    """A pytree of a study's design. `lengths` is [capture], in the model's unit."""

    @abstractmethod
    def terms(self, fish: MeanFish, lengths: Array) -> Terms: ...

    def summed(self, fish: MeanFish, lengths: Array) -> Terms:
        """With `each` added up over the fish, which a part may have a quicker way to do."""
        terms = self.terms(fish, lengths)
        return terms._replace(each=terms.each.sum())

    @abstractmethod
    def individuals(self, fish: MeanFish, lengths: Array) -> Individuals: ...

    @abstractmethod
    def forecast(self, fish: MeanFish, lengths: Array) -> Forecast:
        """For a study in which every fish has two captures."""

    @abstractmethod
    def simulate(self, fish: MeanFish, lengths: Array, key: Array) -> Array:
        """`lengths`, with those that this part explains drawn afresh."""

    @abstractmethod
    def mean_lengths(self, fish: MeanFish, lengths: Array) -> Array:
        """Every length that it takes from the curve, to check the solver by."""


class NoLengths(LengthModel):
    """For a study whose data are all of other kinds."""

    ages: Numbers  # At which to check the solver.
    classes: int = eqx.field(static=True)

    def terms(self, fish: MeanFish, lengths: Array) -> Terms:
        return Terms(jnp.zeros(0), jnp.zeros(()))

    def individuals(self, fish: MeanFish, lengths: Array) -> Individuals:
        return Individuals(jnp.zeros((0, self.classes)), jnp.zeros(0))

    def forecast(self, fish: MeanFish, lengths: Array) -> Forecast:
        return Forecast(*jnp.zeros((3, 0, 1)))

    def simulate(self, fish: MeanFish, lengths: Array, key: Array) -> Array:
        return lengths

    def mean_lengths(self, fish: MeanFish, lengths: Array) -> Array:
        return fish.length(self.ages)


class Extended(LengthModel):
    """Adds to another part, and leaves to it whatever it does not override."""

    inner: LengthModel

    def terms(self, fish: MeanFish, lengths: Array) -> Terms:
        return self.inner.terms(fish, lengths)

    def individuals(self, fish: MeanFish, lengths: Array) -> Individuals:
        return self.inner.individuals(fish, lengths)

    def forecast(self, fish: MeanFish, lengths: Array) -> Forecast:
        return self.inner.forecast(fish, lengths)

    def simulate(self, fish: MeanFish, lengths: Array, key: Array) -> Array:
        return self.inner.simulate(fish, lengths, key)

    def mean_lengths(self, fish: MeanFish, lengths: Array) -> Array:
        return self.inner.mean_lengths(fish, lengths)


class WithAgedFish(Extended):
    """Tag increments, beside the lengths at age of other fish."""

    aged: LengthModel

    def terms(self, fish: MeanFish, lengths: Array) -> Terms:
        tagged = self.inner.terms(fish, lengths)
        return tagged._replace(each=tagged.each + self.aged.terms(fish, lengths).each)

    def individuals(self, fish: MeanFish, lengths: Array) -> Individuals:
        both = (part.individuals(fish, lengths) for part in (self.inner, self.aged))
        return jax.tree.map(jnp.add, *both)

    def simulate(self, fish: MeanFish, lengths: Array, key: Array) -> Array:
        first, second = jax.random.split(key)
        return self.aged.simulate(fish, self.inner.simulate(fish, lengths, first), second)

    def mean_lengths(self, fish: MeanFish, lengths: Array) -> Array:
        return jnp.concatenate([p.mean_lengths(fish, lengths) for p in (self.inner, self.aged)])
