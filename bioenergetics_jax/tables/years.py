"""Calendar dates to decimal years and back.

NumPy's dates are used throughout since, unlike Python's, they reach year 0 and before.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

DAYS_PER_YEAR = 365.25
MIDDAYS = (np.arange(365) + 0.5) / 365  # of an average year, as fractions of it
MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])  # days before each
NO_DATE = np.datetime64("NaT", "D")


def first_day(year: ArrayLike) -> np.ndarray:
    """1 January of each whole `year`."""
    return (np.asarray(year, dtype=np.int64) - 1970).astype("M8[Y]").astype("M8[D]")


def year_of(days: np.ndarray) -> np.ndarray:
    return days.astype("M8[Y]").astype(np.int64) + 1970


def days_in(year: np.ndarray) -> np.ndarray:
    return (first_day(year + 1) - first_day(year)).astype(np.int64)


def decimal_year(dates: Any) -> np.ndarray:
    """year + (day of year - 1) / days in that year. The time of day is ignored; NaT gives NaN."""
    days = np.asarray(dates)
    if days.dtype.kind != "M":
        stamps = pd.DatetimeIndex(pd.to_datetime(days.ravel(), format="ISO8601"))
        days = stamps.tz_localize(None).to_numpy().reshape(days.shape)
    days = days.astype("M8[D]")
    known = ~np.isnat(days)
    days = np.where(known, days, np.datetime64(0, "D"))
    year = year_of(days)
    fraction = (days - first_day(year)).astype(np.int64) / days_in(year)
    return np.where(known, year + fraction, np.nan)[()]


def calendar_date(years: ArrayLike) -> np.ndarray:
    """The day (datetime64[D]) in which each decimal year falls. NaN gives NaT."""
    time = np.asarray(years, dtype=float)
    known = np.isfinite(time)
    time = np.where(known, time, 0.0)
    year = np.floor(time).astype(np.int64)
    # The allowance keeps a midnight that was rounded down within its own day.
    day = np.floor((time - year) * days_in(year) + 1e-6).astype(np.int64)
    return np.where(known, first_day(year) + day.astype("m8[D]"), NO_DATE)[()]
