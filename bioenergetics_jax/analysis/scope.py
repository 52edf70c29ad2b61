"""Feeding, metabolism and growth of a typical fish kept at a steady temperature."""

from typing import NamedTuple

import numpy as np

from bioenergetics_jax.analysis.exposure import increments
from bioenergetics_jax.analysis.life import curve_draws, normal_weight, stacked, usual_length
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.growth.bioenergetic.physiology import Physiology
from bioenergetics_jax.growth.families.bioenergetics import physiology
from bioenergetics_jax.support.runtime import in_double_precision, jit
from bioenergetics_jax.tables.years import DAYS_PER_YEAR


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
    length = float(np.median(released)) if len(released) else usual_length(record)
    p = stacked(record, curve_draws(record))
    weight = normal_weight(record, p, length)
    rates = jit(Physiology.rates_at)(physiology(record.model), p, weight, degrees)
    intake, metabolism = np.array(rates) / weight
    percent = 100 / DAYS_PER_YEAR
    return Scope(
        length, percent * intake, percent * metabolism, (intake - metabolism) * length / p["b"]
    )
