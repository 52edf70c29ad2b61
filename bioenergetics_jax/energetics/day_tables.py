"""Reads numbers by day of the year and prey, as in the input files of Fish Bioenergetics 4."""

import re

import numpy as np
import pandas as pd

from bioenergetics_jax.data.temperature import day_of_cycle
from bioenergetics_jax.energetics.diet import YEAR
from bioenergetics_jax.support.errors import warn
from bioenergetics_jax.tables.account import DROPPED, name_rows
from bioenergetics_jax.tables.cells import listed, one_spelling, quoted
from bioenergetics_jax.tables.dates import read_dates
from bioenergetics_jax.tables.headers import words
from bioenergetics_jax.tables.numbers import read_plain_numbers
from bioenergetics_jax.tables.reading_options import Options
from bioenergetics_jax.tables.roles import assign_roles
from bioenergetics_jax.tables.sources import Source, open_table
from bioenergetics_jax.tables.table import Table
from bioenergetics_jax.tables.years import calendar_date

MOST_PREY = 200
_NOT_PREY = re.compile(r"total|sum|notes?|comments?|remarks?|source|year|month|week")
_UNIT = re.compile(r"\s*[(\[](k?J ?/ ?g[^)\]]*|%|share|proportion)[)\]]$", re.IGNORECASE)


def read_day_table(source: Source, kind: str, options: Options) -> tuple[pd.DataFrame, str]:
    """The numbers, indexed by day with a column for each prey, and the file's name.

    The file has a column for each prey, or one of prey names and one of numbers. Blanks give NaN.
    """
    table = open_table(source, kind, options)
    for reason, rows in table.reasons(DROPPED):
        raise table.error(f"{reason} ({name_rows(rows)}).")
    assign_roles(table)
    day = _days(table)
    headers = [
        header
        for header in table.cells
        if header not in table.roles.values() and not _NOT_PREY.fullmatch("".join(words(header)))
    ]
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

    frame = pd.DataFrame(numbers)
    if len(labels) == 1 and len(numbers) == 1:
        prey = one_spelling(table.cells[labels[0]])
        if prey.nunique() > MOST_PREY:
            raise table.error(f"it has over {MOST_PREY} prey. Combine the rare ones.")
        _refuse_repeats(table, pd.DataFrame({"day": day, "prey": prey}))
        long = pd.Series(frame.iloc[:, 0].to_numpy(), pd.MultiIndex.from_arrays([day, prey]))
        frame = long.unstack()[prey.unique()]
    else:
        if labels:
            table.warn(f"there are no numbers under {listed(labels)}, so it is not used.")
        distinct = ~pd.concat([day, frame], axis=1).duplicated()
        _refuse_repeats(table, day[distinct].to_frame())
        frame = frame[distinct].set_axis(day[distinct])
    for message in table.warnings:
        warn(message)
    return frame.sort_index(), table.name


def _days(table: Table) -> pd.Series:
    if not table.roles:
        return pd.Series(1.0, table.cells.index)
    if "day" in table.roles:
        role, day = "day", read_plain_numbers(table, table.roles["day"]).values
    if "day" not in table.roles or day.isna().all():
        role, (dates,) = "date", read_dates(table, "")
        time = dates.values
        if time.max() - time.min() > 1:
            raise table.error("its dates span over a year. Give one year, which is repeated.")
        day = pd.Series(day_of_cycle(calendar_date(time.fillna(2001))) + 1.0, time.index)
        day = day.where(time.notna())
    if (wrong := ~day.between(1, YEAR + 1)).any():
        where = table.example(role, wrong) if role in table.roles else f"row {wrong.idxmax()}"
        raise table.error(f"{where}, which is not a day of the year (1 to 366) or a date.")
    return day


def _refuse_repeats(table: Table, keys: pd.DataFrame) -> None:
    if (repeated := keys.duplicated()).any():
        if not table.roles:
            raise table.error(
                f"found no column for the day among {listed(table.cells)}. Head it 'day'."
            )
        raise table.error(f"row {repeated.idxmax()} gives a day for the second time.")


def every_day(column: pd.Series) -> np.ndarray:
    """[365]: a column of `read_day_table`, interpolated linearly around the year."""
    column = column.dropna()
    if len(column) > 1 and column.index[-1] - column.index[0] >= YEAR:
        return np.interp(np.arange(1, YEAR + 1), column.index, column)  # Day 366 is not day 1.
    return np.interp(np.arange(1, YEAR + 1), column.index, column, period=YEAR)
