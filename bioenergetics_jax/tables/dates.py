"""Columns of dates, in whatever form, to decimal years."""

import re

import numpy as np
import pandas as pd

from bioenergetics_jax.tables import date_text
from bioenergetics_jax.tables.cells import by_value, is_missing, quoted
from bioenergetics_jax.tables.date_order import choose_order, with_month_before_day
from bioenergetics_jax.tables.date_text import FIRST_YEAR, LAST_YEAR, MID_MONTH
from bioenergetics_jax.tables.headers import header_unit, words
from bioenergetics_jax.tables.kinds import DESIGN_KINDS, FISH_KINDS
from bioenergetics_jax.tables.limits import MAX_SPAN
from bioenergetics_jax.tables.numbers import Parsed, plain_number, whole_number
from bioenergetics_jax.tables.survey_dates import on_survey_date
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.units import SIZES
from bioenergetics_jax.tables.years import days_in, decimal_year, first_day

_EXCEL_EPOCH = np.datetime64("1899-12-30")
_SERIALS = (10_000, 80_000)  # 1927 to 2119.
_UNIX_SECONDS = (3e8, 4e9)  # 1979 to 2096.
_STRAY_YEARS = 25
_DATES_OPTIONAL = ("ages", "weight_ages", "stratified")
_NO_DAY = (0, -9, 99)  # Codes for an unknown day of the month.


def date_roles(stage: str = "") -> list[str]:
    return [part + stage for part in ("date", "year", "month", "day")]


def date_role(table: Table, stage: str = "") -> str:
    """The role that stands for the date in messages."""
    return next((role for role in date_roles(stage) if role in table.roles), "date" + stage)


def read_dates(table: Table, *stages: str) -> list[Parsed]:
    """Decimal years for each stage ("", "1" or "2"). All are read in one order."""
    for stage in stages:  # A column headed "day" or "year" may hold whole dates.
        present = [role for role in date_roles(stage) if role in table.roles]
        if present == ["year"] and table.claim("quarter", _quarters(table)):
            continue
        if len(present) == 1 and present[0] != "date" + stage:
            sample = table.text(present[0]).head(200)
            dated = [any(date_text.meanings(date_text.without_time(cell))) for cell in sample]
            if np.mean(dated) > 0.5 or present[0] == "year" + stage:
                table.roles["date" + stage] = table.roles.pop(present[0])
    roles = [f"date{stage}" for stage in stages if f"date{stage}" in table.roles]
    roles += [role for role in table.roles if re.fullmatch(r"date\d+", role) and role not in roles]
    parsed = _from_columns(table, roles) if roles else {}
    return [parsed.get(f"date{stage}") or _from_parts(table, stage) for stage in stages]


def _quarters(table: Table) -> list[str]:
    headers = table.headed("(sampl(e|ing)|survey)?(quarter|qtr|q|quartal|trimestre)")
    return [h for h in headers if table.cells[h].str.fullmatch("[qQ]?[1-4]").mean() > 0.9]


