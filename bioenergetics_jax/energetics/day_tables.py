"""Reads numbers by day and prey, as in the input files of Fish Bioenergetics 4."""

import math
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from bioenergetics_jax.data.temperature import day_of_cycle
from bioenergetics_jax.energetics.diet import YEAR
from bioenergetics_jax.support.errors import InputError, warn
from bioenergetics_jax.tables.account import DROPPED, name_rows
from bioenergetics_jax.tables.cells import folded, listed, one_spelling, quoted
from bioenergetics_jax.tables.dates import month_numbers, read_dates
from bioenergetics_jax.tables.headers import USUAL, fit_of, same_header, words
from bioenergetics_jax.tables.limits import MAX_SPAN
from bioenergetics_jax.tables.numbers import read_numbers, read_plain_numbers
from bioenergetics_jax.tables.reading_options import Options
from bioenergetics_jax.tables.roles import assign_roles
from bioenergetics_jax.tables.sources import Source, open_table
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.years import MONTH_STARTS, calendar_date

NumberOrTable: TypeAlias = float | Source

MOST_PREY, MOST_CLASSES = 200, 100
_NOT_PREY = re.compile(r"total|sum|notes?|comments?|remarks?|source|year|month|week|season")
_UNIT = re.compile(r"\s*[(\[](k?J ?/ ?g[^)\]]*|%|share|proportion)[)\]]$", re.IGNORECASE)
# The first month of each, by the names that `consumption` gives them, and by their northern ones.
_SEASONS = {"mar-may": 3, "jun-aug": 6, "sep-nov": 9, "dec-feb": 12}
_NORTHERN = {"spring": 3, "summer": 6, "autumn": 9, "fall": 9, "winter": 12}


class DayTable(NamedTuple):
    numbers: pd.DataFrame  # By day, with a column for each prey; or one headed "", for all prey.
    name: str  # Of the file, or the flag.
    rows: pd.Series | None = None  # The file's row for each day.

    def for_prey(self, shares: pd.DataFrame, stepwise: bool = False) -> np.ndarray:
        """[day, prey]: its columns in the order of a diet's `shares`, matched by name."""
        known, columns = self.numbers.dropna(axis=1, how="all"), []
        for prey, share in shares.items():
            header = _match(str(prey), known)
            if header is None and share.any():
                raise InputError(
                    f"{self.name} has no figure for {quoted(prey)} of the diet. It has "
                    f"{listed(known)}."
                )
            column = pd.Series(0.0, [1.0]) if header is None else known[header]
            columns.append(every_day(column, stepwise, days_spanned(self.numbers)))
        return np.column_stack(columns)

    def only_column(self, stepwise: bool = False) -> np.ndarray:
        if self.numbers.shape[1] > 1:
            raise InputError(
                f"{self.name} must have one column beside the day, not {listed(self.numbers)}."
            )
        return every_day(self.numbers.iloc[:, 0], stepwise)

    def within(self, low: float, high: float, what: str) -> "DayTable":
        for header, column in self.numbers.items():
            for day, value in column[(column < low) | (column > high)].items():
                raise self.error(
                    day, f"{what} must be from {low:g} to {high:g}, not {value:g}", str(header)
                )
        return self

    def error(self, day: object, fault: str, header: str = "") -> InputError:
        row = "" if self.rows is None else f", row {self.rows[day]}"
        return InputError(f"{self.name}{row}{f', under {quoted(header)}' * bool(header)}: {fault}.")


def _match(prey: str, headers: Iterable[str]) -> str | None:
    alike = [header for header in headers if not header or same_header(header, prey)]
    return prey if prey in alike else next(iter(alike), None)


def read_number_or_table(
    given: NumberOrTable, flag: str, options: Options, kind: str = "daily"
) -> DayTable:
    if isinstance(given, str) and not os.path.isfile(given):
        try:
            given = float(given)
        except ValueError:
            if re.fullmatch(r"[\d., ]+(k?J|k?cal|%)?(/g)?", str(given), re.IGNORECASE):
                raise InputError(
                    f"{flag} takes a file, or a number with no unit or comma, not {quoted(given)}."
                ) from None
    if isinstance(given, Real):
        if not np.isfinite(float(given)):
            raise InputError(f"{flag} must be a finite number, not {given}.")
        return DayTable(pd.DataFrame({"": [float(given)]}, index=[1.0]), flag)
    return read_by_class(given, kind, options)[1][0.0]  # type: ignore[arg-type]


def read_by_class(
    source: Source, kind: str, options: Options
) -> tuple[str | None, dict[float, DayTable]]:
    """A diet may have a table for each "age" or "length" (mm), which comes first. Otherwise there
    is one, under 0.

    The file has a column for each prey, or one of prey names and one of numbers. Blanks give NaN.
    """
    table = open_table(source, kind, replace(options, columns={}))
    for reason, rows in table.reasons(DROPPED):
        raise table.error(f"{reason} ({name_rows(rows)}).")
    assign_roles(table)
    days = _days(table)
    by, classes = _classes(table) if kind == "diet" else (None, table.blank().fillna(0))
    numbers, labels = _numbers(table)
    prey = None
    if len(labels) == 1 and numbers.shape[1] == 1:
        if (prey := one_spelling(table.cells[labels[0]])).nunique() > MOST_PREY:
            raise table.error(f"it has over {MOST_PREY} prey. Combine the rare ones.")
    elif labels:
        table.warn(f"there are no numbers under {listed(labels)}, so it is not used.")
    for message in table.warnings:
        warn(message)
    return by, {
        float(edge): _arranged(table, own, numbers.loc[own.index], prey)
        for edge, own in days.groupby(classes[days.index].to_numpy())
    }


