"""Periods of known growth, and the food that a budget finds for them."""

from typing import NamedTuple

import numpy as np

from bioenergetics_jax.support.intervals import INTERVAL

STARVED = "it lost more weight than starvation allows in that time"


class Periods(NamedTuple):
    """Arrays are [period], one for each fish and stretch of time."""

    weight1: np.ndarray  # g, at the start.
    weight2: np.ndarray  # g, at the end.
    start_day: np.ndarray  # Of the year; 1 is 1 January.
    days: np.ndarray  # Above 0, and perhaps fractional.
    temperature: np.ndarray  # [period, day], °C from the start. Finite, also past a period's end.

    @property
    def day(self) -> np.ndarray:
        """[period, day]: the day of the year, counted on past 365."""
        return self.start_day[:, None] + np.arange(self.temperature.shape[1])

    @property
    def step(self) -> np.ndarray:
        """[period, day]: how much of each day lies within the period, from 0 to 1."""
        return np.clip(self.days[:, None] - np.arange(self.temperature.shape[1]), 0, 1)

    @property
    def end_day(self) -> np.ndarray:
        return self.start_day + self.days


class Food(NamedTuple):
    """What was eaten in each period. The numbers mean nothing where there is a `problem`."""

    grams: np.ndarray  # [period, 3]: the estimate, and the ends of its 90% credible interval.
    joules: np.ndarray  # [period, 3], likewise.
    by_prey: np.ndarray  # [period, prey], g; sums to the estimate.
    problem: np.ndarray  # Why the period has no answer, or "".
    caution: np.ndarray  # Why its answer is doubtful, or "".
    p: np.ndarray | None = None  # The share of maximum feeding, under the Wisconsin model.


def median_and_interval(values: np.ndarray) -> np.ndarray:
    """[period, 3]: the median and central 90% interval of values that are [period, draw]."""
    # One sort is several times faster than the partitions inside `np.quantile`.
    ordered, ranks = np.sort(values, axis=1), np.array([0.5, *INTERVAL]) * (values.shape[1] - 1)
    below, above = ordered[:, np.floor(ranks).astype(int)], ordered[:, np.ceil(ranks).astype(int)]
    return below + (above - below) * (ranks % 1)
