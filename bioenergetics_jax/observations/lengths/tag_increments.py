"""The density of a fish's later lengths given its first, which needs no ages.

A fish R times the mean size grows from L to R G(L/R), where G is the mean fish's growth. To first
order in R - 1 and in the measurement errors e, with J the slope of G,

    L2 - G(L1) = (R - 1) (G - J L1) + e2 - J e1 + drift.

For von Bertalanffy's curve this is exact, and is Fabens' model with individual variation (Walters &
Essington 2010, eqs. 9-11). A Kalman filter carries R and e from one recapture to the next.
"""

import math
from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bioenergetics_jax.growth.curve import Numbers
from bioenergetics_jax.observations.lengths.individual_variation import Noise, travelled

NUDGE = 0.01  # of the length: wide enough to smooth the slope where a curve has a corner


class Increments(eqx.Module):
    """Arrays are [interval] between consecutive captures, unless marked."""

    before: Numbers
    after: Numbers
    years: Numbers
    cohort: Numbers  # The year in which the interval starts, as an index of the curve's cohorts.
    season: Numbers  # When it starts: after New Year if `dated`, and otherwise after a birthday.
    dated: Numbers
    interval: Numbers  # [recapture, fish]
    present: Numbers  # [recapture, fish]
    constant: bool = eqx.field(static=True)  # One standard deviation, as least squares has.

    def expected(self, grow: Callable[[Array], Array]) -> tuple[Array, Array, Array]:
        """G, and how far it moves with an error in the first length, and with R."""
        before = jnp.asarray(self.before)
        if self.constant:
            return grow(before), jnp.zeros_like(before), jnp.zeros_like(before)
        short, long = grow(before * np.array([[1 - NUDGE], [1 + NUDGE]]))
        mean, slope = (short + long) / 2, (long - short) / (2 * NUDGE * before)
        return mean, slope, mean - slope * before

    def weigh(self, grow: Callable[[Array], Array], noise: Noise) -> tuple[Array, Array]:
        """Each fish's log density, and its expected R."""
        mean, slope, lever = self.expected(grow)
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
        columns = self.after - mean, slope, lever, self._fresh(mean, noise)
        rows = *(column[self.interval] for column in columns), self.present
        start = zero, zero, zero, zero + measured, zero + noise.cv**2, zero
        state = lax.scan(update, start, rows, unroll=len(self.interval) == 1)[0]
        return state[0], 1 + state[2]

    def forecast(self, grow: Callable[[Array], Array], noise: Noise) -> tuple[Array, Array]:
        """The mean and variance of each fish's second length."""
        mean, slope, lever = self.expected(grow)
        variance = self._fresh(mean, noise) + (slope * noise.sigma_m) ** 2 + (lever * noise.cv) ** 2
        return mean[self.interval[0]], variance[self.interval[0]]

    def _fresh(self, mean: Array, noise: Noise) -> Array:
        """The variance that owes nothing to earlier captures."""
        variance = jnp.full_like(mean, noise.sigma_m**2)
        if noise.sigma_g is None:
            return variance
        return variance + noise.sigma_g**2 * travelled(self.before, mean)
