"""What a fish eats through the year."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

YEAR = 365  # A table by day has one year, or several, and then repeats.


def on_day(table: np.ndarray, day: ArrayLike) -> np.ndarray:
    """The rows of a [day, ...] table for each `day`, counted from 1."""
    return table[(np.floor(day).astype(int) - 1) % len(table)]


@dataclass(frozen=True, eq=False)
class Diet:
    """Tables are [day, prey], all of one length. The methods take days, counted from 1."""

    prey: tuple[str, ...]  # Empty if no prey were named; the tables then have one column.
    share_table: np.ndarray  # Of the wet weight eaten; each row sums to 1.
    energy_table: np.ndarray  # J/g wet.
    indigestible_table: np.ndarray  # Share of each prey; only the Wisconsin model uses it.

    def shares(self, day: ArrayLike) -> np.ndarray:
        """[..., prey]: each prey's share of the weight eaten."""
        return on_day(self.share_table, day)

    def energy(self, day: ArrayLike) -> np.ndarray:
        """J in a gram of the mixed diet."""
        return on_day(np.sum(self.share_table * self.energy_table, axis=1), day)

    def indigestible(self, day: ArrayLike) -> np.ndarray:
        """The indigestible share of the mixed diet."""
        return on_day(np.sum(self.share_table * self.indigestible_table, axis=1), day)

    def grams(self, joules: np.ndarray, day: np.ndarray) -> np.ndarray:
        """[period, prey]: grams that supply `joules` eaten on `day`, both [period, day]."""
        length = len(self.share_table)
        slots = on_day(np.arange(length), day) + length * np.arange(len(joules))[:, None]
        grams = np.bincount(
            slots.ravel(), (joules / self.energy(day)).ravel(), len(joules) * length
        )
        return grams.reshape(-1, length) @ self.share_table
