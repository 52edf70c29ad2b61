"""The density of one fish's lengths, given the mean length at each capture.

    lengths ~ MVN(mean, sigma_m^2 I + sigma_g^2 B + cv^2 mean mean')

The last term is the fish's own size factor R ~ Normal(1, cv), marginalised (Walters & Essington
2010, eqs. 20-23). B is a random walk whose clock is the distance that the mean length has
travelled since hatching. A scalar Kalman filter inverts the first two terms, and the
Sherman-Morrison formula adds the third, so the cost is linear in the number of captures.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.components.specification import Model
from bioenergetics_jax.observations.lengths.declaration import LengthOptions
from bioenergetics_jax.observations.lengths.selectivity import Gear
from bioenergetics_jax.support.arrays import Numbers, Parameters
from bioenergetics_jax.support.recurrence import short_scan

_ROUNDED_CORNER = 1e-3  # of the mean length: where |increment| is smoothed


class Noise(NamedTuple):
    cv: Array
    sigma_m: Array
    sigma_g: Array | None = None
    gear: Gear | None = None
    limit: Gear | None = None  # The shortest fish tagged, as a knife-edged ogive.

    @property
    def selection(self) -> Gear | None:
        return self.gear or self.limit

    def log_passing(self, mean: Array, hatchling: Array) -> Array:
        """The log chance that a fish of this mean length is caught, or is long enough to tag."""
        assert self.selection is not None
        return self.selection.log_catch(mean, self.variance(mean, hatchling))

    def variance(self, mean: Array, hatchling: Array) -> Array:
        """Of a fish's first length."""
        variance = self.sigma_m**2 + (self.cv * mean) ** 2
        if self.sigma_g is None:
            return variance
        return variance + self.sigma_g**2 * travelled(hatchling, mean)


@dataclass(frozen=True)
class NoiseModel:
    """Which parts of `Noise` a model has."""

    process_error: bool
    selectivity: str | None
    min_tag_length: float | None

    @classmethod
    def of(cls, model: Model) -> "NoiseModel":
        options = LengthOptions.of(model)
        return cls(model.fixed.get("sigma_g") != 0, options.selectivity, options.min_tag_length)

    def given(self, p: Parameters) -> Noise:
        shape, limit = self.selectivity, self.min_tag_length
        return Noise(
            p["cv"],
            p["sigma_m"],
            p["sigma_g"] if self.process_error else None,
            Gear(shape, p["gear_length"], p["gear_width"]) if shape else None,
            None if limit is None else Gear("ogive", limit, 0.0),
        )


class Evidence(NamedTuple):
    """With r = lengths - mean and A the covariance without R: r'A^-1 r, mean'A^-1 r, and so on."""

    rr: Array
    mr: Array
    mm: Array
    log_determinant: Array  # of 2 pi A
    cv: Array

    @property
    def inflation(self) -> Array:
        """How many times R enlarges the determinant."""
        return 1 + self.cv**2 * self.mm

    @property
    def size_factor(self) -> Array:
        """The mean of R given the lengths (Walters & Essington, eq. 20)."""
        return 1 + self.cv**2 * self.mr / self.inflation

    @property
    def log_peak(self) -> Array:
        """The log density at the best R, as the papers use it."""
        distance = self.rr - (self.cv * self.mr) ** 2 / self.inflation
        return -0.5 * (distance + self.log_determinant)

    @property
    def log_density(self) -> Array:
        return self.log_peak - 0.5 * jnp.log(self.inflation)


def travelled(before: Numbers, after: Array) -> Array:
    return jnp.sqrt((after - before) ** 2 + (_ROUNDED_CORNER * after) ** 2 + 1e-30)


def previous(values: Array, start: Array | float = 0) -> Array:
    """[capture, ...]: the value at the capture before, or `start` for the first."""
    return jnp.concatenate([jnp.full_like(values[:1], start), values[:-1]])


def weigh(
    lengths: Numbers, present: Numbers, mean: Array, hatchling: Array, noise: Noise
) -> Evidence:
    """Arrays are [capture, ...]. `present` is 0 where a short history is padded at its end."""
    residual = jnp.asarray(lengths) - mean
    measured = noise.sigma_m**2
    if noise.sigma_g is None:
        pairs = (residual, residual), (mean, residual), (mean, mean)
        rr, mr, mm = (_sum_captures(present * a * b) / measured for a, b in pairs)
        return Evidence(rr, mr, mm, present.sum(0) * jnp.log(2 * math.pi * measured), noise.cv)

    def update(before: tuple, capture: tuple) -> tuple[tuple, tuple]:
        """The measurement's share of the innovations' variance, and the two innovations."""
        (share, r, m), (walked, r_change, m_change) = before, capture
        after = 1 / (walked + 2 - share), r_change + share * r, m_change + share * m
        return after, after

    # Only what must go in order is left to the loop.
    walked = noise.sigma_g**2 / measured * travelled(previous(mean, hatchling), mean)
    captures = walked, residual - previous(residual), mean - previous(mean)
    first = jnp.ones(mean.shape[1:]), jnp.zeros(residual.shape[1:]), jnp.zeros(mean.shape[1:])
    share, r, m = short_scan(update, first, captures)[1]
    pairs = (r, r), (m, r), (m, m)
    rr, mr, mm = (_sum_captures(present * share * a * b) / measured for a, b in pairs)
    log_determinant = _sum_captures(present * jnp.log(2 * math.pi * measured / share))
    return Evidence(rr, mr, mm, log_determinant, noise.cv)


def _sum_captures(terms: Any) -> Array:
    # Written out, a short sum fuses with what surrounds it.
    return sum(terms[1:], terms[0]) if len(terms) <= 4 else terms.sum(0)


def next_length(
    length: Array, mean: Array, mean_later: Array, hatchling: Array, noise: Noise
) -> tuple[Array, Array]:
    """The mean and variance of a later measurement, given one earlier one."""
    first = noise.variance(mean, hatchling)
    shared = noise.cv**2 * mean * mean_later
    later = noise.sigma_m**2 + (noise.cv * mean_later) ** 2
    if noise.sigma_g is not None:
        walked = noise.sigma_g**2 * travelled(hatchling, mean)
        shared += walked
        later += walked + noise.sigma_g**2 * travelled(mean, mean_later)
    return mean_later + shared / first * (length - mean), later - shared**2 / first


def draw_history(
    key: Array, mean: Array, hatchling: Array, noise: Noise, limited: Numbers
) -> Array:
    """[capture, fish] lengths about `mean`. A `limited` fish's first has passed the selection."""
    sizing, measuring, walking, selecting = jax.random.split(key, 4)
    lengths = mean * (1 + noise.cv * jax.random.normal(sizing, mean.shape[1:]))
    lengths += noise.sigma_m * jax.random.normal(measuring, mean.shape)
    shared = noise.cv**2 * mean * mean[0]  # Each length's covariance with the first.
    if noise.sigma_g is not None:
        steps = noise.sigma_g**2 * travelled(previous(mean, hatchling), mean)
        lengths += jnp.cumsum(jnp.sqrt(steps) * jax.random.normal(walking, mean.shape), axis=0)
        shared += steps[0]
    if noise.selection is None:
        return lengths
    shared = shared.at[0].add(noise.sigma_m**2)
    first = noise.selection.draw(selecting, mean[0], shared[0])
    return lengths + limited * shared / shared[0] * (first - lengths[0])
