"""A table of temperature readings to daily means."""

import re

import numpy as np
import pandas as pd

from bioenergetics_jax.data.logger_layouts import read_values, select_water
from bioenergetics_jax.data.temperature import (
    NOMINAL_YEAR,
    Temperature,
    daily_series,
    day_of_cycle,
    gap_to_bridge,
)
from bioenergetics_jax.tables.account import count
from bioenergetics_jax.tables.cells import by_value, listed, one_spelling, quoted
from bioenergetics_jax.tables.date_text import MID_MONTH
from bioenergetics_jax.tables.dates import (
    date_role,
    date_roles,
    drop_stray_dates,
    month_numbers,
    read_dates,
)
from bioenergetics_jax.tables.headers import words
from bioenergetics_jax.tables.limits import MAX_SPAN
from bioenergetics_jax.tables.numbers import Parsed, plain_number, required
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.years import calendar_date, decimal_year, first_day

COLDEST, WARMEST = -2.5, 45.0  # °C. Sea water freezes at -1.9, and no fish lives above 44.
LOGGER_EVENT = "a logger event, with no temperature"
_PLACE = re.compile(
    "site|station|visited|river|stream|lake|location|logger|serial|depth|reach|tank|pond|buoy"
)
_GAUGE = "siteno|monitoringlocation(id|identifier|number)"
_SITE = "(site|station|location)(id|name|code|no|number)?"


def read_temperature(table: Table) -> Temperature:
    return read_temperatures(table, None)[0]


def read_temperatures(
    table: Table, waters: str | None
) -> tuple[Temperature, dict[str, Temperature]]:
    """The mean of all readings; and each water's series, if the column `waters` names them."""
    select_water(table)
    if waters:
        table.roles["population"] = waters
        table.drop(table.cells[waters] == "", "no water is named")
    _refuse_several_gauges(table)
    role, parsed = read_values(table)
    events = (table.cells.drop(columns=list(table.roles.values())) == "Logged").any(axis=1)
    table.drop(events & parsed.values.isna(), LOGGER_EVENT)
    value = required(table, role, parsed)
    table.require_rows()
    _check_unit(table, role, table.kept(value))
    table.drop(
        (value < COLDEST) | (value > WARMEST),
        f"impossible for water, being outside {COLDEST:g} to {WARMEST:g} °C",
        role,
    )

    (dates,) = read_dates(table, "") if not _is_cycle(table) else (None,)
    time = required(table, date_role(table), dates or _cycle_days(table), "a date")
    drop_stray_dates(table, time, *date_roles())
    table.require_rows()
    readings = table.kept(pd.DataFrame({"time": time, "value": value, "stamp": _stamps(table)}))
    _report_repeats(table, readings)
    temperature = _daily_means(readings, dates is not None)
    each = readings.groupby(one_spelling(table.kept(table.cells[waters]))) if waters else ()
    series = {str(label): _daily_means(rows, dates is not None) for label, rows in each}
    if len(series) > 1:
        table.note(f"It has a series for each of {len(series):,} waters: {listed(series, 5)}.")
        return temperature, series
    days = temperature.daily.index.to_numpy().astype("M8[D]")
    if len(readings) > len(days):
        table.note(f"{count(len(readings), 'reading')} were averaged by day.")
    _report_spikes(table, temperature, calendar_date(readings["time"]), readings.index)
    _report_gaps(table, days, temperature)
    return temperature, series


def _daily_means(readings: pd.DataFrame, dated: bool) -> Temperature:
    # A moment that is listed twice, as where two downloads overlap, must count only once.
    means = readings.groupby(["time", "stamp"])["value"].mean().groupby("time").mean()
    means = means.groupby(calendar_date(means.index.to_numpy()).astype(np.int64)).mean()
    days = means.index.to_numpy().astype("M8[D]")
    return Temperature(daily_series(days, means.to_numpy()), dated, gap_to_bridge(days))


def _refuse_several_gauges(table: Table) -> None:
    for header in table.headed(_GAUGE):
        if len(sites := [site for site in table.cells[header].unique() if site]) > 1:
            raise table.error(
                f"it holds {len(sites):,} sites: {listed(sites)}. Choose one, as in "
                f"--where {quoted(f'{header}={sites[0]}')}."
            )


def _check_unit(table: Table, role: str, celsius: pd.Series) -> None:
    unit, source = table.units[role], table.unit_sources[role]
    header, median = quoted(table.roles[role]), celsius.median()
    like_fahrenheit = unit == "C" and source != "option" and celsius.quantile(0.05) >= 30
    if like_fahrenheit and source == "default" and celsius.quantile(0.95) > 38 and median < 110:
        raise table.error(
            f"{header} is typically {median:.0f}, which looks like °F. "
            "Say which it is: --temperature-unit F or --temperature-unit C."
        )
    if not COLDEST <= median <= WARMEST:
        raise table.error(
            f"read as °{unit}, {header} is typically {median:.0f} °C, which water cannot be. "
            "Check the column, and its unit (in the header, or --temperature-unit)."
        )
    if like_fahrenheit:
        table.warn(
            f"{header} was read as °C but stays above 30. If it is °F, say so in its header."
        )


