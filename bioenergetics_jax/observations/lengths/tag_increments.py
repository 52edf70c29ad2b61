"""The tag likelihood without ages: a fish's later lengths, given its first.

A fish R times the mean size grows from L to R G(L/R), where G is the mean fish's growth. To first
order in R - 1 and in the measurement errors e, with J the slope of G,

    L2 - G(L1) = (R - 1) (G - J L1) + e2 - J e1 + process error.

For von Bertalanffy's curve this is exact, and is Fabens' model with individual variation (Walters &
Essington 2010, eqs. 9-11). A Kalman filter carries R and e from one recapture to the next.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bioenergetics_jax.growth.mean_fish import MeanFish
from bioenergetics_jax.observations.lengths.individual_variation import NoiseModel, travelled
from bioenergetics_jax.observations.lengths.length_model import (
    Forecast,
    Individuals,
    LengthModel,
    Terms,
)
from bioenergetics_jax.support.arrays import Numbers

NUDGE = 0.01  # of the length: wide enough to smooth the slope where a curve has a corner


class _Expected(NamedTuple):
    """[interval]."""

    mean: Array  # G
    slope: Array  # J: how far G moves with an error in the first length
    lever: Array  # How far it moves with R.
    fresh: Array  # The variance that owes nothing to earlier captures, or to measurement.


def linearised(grown: Callable[[Array], Array], before: Array, sigma_g: Array | None) -> _Expected:
    """`grown` is G, for lengths of any leading shape."""
    short, long = grown(before * np.array([[1 - NUDGE], [1 + NUDGE]]))
    mean, slope = (short + long) / 2, (long - short) / (2 * NUDGE * before)
    fresh = jnp.zeros_like(before) if sigma_g is None else sigma_g**2 * travelled(before, mean)
    return _Expected(mean, slope, mean - slope * before, fresh)


class TagIncrements(LengthModel):
    """Arrays are [interval] between consecutive captures, unless marked."""

    first: Numbers  # The row of the data at which it starts.
    years: Numbers
    cohort: Numbers  # The year in which the interval starts, as an index of the curve's cohorts.
    season: Numbers  # When it starts: after New Year if `dated`, and otherwise after a birthday.
    dated: Numbers
    interval: Numbers  # [recapture, recaptured fish]
    present: Numbers  # [recapture, recaptured fish]
    order: Numbers  # [fish]: its place among the recaptured; past the end if it was not
    noise: NoiseModel = eqx.field(static=True)
    constant: bool = eqx.field(static=True)  # One standard deviation, as least squares has.
    classes: int = eqx.field(static=True)

    def terms(self, fish: MeanFish, lengths: Array) -> Terms:
        return Terms(self._filter(fish, lengths)[0], jnp.zeros(()))

    def individuals(self, fish: MeanFish, lengths: Array) -> Individuals:
        return Individuals(
            jnp.zeros((len(self.order), self.classes)), self._filter(fish, lengths)[1]
        )

    def forecast(self, fish: MeanFish, lengths: Array) -> Forecast:
        at, noise = self._expected(fish, lengths), self.noise.given(fish.p)
        variance = at.fresh + (1 + at.slope**2) * noise.sigma_m**2 + (at.lever * noise.cv) ** 2
        mean, variance = (each[self.interval[0], None] for each in (at.mean, variance))
        return Forecast(jnp.zeros_like(mean), mean, variance)

    def simulate(self, fish: MeanFish, lengths: Array, key: Array) -> Array:
        """Each fish keeps its first length, and G is linear about the lengths that were seen."""
        at, noise = self._expected(fish, lengths), self.noise.given(fish.p)
        count, recaptured = self.interval.shape
        excess, *normals = jax.random.normal(key, (2 * count + 2, recaptured))
        errors = noise.sigma_m * jnp.array(normals[: count + 1])
        drawn, gap = jnp.asarray(lengths), jnp.zeros(recaptured)
        for nth, (i, walk) in enumerate(zip(self.interval, normals[count + 1 :], strict=True)):
            own = at.lever[i] * noise.cv * excess + jnp.sqrt(at.fresh[i]) * walk
            after = at.mean[i] + own + errors[nth + 1] + at.slope[i] * (gap - errors[nth])
            row = jnp.asarray(self.first)[i] + 1
            gap = after - lengths[row]
            drawn = drawn.at[jnp.where(self.present[nth] > 0, row, len(drawn))].set(
                after, mode="drop"
            )
        return drawn

    def mean_lengths(self, fish: MeanFish, lengths: Array) -> Array:
        return self._grown(fish, lengths[self.first])

    def _grown(self, fish: MeanFish, lengths: Array) -> Array:
        age = jnp.asarray(self.season) - fish.p["hatch"] * self.dated
        return fish.curve.advance(
            fish.p, lengths, jnp.asarray(self.cohort), age, jnp.asarray(self.years)
        )

    def _expected(self, fish: MeanFish, lengths: Array) -> _Expected:
        before, sigma_g = lengths[self.first], self.noise.given(fish.p).sigma_g
        if self.constant:
            return _Expected(self._grown(fish, before), *[jnp.zeros_like(before)] * 3)
        return linearised(lambda start: self._grown(fish, start), before, sigma_g)

    def _filter(self, fish: MeanFish, lengths: Array) -> tuple[Array, Array]:
        """Each fish's log density, and its expected R less 1."""
        at, noise = self._expected(fish, lengths), self.noise.given(fish.p)
        measured = noise.sigma_m**2

        def update(state: tuple, interval: tuple) -> tuple[tuple, None]:
            total, error, excess, error_var, excess_var, both = state
            miss, J, B, fresh, seen = interval
            surprise = miss + J * error - B * excess
            shared = seen * (B * excess_var - J * both)
            variance = fresh + J**2 * error_var - 2 * J * B * both + B**2 * excess_var
            return (
                total - seen * (surprise**2 / variance + jnp.log(2 * math.pi * variance)) / 2,
                measured * surprise / variance,
                excess + shared * surprise / variance,
                measured - measured**2 / variance,
                excess_var - shared**2 / variance,
                -measured * shared / variance,
            ), None

        zero = jnp.zeros(self.interval.shape[1])
        columns = lengths[self.first + 1] - at.mean, at.slope, at.lever, at.fresh + measured
        rows = *(column[self.interval] for column in columns), self.present
        start = zero, zero, zero, zero + measured, zero + noise.cv**2, zero
        state = lax.scan(update, start, rows, unroll=len(self.interval) == 1)[0]
        return jnp.append(state[0], 0.0)[self.order], jnp.append(state[2], 0.0)[self.order]
