"""Temperatures that are not in a column of their own: long tables, and daily extremes."""

import re

import pandas as pd

from bioenergetics_jax.tables.account import NOT_SELECTED
from bioenergetics_jax.tables.cells import as_code, by_value, listed, quoted
from bioenergetics_jax.tables.date_text import FIRST_YEAR, LAST_YEAR, month_number
from bioenergetics_jax.tables.dates import date_roles
from bioenergetics_jax.tables.headers import LOOSE, USGS_EXTREME, fit_of, words
from bioenergetics_jax.tables.numbers import Parsed, plain_number, read_numbers
from bioenergetics_jax.tables.stacking import stack
from bioenergetics_jax.tables.table import Table

_PARAMETER = "(parameter|param|parm|variable|characteristic|analyte)(code|cd|name|id)?"
_VALUE = "value|result|result(measure)?(value|va)|measurement|reading"
_STATISTIC = "stat(istic)?(id|cd|code|name)?"
_EXTREMES = {"max": "max(imum)?|high(est)?", "min": "min(imum)?|low(est)?"}
# USGS codes, without the leading zeros that a spreadsheet drops.
_WATER_CODES, _FAHRENHEIT_CODE = ("10", "11"), "11"
MIDPOINT = "A day's mean was taken as midway between its maximum and its minimum."
_STATISTIC_CODES = {"1": "max", "2": "min"}


def recognise_readings(table: Table) -> None:
    """Finds the roles of these layouts, where no column is plainly the water temperature."""
    _stack_months_and_years(table)
    free = table.free_headers()
    if not any(fit_of(header, role) for header in free for role in date_roles()):
        table.claim("date", table.headed("(unix|epoch|posix)(time|timestamp|seconds)?(sec|s)?"))
    if {"temperature_max", "temperature_min"} & table.roles.keys():
        table.declined.add("temperature")
    elif "temperature" not in table.roles and any(fit_of(h, "temperature") for h in free):
        return
    parameters = [h for h in table.headed(_PARAMETER) if _water_fit(table.cells[h]).any()]
    if table.claim("parameter", parameters):
        table.claim("temperature", table.headed(_VALUE))
        table.claim("statistic", table.headed(_STATISTIC))
    elif "temperature" not in table.roles:
        found = {end: [h for h in free if _is_extreme(h, end)] for end in _EXTREMES}
        if all(len(h) == 1 or f"temperature_{end}" in table.roles for end, h in found.items()):
            for end, headers in found.items():
                table.claim(f"temperature_{end}", headers)
        if ("temperature_max" in table.roles) != ("temperature_min" in table.roles):
            raise table.error("--column temperature_max and temperature_min go together.")


def _stack_months_and_years(table: Table) -> None:
    """Months may run across and years down, or years across and months or days down."""
    free = table.free_headers()
    if "temperature" in table.roles or any(fit_of(header, "temperature") for header in free):
        return
    months = [
        header for header in free if month_number(header) or plain_number(header) in range(1, 13)
    ]
    years = [
        header for header in free if FIRST_YEAR < plain_number(header.lstrip("Xx")) < LAST_YEAR
    ]
    if len(months) >= 3:
        stack(table, months, "month", "temperature")
    elif years:
        stack(table, years, "year", "temperature")
        table.cells["year"] = table.cells["year"].str.lstrip("Xx")


def _is_extreme(header: str, end: str) -> bool:
    if usgs := USGS_EXTREME.search(header):
        return _STATISTIC_CODES[usgs[2]] == end
    rest, found = re.subn(_EXTREMES[end], " ", " ".join(words(header)))
    rest = " ".join(word for word in rest.split() if word != "daily")
    return found > 0 and (rest in ("", "c", "f") or fit_of(rest, "temperature") > LOOSE)


def _code(cell: str) -> str:
    """One of the USGS's, which a spreadsheet may have taken for a number."""
    return as_code(cell).lstrip("0")


def _water_fit(parameters: pd.Series) -> pd.Series:
    def fit(cell: str) -> int:
        if _code(cell) in _WATER_CODES:
            return 2 - _WATER_CODES.index(_code(cell))  # °C before °F.
        return fit_of(cell, "temperature") if cell else 0

    return by_value(parameters, fit, int)


def select_water(table: Table) -> None:
    """In a long table, leaves the rows of water temperature from which daily means follow."""
    if "parameter" not in table.roles:
        return
    fits, header = _water_fit(table.text("parameter")), table.roles["parameter"]
    if fits.max() > 0:
        table.remove(fits < fits.max(), f"{header} is not water temperature", NOT_SELECTED)
    if len(left := table.text("parameter").unique()) > 1:
        raise table.error(
            f"{listed(left)} could each be the water temperature. Choose one, as in "
            f"--where {quoted(f'{header}={left[0]}')}."
        )
    code = _code(left[0])
    table.unit_row[table.roles["temperature"]] = "F" if code == _FAHRENHEIT_CODE else left[0]
    if "statistic" not in table.roles:
        return
    statistic = by_value(table.text("statistic"), _statistic)
    day = [table.text(role) for role in date_roles() if role in table.roles]
    has = {name: (statistic == name).groupby(day).transform("any") for name in ("", *_EXTREMES)}
    extreme = statistic != ""
    table.remove(extreme & has[""], "the day has a mean", NOT_SELECTED)
    table.drop(extreme & ~(has["max"] & has["min"]), "a maximum or a minimum alone")
    if (extreme & ~has[""]).any():
        table.note(MIDPOINT)


def _statistic(cell: str) -> str:
    named = (end for end, pattern in _EXTREMES.items() if re.search(pattern, cell.lower()))
    return _STATISTIC_CODES.get(_code(cell)) or next(named, "")


def read_values(table: Table) -> tuple[str, Parsed]:
    """The role that stands for the temperature in messages, and each row's °C."""
    if "temperature" in table.roles:
        return "temperature", read_numbers(table, "temperature")
    high, low = (read_numbers(table, f"temperature_{end}") for end in _EXTREMES)
    table.note(MIDPOINT)
    midpoint = (high.values + low.values) / 2
    return "temperature_max", Parsed(midpoint, high.unreadable | low.unreadable)
