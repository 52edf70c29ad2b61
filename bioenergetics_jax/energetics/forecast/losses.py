"""Weight that is shed at spawning, and fish that die, as in Fish Bioenergetics 4."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bioenergetics_jax.energetics.day_tables import (
    NumberOrTable,
    days_spanned,
    every_day,
    read_number_or_table,
)
from bioenergetics_jax.energetics.diet import on_day
from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.tables.reading_options import Options
from bioenergetics_jax.tables.survey_dates import checked_day_of_year
from bioenergetics_jax.tables.years import DAYS_PER_YEAR


class Spawning(NamedTuple):
    shares: np.ndarray = np.zeros(1)  # Of the weight, by day;
    date: str | None = None  # or one share, on this MM-DD.

    @classmethod
    def read(cls, loss: NumberOrTable | None, date: str | None, options: Options) -> "Spawning":
        table = read_number_or_table(0.0 if loss is None else loss, "--spawn-loss", options)
        if (loss is not None and table.rows is None) != (date is not None):
            raise InputError(
                "Give --spawn-loss SHARE with --spawn-date MM-DD, or --spawn-loss FILE with the "
                "share on each day."
            )
        shares = table.within(0, 0.9, "the share of weight that is shed").only_column(stepwise=True)
        if date is None and (1 - shares[:365]).prod() < 0.1:
            raise InputError(
                f"{table.name} sheds nearly all of the fish's weight. Each share holds until the "
                "next row, so follow a spawning with a row of 0."
            )
        return cls(shares, checked_day_of_year("--spawn-date", date))

    def on(self, day: np.ndarray, dates: np.ndarray) -> np.ndarray:
        if self.date is None:
            return on_day(self.shares, day)
        month, of_month = map(int, self.date.replace("02-29", "02-28").split("-"))
        stamps = pd.DatetimeIndex(dates.ravel())
        return self.shares[0] * ((stamps.month == month) & (stamps.day == of_month)).reshape(
            day.shape
        )


class Mortality(NamedTuple):
    yearly: float = 0.0  # An instantaneous rate.
    causes: pd.DataFrame | None = None  # [day, cause]: the share that dies while that share holds.

    @classmethod
    def read(cls, given: NumberOrTable | None, options: Options) -> "Mortality":
        table = read_number_or_table(0.0 if given is None else given, "--mortality", options)
        if table.rows is None:
            return cls(float(table.within(0, 100, "a yearly rate").numbers.iloc[0, 0]))
        shares = table.within(0, 0.999999, "the share that dies").numbers.dropna(axis=1, how="all")
        days = days_spanned(shares)
        return cls(causes=pd.DataFrame({n: every_day(c, True, days) for n, c in shares.items()}))

    def rates(self, day: np.ndarray, step: np.ndarray) -> dict[str, np.ndarray]:
        """[day, fish] by cause, per day. A share is spread over the days of the run that it holds
        for, within one pass of the table."""
        if self.causes is None:
            return {"": self.yearly / DAYS_PER_YEAR * step}
        rates, anew = {}, (day - 1) % len(self.causes) == 0
        for cause, table in self.causes.items():
            share = on_day(table.to_numpy(), day)
            changed = anew | (np.diff(share, axis=0, prepend=-1) != 0)
            spell = np.cumsum(changed.T).reshape(changed.T.shape).T
            days = np.bincount(spell.ravel(), step.ravel())[spell]
            rates[str(cause)] = -np.log1p(-share) * step / np.maximum(days, 1)
        return rates
