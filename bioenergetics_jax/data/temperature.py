"""Daily mean water temperature, and how the days that it lacks are filled."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bioenergetics_jax.tables.years import days_in, decimal_year, first_day, year_of

SHORT_GAP_DAYS = 14  # Weather is forgotten in about two weeks; after that the season says more.
LONGEST_ROUTINE_GAP = 100  # days: readings once a season
SHORTEST_SEASON = 73  # days; less cannot place a sine
FEWEST_ROUTINE_GAPS = 4
_GAP_RATIO = 1.75  # to the steps around it. One reading missed makes it 2.
RECENT_YEARS = 10
NOMINAL_YEAR = 2001  # Where day 1 of an undated table is put; it has no leap day.
_LEAP_DAY = 59  # Counted from 0.


def day_of_cycle(days: np.ndarray) -> np.ndarray:
    """0 to 364, the same for a date in every year. 29 February counts as the 28th."""
    year = year_of(days)
    day = (days - first_day(year)).astype(np.int64)
    return day - ((days_in(year) == 366) & (day >= _LEAP_DAY))


@dataclass(frozen=True, eq=False, repr=False)
class Temperature:
    """Water temperature in °C.

    `daily` holds the mean of each day that has a valid reading. If `dated` is false, it came from
    a `day,temperature` table: its year means nothing, and the cycle repeats every year.
    """

    daily: pd.Series
    dated: bool = True
    longest_bridged: int = SHORT_GAP_DAYS  # The longest gap, in days, that is interpolated.

    @property
    def _days(self) -> np.ndarray:
        return self.daily.index.to_numpy().astype("M8[D]")

    def routine_steps(self) -> np.ndarray:
        """The days from each reading to the next; 0 where that is a gap, and not the usual step.

        So a monthly series lacks nothing, unless it lacks a month.
        """
        steps = np.diff(self._days).astype(int)
        usual = pd.Series(steps).rolling(5, center=True, min_periods=3).median().to_numpy()
        routine = (steps < _GAP_RATIO * usual) & (steps <= self.longest_bridged + 1)
        return np.where(routine | (steps == 1), steps, 0)

    def seasonal_mean(self) -> np.ndarray:
        """The mean on each of the year's 365 days, interpolated around the year where unknown."""
        means = self.daily.groupby(day_of_cycle(self._days)).mean()
        seen, year = means.index.to_numpy(), np.arange(365)
        straight = np.interp(year, seen, means.to_numpy(), period=365)
        if not self.follows_cycle:
            return straight
        waves = np.column_stack(
            [np.ones(365), *(wave(2 * np.pi * year / 365) for wave in (np.sin, np.cos))]
        )
        cycle = waves @ np.linalg.lstsq(waves[seen], means.to_numpy())[0]
        bent = straight + cycle - np.interp(year, seen, cycle[seen], period=365)
        return np.maximum(bent, min(means.min(), 0))  # Under ice it gets no colder.

    @property
    def follows_cycle(self) -> bool:
        """Whether a season was never seen, and enough of the year was to fill it from a sine."""
        seen = np.unique(day_of_cycle(self._days))
        unseen = np.diff(seen, append=seen[0] + 365).max()
        return (
            self.dated and len(seen) >= 4 and LONGEST_ROUTINE_GAP < unseen < 365 - SHORTEST_SEASON
        )

    def filled(self, first_year: int, last_year: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For every day of these years: its midday in decimal years, °C, and if it was measured.

        A day within one of the `routine_steps` counts as measured. Those steps and short gaps are
        interpolated. All other missing days take the seasonal mean.
        """
        start, stop = first_day([first_year, last_year + 1]).astype(np.int64)
        days = np.arange(start, stop).astype("M8[D]")
        time = decimal_year(days) + 0.5 / days_in(year_of(days))
        cycle = day_of_cycle(days)
        seasonal = self.seasonal_mean()[cycle]
        if not self.dated:
            return time, seasonal, np.isin(cycle, day_of_cycle(self._days))

        wanted, known = days.astype(np.int64), self._days.astype(np.int64)
        measured = np.isin(wanted, known)
        gap_before = np.concatenate([[np.inf], np.diff(known) - 1, [np.inf]])
        near = measured | (gap_before[np.searchsorted(known, wanted)] <= self.longest_bridged)
        value = np.where(near, np.interp(wanted, known, self.daily.to_numpy()), seasonal)
        # The first and the last reading reach a step outwards, as one of 15 December does.
        steps, after = self.routine_steps(), np.searchsorted(known, wanted)
        if len(steps):
            beyond = np.maximum(known[0] - wanted, wanted - known[-1]).clip(0)
            measured |= beyond < np.pad(steps, 1, "edge")[after]
        return time, value, measured

    def continued(self, last_year: int) -> "Temperature":
        """With the mean of its latest years from its end on, since the climate may have changed."""
        end = self._days[-1]
        years = np.arange(int(year_of(end)), last_year + 1)
        if not (self.dated and len(years)):
            return self
        recent = self._days > end - np.timedelta64(365 * RECENT_YEARS, "D")
        means = self.daily[recent].groupby(day_of_cycle(self._days[recent])).mean()
        days = np.ravel(first_day(years)[:, None] + means.index.to_numpy().astype("m8[D]"))
        more = daily_series(days, np.tile(means, len(years)))[days > end]
        return replace(self, daily=pd.concat([self.daily, more]))

    def __repr__(self) -> str:
        span = f"{self._days[0]} to {self._days[-1]}" if self.dated else "a repeating year"
        return f"Temperature({len(self.daily):,} days, {span}, mean {self.daily.mean():.1f} °C)"


def gap_to_bridge(days: np.ndarray) -> int:
    """Monthly or seasonal readings are a series with a long step, not one with gaps.

    The seasonal mean between them would erase the differences between years.
    """
    gaps = np.diff(days).astype(int) - 1
    wide = (gaps > SHORT_GAP_DAYS / 2) & (gaps <= LONGEST_ROUTINE_GAP)
    routine = gaps[wide & (np.append(wide[1:], False) | np.append(False, wide[:-1]))[: len(wide)]]
    if (routine > SHORT_GAP_DAYS).sum() < FEWEST_ROUTINE_GAPS:
        return SHORT_GAP_DAYS
    return int(routine.max())


def daily_series(days: np.ndarray, values: np.ndarray) -> pd.Series:
    """The form in which `Temperature.daily` is kept."""
    index = pd.DatetimeIndex(days.astype("M8[s]"), name="date")
    return pd.Series(values, index=index, name="temperature", dtype=float)