def _from_columns(table: Table, roles: list[str]) -> dict[str, Parsed]:
    column = pd.concat([table.text(role) for role in roles])
    codes, texts = pd.factorize(by_value(column, date_text.without_time).to_numpy())
    headers = " ".join(map(table.full_header, roles))
    texts = with_month_before_day(table, headers, texts, np.bincount(codes))
    numbers = np.array([plain_number(text) for text in texts])
    years = np.array([whole_number(text) for text in texts])
    missing = np.array([is_missing(text) for text in texts]) | np.isin(numbers, (-999, -9999))
    options = np.array([date_text.meanings(text) for text in texts], dtype="M8[D]")

    order = choose_order(table, headers, options[codes], column.to_numpy(), column.index.to_numpy())
    days = options[:, order].copy()
    written = ~np.isnat(days)
    if any(map(date_text.lacks_day, texts[written])):
        table.note(f"Dates without a day were put on the {MID_MONTH}th.")

    # A separator in 41,358 groups thousands, unless the column counts from an arbitrary year.
    small = (np.abs(numbers) < FIRST_YEAR) & ~missing
    grouped = small & (years >= FIRST_YEAR)
    if grouped.sum() == small.sum() and (years[grouped] >= 2e4).all():
        numbers = np.where(grouped, years, numbers)
    serial = ~written & (numbers >= _SERIALS[0]) & (numbers < _SERIALS[1])
    days[serial] = _EXCEL_EPOCH + np.floor(numbers[serial] + 1e-6).astype("m8[D]")
    unix = ~written & (numbers >= _UNIX_SECONDS[0]) & (numbers < _UNIX_SECONDS[1])
    days[unix] = numbers[unix].astype(np.int64).astype("M8[s]")
    if serial.any():
        table.note(f"Numbers such as {texts[serial][0]} were read as Excel dates.")
        if np.median(numbers[serial]) < 22_000:
            table.warn(f"as an Excel date, {texts[serial][0]} is {days[serial][0]}. Is that right?")
    _warn_if_half_converted(table, days, options, serial)

    time = decimal_year(days)
    numeric = np.isfinite(numbers) & np.isnan(time) & ~missing
    if numeric[codes].sum() > np.isfinite(time)[codes].sum():
        time = np.where(numeric, _as_years(table, roles[0], numbers, numeric), time)
    else:
        decimal = numeric & (numbers > FIRST_YEAR) & (numbers < LAST_YEAR) & (numbers % 1 > 0)
        time = np.where(decimal, numbers, time)
    unreadable = np.isnan(time) & ~missing
    time[np.isinf(time)] = np.nan
    index = table.cells.index
    return {
        role: Parsed(pd.Series(time[part], index), pd.Series(unreadable[part], index))
        for role, part in zip(roles, np.split(codes, len(roles)), strict=True)
    }


def _as_years(table: Table, role: str, numbers: np.ndarray, numeric: np.ndarray) -> np.ndarray:
    """A column of plain numbers: calendar years, or time since an arbitrary start.

    Infinite where the number is in order but is too coarse to serve as a date.
    """
    typical, header = np.median(numbers[numeric]), table.full_header(role)
    whole = bool((numbers[numeric] % 1 == 0).all())
    if FIRST_YEAR <= typical <= LAST_YEAR:
        years = np.where((numbers >= FIRST_YEAR) & (numbers <= LAST_YEAR), numbers, np.nan)
        if whole and table.kind in _DATES_OPTIONAL:
            return np.where(np.isnan(years), np.nan, np.inf)
        if whole and table.kind in (*FISH_KINDS, *DESIGN_KINDS):
            valid = numeric & ~np.isnan(years)
            who = "fish with only a year"
            years[valid] = on_survey_date(table, years[valid], [], who)
        elif whole:
            table.warn(f"{quoted(header)} holds years alone, so each is taken as 1 January.")
        return years
    unit = header_unit(header, "dt")
    if table.kind in _DATES_OPTIONAL and (whole or unit not in (None, "years")):
        table.note(f"{quoted(header)} holds no dates, and is not used.")
        return np.full(len(numbers), np.inf)
    years = numbers * SIZES["dt"][unit or "years"]
    too_large = np.percentile(np.abs(years[numeric]), 90) > (40 if whole and not unit else MAX_SPAN)
    if too_large or table.is_series:
        remedy = "add '(days)' to its header"
        if table.is_series:
            remedy = f"use --column {quoted('day=' + table.roles[role])}"
        raise table.error(
            f"{quoted(header)} holds numbers such as {typical:g}, which are neither dates nor "
            f"years. If they count days, {remedy}."
        )
    message = f"{quoted(header)} was read as {unit or 'years'} since 1 January of a year 0."
    (table.warn if whole and not unit else table.note)(message)
    return years


def _warn_if_half_converted(
    table: Table, days: np.ndarray, options: np.ndarray, serial: np.ndarray
) -> None:
    """Excel converts the dates that fit its own order, wrongly, and leaves the others as text."""
    known = ~np.isnat(days)
    converted = known & (serial | (options == options[:, :1]).all(axis=1))
    day = (days - days.astype("M8[M]")).astype(np.int64) + 1
    text = known & ~converted
    if converted.sum() >= 4 and text.any() and day[converted].max() <= 12 < day[text].min():
        table.warn(
            "the dates up to the 12th of a month are stored in one form and the later ones in "
            "another. A spreadsheet may have swapped day and month in the former: check them."
        )


def month_numbers(column: pd.Series) -> pd.Series:
    month = by_value(column, lambda text: date_text.month_number(text) or plain_number(text), float)
    return month.where(month.isin(range(1, 13)))


