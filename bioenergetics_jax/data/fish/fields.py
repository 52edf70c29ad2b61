"""The quantities of a fish file, each read and held to what is possible."""

import re

import numpy as np
import pandas as pd

from bioenergetics_jax.data.fish import plus_groups
from bioenergetics_jax.tables.cells import by_value, folded, is_missing, one_spelling, quoted
from bioenergetics_jax.tables.date_text import FIRST_YEAR, LAST_YEAR
from bioenergetics_jax.tables.dates import date_role, date_roles, read_dates
from bioenergetics_jax.tables.kinds import KINDS
from bioenergetics_jax.tables.limits import MAX_AGE, MAX_LENGTH, MAX_SPAN
from bioenergetics_jax.tables.numbers import Parsed, optional, read_numbers, required, whole_number
from bioenergetics_jax.tables.table import Table

_NO_TAG = re.compile(r"no[ _-]?(tag|pit|id)|(un|not[ _-]?)(tagged|marked)|no|nt")
_ROUNDED_TAG = re.compile(r"\d([.,]\d+)?e\+\d\d", re.IGNORECASE)


def read_ids(table: Table) -> pd.Series:
    """Tag codes as text; "" for a fish without one."""
    if "id" not in table.roles:
        return pd.Series("", table.cells.index, dtype=object)
    ids = by_value(
        table.text("id"),
        lambda tag: "" if is_missing(tag) or _NO_TAG.fullmatch(folded(tag)) else tag,
    )
    if table.kind == "releases":
        return ids
    rounded = by_value(ids, lambda tag: bool(_ROUNDED_TAG.fullmatch(tag)), bool)
    reason = "the tag was rounded, as spreadsheets do to long codes, so it links no captures"
    table.flag(rounded, reason, "id")
    spelled = one_spelling(ids)
    if not spelled.equals(ids):
        table.note("Tags that differ only in letter case were taken as the same.")
    return spelled.mask(rounded, "")


def _refuse_if_common(table: Table, role: str, beyond: pd.Series, limit: str, remedy: str) -> None:
    """A few rows past a limit are slips. Many mean the wrong column or unit."""
    if table.kind != "releases" and beyond.sum() > max(1, 0.05 * len(beyond)):
        raise table.error(
            f"{table.example(role, beyond)}, one of {beyond.sum():,} past the limit of {limit}. "
            f"Check the column and its unit ({remedy})."
        )


def read_length(table: Table, role: str) -> pd.Series:
    length = required(table, role, read_numbers(table, role))
    limit = f"{MAX_LENGTH // 1000} m"
    _refuse_if_common(table, role, length > MAX_LENGTH, limit, "--length-unit")
    table.drop(length > MAX_LENGTH, f"{role} is past the limit of {limit}", role)
    table.drop(length < 1e-3, f"{role} is zero or negative", role)
    return length


def read_grown(table: Table, before: pd.Series) -> pd.Series:
    """The length at recapture, from the one at release and the increment."""
    length = (before + required(table, "increment", read_numbers(table, "increment"))).round(9)
    table.drop(~length.between(1e-3, MAX_LENGTH), "the increment is impossible", "increment")
    return length


def read_weight(table: Table, role: str) -> pd.Series:
    weight = optional(table, role, read_numbers(table, role))
    impossible = (weight < 1e-9) | (weight > 1e8)
    table.flag(impossible, f"{role} is zero or impossible, and is ignored", role)
    return weight.mask(impossible)