def _is_cycle(table: Table) -> bool:
    """Whether days or months are counted without any year."""
    if "date" in table.roles or "year" in table.roles:
        return False
    if "month" in table.roles:
        return True
    return by_value(table.text("day"), plain_number, float).dropna().median() <= 366 * MAX_SPAN / 4


def _cycle_days(table: Table) -> Parsed:
    start = np.full(len(table.cells), first_day(NOMINAL_YEAR))
    day = pd.Series(float(MID_MONTH), table.cells.index)
    if "day" in table.roles:
        day = np.floor(by_value(table.text("day"), plain_number, float))
    valid = day.between(1, 366 * MAX_SPAN)
    if "month" in table.roles:
        month = month_numbers(table.text("month"))
        valid &= month.notna() & (day <= 366)
        if not day.max() > 31:  # Otherwise it is the day of the year, and the month adds nothing.
            start = start.astype("M8[M]") + (month.fillna(1).to_numpy() - 1).astype("m8[M]")
    if day[valid].min() > 366:
        raise table.error(
            f"{quoted(table.roles['day'])} starts at {day[valid].min():.0f}, so it is no day of "
            f"the year. If it holds dates, use --column {quoted('date=' + table.roles['day'])}."
        )
    days = start.astype("M8[D]") + (day.where(valid, 1).to_numpy() - 1).astype("m8[D]")
    table.note("With no years given, the temperatures repeat every year; day 1 is 1 January.")
    return Parsed(pd.Series(decimal_year(days), day.index).where(valid), ~valid)


def _stamps(table: Table) -> np.ndarray:
    """A code for each distinct date and time of day, as written."""
    finer = table.headed("tzcd|minutes?")  # The zone tells apart the hour that clocks repeat.
    roles = (*date_roles(), "time", "statistic", "population")
    headers = [header for role, header in table.roles.items() if role in roles]
    return table.cells.groupby(headers + finer, sort=False).ngroup().to_numpy()


def _report_repeats(table: Table, readings: pd.DataFrame) -> None:
    repeated = readings.duplicated("stamp")
    if not repeated.any():
        for header in table.headed(_SITE):
            if len(sites := [s for s in table.kept(table.cells[header]).unique() if s]) > 1:
                table.warn(
                    f"readings from {listed(sites, 5)} were joined into one series. To use one "
                    f"of them, add --where {quoted(f'{header}={sites[0]}')}."
                )
        return
    for header, column in table.kept(table.cells).items():
        if _PLACE.search("".join(words(str(header)))) and header not in table.roles.values():
            places = pd.DataFrame({"stamp": readings["stamp"], "place": column})
            if places.duplicated().sum() < repeated.sum():
                table.warn(
                    f"readings from {listed(column.unique(), 5)} were averaged together. To use "
                    f"one of them, add --where {quoted(f'{header}={column.iloc[0]}')}."
                )
                return
    if repeated.mean() <= 0.6:  # Any more, and these are many readings a day without their times.
        table.flag(repeated, "repeats an earlier date, and is averaged with it", *table.roles)


def _report_spikes(
    table: Table, temperature: Temperature, days: np.ndarray, rows: pd.Index
) -> None:
    daily = temperature.daily
    usual = daily.rolling("9D", center=True, min_periods=4).median()
    spikes = daily.index[(daily - usual).abs() > 10].to_numpy().astype("M8[D]")
    reason = "the day's mean is over 10 °C from the days around it"
    table.flag(rows[np.isin(days, spikes)], reason, *table.roles)


def _report_gaps(table: Table, days: np.ndarray, temperature: Temperature) -> None:
    steps = temperature.routine_steps()
    if (steps > 1).any():
        usual = np.median(steps[steps > 1])
        table.note(f"Readings about {usual:.0f} days apart are joined by straight lines.")
    gaps = np.where(steps, 0, np.diff(days).astype(int) - 1)
    if temperature.dated and gaps.any():
        short, longest = gaps[gaps <= temperature.longest_bridged].sum(), gaps.argmax()
        start = days[longest] + np.timedelta64(1, "D")
        (table.note if short == gaps.sum() else table.warn)(
            f"{count(gaps.sum(), 'day')} without a reading, in {count((gaps > 0).sum(), 'gap')}; "
            f"the longest is {count(gaps[longest], 'day')} from {start}. "
            f"{short:,} will be interpolated, and {gaps.sum() - short:,} take the seasonal mean."
        )
    cycle = np.unique(day_of_cycle(days))
    unseen = int(np.diff(cycle, append=cycle[0] + 365).max()) - 1
    if unseen > 62:
        filled = "filled from a yearly sine" if temperature.follows_cycle else "a straight line"
        table.warn(
            f"no year has a reading in a stretch of {unseen} days of the calendar. That season "
            f"is {filled}, which may be far from the truth."
        )
