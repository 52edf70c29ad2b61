"""The day of the year on which to put rows that have only a year."""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bioenergetics_jax.support.errors import InputError
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.years import calendar_date, decimal_year, first_day

MID_YEAR = "07-01"  # Never more than half a year wrong.
AS_GIVEN = "as --survey-date says"


def checked_day_of_year(flag: str, text: str | None) -> str | None:
    """As MM-DD."""
    if text is None:
        return None
    parts = re.fullmatch(r"(\d\d?)-(\d\d?)", str(text).strip())
    day = f"{int(parts[1]):02}-{int(parts[2]):02}" if parts else "?"
    if pd.isna(pd.to_datetime(f"2000-{day}", format="%Y-%m-%d", errors="coerce")):
        raise InputError(f"{flag} takes MM-DD, as in 08-15 for 15 August, not {text!r}.")
    return day


def season_of_day(flag: str, text: str) -> float:
    """An MM-DD as a fraction of an ordinary year."""
    day = str(checked_day_of_year(flag, text)).replace("02-29", "02-28")
    return float(decimal_year(np.datetime64(f"2001-{day}")) % 1)


def day_in_words(season: float) -> str:
    return spelled(str(calendar_date(2001 + season % 1))[5:])


def on_survey_date(table: Table, years: np.ndarray, dated: ArrayLike, who: str) -> np.ndarray:
    """Decimal years for whole `years`, given the `dated` times of the table's other rows.

    The day is that of --survey-date; or else the median of that year's dates, or of all the
    dates; or else the middle of the year. `who` names the rows in the message.
    """
    known = pd.DatetimeIndex(calendar_date(dated)).dropna()
    days = pd.Series(known.strftime("%m-%d"), known.year).sort_values()
    change = "To choose the day, use --survey-date MM-DD."
    if given := table.options.survey_date:
        chosen = [given] * len(years)
        table.note(f"{who.capitalize()} were put on {spelled(given)}, {AS_GIVEN}.")
    elif days.empty:
        chosen = [MID_YEAR] * len(years)
        table.warn(f"{who} are assumed to have been caught on {spelled(MID_YEAR)}. {change}")
    else:
        usual, by_year = _median(days), days.groupby(level=0).agg(_median).to_dict()
        chosen = [by_year.get(year, usual) for year in years]
        table.warn(
            f"{who} were put on the median date of that year's dated fish, or if there are none "
            f"on the usual date, {spelled(usual)}. {change}"
        )
    month, day = np.array([each.split("-") for each in chosen], dtype=int).T
    months = first_day(years).astype("M8[M]") + (month - 1).astype("m8[M]")
    return decimal_year(months.astype("M8[D]") + (day - 1).astype("m8[D]"))


def _median(ordered: pd.Series) -> str:
    """One of the days, and not a mean, which might fall between two surveys."""
    return ordered.iloc[(len(ordered) - 1) // 2]


def spelled(day: str) -> str:
    date = pd.Timestamp(f"2000-{day}")
    return f"{date.day} {date.month_name()}"
