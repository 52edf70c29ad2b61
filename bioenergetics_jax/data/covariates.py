"""Things that change through time and may drive growth: flow, prey, competitors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bioenergetics_jax.tables.cells import quoted
from bioenergetics_jax.tables.years import MIDDAYS


@dataclass(frozen=True, eq=False, repr=False)
class Covariates:
    """`values` has a column for each, by decimal year. If `yearly`, a row holds all year."""

    values: pd.DataFrame
    yearly: bool

    def daily(self, header: str, years: np.ndarray) -> np.ndarray:
        """[year, 365]. Gaps between readings are interpolated.

        Other days, and a year of NaN, take the average year.
        """
        known = self.values[header].dropna()
        if self.yearly:
            return np.outer(known.reindex(years).fillna(known.mean()), np.ones(len(MIDDAYS)))

        def between_readings(years: np.ndarray) -> np.ndarray:
            return np.interp(years[:, None] + MIDDAYS, known.index, known, np.nan, np.nan)

        spanned = np.arange(np.floor(known.index[0]), np.floor(known.index[-1]) + 1)
        average = pd.DataFrame(between_readings(spanned)).mean().fillna(known.mean()).to_numpy()
        found = between_readings(np.nan_to_num(years, nan=-1))
        return np.where(np.isnan(found), average, found)

    def describe(self) -> str:
        first, last = np.floor(self.values.index[[0, -1]])
        ranges = (f"{quoted(h)} {v.min():.4g} to {v.max():.4g}" for h, v in self.values.items())
        kind = "Yearly" if self.yearly else "Dated"
        return f"{kind} values from {first:.0f} to {last:.0f}: {'; '.join(ranges)}."
