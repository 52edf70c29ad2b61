"""The time steps of a fish's life, laid out so that spawning falls on a step's edge."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from bioenergetics_jax.support.arrays import Numbers, Parameters

_ROUNDING = 1e-9  # years


def spawning_phase(p: Parameters) -> Array:
    """The time from a birthday to the next spawning, in (0, 1]."""
    return 1 - (p["hatch"] - p["spawn_time"] + _ROUNDING) % 1 + _ROUNDING


class Grid(eqx.Module):
    """Each year of life has `before` equal steps up to spawning, and `after` from there on."""

    before: int = eqx.field(static=True)
    after: int = eqx.field(static=True)
    steps: int = eqx.field(static=True)  # in all

    @property
    def per_year(self) -> int:
        return self.before + self.after

    def age(self, p: Parameters, position: Numbers) -> Any:
        """The age after `position` steps, which may be fractional."""
        if not self.after:
            return position / self.before
        year, step = jnp.divmod(position, self.per_year)
        phase = spawning_phase(p)
        late = phase + (1 - phase) * (step - self.before) / self.after
        return year + jnp.where(step < self.before, phase * step / self.before, late)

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
        # A fish met at the very moment of spawning has spawned.
        step = jnp.clip(jnp.floor(position + 1e-6), 0, self.steps - 1)
        return step.astype(jnp.int32), position - step

    def ends_at_spawning(self, step: Numbers) -> Numbers:
        return step % self.per_year == self.before - 1
