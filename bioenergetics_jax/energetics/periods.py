"""Periods of known growth, and the food that a budget finds for them."""

from typing import NamedTuple

import numpy as np

from bioenergetics_jax.support.intervals import interval

STARVED = "it lost more weight than starvation allows in that time"


class Periods(NamedTuple):
    """Arrays are [period], one for each fish and stretch of time."""

    weight1: np.ndarray  # g, at the start.
    weight2: np.ndarray  # g, at the end.
    start_day: np.ndarray  # As the tables by day count them: 1 is usually 1 January.
    days: np.ndarray  # Above 0, and perhaps fractional.
    temperature: np.ndarray  # [period, day], °C from the start. Finite, also past a period's end.

    @property
    def day(self) -> np.ndarray:
        """[period, day]: as `start_day`, and counted on."""
        return self.start_day[:, None] + np.arange(self.temperature.shape[1])

    @property
    def step(self) -> np.ndarray:
        """[period, day]: how much of each day lies within the period, from 0 to 1."""
        return np.clip(self.days[:, None] - np.arange(self.temperature.shape[1]), 0, 1)

    @property
    def end_day(self) -> np.ndarray:
        return self.start_day + self.days

    def padded(self, count: int, days: int) -> "Periods":
        """With the last period repeated, and room for so many days."""
        more = (0, count - len(self.days)), (0, days - self.temperature.shape[1])
        each = (np.pad(np.asarray(part, float), more[0], "edge") for part in self[:4])
        return Periods._make([*each, np.pad(self.temperature, more, "edge")])


def padded_days(days: int) -> int:
    """One of a few lengths, so that runs share compiled code. A year fits the second."""
    return 128 if days <= 128 else 384 * 2 ** max(0, int(np.ceil(np.log2(days / 384))))


class Food(NamedTuple):
    """What was eaten in each period. The numbers mean nothing where there is a `problem`."""

    grams: np.ndarray  # [period, 3]: the estimate, and the ends of its credible interval.
    joules: np.ndarray  # [period, 3], likewise.
    by_prey: np.ndarray  # [period, prey], g; sums to the estimate.
    problem: np.ndarray  # Why the period has no answer, or "".
    caution: np.ndarray  # Why its answer is doubtful, or "".
    p: np.ndarray | None = None  # The share of maximum feeding, under the Wisconsin model.


def median_and_interval(values: np.ndarray) -> np.ndarray:
    """[..., 3]: the median and central interval of values that are [..., draw]."""
    # One sort is several times faster than the partitions inside `np.quantile`.
    ordered, ranks = np.sort(values), np.array([0.5, *interval()]) * (values.shape[-1] - 1)
    below, above = (ordered[..., whole(ranks).astype(int)] for whole in (np.floor, np.ceil))
    return below + (above - below) * (ranks % 1)