def _check_not_swapped(table: Table, month_role: str, day_role: str) -> None:
    if month_role not in table.roles or table.is_named(month_role):
        return
    month, day = (by_value(table.text(r), plain_number, float) for r in (month_role, day_role))
    if month.between(13, 31).sum() >= max(3, 0.1 * len(month)) and day.max() <= 12:
        raise table.error(
            f"{table.example(month_role, month.between(13, 31))}, and no day is over 12. If the "
            f"two are exchanged, use --column {quoted(f'{month_role}={table.roles[day_role]}')} "
            f"--column {quoted(f'{day_role}={table.roles[month_role]}')}."
        )


def _from_parts(table: Table, stage: str) -> Parsed:
    """From year, month and day columns, or from a year and a day of the year."""
    _, year_role, month_role, day_role = date_roles(stage)
    if year_role not in table.roles:
        for role in (month_role, day_role):
            table.roles.pop(role, None)
        return Parsed(table.blank(), table.blank().notna())
    year = by_value(table.text(year_role), whole_number, float)
    year = by_value(
        year, lambda y: date_text.full_year(int(y)) if y >= 0 and y % 1 == 0 else 0, float
    )
    valid = year.between(FIRST_YEAR, LAST_YEAR)
    year = year.where(valid, 2000).astype(int).to_numpy()
    day, dayless = table.blank(), table.blank().isna()
    if day_role in table.roles:
        _check_not_swapped(table, month_role, day_role)
        day = np.floor(by_value(table.text(day_role), plain_number, float))
        dayless = by_value(table.text(day_role), is_missing, bool) | day.isin(_NO_DAY)
    # Days that run past 31 are of the year, and then the month adds nothing.
    if "quarter" in table.roles or (
        month_role in table.roles and not day[~dayless].gt(31).mean() > 0.3
    ):
        if not day.max() > 99 and (dayless & valid).any():
            day = day.mask(dayless, MID_MONTH)
            table.note(f"Dates without a day were put on the {MID_MONTH}th.")
        if "quarter" in table.roles:
            month = 3 * by_value(table.text("quarter").str.lstrip("qQ"), plain_number, float) - 1
            month = month.where(month.between(2, 11))
            table.note("Each quarter's fish were put in its middle month.")
        else:
            month = month_numbers(table.text(month_role))
        valid &= month.notna()
        months = first_day(year).astype("M8[M]") + (month.fillna(1).to_numpy() - 1).astype("m8[M]")
        start = months.astype("M8[D]")
        last = ((months + np.timedelta64(1, "M")).astype("M8[D]") - start).astype(int)
    else:
        of_year = re.search("y.*y|doy|^j", "".join(words(table.roles[day_role])))
        if day.max() <= 31 and not of_year:
            raise table.error(
                f"found a year and a day but no month. Use --column {month_role}=HEADER."
            )
        start, last = first_day(year), days_in(year)
    valid &= (day >= 1) & (day <= last)
    days = start + (day.where(valid, 1).to_numpy() - 1).astype("m8[D]")
    absent = pd.concat(
        [by_value(table.text(r), is_missing, bool) for r in date_roles(stage) if r in table.roles],
        axis=1,
    ).any(axis=1)
    return Parsed(pd.Series(decimal_year(days), day.index).where(valid), ~valid & ~absent)


def drop_stray_dates(table: Table, time: pd.Series, *roles: str) -> None:
    """Sets aside the few dates that lie decades from all others, and enforces the time limit."""
    time = table.kept(time.dropna()).sort_values()
    if time.empty:
        return
    cluster = (time.diff() > _STRAY_YEARS).cumsum()
    size = cluster.map(cluster.value_counts())
    stray = (size <= max(2, 0.01 * len(time))) & (size < size.max() / 2)
    table.drop(stray, "likely typing error: the date is decades from all others", *roles)
    time = time[~stray.to_numpy()]
    if time.iloc[-1] - time.iloc[0] > MAX_SPAN:
        raise table.error(
            f"the dates run from {time.iloc[0]:.0f} (row {time.index[0]}) to {time.iloc[-1]:.0f} "
            f"(row {time.index[-1]}), and the limit is {MAX_SPAN} years. Check those rows."
        )
