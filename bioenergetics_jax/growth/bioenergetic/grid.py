"""The time steps of a fish's life, laid out so that spawning falls on a step's edge."""

import math
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from bioenergetics_jax.support.arrays import Numbers, Parameters, backend
from bioenergetics_jax.tables.years import DAYS_PER_YEAR

_ROUNDING = 1e-9  # years
YOUNG_YEARS = 2  # In which a fish changes fastest.


def spawning_phase(p: Parameters) -> Array:
    """The time from a birthday to the next spawning, in (0, 1]."""
    return 1 - (p["hatch"] - p["spawn_time"] + _ROUNDING) % 1 + _ROUNDING


def midpoints(count: int) -> np.ndarray:
    """Of equal parts of a step, whose clock runs from 0 to 1."""
    return (np.arange(count) + 0.5) / count


def equivalent_temperatures(daily: np.ndarray) -> np.ndarray:
    """[4, ...] temperatures with the mean, trend and variance of each step's [day, ...].

    A smooth thermal response then has nearly the same mean and trend over the four.
    """
    days, nodes = (midpoints(count) - 0.5 for count in (len(daily), 4))
    line = np.multiply.outer(nodes, np.tensordot(days, daily, 1) / np.sum(days**2))
    left = np.sqrt(np.maximum(daily.var(axis=0) - line.var(axis=0), 0))
    left = np.copysign(left, np.mean((daily - daily.mean(axis=0)) ** 3, axis=0))  # To skew alike.
    return daily.mean(axis=0) + line + np.multiply.outer([1, -1, -1, 1], left)


class Grid(eqx.Module):
    """Each year of life has `before` equal steps up to spawning, and `after` from there on."""

    before: int = eqx.field(static=True)
    after: int = eqx.field(static=True)
    steps: int = eqx.field(static=True)  # in all
    # After `YOUNG_YEARS`, so many of those are taken as one.
    stride: int = eqx.field(static=True, default=1)

    @property
    def per_year(self) -> int:
        return self.before + self.after

    @property
    def whole_years(self) -> int:
        return self._single_steps(self.steps) // self.per_year

    def _single_steps(self, position: Any) -> Any:
        later = position - YOUNG_YEARS * self.per_year
        return position + (self.stride - 1) * (later > 0) * later

    @property
    def days(self) -> int:
        """How many times the forcing is sampled in a step."""
        return max(2, math.ceil(DAYS_PER_YEAR / self.per_year))

    def times(self, p: Parameters, through: np.ndarray, years: int) -> tuple[Any, Any]:
        """[sample, year, step of the year] in the calendar, and the same less whole years."""
        season = p["hatch"] + self.age(p, through[:, None, None] + np.arange(self.per_year))
        return np.arange(years)[:, None] + season, season

    def age(self, p: Parameters, position: Numbers) -> Any:
        """The age after `position` steps, which may be fractional."""
        position = self._single_steps(position)
        if not self.after:
            return position / self.before
        xp = backend(position, phase := spawning_phase(p))
        year, step = xp.divmod(position, self.per_year)
        late = phase + (1 - phase) * (step - self.before) / self.after
        return year + xp.where(step < self.before, phase * step / self.before, late)

    def locate(self, p: Parameters, age: Array) -> tuple[Array, Array]:
        """The step that holds each age, and how far through it the age lies."""
        if self.after:
            year = jnp.floor(age)
            phase = spawning_phase(p)
            early = self.before * (age - year) / phase
            late = self.before + self.after * (age - year - phase) / jnp.maximum(1 - phase, 1e-12)
            position = year * self.per_year + jnp.where(age - year < phase, early, late)
        else:
            position = age * self.before
        position -= (1 - 1 / self.stride) * jnp.maximum(position - YOUNG_YEARS * self.per_year, 0)
        # A fish caught at the very moment of spawning has spawned.
        step = jnp.clip(jnp.floor(position + 1e-6), 0, self.steps - 1)
        return step.astype(jnp.int32), position - step

    def ends_at_spawning(self, step: Numbers) -> Numbers:
        return (self._single_steps(step + 1) - 1) % self.per_year == self.before - 1
