"""Gives rows of fish their days and daily temperatures, in batches of bounded size."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bioenergetics_jax.data.temperature import NOMINAL_YEAR, Temperature, day_of_cycle
from bioenergetics_jax.energetics.day_tables import days_spanned, every_day
from bioenergetics_jax.energetics.diet import YEAR
from bioenergetics_jax.energetics.periods import Periods
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.years import first_day, year_of

START = "start"  # As `day_one`: each row's own first day.
DAY_ONE = first_day(NOMINAL_YEAR)  # Of a row that has no date.
_BATCH_ROWS, _BATCH_DAYS = 256, 2**19
_MOSTLY = 0.8  # The share of a period that a temperature series should have measured.
_REACH = 31  # days beyond its ends that a table of counted days still speaks for


def checked_date(name: str, given: Any) -> np.datetime64:
    try:
        return np.datetime64(pd.to_datetime(str(given), format="ISO8601").date(), "D")
    except (ValueError, TypeError):
        raise InputError(f"{name} takes a date, as in 2025-05-01, not {given!r}.") from None


def checked_day_one(given: Any) -> str | None:
    return given if given in (None, START) else str(checked_date("--day-one", given))


def date_undated(
    rows: pd.DataFrame, table: Table, series: Temperature | None, seasonal: bool
) -> pd.DataFrame:
    """The rows, with those that lack a date started on day 1, or set aside if that misleads.

    `seasonal` says whether anything besides the temperature changes through the year.
    """
    undated = rows["start"].isna()
    if series is not None and series.dated:
        reason = "no date1, so its days in the temperature series are unknown"
        table.drop(undated & (rows["days"] < YEAR - 5), reason)
        table.flag(undated, "no date1, so it gets an average year's temperatures from 1 January")
    elif table.options.day_one is None and (seasonal or (series and series.daily.nunique() > 1)):
        table.flag(undated, "no date1, so it is taken to start on day 1 (1 January)")
    return table.kept(rows)


@dataclass(frozen=True)
class Schedule:
    """`rows` have a `start` (a date, or NaT), `days`, `weight1` and `weight2`.

    Without a `series`, each has its own `temperature`. `day_one` is that of the tables which count
    days: a date or `START`; by default, 1 January of the first row's year.
    """

    rows: pd.DataFrame
    series: Temperature | None
    day_one: str | None = None

    @cached_property
    def dates(self) -> np.ndarray:
        """[row]: its first day."""
        start = self.rows["start"].to_numpy().astype("M8[D]")
        return np.where(np.isnat(start), DAY_ONE, start)

    @cached_property
    def start_day(self) -> np.ndarray:
        """[row]: that day, as the tables count it."""
        dated, years = self.rows["start"].notna().to_numpy(), year_of(self.dates)
        if self.day_one is None:
            day = (years - years[dated].min(initial=9999)) * YEAR + day_of_cycle(self.dates)
        else:
            day = self.dates - (
                self.dates if self.day_one == START else np.datetime64(self.day_one)
            )
        return 1 + day.astype(int) * dated

    @cached_property
    def _whole_days(self) -> np.ndarray:
        return np.ceil(self.rows["days"].to_numpy()).astype(int)

    @cached_property
    def _counted(self) -> pd.Series | None:
        """The temperatures by the number of their day, unless they have dates."""
        if self.series is None or self.series.dated:
            return None
        daily = self.series.daily
        return daily.set_axis((daily.index.to_numpy().astype("M8[D]") - DAY_ONE).astype(int) + 1)

    @cached_property
    def _daily(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """°C on a run of days that repeats, whether each is known, and each row's first of them."""
        series, counted = self.series, self._counted
        assert series is not None
        if counted is not None:
            days = np.arange(1, days_spanned(counted) + 1)
            beyond = (days - counted.index[0] + _REACH) % len(days) - 2 * _REACH
            known = (beyond <= np.ptp(counted.index)) | (counted.nunique() == 1)
            celsius = series.seasonal_mean() if len(days) == YEAR else every_day(counted)
            return celsius, known, self.start_day - 1
        first = year_of(self.dates).min()
        last = year_of(self.dates + self._whole_days.astype("m8[D]")).max()
        _, celsius, known = series.filled(first, last)
        offset = (self.dates - first_day(first)).astype(int)
        if (undated := self.rows["start"].isna().to_numpy()).any():  # They get average years.
            average = np.resize(series.seasonal_mean(), self._whole_days.max())
            offset = np.where(undated, len(celsius), offset)
            celsius, known = np.append(celsius, average), np.append(known, average == average)
        return celsius, known, offset

    def verdicts(self, long_tables: bool) -> tuple[np.ndarray, np.ndarray]:
        """[row]: why it can have no answer, and why its answer is doubtful; or "".

        `long_tables` says whether any other table is longer than a year.
        """
        share = np.ones(len(self.rows))
        if self.series is not None and len(self.rows):
            _, known, offset = self._daily
            laps, left = np.divmod([offset, offset + self._whole_days], len(known))
            running = np.append(0, np.cumsum(known))
            share = np.diff(laps * running[-1] + running[left], axis=0)[0] / self._whole_days
            long_tables |= self._counted is not None and len(known) > YEAR
        if long_tables and self.day_one is None and self.rows["start"].notna().any():
            warn(
                "A table is longer than a year, and its day 1 is taken to be 1 January "
                f"{self.rows['start'].min().year}. If it is another day, use --day-one."
            )
        problems = {
            "it starts before --day-one": self.start_day < 1,
            "the temperature table has none of its days. If that table's day 1 is not 1 January, "
            "use --day-one DATE, or --day-one start": (share == 0) & (self._counted is not None),
        }
        scant = "the temperature series lacks over a fifth of its days, which were filled in"
        problem = np.select(list(problems.values()), list(problems), "")
        return problem, np.where(share < _MOSTLY, scant, "")

    def periods(self, chosen: np.ndarray) -> Periods:
        """Of the rows in these places."""
        whole, rows = self._whole_days[chosen], self.rows.iloc[chosen]
        day = np.minimum(np.arange(whole.max()), whole[:, None] - 1)
        if self.series is None:
            temperature = np.broadcast_to(rows["temperature"].to_numpy()[:, None], day.shape)
        else:
            celsius, _, offset = self._daily
            temperature = celsius[(offset[chosen, None] + day) % len(celsius)]
        weight1, weight2, days = rows[["weight1", "weight2", "days"]].to_numpy(float).T
        return Periods(weight1, weight2, self.start_day[chosen], days, temperature)

    def batches(self, usable: np.ndarray) -> Iterator[np.ndarray]:
        """The places of the `usable` rows, the longest first."""
        order = np.argsort(-self.rows["days"].to_numpy(), kind="stable")
        order = order[usable[order]]
        while len(order):
            size = min(_BATCH_ROWS, _BATCH_DAYS // self._whole_days[order[0]])
            yield order[:size]
            order = order[size:]