def read_age(table: Table, role: str, censored: bool = False) -> tuple[pd.Series, bool]:
    """Ages in years, and whether they count birthdays. Unless `censored`, a plus group has none."""
    plus = plus_groups.in_plus_group(table, role) & (not censored)
    parsed, needed = read_numbers(table, role), any(role in n for n in KINDS[table.kind].needs)
    age = (required if needed else optional)(table, role, parsed)
    limit = f"{MAX_AGE} years"
    _refuse_if_common(table, role, age > MAX_AGE, limit, "--age-unit")
    impossible, reason = (age < 0) | (age > MAX_AGE), f"{role} is outside 0 to {limit}"
    for rows, why in ((impossible, reason), (plus, plus_groups.REASON)):
        if needed:
            table.drop(rows, why, role)
        else:
            table.flag(rows, f"{why}, and is ignored", role)
    if table.kind == "ages" and plus.any():
        table.warn("to fit its plus group as that old or older, give the file as --stratified.")
    age = age.mask(impossible | plus)
    if table.unit_sources.get(role) == "default" and age.dropna().median() > 40:
        table.warn(
            f"the ages were read as years, and half are over {age.median():.0f}. "
            "If they are months or days, use --age-unit."
        )
    fractional = table.kept(age) % 1 > 0
    in_years = table.units.get(role) == "years"
    if in_years and 0 < fractional.sum() < 0.05 * age.count():
        table.warn(
            f"{table.example(role, fractional)} among whole ages, so every age is taken as the "
            "exact time since hatching, not as a count of birthdays."
        )
    return age, in_years and not fractional.any()


def read_cohort(table: Table, time: pd.Series) -> pd.Series:
    """Year classes, as far as they are years and precede `time`."""
    if "cohort" not in table.roles:
        return table.blank()
    given = ~by_value(table.text("cohort"), is_missing, bool)
    cohort = by_value(table.text("cohort"), whole_number, float)
    # Small numbers are years only where the dates count from a year 0 as well.
    counted = (time < FIRST_YEAR) & (cohort.abs() <= MAX_SPAN + MAX_AGE)
    cohort = cohort.where((cohort % 1 == 0) & (cohort.between(FIRST_YEAR, LAST_YEAR) | counted))
    if given.any() and cohort.isna().all():
        table.warn(f"{quoted(table.roles.pop('cohort'))} holds no years, so it is not used.")
        return cohort
    optional(table, "cohort", Parsed(cohort, given & cohort.isna()), "a year")
    impossible = (cohort > np.floor(time)) | (time - cohort > MAX_AGE)
    table.flag(impossible, "the cohort does not fit the date, and is ignored", "cohort")
    return cohort.mask(impossible)


def read_liberty(table: Table) -> tuple[pd.Series, pd.Series, pd.Series]:
    """The times of release and recapture, where known, and the years between them."""
    first, second = read_dates(table, "1", "2")
    time1, dt = first.values, second.values - first.values
    evidence = (*date_roles("1"), *date_roles("2"), "dt")
    if "dt" in table.roles and dt.notna().all():
        table.note(f"The dates give the time at liberty, so {quoted(table.roles['dt'])} is unused.")
        del table.roles["dt"]
    if "dt" in table.roles:
        parsed = read_numbers(table, "dt")
        _check_liberty_unit(table, parsed.values)
        dt = required(table, "dt", Parsed(dt.fillna(parsed.values), parsed.unreadable & dt.isna()))
        for stage, dates in (("1", first), ("2", second)):
            optional(table, date_role(table, stage), dates, "a date")
        time1 = time1.fillna(second.values - dt)
    else:
        required(table, date_role(table, "1"), first, "a date")
        required(table, date_role(table, "2"), second, "a date")
    table.drop(dt < 0, "recaptured before it was tagged", *evidence)
    table.drop(dt > MAX_SPAN, f"at liberty past the limit of {MAX_SPAN} years", *evidence)
    return time1, second.values.fillna(time1 + dt), dt


def _check_liberty_unit(table: Table, dt: pd.Series) -> None:
    if table.unit_sources["dt"] != "default":
        return
    dt = dt.dropna()
    header, whole = quoted(table.roles["dt"]), bool((dt % 1 == 0).all())
    if dt.median() > 20:
        raise table.error(
            f"{header} is typically {dt.median():.0f}, which is long for years at liberty. "
            "Name its unit: --dt-unit days, weeks, months or years."
        )
    if whole and dt.median() > 4:
        table.warn(f"{header} was read as years. If it is days or months, use --dt-unit.")
