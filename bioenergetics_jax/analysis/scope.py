"""Feeding, metabolism and growth of a typical fish held at a steady temperature."""

from typing import NamedTuple

import numpy as np

from bioenergetics_jax.analysis.exposure import increments
from bioenergetics_jax.analysis.life import curve_draws, lengths, stacked
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.growth.bioenergetic.physiology import forcing
from bioenergetics_jax.growth.curve import DAYS_PER_YEAR
from bioenergetics_jax.support.runtime import in_double_precision, jit


class Scope(NamedTuple):
    """Arrays are [draw, temperature]."""

    length: float  # Of the fish: the median at release, or else of all lengths.
    intake: np.ndarray  # Net, in percent of body weight a day.
    metabolism: np.ndarray
    growth: np.ndarray  # Length a year, if condition stayed normal.


@in_double_precision
def scope(record: Record, degrees: np.ndarray) -> Scope:
    """Seasonal feeding is at its yearly mean."""
    released = increments(record)["length1"]
    length = float(np.median(released if len(released) else lengths(record)))
    p = stacked(record, curve_draws(record))
    drive = jit(forcing)(p | {"u": 0.0, "v": 0.0}, degrees, 0.0)
    weight, season = p["a"] * length ** p["b"], np.i0(np.hypot(p["u"], p["v"]))
    intake = p["H"] * np.asarray(drive.feeding) * season * weight ** (p["d"] - 1)
    metabolism = p["m"] * np.asarray(drive.metabolism) * weight ** (p["n"] - 1)
    percent = 100 / DAYS_PER_YEAR
    return Scope(
        length, percent * intake, percent * metabolism, (intake - metabolism) * length / p["b"]
    )
