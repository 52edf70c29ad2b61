"""Gives each row of a tag file its daily temperatures, in batches of bounded size."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bioenergetics_jax.data.temperature import NOMINAL_YEAR, Temperature, day_of_cycle
from bioenergetics_jax.energetics.diet import YEAR
from bioenergetics_jax.energetics.periods import Periods
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.years import first_day, year_of

_BATCH_ROWS, _BATCH_DAYS = 256, 2**19
_MOSTLY = 0.8  # The share of a period that a temperature series should have measured.


def date_undated(
    rows: pd.DataFrame, table: Table, series: Temperature | None, seasonal: bool
) -> pd.DataFrame:
    """The rows, with those that lack a date started on 1 January, or set aside if that misleads.

    `seasonal` says whether anything besides the temperature changes through the year.
    """
    undated = rows["start"].isna()
    if series is not None and series.dated:
        reason = "no date1, so its days in the temperature series are unknown"
        table.drop(undated & (rows["days"] < YEAR - 5), reason)
        table.flag(undated, "no date1, so it gets an average year's temperatures from 1 January")
    elif seasonal or (series is not None and series.daily.nunique() > 1):
        table.flag(undated, "no date1, so it is taken to start on day 1 (1 January)")
    return table.kept(rows)


def batches(
    rows: pd.DataFrame, table: Table, series: Temperature | None
) -> Iterator[tuple[pd.Index, Periods]]:
    """Row numbers and their periods. Without a `series`, each row has its own temperature."""
    rows = rows.sort_values("days", ascending=False, kind="stable")
    start = rows["start"].to_numpy().astype("M8[D]")
    undated = np.isnat(start)
    start = np.where(undated, first_day(NOMINAL_YEAR), start)
    start_day, days = day_of_cycle(start) + 1, rows["days"].to_numpy()
    whole_days = np.ceil(days).astype(int)
    if series is not None and len(rows):
        first, last = year_of(start).min(), year_of(start + whole_days.astype("m8[D]")).max()
        _, celsius, measured = series.filled(first, last)
        offset = (start - first_day(first)).astype(int)
        counted = np.concatenate([[0], np.cumsum(measured)])
        scant = counted[offset + whole_days] - counted[offset] < _MOSTLY * whole_days
        reason = "the temperature series lacks over a fifth of its days, which were filled in"
        table.flag(rows.index[scant & ~undated & series.dated], reason)
        average_year = series.seasonal_mean()

    done = 0
    while done < len(rows):
        longest = whole_days[done]
        part = slice(done, done + min(_BATCH_ROWS, _BATCH_DAYS // longest))
        day = np.minimum(np.arange(longest), whole_days[part, None] - 1)
        if series is None:
            temperature = np.broadcast_to(rows["temperature"].to_numpy()[part, None], day.shape)
        else:
            dated = celsius[offset[part, None] + day]
            temperature = np.where(undated[part, None], average_year[day % YEAR], dated)
        weight1, weight2 = rows.iloc[part][["weight1", "weight2"]].to_numpy().T
        yield rows.index[part], Periods(weight1, weight2, start_day[part], days[part], temperature)
        done = part.stop