def _numbers(table: Table) -> tuple[pd.DataFrame, list[str]]:
    """By row; and the headers of the columns that hold text."""
    headers = [h for h in table.free_headers() if not _NOT_PREY.fullmatch("".join(words(h)))]
    if len(headers) > MOST_PREY:
        raise table.error(f"it has over {MOST_PREY} prey. Combine the rare ones.")
    numbers, labels = {}, []
    for header in headers:
        values, unreadable = read_plain_numbers(table, header)
        if unreadable.all():
            labels.append(header)
        elif unreadable.any():
            raise table.error(f"{table.example_under(header, unreadable)}, which is not a number.")
        elif " [column " in header:
            raise table.error(f"two columns are headed {quoted(header.split(' [column ')[0])}.")
        elif not re.fullmatch(r"column \d+|Unnamed: \d+", header):  # Those hold row numbers.
            numbers[_UNIT.sub("", header)] = values
    if not numbers:
        raise table.error(f"found no column of numbers beside the days: {listed(table.cells)}.")
    return pd.DataFrame(numbers), labels


def _arranged(
    table: Table, day: pd.Series, numbers: pd.DataFrame, prey: pd.Series | None
) -> DayTable:
    """`day` and `numbers` are on one index of rows. With `prey`, a row is of one prey."""
    if prey is None:
        distinct = ~numbers.assign(**{" day": day.to_numpy()}).duplicated().to_numpy()
        day, numbers, keys = day[distinct], numbers[distinct], pd.Index(day[distinct])
    else:
        keys = pd.MultiIndex.from_arrays([day, prey[day.index]])
    if (repeated := keys.duplicated()).any():
        if not table.roles.keys() - {"age", "length"}:
            raise table.error(
                f"found no column for the day among {listed(table.cells)}. Head it 'day'."
            )
        raise table.error(f"row {day.index[repeated][0]} gives a day for the second time.")
    numbers = numbers.set_axis(keys)
    if prey is not None:
        numbers = numbers.iloc[:, 0].unstack().reindex(columns=prey.unique())
    rows = pd.Series(day.index, day.to_numpy()).groupby(level=0).min()
    return DayTable(numbers.sort_index(), table.name, rows)


def _classes(table: Table) -> tuple[str | None, pd.Series]:
    for role in ("age", "length"):
        if table.claim(role, (h for h in table.free_headers() if fit_of(h, role) >= USUAL)):
            edges = read_numbers(table, role).values
            if (wrong := ~(edges >= 0)).any():
                raise table.error(
                    f"{table.example(role, wrong)}. Give the {role} from which each diet holds, "
                    "as one number."
                )
            if edges.nunique() > MOST_CLASSES:
                raise table.error(f"it has over {MOST_CLASSES} classes of {role}. Combine them.")
            return role, edges
    return None, table.blank().fillna(0)


def _days(table: Table) -> pd.Series:
    """By row. A row that is for a month or a season comes twice, on its first day and its last."""
    if not table.roles:
        return _whole_months(table)
    if "day" in table.roles:
        role, day = "day", read_plain_numbers(table, table.roles["day"]).values
    if "day" not in table.roles or day.isna().all():
        role, (dates,) = "date", read_dates(table, "")
        time = dates.values
        if time.max() - time.min() > 1:
            raise table.error("its dates span over a year. Give one year, or number the days.")
        _refuse_day_one(table, "dates")
        day = pd.Series(day_of_cycle(calendar_date(time.fillna(2001))) + 1.0, time.index)
        day = day.where(time.notna())
    if (wrong := ~day.between(1, MAX_SPAN * YEAR)).any():
        where = table.example(role, wrong) if role in table.roles else f"row {wrong.idxmax()}"
        raise table.error(f"{where}, which is not a day of the year, of a run, or a date.")
    return day


def _whole_months(table: Table) -> pd.Series:
    if table.claim("month", table.headed("months?")):
        role, first, months = "month", month_numbers(table.text("month")), 1
    elif table.claim("season", table.headed("seasons?")):
        role, names, months = "season", table.text("season").map(folded), 3
        first = names.map(_SEASONS | _NORTHERN)
        if names.isin(list(_NORTHERN)).any():
            table.warn("its seasons are taken as northern: winter is December to February.")
    else:
        return pd.Series(1.0, table.cells.index)
    if (wrong := first.isna()).any():
        known = " Use spring, summer, autumn and winter, or give months or days." * (months > 1)
        raise table.error(f"{table.example(role, wrong)}, which is not a {role}.{known}")
    _refuse_day_one(table, f"{role}s")
    start = first.to_numpy(int) - 1
    ends = MONTH_STARTS[start] + 1.0, MONTH_STARTS[(start + months - 1) % 12 + 1]
    return pd.concat([pd.Series(days, first.index, float) for days in ends])


def _refuse_day_one(table: Table, held: str) -> None:
    if table.options.day_one:
        raise table.error(f"it has {held}, but --day-one is for days that are counted. Give those.")


def days_spanned(table: pd.DataFrame | pd.Series) -> int:
    """In whole years. Day 366 is a leap year's last."""
    return YEAR * max(math.ceil((table.index.max() - 1) / YEAR), 1)


def every_day(column: pd.Series, stepwise: bool = False, days: int | None = None) -> np.ndarray:
    """[day]: numbers by day, joined by straight lines, or each held until the next.

    The last leads round to the first.
    """
    column = column.dropna()
    wanted = np.arange(1, (days or days_spanned(column)) + 1)
    if stepwise:
        return column.to_numpy()[np.searchsorted(column.index, wanted, "right") - 1]
    if column.index[-1] - column.index[0] >= len(wanted):
        return np.interp(wanted, column.index, column)  # Day 366 is not day 1.
    return np.interp(wanted, column.index, column, period=len(wanted))
