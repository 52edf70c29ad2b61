"""Water temperature (°C) against time, in years from a 1 January."""

from typing import Any, Protocol

import equinox as eqx
import numpy as np
from jax import Array

from bioenergetics_jax.support.arrays import Numbers, Parameters, backend, rows


class TemperatureFunction(Protocol):
    @property
    def period(self) -> int:
        """The whole years after which it repeats."""

    def __call__(self, p: Parameters, time: Array) -> Array: ...


class Constant(eqx.Module):
    value: float = eqx.field(static=True)
    period = 1

    def __call__(self, p: Parameters, time: Array) -> Array:
        return backend(time).full(np.shape(time), self.value, float)


class Level(eqx.Module):
    """A constant that is a parameter, so that each group of fish can have its own."""

    period = 1

    def __call__(self, p: Parameters, time: Array) -> Array:
        return p["T_mean"] + backend(time, p["T_mean"]).zeros(np.shape(time))


def yearly_sine(p: Parameters, time: Any) -> Any:
    xp = backend(time, p["T_mean"], p["T_max"], p["T_winter"], p["T_offset"])
    wave = xp.sin(2 * np.pi * (time + p["T_offset"]))
    return xp.maximum(p["T_winter"], p["T_mean"] + (p["T_max"] - p["T_mean"]) * wave)


class Sine(eqx.Module):
    period = 1

    def __call__(self, p: Parameters, time: Array) -> Array:
        return yearly_sine(p, time)


class Series(eqx.Module):
    values: Numbers  # [years, samples], evenly spaced from the start of each year

    @property
    def period(self) -> int:
        return self.values.shape[0]

    def __call__(self, p: Parameters, time: Array) -> Array:
        xp = backend(self.values, time)
        years, samples = self.values.shape
        # Whole numbers are slow to divide, so the time is wrapped before it is rounded.
        position = (time - years * xp.floor(time / years)) * samples
        before = xp.clip(position.astype(np.int32), 0, years * samples - 1)
        values = xp.append(self.values, self.values[0, 0])
        low, high = (t[before] if xp is np else rows(t, before) for t in (values[:-1], values[1:]))
        return low + (position - before) * (high - low)
