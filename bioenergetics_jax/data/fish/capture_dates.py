"""When aged fish were caught: from a date, a year alone, or a cohort and an age."""

import numpy as np
import pandas as pd

from bioenergetics_jax.tables.cells import by_value
from bioenergetics_jax.tables.date_text import FIRST_YEAR, LAST_YEAR
from bioenergetics_jax.tables.dates import date_role, date_roles, drop_stray_dates, read_dates
from bioenergetics_jax.tables.headers import LOOSE, fit_of
from bioenergetics_jax.tables.numbers import Parsed, optional, whole_number
from bioenergetics_jax.tables.survey_dates import on_survey_date
from bioenergetics_jax.tables.table import Table

# Of the year. An exact age needs a date only to name the cohort, and from this one the right
# cohort follows whatever `hatch` is.
_NOMINAL_HATCH = 0.499


def read_when(table: Table) -> pd.DataFrame:
    """Each row's `time`, where it has a date, and its `year`, where it has at least that."""
    (dates,) = read_dates(table, "")
    written = _years(table, table.roles.get("date"))
    unreadable = dates.unreadable & written.isna()
    time = optional(table, date_role(table), Parsed(dates.values, unreadable), "a date")
    year = np.floor(time + 1e-9).fillna(written)
    if "date" in table.roles and time.isna().all() and not unreadable.any():
        header = table.roles.pop("date")
        table.claim("year", [header] if written.notna().any() else [])
    if year.isna().any():
        named = [h for h in table.free_headers() if fit_of(h, "year") > LOOSE]
        table.claim("year", [header for header in named if _years(table, header).notna().any()])
        year = year.fillna(_years(table, table.roles.get("year")))
    if year.isna().all() and not unreadable.any():
        table.roles = {role: h for role, h in table.roles.items() if role not in date_roles()}
    return pd.DataFrame({"time": time, "year": year})


def _years(table: Table, header: str | None) -> pd.Series:
    year = table.blank() if header is None else by_value(table.cells[header], whole_number, float)
    return year.where(year.between(FIRST_YEAR, LAST_YEAR) & (year % 1 == 0))


def read_times(table: Table) -> pd.Series:
    """Decimal years, for a file that has no cohorts."""
    when = read_when(table)
    drop_stray_dates(table, when["time"].fillna(when["year"]), *date_roles())
    return _times(table, table.kept(when)).reindex(when.index)


def with_times(table: Table, fish: pd.DataFrame) -> pd.DataFrame:
    """`fish`, in which all that have a `year`, or a `cohort` and an `age`, have a `time`."""
    whole, reached = fish["whole_age"], fish["cohort"] + fish["age"]
    time = _times(table, fish.assign(year=fish["year"].fillna(reached.where(whole))))
    if (time.isna() & reached.notna()).any():
        table.note("Fish with a cohort and an exact age were dated as if they hatched in mid-year.")
    time = time.fillna(reached + _NOMINAL_HATCH)
    if time.notna().any():
        reason = "no date, year or cohort, so the age is taken as the time since hatching"
        table.flag(fish.loc[time.isna() & whole, "row"], reason)
    return fish.assign(time=time)


def _times(table: Table, when: pd.DataFrame) -> pd.Series:
    time, year = when["time"].to_numpy(copy=True), when["year"].to_numpy()
    if (lacking := np.isnan(time) & ~np.isnan(year)).any():
        who = f"fish with only a year ({lacking.sum():,} of {len(time):,})"
        time[lacking] = on_survey_date(table, year[lacking], time, who)
    return pd.Series(time, when.index)
